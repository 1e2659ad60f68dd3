import { type Complex, magnitude, minus, ONE, over, plus, rotation, times } from "../numerics/complex.ts";
import { expm } from "../numerics/matrix-exponential.ts";
import { realise } from "./state-space.ts";
import type { TransferFunction } from "./transfer-function.ts";

export type ComplexRows = Complex[][];

export const real = (re: number): Complex => ({ re, im: 0 });

/** Solves a·x = b by Gauss–Jordan elimination with row pivoting. Where the determinant is 0, x means nothing. */
export function solveComplex(a: ComplexRows, b: ComplexRows): { x: ComplexRows; determinant: Complex } {
  const rows = a.map((row, i) => [...row, ...b[i]]);
  const n = a.length;
  let determinant = ONE;
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k + 1; i < n; i++) if (magnitude(rows[i][k]) > magnitude(rows[best][k])) best = i;
    [rows[k], rows[best]] = [rows[best], rows[k]];
    const lead = rows[k];
    const pivot = lead[k];
    if (magnitude(pivot) === 0) return { x: b.map((row) => row.map(() => real(Number.NaN))), determinant: real(0) };
    determinant = times(determinant, best === k ? pivot : minus(real(0), pivot));
    const reciprocal = over(ONE, pivot);
    for (let j = k; j < lead.length; j++) lead[j] = times(lead[j], reciprocal);
    for (const row of rows) {
      if (row === lead) continue;
      const factor = row[k];
      for (let j = k; j < lead.length; j++) row[j] = minus(row[j], times(factor, lead[j]));
    }
  }
  return { x: rows.map((row) => row.slice(n)), determinant };
}

export function invertComplex(a: ComplexRows): ComplexRows {
  const identity = a.map((row, i) => row.map((_, j) => real(Number(i === j))));
  return solveComplex(a, identity).x;
}

/**
 * The frequency response, by rad/s, from an input that is held over each period to the output as it is read just
 * before the next. The dead time need not be a whole number of periods (Åström and Wittenmark, 1997).
 */
export function sampledResponse(transfer: TransferFunction, period: number): (omega: number) => Complex {
  const { a, b, c, d } = realise(transfer);
  const n = a.length;
  const whole = Math.floor(transfer.delay / period);
  const held = [...a.map((row, i) => [...row, b[i]]), Array.from({ length: n + 1 }, () => 0)];
  const full = expm(held, period);
  const late = expm(held, (whole + 1) * period - transfer.delay);
  return (omega) => {
    const z = rotation(omega * period);
    const back = rotation(-omega * period);
    // x(k+1) = Φ·x(k) + Γ₀·u(k − whole) + Γ₁·u(k − whole − 1)
    const { x } = solveComplex(
      a.map((row, i) => row.map((_, j) => (i === j ? minus(z, real(full[i][j])) : real(-full[i][j])))),
      a.map((_, i) => [plus(real(late[i][n]), times(real(full[i][n] - late[i][n]), back))]),
    );
    const output = c.reduce((sum, weight, i) => plus(sum, times(real(weight), x[i][0])), times(real(d), back));
    return times(output, rotation(-omega * period * whole));
  };
}
