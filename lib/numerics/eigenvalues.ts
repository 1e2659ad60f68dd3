import { EigenvalueDecomposition, type Matrix } from "ml-matrix";
import { balance } from "./balance.ts";
import type { Rows } from "./matrices.ts";
import type { Complex } from "./polynomial.ts";

/** The matrix is balanced first, which ml-matrix does not do. */
export function eigenvaluesOf(square: Rows): Complex[] {
  const { matrix } = balance(square);
  // A large matrix of lags asks this for each of its paths.
  if (matrix.length === 1) return [{ re: matrix[0][0], im: 0 }];
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(matrix);
  return realEigenvalues.map((re, i) => ({ re, im: imaginaryEigenvalues[i] }));
}

/** The largest magnitude among the eigenvalues: below 1 for a stable sampled system. */
export function spectralRadius(square: Rows): number {
  return Math.max(...eigenvaluesOf(square).map(({ re, im }) => Math.hypot(re, im)));
}

/** The largest real part among the eigenvalues: below 0 for a stable system. */
export function largestRealPart(matrix: Matrix): number {
  return Math.max(...eigenvaluesOf(matrix.to2DArray()).map(({ re }) => re));
}
