import { Refusal } from "../refusal.ts";
import type { Rows } from "./matrices.ts";

/**
 * Evens out the norms of a square matrix's rows and columns (Parlett and Reinsch, 1969): `matrix` is D⁻¹AD, where
 * D has `scales` on its diagonal. They are powers of two, so nothing is rounded.
 */
export function balance(square: Rows): { matrix: number[][]; scales: number[] } {
  // The eigenvalue iteration that usually follows would never end on a NaN.
  if (!square.every((row) => row.length === square.length && row.every(Number.isFinite))) {
    throw new Refusal("invalid-matrix", "the matrix must be square and hold only finite numbers");
  }
  const matrix = square.map((row) => [...row]);
  const scales = matrix.map(() => 1);
  for (let changed = true; changed; ) {
    changed = false;
    for (let i = 0; i < matrix.length; i++) {
      let column = 0;
      let row = 0;
      for (let j = 0; j < matrix.length; j++) {
        if (j === i) continue;
        column += Math.abs(matrix[j][i]);
        row += Math.abs(matrix[i][j]);
      }
      if (column === 0 || row === 0) continue;
      const factor = 2 ** Math.round((Math.log2(row) - Math.log2(column)) / 2);
      if (!(column * factor + row / factor < 0.95 * (column + row))) continue;
      for (let j = 0; j < matrix.length; j++) {
        if (j === i) continue;
        matrix[j][i] *= factor;
        matrix[i][j] /= factor;
      }
      scales[i] *= factor;
      changed = true;
    }
  }
  return { matrix, scales };
}
