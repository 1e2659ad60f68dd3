import { type Complex, magnitude, minus, ONE, over, real, times } from "./complex.ts";

/** ml-matrix has no complex numbers, and mathjs is too slow to load for this. */
export type ComplexRows = Complex[][];

/** Solves a·x = b by Gauss–Jordan elimination with row pivoting. A singular `a` gives NaN. */
export function solveComplex(a: ComplexRows, b: ComplexRows): ComplexRows {
  const rows = a.map((row, i) => [...row, ...b[i]]);
  const n = a.length;
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k + 1; i < n; i++) if (magnitude(rows[i][k]) > magnitude(rows[best][k])) best = i;
    [rows[k], rows[best]] = [rows[best], rows[k]];
    const lead = rows[k];
    const pivot = lead[k];
    if (magnitude(pivot) === 0) return b.map((row) => row.map(() => real(Number.NaN)));
    const reciprocal = over(ONE, pivot);
    for (let j = k; j < lead.length; j++) lead[j] = times(lead[j], reciprocal);
    for (const row of rows) {
      if (row === lead) continue;
      const factor = row[k];
      for (let j = k; j < lead.length; j++) row[j] = minus(row[j], times(factor, lead[j]));
    }
  }
  return rows.map((row) => row.slice(n));
}

export function invertComplex(a: ComplexRows): ComplexRows {
  const identity = a.map((row, i) => row.map((_, j) => real(Number(i === j))));
  return solveComplex(a, identity);
}
