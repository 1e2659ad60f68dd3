import { clamp } from "../numerics/clamp.ts";
import type { StagedLeastSquares } from "./staged-least-squares.ts";

const MAX_ITERATIONS = 100;
const MAX_HALVINGS = 30;
const SUFFICIENT_FALL = 1e-4;
/** Falls in cost, as shares of 1 + cost. Unlike the length of a step, they do not depend on the variables' units. */
const NEGLIGIBLE_FALL = 1e-11;
const SAFE_FALL = 1e-4;
const FALL_LOST_IN_ROUNDING = 1e-6;

export type Outcome = "converged" | "not converged" | "time limit" | "model not finite";

export interface Problem {
  readonly linear: StagedLeastSquares;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** Scratch space as long as the bounds. */
  readonly trial: Float64Array;
  /** The sum of squares at `point`, not finite where the model or its slope is not. Leaves its Jacobian in `linear`. */
  linearize(point: Float64Array): number;
}

export interface Solution {
  outcome: Outcome;
  iterations: number;
  cost: number;
}

/** Moves the first `count` entries of `point` to a minimum within the bounds, or to the best point found in time. */
export function minimize(problem: Problem, point: Float64Array, count: number, isLate: () => boolean): Solution {
  const { linear, lower, upper, trial } = problem;
  const moveBy = (share: number, into: Float64Array): void => {
    for (let i = 0; i < count; i++) {
      const step = share * linear.step[i];
      // Rounding must not leave a variable a hair inside the bound that stopped it.
      if (step === lower[i] - point[i]) into[i] = lower[i];
      else into[i] = step === upper[i] - point[i] ? upper[i] : clamp(point[i] + step, lower[i], upper[i]);
    }
  };
  let cost = problem.linearize(point);
  if (!Number.isFinite(cost)) return { outcome: "model not finite", iterations: 0, cost };
  let previousFall = 0;
  for (let iterations = 1; iterations <= MAX_ITERATIONS; iterations++) {
    const fall = linear.solve(point, lower, upper, isLate);
    if (!Number.isFinite(fall)) return { outcome: "model not finite", iterations, cost };
    const wasLate = isLate();
    // Falls shrink at least geometrically near a minimum, which shows when the next one will be negligible.
    const isLast = fall <= SAFE_FALL * (1 + cost) && fall * fall <= NEGLIGIBLE_FALL * (1 + cost) * previousFall;
    previousFall = fall;
    if (isLast || fall <= NEGLIGIBLE_FALL * (1 + cost)) {
      moveBy(1, point);
      return { outcome: wasLate ? "time limit" : "converged", iterations, cost: Math.max(0, cost - fall) };
    }
    for (let halvings = 0, share = 1; ; halvings++, share /= 2) {
      moveBy(share, trial);
      const reached = problem.linearize(trial);
      if (reached < cost - SUFFICIENT_FALL * share * fall) {
        cost = reached;
        break;
      }
      const isRounding = fall <= FALL_LOST_IN_ROUNDING * (1 + cost) && halvings >= 3;
      if (isRounding || halvings === MAX_HALVINGS || isLate()) {
        problem.linearize(point);
        return { outcome: isRounding ? "converged" : isLate() ? "time limit" : "not converged", iterations, cost };
      }
    }
    for (let i = 0; i < count; i++) point[i] = trial[i];
    if (wasLate) return { outcome: "time limit", iterations, cost };
  }
  return { outcome: "not converged", iterations: MAX_ITERATIONS, cost };
}
