/** Squarings: the 2²⁴th root leaves nothing of the units' or the eigenvectors' share in the norm. */
const SQUARINGS = 24;

/**
 * The largest size of an eigenvalue of the leading `n` columns of `slopes`, whose rows are `width` long.
 * It is Gelfand's limit of ‖Aᵏ‖^(1/k), which takes a fixed time and needs no scaling. NaN if a slope is not finite.
 */
export function radiusOfSlopes(slopes: ArrayLike<number>, n: number, width: number): number {
  let power = Float64Array.from({ length: n * n }, (_, at) => slopes[Math.floor(at / n) * width + (at % n)]);
  let spare = power.slice();
  let logarithm = 0;
  for (let k = 0; k <= SQUARINGS; k++) {
    const size = power.reduce((largest, entry) => Math.max(largest, Math.abs(entry)), 0);
    if (size === 0) return 0;
    logarithm += Math.log(size) / 2 ** k;
    for (let at = 0; at < power.length; at++) power[at] /= size;
    spare.fill(0);
    for (let i = 0; i < n; i++) {
      for (let l = 0; l < n; l++) {
        const entry = power[i * n + l];
        if (entry !== 0) for (let j = 0; j < n; j++) spare[i * n + j] += entry * power[l * n + j];
      }
    }
    [power, spare] = [spare, power];
  }
  return Math.exp(logarithm);
}
