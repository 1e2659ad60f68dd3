import { balance } from "./balance.ts";
import type { Rows } from "./matrices.ts";

// With the norm scaled to 1/4, the first term left out is below 1e-17 of the sum.
const SCALED_NORM = 0.25;
const TAYLOR_TERMS = 12;

/**
 * Returns a function that writes e^(A·t) − I, row by row, into `out`, and allocates nothing.
 *
 * Scaling and squaring (Moler and Van Loan, 2003), carried out on F = e^X − I as F ← 2F + F². Leaving the identity
 * out keeps the digits of a slow mode that stands beside a fast one.
 */
export function prepareExpm1(square: Rows): (t: number, out: Float64Array) => void {
  const { matrix, scales } = balance(square);
  const n = matrix.length;
  const a = Float64Array.from(matrix.flat());
  const norm = Math.max(0, ...matrix.map((row) => row.reduce((sum, value) => sum + Math.abs(value), 0)));
  const product = new Float64Array(n * n);

  return (t, out) => {
    if (!Number.isFinite(norm * t)) {
      out.fill(Number.NaN);
      return;
    }
    const squarings = Math.max(0, Math.ceil(Math.log2(norm * Math.abs(t)) - Math.log2(SCALED_NORM)));
    const step = t * 2 ** -squarings;
    out.fill(0);
    // Horner's rule: F ← (X/k)(I + F)
    for (let k = TAYLOR_TERMS; k >= 1; k--) {
      multiplyInto(product, a, out, n);
      for (let i = 0; i < n * n; i++) out[i] = ((a[i] + product[i]) * step) / k;
    }
    for (let k = 0; k < squarings; k++) {
      multiplyInto(product, out, out, n);
      for (let i = 0; i < n * n; i++) out[i] = 2 * out[i] + product[i];
    }
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) out[i * n + j] *= scales[i] / scales[j];
    }
  };
}

/** The matrix exponential e^(A·t). Each entry's error is small beside 1, not beside a mode that has died away. */
export function expm(square: Rows, t = 1): number[][] {
  const n = square.length;
  const flat = new Float64Array(n * n);
  prepareExpm1(square)(t, flat);
  return square.map((row, i) => row.map((_, j) => flat[i * n + j] + Number(i === j)));
}

/** [Φ Γ; 0 I], which moves [x; u] on by `t` seconds of x′ = a·x + b·u with u held. */
export function heldTransition(a: Rows, b: Rows, t: number): number[][] {
  const top = a.map((row, i) => [...row, ...b[i]]);
  const [inputs = []] = b;
  return expm([...top, ...inputs.map(() => [...a, ...inputs].map(() => 0))], t);
}

function multiplyInto(out: Float64Array, left: Float64Array, right: Float64Array, n: number): void {
  out.fill(0);
  for (let i = 0; i < n; i++) {
    for (let k = 0; k < n; k++) {
      const factor = left[i * n + k];
      if (factor === 0) continue;
      for (let j = 0; j < n; j++) out[i * n + j] += factor * right[k * n + j];
    }
  }
}
