import { Matrix } from "ml-matrix";
import { matrixOf } from "../../numerics/matrices.ts";
import { expm } from "../../numerics/matrix-exponential.ts";
import { Refusal } from "../../refusal.ts";
import { designHInfinity, type HInfinityDesign } from "../h-infinity/design.ts";
import { stateWeight, withIntegrators } from "./augmented.ts";
import { integratedOf, type LqProblem } from "./problem.ts";
import type { Derived, Weights } from "./weights.ts";

/**
 * The gain whose held output is the mean of the continuous law's over one period: K·∫exp((A - BK)t)dt/T. Holding K
 * itself would feed back a very fast state long after it has settled, and can make the loop unstable.
 */
function heldGain(a: Matrix, b: Matrix, k: Matrix, period: number): Matrix {
  const n = a.rows;
  const block = Matrix.zeros(n + k.rows, n + k.rows)
    .setSubMatrix(Matrix.sub(a, b.mmul(k)), 0, 0)
    .setSubMatrix(k, n, 0);
  return new Matrix(expm(block.to2DArray(), period)).subMatrix(n, block.rows - 1, 0, n - 1).div(period);
}

/**
 * An H-infinity design for the continuous plant without its dead time, as a gain on the sampled states, whose matrix
 * is `sampledA`. It acts on the state predicted over the shortest dead time.
 */
export function worstCaseGain(
  problem: LqProblem,
  { upsets }: Derived,
  weights: Weights,
  sampledA: Matrix,
  period: number,
): HInfinityDesign {
  const { plant, worstCase } = problem;
  if (!worstCase || plant.step !== null) {
    const message = "an H-infinity design needs a continuous model, not difference equations";
    throw new Refusal("invalid-value", message, { field: "design" });
  }
  const n = plant.a.length;
  const merged = matrixOf(plant.b).mmul(plant.sources.map((source) => upsets.map((_, j) => Number(j === source))));
  const rows = integratedOf(problem).map((i) => [...plant.c[i]]);
  const [a, b] = withIntegrators(matrixOf(plant.a), merged, rows, 1, 0);
  const entry = worstCase.disturbance ? matrixOf(worstCase.disturbance) : merged.clone().mulRowVector(upsets);
  const design = designHInfinity({
    a: a.to2DArray(),
    b: b.to2DArray(),
    disturbance: Matrix.zeros(a.rows, entry.columns).setSubMatrix(entry, 0, 0).to2DArray(),
    stateWeight: stateWeight(weights, a.rows),
    inputWeight: weights.r.to2DArray(),
    gamma: worstCase.gamma ?? undefined,
    margin: worstCase.margin,
  });
  const held = heldGain(a, b, new Matrix(design.K), period).to2DArray();
  const past = Array.from({ length: sampledA.rows - a.rows }, () => 0);
  const ahead = sampledA.mpow(Math.floor(Math.min(...plant.delays) / period + 1e-6));
  const padded = new Matrix(held.map((row) => row.toSpliced(n, 0, ...past)));
  return { ...design, K: padded.mmul(ahead).to2DArray() };
}
