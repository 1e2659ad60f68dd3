import { LuDecomposition, Matrix, pseudoInverse, SingularValueDecomposition } from "ml-matrix";
import { counted } from "../../model/matrix-text.ts";
import { Refusal } from "../../refusal.ts";
import { integratedOf, type LqProblem } from "./problem.ts";
import type { SampledPlant } from "./sampling.ts";

const SCALING_ROUNDS = 8;
const NO_RANK = 1e-11;

/** Where the plant rests for a unit of each setpoint: a column for each measurement. */
export interface Targets {
  readonly state: number[][];
  readonly input: number[][];
  /** input + K·state, which u = -Kx needs added to rest there. */
  readonly demand: number[][];
}

/** The rank with rows and columns scaled to like sizes (Ruiz, 2001), so that units do not matter. */
function scaledRank(matrix: Matrix): number {
  const root = (size: number): number => Math.sqrt(size) || 1;
  for (let round = 0; round < SCALING_ROUNDS; round++) {
    const sizes = Matrix.abs(matrix);
    matrix.divColumnVector(sizes.max("row").map(root)).divRowVector(sizes.max("column").map(root));
  }
  const { diagonal } = new SingularValueDecomposition(matrix, { autoTranspose: true });
  return diagonal.filter((value) => value > NO_RANK * diagonal[0]).length;
}

/** Integral action needs [A B; C 0] to have full row rank, with A - I for a discrete plant. */
export function requireReachableSetpoints(problem: LqProblem): void {
  const { a, b, c, sources, step, inputRest } = problem.plant;
  const integrated = integratedOf(problem);
  if (integrated.length === 0) return;
  const balances = a.map((row, i) => [
    ...row.with(i, row[i] - (step === null ? 0 : 1)),
    ...inputRest.map((_, input) => b[i].reduce((sum, entry, k) => (sources[k] === input ? sum + entry : sum), 0)),
  ]);
  const rows = [...balances, ...integrated.map((i) => [...c[i], ...inputRest.map(() => 0)])];
  if (scaledRank(new Matrix(rows)) === rows.length) return;
  const cause =
    integrated.length > inputRest.length
      ? `${counted(inputRest.length, "actuator")} cannot hold ${integrated.length} setpoints with no offset`
      : "the actuators have no lasting effect of their own on each measurement that is to have no offset";
  throw new Refusal("no-steady-state", `${cause}. Keep a measurement only near its setpoint, or near rest`, {
    field: "measurements",
  });
}

/** The rest that meets the exact setpoints, and the others as nearly as their acceptable errors say. */
export function targetsOf({ measurements, actuators }: LqProblem, { a, b, c }: SampledPlant, k: Matrix): Targets {
  const push = new Matrix(b);
  const lu = new LuDecomposition(Matrix.eye(a.length).sub(a).add(push.mmul(k)));
  // With u = -Kx + v the states rest at `settled`·v, even where the plant by itself would not rest at all.
  const settled = lu.isSingular() ? Matrix.zeros(a.length, actuators.length) : lu.solve(push);
  const moves = actuators.map(({ acceptableSwing }) => acceptableSwing);
  const rank = { exact: 1e4, near: 1, rest: 0 };
  const weights = measurements.map(({ goal, acceptableError }) => rank[goal] / acceptableError);
  const gain = new Matrix(c).mmul(settled).mulColumnVector(weights).mulRowVector(moves);
  const size = Math.max(...weights.map((weight, i) => weight * measurements[i].acceptableError), 1);
  const isMoved = gain.norm("frobenius") > NO_RANK * size;
  const inverse = isMoved ? pseudoInverse(gain, 1e-12) : Matrix.zeros(moves.length, weights.length);
  const demand = inverse.mulColumnVector(moves).mulRowVector(weights);
  const state = settled.mmul(demand);
  return { state: state.to2DArray(), input: Matrix.sub(demand, k.mmul(state)).to2DArray(), demand: demand.to2DArray() };
}
