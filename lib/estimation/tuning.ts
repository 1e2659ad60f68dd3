import type { Integrator } from "../model/dynamics.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";

export const MAX_HORIZON = 500;

/** Lists run over the variables: the states, then the parameters. */
interface CommonTuning {
  /** The window holds this many intervals, so one sample more. */
  horizon: number;
  /** If given, the window chooses its own length, from this up to `horizon`. */
  shortestHorizon?: number;
  start: number[];
  /** Infinite where open. */
  lower: number[];
  upper: number[];
  /** The standard deviation of each measurement. */
  noise: number[];
  /** How differential equations are stepped from one sample to the next. */
  substeps?: number;
  integrator?: Integrator;
  /** Seconds. More substeps are taken where they would be longer. */
  longestStep?: number;
  /** How many of a linear model's inputs carry an unknown load. These are its parameters. */
  loads?: number;
  /** In noise levels. Without it, no reading is taken for a spike. */
  spikeLimit?: number;
}

export interface KalmanTuning extends CommonTuning {
  method: "kalman";
  /** The standard deviation of `start`. */
  spread: number[];
  /** The standard deviation of the change in one period that the model does not explain. */
  drift: number[];
  /** A measurement that is off by more standard deviations than this is forgotten when it leaves the window. */
  outlier?: number;
}

export interface RegularizedTuning extends CommonTuning {
  method: "regularized";
  /** The size of change that matters. */
  scale: number[];
  /** α·β: a step removes 1/(1 + smoothing²) of the prior's error. */
  smoothing: number;
  /** δ: the least singular value, in noise levels per `scale`, that counts as information. */
  threshold: number;
  /** A parameter with less excitation than this does not adapt. */
  holdBelow: number;
  /** Whether each fit is the next one's prior while the window fills, too. In the paper that stays at `start`. */
  learnsWhileFilling?: boolean;
}

export type ObserverTuning = KalmanTuning | RegularizedTuning;

function checkList(
  field: string,
  list: number[],
  count: number,
  check: (field: string, value: number, i: number) => void,
): void {
  if (list.length !== count) {
    throw new Refusal("invalid-value", `${field} has ${list.length} values, but the model needs ${count}`, { field });
  }
  for (const [i, value] of list.entries()) check(field, value, i);
}

export function checkTuning(tuning: ObserverTuning, states: number, variables: number, outputs: number): void {
  const { horizon, lower } = tuning;
  if (!Number.isInteger(horizon) || horizon < 1 || horizon > MAX_HORIZON) {
    refuseValue("horizon", horizon, `be a whole number from 1 to ${MAX_HORIZON}`);
  }
  if (tuning.spikeLimit !== undefined) requirePositive("spikeLimit", tuning.spikeLimit);
  checkList("start", tuning.start, variables, requireFinite);
  checkList("noise", tuning.noise, outputs, requirePositive);
  checkList(
    "lower",
    lower,
    variables,
    (field, value) => Number.isNaN(value) && refuseValue(field, value, "be a number"),
  );
  checkList("upper", tuning.upper, variables, (field, value, i) => {
    if (!(value > lower[i])) refuseValue(field, value, `be above the lower bound, ${lower[i]}`);
  });
  if (tuning.method === "kalman") {
    checkList("spread", tuning.spread, variables, requirePositive);
    checkList("drift", tuning.drift, variables, (field, value, i) =>
      (i < states ? requirePositive : requireNonNegative)(field, value),
    );
  } else {
    checkList("scale", tuning.scale, variables, requirePositive);
    requirePositive("smoothing", tuning.smoothing);
    requirePositive("threshold", tuning.threshold);
    if (!(tuning.holdBelow >= 0 && tuning.holdBelow <= 1))
      refuseValue("holdBelow", tuning.holdBelow, "lie from 0 to 1");
  }
}
