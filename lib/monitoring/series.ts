// Plain loops: these run over every window of every loop.

export function difference(a: Float64Array, b: Float64Array): Float64Array {
  const result = new Float64Array(a.length);
  for (let k = 0; k < a.length; k++) result[k] = a[k] - b[k];
  return result;
}

const MAX_SORTED = 256;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** Quantiles of a long series come from a sample of it, spaced by the golden ratio so that no cycle can alias. */
export function quantiles(values: ArrayLike<number>, ...shares: number[]): number[] {
  const n = values.length;
  const sorted = new Float64Array(Math.min(n, MAX_SORTED));
  for (let k = 0; k < sorted.length; k++) sorted[k] = values[n > MAX_SORTED ? Math.floor(((k * GOLDEN) % 1) * n) : k];
  sorted.sort();
  return shares.map((share) => sorted[Math.round(share * (sorted.length - 1))]);
}

export function median(values: ArrayLike<number>): number {
  return quantiles(values, 0.5)[0];
}

/** The standard deviation of white noise on a smooth signal. Second differences have √6 times as much. */
export function noiseLevel(values: Float64Array): number {
  if (values.length < 3) return 0;
  const bends = new Float64Array(values.length - 2);
  for (let k = 0; k < bends.length; k++) bends[k] = Math.abs(values[k] - 2 * values[k + 1] + values[k + 2]);
  return quantiles(bends, 0.8)[0] / (1.2816 * Math.sqrt(6));
}

/** The means of whole blocks of `size` samples. */
export function blockMeans(values: Float64Array, size: number): Float64Array {
  if (size === 1) return values;
  const means = new Float64Array(Math.floor(values.length / size));
  for (let block = 0, k = 0; block < means.length; block++) {
    let sum = 0;
    for (let i = 0; i < size; i++) sum += values[k++];
    means[block] = sum / size;
  }
  return means;
}

/** The mean of the samples within `reach` of each, as far as there are any. */
export function movingAverage(values: Float64Array, reach: number): Float64Array {
  const n = values.length;
  const sums = new Float64Array(n + 1);
  for (let k = 0; k < n; k++) sums[k + 1] = sums[k] + values[k] - values[0];
  const means = new Float64Array(n);
  for (let k = 0; k < n; k++) {
    const from = Math.max(0, k - reach);
    const to = Math.min(n, k + reach + 1);
    means[k] = values[0] + (sums[to] - sums[from]) / (to - from);
  }
  return means;
}

/** Takes out what is slower than about twice `reach`. */
export function withoutDrift(values: Float64Array, reach: number): Float64Array {
  return difference(values, movingAverage(values, reach));
}

/** Where the line between two samples crosses zero, or null. */
export function crossingBetween(before: number, after: number): number | null {
  return before < 0 === after < 0 ? null : before / (before - after);
}

/** Equal pieces, as `[from, to)`, that cover `length` samples and hold at most `longest` each. */
export function pieces(length: number, longest: number): [number, number][] {
  const count = Math.ceil(length / longest);
  return Array.from({ length: count }, (_, i) => [
    Math.floor((i * length) / count),
    Math.floor(((i + 1) * length) / count),
  ]);
}
