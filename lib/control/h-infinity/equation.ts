import type { Matrix } from "ml-matrix";
import { balance } from "../../numerics/balance.ts";
import { hamiltonian } from "../../numerics/riccati.ts";
import { findFastStates } from "./fast-states.ts";
import { divide, timeFactors } from "./scaled-equation.ts";
import { type Game, solveGame } from "./state-feedback.ts";

/** A'X + XA + Q - X(BR⁻¹B' - disturbance/γ²)X = 0. A filter's equation is that of the transposed plant. */
export interface EquationTerms {
  readonly a: Matrix;
  readonly b: Matrix;
  /** GG' */
  readonly disturbance: Matrix;
  readonly q: Matrix;
  readonly r: Matrix;
}

export interface Equation {
  /** The states that are treated as very fast, counted from 0. */
  readonly fastStates: number[];
  /** The stabilising X, and the gain R⁻¹B'X. */
  solve(gamma: number): { x: Matrix; gain: Matrix };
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

/** Makes an equation ready to be solved for many γ. Very fast states may stand anywhere in x. */
export function prepareEquation({ a, b, disturbance, q, r }: EquationTerms): Equation {
  const toGain = divide(r, b.transpose());
  const control = b.mmul(toGain);
  const { fastStates, epsilon } = findFastStates(a, control, q);
  const states = a.diag().map((_, i) => i);
  const order = [...states.filter((i) => !fastStates.includes(i)), ...fastStates];
  const places = states.map((i) => order.indexOf(i));
  const scales = { slowStates: a.rows - fastStates.length, epsilon };
  const factors = timeFactors(scales, a.rows);
  const scaleRows = (matrix: Matrix): Matrix => matrix.selection(order, order).mulColumnVector(factors);
  const { game, units } = inEvenUnits({
    ...scales,
    a: scaleRows(a),
    control: scaleRows(control).mulRowVector(factors),
    disturbance: scaleRows(disturbance).mulRowVector(factors),
    q: q.selection(order, order),
  });
  return {
    fastStates,
    solve(gamma) {
      const p = solveGame(game, gamma).p.divColumnVector(units).divRowVector(units);
      const x = p.mulColumnVector(factors).selection(places, places);
      return { x, gain: toGain.mmul(x) };
    },
  };
}
