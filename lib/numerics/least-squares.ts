import { sumOfProducts } from "./statistics.ts";

/** A column is left out when less than this share of its square is not already in the columns before it. */
const DEPENDENT = 1e-11;

/** The lower triangle of XᵀX. */
export function gram(columns: readonly Float64Array[]): number[][] {
  return columns.map((column, row) => columns.slice(0, row + 1).map((other) => sumOfProducts(column, other)));
}

/**
 * Solves a symmetric system, given by its lower triangle, by Cholesky's method. An unknown whose column depends on
 * earlier ones is 0, which a library's decomposition does not offer.
 */
export function solveSymmetric(lower: readonly number[][], right: readonly number[]): number[] {
  const root = lower.map((row) => row.slice());
  const x = right.slice();
  for (let i = 0; i < x.length; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = root[i][j];
      for (let k = 0; k < j; k++) rest -= root[i][k] * root[j][k];
      if (j < i) root[i][j] = rest / root[j][j];
      else root[i][i] = rest > DEPENDENT * lower[i][i] ? Math.sqrt(rest) : Number.POSITIVE_INFINITY;
    }
    for (let k = 0; k < i; k++) x[i] -= root[i][k] * x[k];
    x[i] /= root[i][i];
  }
  for (let i = x.length - 1; i >= 0; i--) {
    for (let k = i + 1; k < x.length; k++) x[i] -= root[k][i] * x[k];
    x[i] /= root[i][i];
  }
  return x;
}

/** Writes target − Σ weight·column to `out`. */
export function subtract(
  target: Float64Array,
  columns: readonly Float64Array[],
  weights: readonly number[],
  out: Float64Array = new Float64Array(target.length),
): Float64Array {
  out.set(target);
  for (let j = 0; j < columns.length; j++) {
    const column = columns[j];
    const weight = weights[j];
    for (let i = 0; i < out.length; i++) out[i] -= weight * column[i];
  }
  return out;
}

/** The least-squares weights of the columns. */
export function regress(target: Float64Array, columns: readonly Float64Array[]): number[] {
  return solveSymmetric(
    gram(columns),
    columns.map((column) => sumOfProducts(column, target)),
  );
}
