import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import type { Rows } from "../../numerics/matrices.ts";

/** With the diagonal scaled to 1, an eigenvalue below this counts as 0. */
const RANK = 1e-10;

/** The weights with nothing on the channels that do not count. */
export function weightsOn(weights: Rows, counts: readonly boolean[]): number[][] {
  return weights.map((row, i) => row.map((weight, j) => (counts[i] && counts[j] ? weight : 0)));
}

/** W with W′W = `weights`. It has a row for each independent mix of the channels that has any weight. */
export function rootOf(weights: Rows): number[][] {
  const scales = weights.map((row, i) => Math.sqrt(row[i]));
  const scaled = weights.map((row, i) => row.map((weight, j) => weight / (scales[i] * scales[j] || 1)));
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(new Matrix(scaled), {
    assumeSymmetric: true,
  });
  return realEigenvalues.flatMap((value, k) =>
    value > RANK ? [eigenvectorMatrix.getColumn(k).map((entry, i) => Math.sqrt(value) * entry * scales[i])] : [],
  );
}
