import { LuDecomposition, Matrix } from "ml-matrix";
import { eigenvaluesOf } from "../../numerics/eigenvalues.ts";
import { Refusal } from "../../refusal.ts";

/** Π = diag(I, εI), where I covers the first `slowStates` states. With every state slow, Π = I. */
export interface TimeScales {
  readonly slowStates: number;
  readonly epsilon: number;
}

/** F(P) = A'P + P'A - P'SP + Q = 0, for P = [P₁₁ εP₂₁'; P₂₁ P₂₂]. ΠP solves the usual, symmetric equation. */
export interface ScaledEquation extends TimeScales {
  readonly a: Matrix;
  readonly s: Matrix;
  readonly q: Matrix;
}

/** The diagonal of Π. */
export function timeFactors({ slowStates, epsilon }: TimeScales, states: number): number[] {
  return Array.from({ length: states }, (_, i) => (i < slowStates ? 1 : epsilon));
}

/** The blocks 11, 12, 21 and 22 of a square matrix, cut after `first` rows and columns. */
export function blocks(matrix: Matrix, first: number): [Matrix, Matrix, Matrix, Matrix] {
  const last = matrix.rows - 1;
  return [
    matrix.subMatrix(0, first - 1, 0, first - 1),
    matrix.subMatrix(0, first - 1, first, last),
    matrix.subMatrix(first, last, 0, first - 1),
    matrix.subMatrix(first, last, first, last),
  ];
}

/** [M₁₁ M₁₂; M₂₁ M₂₂] */
export function joinBlocks(m11: Matrix, m12: Matrix, m21: Matrix, m22: Matrix): Matrix {
  return Matrix.zeros(m11.rows + m22.rows, m11.columns + m22.columns)
    .setSubMatrix(m11, 0, 0)
    .setSubMatrix(m12, 0, m11.columns)
    .setSubMatrix(m21, m11.rows, 0)
    .setSubMatrix(m22, m11.rows, m11.columns);
}

/** Left⁻¹·right. */
export function divide(left: Matrix, right: Matrix): Matrix {
  const lu = new LuDecomposition(left);
  if (lu.isSingular()) throw new Refusal("no-stabilising-solution", "the closed loop would have a pole at zero");
  return lu.solve(right);
}

/** Each eigenvalue's real part and magnitude, the largest magnitude first. */
export function spectrum(matrix: Matrix): { real: number; size: number }[] {
  return eigenvaluesOf(matrix.to2DArray())
    .map(({ re, im }) => ({ real: re, size: Math.hypot(re, im) }))
    .sort((p, q) => q.size - p.size);
}

/** Whether Πx' = Λx is stable. Rounding in the fast poles swamps the slow ones, so those are read from the inverse. */
export function isStable(closed: Matrix, scales: TimeScales): boolean {
  const factors = timeFactors(scales, closed.rows);
  const poles = spectrum(closed.clone().divColumnVector(factors));
  const inverses = spectrum(divide(closed, Matrix.diag(factors)));
  const middle = Math.sqrt(poles[0].size / inverses[0].size);
  return (
    poles.every(({ real, size }) => real < 0 || size < middle / 2) &&
    inverses.every(({ real, size }) => real < 0 || size < 1 / (2 * middle))
  );
}

/** F(P) */
export function residual({ a, s, q }: ScaledEquation, p: Matrix): Matrix {
  const linear = a.transpose().mmul(p);
  return Matrix.add(linear, linear.transpose()).sub(p.transpose().mmul(s).mmul(p)).add(q);
}
