import { Matrix } from "ml-matrix";
import type { Weights } from "./weights.ts";

/** [A 0; scale·C, keep·I] and [B; 0], for the rows of C that are integrated. */
export function withIntegrators(a: Matrix, b: Matrix, rows: number[][], scale: number, keep: number): [Matrix, Matrix] {
  const size = a.rows + rows.length;
  const wide = Matrix.eye(size, size, keep).setSubMatrix(a, 0, 0);
  if (rows.length > 0) wide.setSubMatrix(new Matrix(rows).mul(scale), a.rows, 0);
  return [wide, Matrix.zeros(size, b.columns).setSubMatrix(b, 0, 0)];
}

/** Q in the first corner and Qi in the last. */
export function stateWeight({ q, qi }: Weights, size: number): number[][] {
  const whole = Matrix.zeros(size, size).setSubMatrix(q, 0, 0);
  return (qi ? whole.setSubMatrix(qi, size - qi.rows, size - qi.rows) : whole).to2DArray();
}
