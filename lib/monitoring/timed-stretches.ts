// The parts of a window in which a step response can be read.

import type { LoopFacts, LoopWindow } from "./finding.ts";
import { type LoopSamples, onEvenGrid, readSamples } from "./loop-samples.ts";
import { difference, median } from "./series.ts";

/** Even samples of a loop in automatic, with no gap. Each `op` holds until the next sample. */
export interface TimedStretch {
  /** The time of the first sample, and the time between samples, in seconds. */
  readonly start: number;
  readonly period: number;
  readonly sp: Float64Array;
  readonly pv: Float64Array;
  readonly op: Float64Array;
}

export interface Level {
  mean: number;
  deviation: number;
}

/** A gap is longer than this many periods. Shorter runs of bad values are bridged. */
const GAP_PERIODS = 3.5;
const MIN_SAMPLES = 80;
/** An output this close to a limit, as a share of the span, is at it. */
const AT_LIMIT = 1e-3;
/** A step that is smaller than this many deviations of the noise cannot be read. */
export const MIN_STEP = 10;

export function usableStretches(window: LoopWindow): TimedStretch[] {
  const samples = readSamples(window);
  const { time, sp, pv, op, auto } = samples;
  if (!sp || time.length < MIN_SAMPLES) return [];
  const period = median(difference(time.subarray(1), time));
  if (!(period > 0)) return [];
  const runs: number[][] = [];
  let run: number[] = [];
  let last = Number.NEGATIVE_INFINITY;
  for (let i = 0; i < time.length; i++) {
    if (auto && !auto[i]) last = Number.NEGATIVE_INFINITY;
    else if (!Number.isNaN(pv[i] + op[i]) && time[i] > last) {
      if (time[i] - last > GAP_PERIODS * period) {
        run = [];
        runs.push(run);
      }
      run.push(i);
      last = time[i];
    }
  }
  return runs.filter(({ length }) => length >= MIN_SAMPLES).map((rows) => resample(samples, rows, period));
}

/** Why a window has no usable stretch. */
export function whyNoStretch({ sp }: LoopWindow): string {
  return sp ? `there are no ${MIN_SAMPLES} good samples in a row in automatic` : "the setpoint is not recorded";
}

// Areas and dead times need the output as it was held, so unlike the measurement it is not interpolated.
function resample(samples: LoopSamples, rows: readonly number[], usual: number): TimedStretch {
  const { time } = samples;
  // Counting the periods keeps a grid on jittered stamps, where their median would drift off them.
  let count = 1;
  for (let k = 1; k < rows.length; k++) count += Math.max(1, Math.round((time[rows[k]] - time[rows[k - 1]]) / usual));
  const { period, sp, pv, op } = onEvenGrid(samples, rows, count, "held");
  return { start: time[rows[0]], period, sp, pv, op };
}

export function levelOf(values: Float64Array, from = 0, to = values.length): Level {
  let sum = 0;
  let squares = 0;
  for (let i = from; i < to; i++) {
    const change = values[i] - values[from];
    sum += change;
    squares += change * change;
  }
  const shift = sum / (to - from);
  return { mean: values[from] + shift, deviation: Math.sqrt(Math.max(0, squares / (to - from) - shift * shift)) };
}

/** The noise that a sensor's resolution hides: half of the smallest change that it shows. */
export function hiddenNoise(pv: Float64Array): number {
  let least = Number.POSITIVE_INFINITY;
  for (let i = 1; i < pv.length; i++) {
    const change = Math.abs(pv[i] - pv[i - 1]);
    if (change > 1e-9 * Math.abs(pv[i]) && change < least) least = change;
  }
  return Number.isFinite(least) ? least / 2 : 0;
}

/** Where a limit is not known, an output that stands still at its extreme, and later leaves it, was at one. */
export function reachesLimit(op: Float64Array, { opMin, opMax }: LoopFacts): boolean {
  let low = op[0];
  let high = op[0];
  for (let i = 1; i < op.length; i++) {
    low = Math.min(low, op[i]);
    high = Math.max(high, op[i]);
  }
  const slack = AT_LIMIT * Math.min(high - low, (opMax ?? high) - (opMin ?? low));
  const restsAt = (extreme: number): boolean => {
    const [first, last] = [op.indexOf(extreme), op.lastIndexOf(extreme)];
    const isLeft = Math.abs(op[op.length - 1] - extreme) > 0.1 * (high - low);
    return Number.isInteger(extreme) && isLeft && last - first >= 2 && op[first + 1] === extreme && first > 0;
  };
  return (
    (opMin === undefined ? restsAt(low) : low <= opMin + slack) ||
    (opMax === undefined ? restsAt(high) : high >= opMax - slack)
  );
}
