import { Matrix, solve } from "ml-matrix";
import { evaluate } from "../numerics/polynomial.ts";
import { mean } from "../numerics/statistics.ts";
import { Refusal, refuseValue, requireFinite } from "../refusal.ts";
import type { SetpointReadings } from "./setpoint-overshoot.ts";
import { noiseLevel, responsesToStep, type Samples, settledValue } from "./step-record.ts";

/** A setpoint step under proportional control alone, with a steady stretch before it. Times are in seconds. */
export interface SetpointTest {
  time: ArrayLike<number>;
  pv: Samples;
  stepTime: number;
  spChange: number;
  /** With these, a test in which the output reached a limit is refused. */
  op?: Samples;
  opMin?: number;
  opMax?: number;
}

interface Peak {
  time: number;
  height: number;
}

/** Noise up to this share of the final change needs no smoothing. */
const QUIET = 0.001;
/** Shares of the peak time: half the width of the moving average, and of the stretch that a cubic is fitted to. */
const AVERAGED = 0.05;
const FITTED = 0.3;
/** A top's width at 90 % of the overshoot over that at 50 %. A parabola has 0.45. */
const FLAT_TOP = 0.66;

/** Reads the overshoot, the peak time and the final change from a recorded test, which may be noisy and uneven. */
export function readSetpointTest(test: SetpointTest): SetpointReadings {
  const { stepTime, spChange } = test;
  requireFinite("spChange", spChange);
  if (spChange === 0) refuseValue("spChange", spChange, "not be 0");
  requireUnsaturated(test);
  const { time, changes } = responsesToStep(test.time, [test.pv], stepTime);
  const final = settledValue("the measurement", changes[0], 0.02, 3);
  const shares = changes[0].map((change) => change / final);
  const noise = noiseLevel(shares);
  const isQuiet = noise <= QUIET;
  const smooth = isQuiet ? shares : movingAverage(time, shares, AVERAGED * roughPeakTime(time, shares));
  const top = indexOfLargest(smooth);
  if (smooth[top] - 1 <= Math.max(noise, QUIET) || time[top] > time[time.length - 1] / 2) {
    throw new Refusal("no-peak", "the measurement did not overshoot and come back; raise the gain and test again");
  }
  const reach = isQuiet ? 0 : FITTED * time[top];
  const peak = flatTop(time, smooth, top) ?? fittedPeak(time, shares, top, reach);
  return { overshoot: peak.height - 1, peakTime: peak.time, finalShare: final / spChange };
}

function requireUnsaturated({ time, stepTime, op = [], opMin = -Infinity, opMax = Infinity }: SetpointTest): void {
  for (let i = 0; i < op.length; i++) {
    const value = op[i];
    if (value !== null && time[i] > stepTime && (value <= opMin || value >= opMax)) {
      throw new Refusal("saturated", `the output reached its limit, at ${value}; test again with a smaller step`);
    }
  }
}

function indexOfLargest(values: readonly number[]): number {
  return values.reduce((best, value, i) => (value > values[best] ? i : best), 0);
}

/** Where the area above the final value has grown most since its lowest point, which noise hardly moves. */
function roughPeakTime(time: readonly number[], shares: readonly number[]): number {
  let area = 0;
  const deficits = shares.map((share, i) => {
    area += (1 - share) * (time[i] - (time[i - 1] ?? 0));
    return area;
  });
  // The deficit peaks as the response first crosses its final value, about two thirds of the way to the peak.
  return 1.5 * time[indexOfLargest(deficits)];
}

function movingAverage(time: readonly number[], values: readonly number[], reach: number): number[] {
  let [first, end, sum] = [0, 0, 0];
  return time.map((now) => {
    while (time[end] <= now + reach) sum += values[end++];
    while (time[first] < now - reach) sum -= values[first++];
    return sum / (end - first);
  });
}

/** A plant that is nearly all dead time gives a plateau, and its end counts as the peak. */
function flatTop(time: readonly number[], smooth: readonly number[], top: number): Peak | undefined {
  const [[first, last], [start, end]] = [0.9, 0.5].map((share) => {
    const level = 1 + share * (smooth[top] - 1);
    let [low, high] = [top, top];
    while (smooth[low - 1] >= level) low--;
    while (smooth[high + 1] >= level) high++;
    return [low, high];
  });
  if (last - first < 4 || time[last] - time[first] < FLAT_TOP * (time[end] - time[start])) return undefined;
  // Followed back from 50 % through 90 %, a parabolic fall starts 0.8 of that stretch earlier.
  const fallStart = time[last] - 0.8 * (time[end] - time[last]);
  return { time: fallStart, height: mean(smooth.slice((first + last) >> 1, last - ((last - first) >> 2))) };
}

/** The top of a cubic through the samples within `reach` seconds, and at least two on either side. */
function fittedPeak(time: readonly number[], values: readonly number[], top: number, reach: number): Peak {
  const near = [...time.keys()].filter((i) => Math.abs(i - top) <= 2 || Math.abs(time[i] - time[top]) <= reach);
  if (top < 4) throw new Refusal("too-short", "the peak came within four samples of the step; sample faster");
  const unit = Math.min(time[top] - time[near[0]], time[near[near.length - 1]] - time[top]);
  const rows = near.map((i) => [3, 2, 1, 0].map((power) => ((time[i] - time[top]) / unit) ** power));
  const cubic = solve(new Matrix(rows), Matrix.columnVector(near.map((i) => values[i]))).getColumn(0);
  const places = Array.from({ length: 161 }, (_, i) => (i - 80) / 100);
  const place = places[indexOfLargest(places.map((x) => evaluate(cubic, x)))];
  return { time: time[top] + place * unit, height: evaluate(cubic, place) };
}
