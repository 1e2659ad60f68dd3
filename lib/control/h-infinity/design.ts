import type { Matrix } from "ml-matrix";
import { balance } from "../../numerics/balance.ts";
import type { Rows } from "../../numerics/matrices.ts";
import { toMatrix, toQuadraticForm } from "../../numerics/matrices.ts";
import { hamiltonian } from "../../numerics/riccati.ts";
import { Refusal, refuseValue, requirePositive } from "../../refusal.ts";
import { findFastStates } from "./fast-states.ts";
import { searchLeastGamma } from "./least-gamma.ts";
import { divide, timeFactors } from "./scaled-equation.ts";
import { type Game, requireSolvableSize, solveGame } from "./state-feedback.ts";

/** The default `margin`. Gains often grow without bound as γ nears the least. */
const GAMMA_MARGIN = 1.2;

/** x' = a·x + b·u + disturbance·w, with the weighted size |z|² = x'·stateWeight·x + u'·inputWeight·u. */
export interface HInfinityProblem {
  readonly a: Rows;
  readonly b: Rows;
  readonly disturbance: Rows;
  readonly stateWeight: Rows;
  readonly inputWeight: Rows;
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
}

/** The same game in the states x/units, which even out its Hamiltonian. Powers of two round nothing. */
function inEvenUnits(game: Game): { game: Game; units: number[] } {
  const n = game.a.rows;
  const { scales } = balance(hamiltonian(game.a, game.control, game.q).to2DArray());
  const units = scales.slice(0, n).map((scale, i) => 2 ** Math.round(Math.log2(scale / scales[n + i]) / 2));
  const shrink = (matrix: Matrix): Matrix => matrix.clone().divColumnVector(units).divRowVector(units);
  return {
    units,
    game: {
      ...game,
      a: game.a.clone().divColumnVector(units).mulRowVector(units),
      control: shrink(game.control),
      disturbance: shrink(game.disturbance),
      q: game.q.clone().mulColumnVector(units).mulRowVector(units),
    },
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

/** The state feedback that keeps the gain from w to z below γ. Very fast states may stand anywhere in x. */
export function designHInfinity(problem: HInfinityProblem): HInfinityDesign {
  const n = problem.a.length;
  const inputs = problem.inputWeight.length;
  requireSolvableSize("a", n);
  const a = toMatrix("a", problem.a, n, n);
  const b = toMatrix("b", problem.b, n, inputs);
  const g = toMatrix("disturbance", problem.disturbance, n, problem.disturbance[0]?.length ?? 1);
  const q = toQuadraticForm("stateWeight", problem.stateWeight, n, "semidefinite");
  const toGain = divide(toQuadraticForm("inputWeight", problem.inputWeight, inputs, "definite"), b.transpose());
  if (problem.gamma !== undefined) requirePositive("gamma", problem.gamma);
  else if (problem.margin !== undefined && !(Number.isFinite(problem.margin) && problem.margin > 1)) {
    refuseValue("margin", problem.margin, "be a number above 1");
  }

  const { fastStates, epsilon } = findFastStates(a, b.mmul(toGain), q);
  const states = problem.a.map((_, i) => i);
  const order = [...states.filter((i) => !fastStates.includes(i)), ...fastStates];
  const scales = { slowStates: n - fastStates.length, epsilon };
  const factors = timeFactors(scales, n);
  const scaleRows = (matrix: Matrix): Matrix => matrix.subMatrixRow(order).mulColumnVector(factors);
  const toScaledGain = scaleRows(toGain.transpose()).transpose();
  const { game, units } = inEvenUnits({
    ...scales,
    a: scaleRows(a).subMatrixColumn(order),
    control: scaleRows(b).mmul(toScaledGain),
    disturbance: scaleRows(g).mmul(scaleRows(g).transpose()),
    q: q.selection(order, order),
  });

  const leastGamma = searchLeastGamma((trial) => solveGame(game, trial));
  const gamma = chooseGamma(problem, leastGamma);
  const p = solveGame(game, gamma).p.divColumnVector(units).divRowVector(units);
  const K = toScaledGain.mmul(p).subMatrixColumn(states.map((i) => order.indexOf(i)));
  return { K: K.to2DArray(), gamma, leastGamma, fastStates };
}
