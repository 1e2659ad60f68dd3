import { solveDiscreteRiccati } from "../../numerics/discrete-riccati.ts";
import { spectralRadius } from "../../numerics/eigenvalues.ts";
import type { Rows } from "../../numerics/matrices.ts";
import { toMatrix } from "../../numerics/matrices.ts";
import { heldTransition } from "../../numerics/matrix-exponential.ts";
import { refuseValue, requirePositive } from "../../refusal.ts";

/** A linear plant, and what its states and inputs cost. Each matrix is a list of rows. */
export interface StateFeedbackProblem {
  /** x⁺ = A·x + B·u, or with a `period`, dx/dt = A·x + B·u. */
  readonly A: Rows;
  readonly B: Rows;
  /** The seconds for which each input is held. */
  readonly period?: number;
  /** Each sample costs x′Qx + u′Ru. */
  readonly Q: Rows;
  readonly R: Rows;
}

/** The law u = −K·x, whose whole cost from a state x is x′Px. */
export interface StateFeedback {
  readonly K: number[][];
  readonly P: number[][];
  /** The closed loop's spectral radius: the share of an error that its slowest mode keeps from sample to sample. */
  readonly radius: number;
}

const FIELDS = ["A", "B", "Q", "R"] as const;

/** The LQ regulator that brings a measured state to zero at the least cost. */
export function designStateFeedback(problem: StateFeedbackProblem): StateFeedback {
  for (const field of FIELDS) {
    const rows = problem?.[field];
    if (!(Array.isArray(rows) && rows.every(Array.isArray))) refuseValue(field, rows, "be a list of rows");
  }
  const unknown = Object.keys(problem).find((name) => ![...FIELDS, "period"].includes(name));
  if (unknown !== undefined) refuseValue("a setting", unknown, `be one of ${FIELDS.join(", ")}, period`);
  const { A, B, Q, R, period } = problem;
  const n = A.length;
  let [a, b] = [toMatrix("A", A, n, n), toMatrix("B", B, n, B[0]?.length ?? 0)];
  if (period !== undefined) {
    requirePositive("period", period);
    const held = heldTransition(A, B, period).slice(0, n);
    const [own, driven] = [held.map((row) => row.slice(0, n)), held.map((row) => row.slice(n))];
    [a, b] = [toMatrix("A", own, n, n), toMatrix("B", driven, n, b.columns)];
  }
  const { K, P } = solveDiscreteRiccati(a.to2DArray(), b.to2DArray(), Q, R);
  return { K, P, radius: spectralRadius(a.sub(b.mmul(K)).to2DArray()) };
}
