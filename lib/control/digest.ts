/** A short name for plain data: two 32-bit FNV-1a hashes with different multipliers. */
export function digest(value: unknown): string {
  const text = JSON.stringify(value);
  let [first, second] = [0x811c9dc5, 0x811c9dc5];
  for (let at = 0; at < text.length; at++) {
    first = Math.imul(first ^ text.charCodeAt(at), 0x01000193);
    second = Math.imul(second ^ text.charCodeAt(at), 0x5bd1e995);
  }
  return `${first >>> 0}-${second >>> 0}`;
}
