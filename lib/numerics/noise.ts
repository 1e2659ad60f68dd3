/**
 * The `index`th value of the white noise that `seed` names: normal, with mean 0 and standard deviation 1.
 * Each value is hashed from its index, so there is no generator state to keep.
 */
export function normalNoise(seed: number, index: number): number {
  const stream = mix(mix(seed) + Math.floor(index / 2 ** 31));
  // Box and Muller (1958)
  const radius = Math.sqrt(-2 * Math.log(uniform(stream, 2 * index)));
  return radius * Math.cos(2 * Math.PI * uniform(stream, 2 * index + 1));
}

/** Strictly between 0 and 1. */
function uniform(stream: number, counter: number): number {
  return (mix(mix(counter) ^ stream) + 0.5) / 2 ** 32;
}

// The 32-bit finaliser of Appleby's MurmurHash3, offset so that 0 does not map to 0.
function mix(value: number): number {
  let hash = (value + 0x9e3779b9) | 0;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
