import type { Complex } from "../numerics/polynomial.ts";
import { largestMagnitude } from "../numerics/statistics.ts";
import { isDecaying, isGrowing } from "./views.ts";

/** Of the whole change. */
export const SETTLED_WITHIN = 0.02;
/** Of the whole change: a smaller move the wrong way is of no concern to a controller. */
const NOTICEABLE = 1e-3;

export interface Curve {
  time: number[];
  values: number[];
}

/** What an output does in the end. `gain` and `rate` are for each unit of the step. */
export type Outcome =
  | { kind: "settles"; gain: number; settlingTime: number; overshoot: number }
  | { kind: "returns"; settlingTime: number }
  | { kind: "ramps"; rate: number }
  | { kind: "unmoved" | "swings" | "runs-away" | "unsettled" };

/** One output's answer to a step at time 0, as a change for each unit of the step. */
export interface StepResponse extends Curve {
  outcome: Outcome;
  delay: number;
  /** It first moves away from where it ends. */
  isInverse: boolean;
}

/** Seconds in which these poles show what they do, or 0 if they set no time scale. */
export function horizonOf(poles: readonly Complex[]): number {
  const growth = poles.filter(isGrowing).map(({ re }) => re);
  if (growth.length > 0) return 4 / Math.max(...growth);
  const lags = poles.filter(isDecaying).map(({ re }) => -1 / re);
  const swings = poles.filter((pole) => !isDecaying(pole) && pole.im > 0).map(({ im }) => (10 * Math.PI) / im);
  return Math.max(lags.reduce((sum, lag) => sum + lag, 0) + 9 * Math.max(0, ...lags), ...swings);
}

/** The outcome of a curve that ends at `final`. */
export function settling({ time, values }: Curve, final: number): Outcome {
  const peak = largestMagnitude(values);
  if (peak === 0) return { kind: "unmoved" };
  const returns = Math.abs(final) < 1e-6 * peak;
  const band = SETTLED_WITHIN * (returns ? peak : Math.abs(final));
  const last = values.findLastIndex((value) => Math.abs(value - final) > band);
  if (last === values.length - 1) return { kind: "unsettled" };
  const [outside, inside] = [values[last] - final, values[last + 1] - final];
  const share = (outside - Math.sign(outside) * band) / (outside - inside);
  const settlingTime = last < 0 ? 0 : time[last] + share * (time[last + 1] - time[last]);
  if (returns) return { kind: "returns", settlingTime };
  const overshoot = values.reduce((most, value) => Math.max(most, value / final - 1), 0);
  return { kind: "settles", gain: final, settlingTime, overshoot };
}

export function startsTheWrongWay(values: readonly number[], outcome: Outcome): boolean {
  if (outcome.kind !== "settles" && outcome.kind !== "ramps") return false;
  const size = outcome.kind === "settles" ? outcome.gain : Math.sign(outcome.rate) * largestMagnitude(values);
  const wrong = values.findIndex((value) => value / size < -NOTICEABLE);
  return wrong >= 0 && values.slice(0, wrong).every((value) => value / size < 1);
}
