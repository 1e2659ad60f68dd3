// Plain loops: these run over every sample of a record.

/** Σ a[k]·b[k + lag]. It takes typed arrays alone, since a loop that also meets lists, as `dot` does, is far slower. */
export function sumOfProducts(a: Float64Array, b: Float64Array, lag = 0): number {
  const n = Math.min(a.length, b.length - lag);
  let sum = 0;
  for (let k = 0; k < n; k++) sum += a[k] * b[k + lag];
  return sum;
}

export function mean(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum / values.length;
}

export function centred(values: Float64Array): Float64Array {
  const middle = mean(values);
  const result = new Float64Array(values.length);
  for (let k = 0; k < values.length; k++) result[k] = values[k] - middle;
  return result;
}

export function deviation(values: Float64Array): number {
  const middle = mean(values);
  let sum = 0;
  for (let k = 0; k < values.length; k++) sum += (values[k] - middle) ** 2;
  return Math.sqrt(sum / values.length);
}

export function rootMeanSquare(values: Float64Array): number {
  return Math.sqrt(sumOfProducts(values, values) / values.length);
}

export function largestMagnitude(values: ArrayLike<number>): number {
  let peak = 0;
  for (let i = 0; i < values.length; i++) peak = Math.max(peak, Math.abs(values[i]));
  return peak;
}

export function quantile(values: ArrayLike<number>, share: number): number {
  return Float64Array.from(values).sort()[Math.round(share * (values.length - 1))];
}
