/** FNV-1a, then the final mix of MurmurHash3, so that names which differ in one digit land far apart. */
function hashOf(name: string, seed: number): number {
  let hash = 0x811c9dc5 ^ Math.imul(seed, 0x9e3779b9);
  for (let index = 0; index < name.length; index++) hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/** A number from 0 to 1 that depends on the name alone. */
export function phaseOf(loop: string): number {
  return hashOf(loop, 0) / 2 ** 32;
}

/**
 * Which of `shares` instances, counted from 1, watches a loop. It is rendezvous hashing (Thaler and Ravishankar), so
 * an added instance takes loops from the others and no other loop moves.
 */
export function shareOf(loop: string, shares: number): number {
  let winner = 1;
  for (let share = 1, highest = -1; share <= shares; share++) {
    const weight = hashOf(loop, share);
    if (weight <= highest) continue;
    highest = weight;
    winner = share;
  }
  return winner;
}
