import { type Complex, magnitude, minus, ONE, over, real, times } from "./complex.ts";

/** ml-matrix has no complex numbers, and mathjs is too slow to load for this. */
export type ComplexRows = Complex[][];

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
