import { regress, subtract } from "../numerics/least-squares.ts";
import { centred, quantile, rootMeanSquare, sumOfProducts } from "../numerics/statistics.ts";
import type { Samples } from "./samples.ts";

/**
 * `none`: op is not seen to follow pv. `excited`: it does, but something else moves it too. `alone`: nothing else does.
 * `unclear`: the rest of op may be a test signal, or only the coarseness of the log.
 */
export type Feedback = "none" | "excited" | "unclear" | "alone";

/** Enough for a PID with filters on the derivative and the measurement. */
const ORDER = 4;
const MIN_ROWS = 40;
const MIN_MOVES = 5;
const MAX_TEST_LEVELS = 20;

/** Tests whether pv helps to predict op (Granger, 1969), and whether that controller leaves anything unexplained. */
export function findFeedback({ time, op, pv, rows, period, setpointMoves }: Samples): Feedback {
  const moves = op.map((value, i) => (i > 0 ? value - op[i - 1] : 0));
  const isUnbroken = (i: number): boolean =>
    rows[i] - rows[i - ORDER] === ORDER && time[i] - time[i - ORDER] < (ORDER + 0.9) * period;
  const all = Array.from(op.keys()).filter(isUnbroken);
  if (all.length < MIN_ROWS || all.filter((i) => moves[i] !== 0).length < 0.2 * all.length) return "none";

  const unexplained = (which: number[], withPv: boolean): Float64Array => {
    const past = (signal: Float64Array, lag: number): Float64Array =>
      centred(new Float64Array(which.length).map((_, k) => signal[which[k] - lag]));
    const lags = Array.from({ length: ORDER }, (_, lag) => lag + 1);
    const columns = [...lags.map((lag) => past(op, lag)), ...(withPv ? [0, ...lags].map((lag) => past(pv, lag)) : [])];
    const target = past(moves, 0);
    return subtract(target, columns, regress(target, columns));
  };
  const power = (values: Float64Array): number => sumOfProducts(values, values) / values.length;

  // A setpoint change shows as a few large errors, which would hide the controller.
  const errors = unexplained(all, true);
  const limit = quantile(errors.map(Math.abs), 0.97);
  const calm = all.filter((_, k) => Math.abs(errors[k]) <= limit);
  const own = power(unexplained(calm, false));
  const controlled = power(unexplained(calm, true));
  if (own < 1e-10 * power(moves) || controlled > own * Math.min(0.9, 1 - 30 / (calm.length + 10))) return "none";

  const opensWithStep = moves.subarray(0, ORDER).some((move) => Math.abs(move) > 5 * rootMeanSquare(moves));
  // At a fixed setpoint only a move by hand counts, and that stands out further than a glitch in the log.
  const hasEvents = power(errors) > (setpointMoves === false ? 10 : 2.5) * controlled + 1e-9 * own;
  if (setpointMoves || opensWithStep || hasEvents) return "excited";
  return setpointMoves === false || controlled < 0.05 * own ? "alone" : "unclear";
}

/** Whether op wanders as a controller's does at a fixed setpoint, although no controller could be fitted to it. */
export function wandersAtFixedSetpoint({ input, clock, setpointMoves }: Samples): boolean {
  const share = input.time.length / clock.length;
  return setpointMoves === false && (share > 0.6 || (share > 0.2 && new Set(input.value).size > MAX_TEST_LEVELS));
}

/**
 * Whether pv agrees better with the op of its own row than with the one before, in the direction of `gain`. A plant
 * answers later than that, and a controller does not, however coarsely its output is logged.
 */
export function followsAtOnce({ op, pv, input, setpointMoves }: Samples, gain: number): boolean {
  if (setpointMoves || input.time.length < MIN_MOVES) return false;
  const later = centred(pv.subarray(1));
  return gain * sumOfProducts(later, op.subarray(1)) > gain * sumOfProducts(later, op.subarray(0, -1));
}
