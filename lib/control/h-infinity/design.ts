import { Matrix } from "ml-matrix";
import type { Rows } from "../../numerics/matrices.ts";
import { toMatrix, toQuadraticForm } from "../../numerics/matrices.ts";
import { Refusal, refuseValue, requirePositive } from "../../refusal.ts";
import { type EquationTerms, prepareEquation } from "./equation.ts";
import { searchLeastGamma } from "./least-gamma.ts";
import { solveCoupled } from "./output-feedback.ts";
import { divide } from "./scaled-equation.ts";

const MAX_STATES = 60;
/** The default `margin`. Gains often grow without bound as γ nears the least. */
const GAMMA_MARGIN = 1.2;

/** x' = a·x + b·u + disturbance·w, with the weighted size |z|² = x'·stateWeight·x + u'·inputWeight·u. */
export interface HInfinityProblem {
  readonly a: Rows;
  readonly b: Rows;
  readonly disturbance: Rows;
  readonly stateWeight: Rows;
  readonly inputWeight: Rows;
  /**
   * Without it the states are known. With it, the first states are estimated from y = c·x + noises·v, and v counts as
   * part of w. Any further states are the integrals of the measurements listed in `integrated`.
   */
  readonly sensors?: { readonly c: Rows; readonly noises: readonly number[]; readonly integrated: readonly number[] };
  /** The bound on the gain from w to z, at every frequency. */
  readonly gamma?: number;
  /** With no `gamma`, γ is this many times the least. */
  readonly margin?: number;
}

export interface HInfinityDesign {
  /** u = -Kx */
  readonly K: number[][];
  readonly gamma: number;
  readonly leastGamma: number;
  /** The states that were treated as very fast, counted from 0. */
  readonly fastStates: number[];
  /** With `sensors`, K acts on x̂′ = Ax̂ + Bu + lean·x̂ + Yc'V⁻¹(y - c·x̂), where V holds the squares of the noises. */
  readonly estimator?: {
    readonly Y: number[][];
    /** YQ/γ², which draws the estimate towards the states that would cost most. */
    readonly lean: number[][];
  };
}

function chooseGamma({ gamma: given, margin = GAMMA_MARGIN }: HInfinityProblem, leastGamma: number): number {
  if (given === undefined && leastGamma === 0) {
    throw new Refusal("invalid-matrix", "the disturbance reaches no weighted state, so there is nothing to reject", {
      field: "disturbance",
    });
  }
  if (given !== undefined && given < leastGamma) {
    // Rounded up, so that the figure is accepted when it is typed in.
    const rule = `at least ${(leastGamma * 1.00005).toPrecision(5)} for this model and these weights`;
    throw new Refusal("gamma-too-small", `gamma is ${given}, but must be ${rule}`, { field: "gamma" });
  }
  return given ?? margin * leastGamma;
}

function termsOf(problem: HInfinityProblem): EquationTerms {
  const n = problem.a.length;
  const inputs = problem.inputWeight.length;
  if (n > MAX_STATES) {
    const message = `the model has ${n} states, but an H-infinity design takes at most ${MAX_STATES}`;
    throw new Refusal("too-large", message, { field: "a" });
  }
  const a = toMatrix("a", problem.a, n, n);
  const b = toMatrix("b", problem.b, n, inputs);
  const g = toMatrix("disturbance", problem.disturbance, n, problem.disturbance[0]?.length ?? 1);
  const q = toQuadraticForm("stateWeight", problem.stateWeight, n, "semidefinite");
  const r = toQuadraticForm("inputWeight", problem.inputWeight, inputs, "definite");
  return { a, b, disturbance: g.mmul(g.transpose()), q, r };
}

/** The central controller, in the form whose filter does not depend on the regulator. */
function designOutputFeedback(
  problem: HInfinityProblem,
  terms: EquationTerms,
  { c, noises, integrated }: NonNullable<HInfinityProblem["sensors"]>,
): HInfinityDesign {
  const n = terms.a.rows - integrated.length;
  const own = (matrix: Matrix): Matrix => matrix.subMatrix(0, n - 1, 0, n - 1);
  // An integrator takes in its sensor's noise, and is known exactly all the same.
  const disturbance = terms.disturbance.clone();
  for (const [k, i] of integrated.entries()) disturbance.set(n + k, n + k, noises[i] ** 2);
  const regulator = prepareEquation({ ...terms, disturbance });
  const filter = prepareEquation({
    a: own(terms.a).transpose(),
    b: toMatrix("c", c, noises.length, n).transpose(),
    disturbance: own(terms.q),
    q: own(disturbance),
    r: Matrix.diag(noises.map((noise) => noise ** 2)),
  });
  const leastGamma = searchLeastGamma((trial) => solveCoupled(regulator, filter, trial));
  const gamma = chooseGamma(problem, leastGamma);
  const { x, y, gain } = solveCoupled(regulator, filter, gamma);
  // K(I - YX/γ²)⁻¹
  const K = divide(Matrix.eye(x.rows).sub(x.mmul(y).div(gamma ** 2)), gain.transpose()).transpose();
  const estimator = { Y: own(y).to2DArray(), lean: own(y.mmul(terms.q).div(gamma ** 2)).to2DArray() };
  return { K: K.to2DArray(), gamma, leastGamma, fastStates: regulator.fastStates, estimator };
}

/** The feedback that keeps the gain from w to z below γ. */
export function designHInfinity(problem: HInfinityProblem): HInfinityDesign {
  const terms = termsOf(problem);
  if (problem.gamma !== undefined) requirePositive("gamma", problem.gamma);
  else if (problem.margin !== undefined && !(Number.isFinite(problem.margin) && problem.margin > 1)) {
    refuseValue("margin", problem.margin, "be a number above 1");
  }
  if (problem.sensors) return designOutputFeedback(problem, terms, problem.sensors);
  const regulator = prepareEquation(terms);
  const leastGamma = searchLeastGamma((trial) => regulator.solve(trial));
  const gamma = chooseGamma(problem, leastGamma);
  return { K: regulator.solve(gamma).gain.to2DArray(), gamma, leastGamma, fastStates: regulator.fastStates };
}
