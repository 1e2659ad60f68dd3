import { Matrix } from "ml-matrix";
import { matrixOf, type Rows, symmetricPart } from "../../numerics/matrices.ts";
import { expm, heldTransition } from "../../numerics/matrix-exponential.ts";
import { Refusal } from "../../refusal.ts";
import { designHInfinity, type HInfinityDesign } from "../h-infinity/design.ts";
import { stateWeight, withIntegrators } from "./augmented.ts";
import type { NoisyPlant } from "./filter.ts";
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

export interface WorstCaseGain extends Omit<HInfinityDesign, "estimator"> {
  /** What makes the sampled filter the H-infinity one. */
  readonly noise?: Required<Pick<NoisyPlant, "w" | "lean">>;
}

/**
 * The H-infinity filter's gain is the Kalman gain for a process noise of GG' + YQY/γ². Sampling that noise, and not the
 * gain, suits a filter that is quick beside the period.
 */
function sampledNoise(
  a: Rows,
  g: Matrix,
  { Y, lean }: NonNullable<HInfinityDesign["estimator"]>,
  period: number,
): WorstCaseGain["noise"] {
  const n = a.length;
  const held = new Matrix(heldTransition(a, Matrix.eye(n).to2DArray(), period)).subMatrix(0, n - 1, n, 2 * n - 1);
  const intensity = g.mmul(g.transpose()).add(new Matrix(lean).mmul(Y));
  return { w: symmetricPart(held.mmul(intensity).mmul(held.transpose())), lean: held.mmul(lean) };
}

/**
 * An H-infinity design for the continuous plant without its dead time, as a gain on the sampled states, whose matrix
 * is `sampledA`. It acts on the state predicted over the shortest dead time.
 */
export function worstCaseGain(
  problem: LqProblem,
  { upsets, noises }: Derived,
  weights: Weights,
  sampledA: Matrix,
  period: number,
): WorstCaseGain {
  const { plant, worstCase } = problem;
  if (!worstCase || plant.step !== null) {
    const message = "an H-infinity design needs a continuous model, not difference equations";
    throw new Refusal("invalid-value", message, { field: "design" });
  }
  const n = plant.a.length;
  const merged = matrixOf(plant.b).mmul(plant.sources.map((source) => upsets.map((_, j) => Number(j === source))));
  const integrated = integratedOf(problem);
  const rows = integrated.map((i) => [...plant.c[i]]);
  const [a, b] = withIntegrators(matrixOf(plant.a), merged, rows, 1, 0);
  const entry = worstCase.disturbance ? matrixOf(worstCase.disturbance) : merged.clone().mulRowVector(upsets);
  const { estimator, ...design } = designHInfinity({
    a: a.to2DArray(),
    b: b.to2DArray(),
    disturbance: Matrix.zeros(a.rows, entry.columns).setSubMatrix(entry, 0, 0).to2DArray(),
    stateWeight: stateWeight(weights, a.rows),
    inputWeight: weights.r.to2DArray(),
    sensors: worstCase.hasOwnFilter ? { c: plant.c, noises, integrated } : undefined,
    gamma: worstCase.gamma ?? undefined,
    margin: worstCase.margin,
  });
  const lean = Matrix.zeros(a.rows, a.rows).setSubMatrix(estimator?.lean ?? [[0]], 0, 0);
  const held = heldGain(lean.add(a), b, new Matrix(design.K), period).to2DArray();
  const past = Array.from({ length: sampledA.rows - a.rows }, () => 0);
  const ahead = sampledA.mpow(Math.floor(Math.min(...plant.delays) / period + 1e-6));
  const padded = new Matrix(held.map((row) => row.toSpliced(n, 0, ...past)));
  const noise = estimator && sampledNoise(plant.a, entry, estimator, period);
  return { ...design, K: padded.mmul(ahead).to2DArray(), noise };
}
