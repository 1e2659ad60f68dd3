import { type Piece, restState } from "./profile.ts";

export function binomial(n: number, k: number): number {
  let result = 1;
  for (let i = 1; i <= k; i++) result = (result * (n - k + i)) / i;
  return result;
}

/** l! A(a, b, l; v) = v^l (1 - v)^(b+1) Σ C(b+i, i) v^i, for i = 0 … a - l, in ascending powers of v. */
function basis(a: number, b: number, l: number): number[] {
  const coefficients = restState(0, a + b + 1);
  for (let i = 0; i <= a - l; i++) {
    for (let j = 0; j <= b + 1; j++) coefficients[l + i + j] += (-1) ** j * binomial(b + 1, j) * binomial(b + i, i);
  }
  return coefficients;
}

/** p(1 - v), in ascending powers of v. */
function mirrored(coefficients: readonly number[]): number[] {
  return coefficients.map((_, k) =>
    coefficients.reduce((sum, value, n) => (n < k ? sum : sum + (-1) ** k * binomial(n, k) * value), 0),
  );
}

const bases = new Map<string, { left: number[][]; right: number[][] }>();

function basesFor(startCount: number, endCount: number): { left: number[][]; right: number[][] } {
  const key = `${startCount} ${endCount}`;
  const known = bases.get(key) ?? {
    left: Array.from({ length: startCount }, (_, l) => basis(startCount - 1, endCount - 1, l)),
    right: Array.from({ length: endCount }, (_, l) => mirrored(basis(endCount - 1, startCount - 1, l))),
  };
  bases.set(key, known);
  return known;
}

/**
 * The polynomial of least degree that has the given value and derivatives at each end.
 * Minari, Piazzi and Costalunga, "Polynomial interpolation for inversion-based control" (2020).
 */
export function bridge(start: readonly number[], end: readonly number[], duration: number): Piece {
  const { left, right } = basesFor(start.length, end.length);
  const derivatives = restState(0, start.length + end.length - 1);
  const add = (shapes: number[][], values: readonly number[], step: number): void => {
    let weight = 1;
    for (let l = 0; l < values.length; l++) {
      // Measured from the start, so that a large offset does not swamp a small move.
      const value = l === 0 ? values[0] - start[0] : values[l];
      for (let k = 0; k < derivatives.length; k++) derivatives[k] += weight * value * shapes[l][k];
      weight *= step / (l + 1);
    }
  };
  add(left, start, duration);
  add(right, end, -duration);
  let scale = 1;
  for (let k = 0; k < derivatives.length; k++) {
    derivatives[k] = k < start.length ? start[k] : derivatives[k] * scale;
    scale *= (k + 1) / duration;
  }
  return { duration, derivatives };
}
