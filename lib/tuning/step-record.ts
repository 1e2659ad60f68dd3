import { mean } from "../numerics/statistics.ts";
import { Refusal, refuseValue, requireFinite } from "../refusal.ts";

/** One signal of a record; `null` is a bad sample. */
export type Samples = ArrayLike<number | null>;

/** Signals as changes from rest, against the seconds since a step. */
export interface StepResponses {
  time: number[];
  changes: number[][];
}

const MIN_SAMPLES = 20;
/** The median of |x| for normal noise, in standard deviations. */
const MEDIAN_SIZE = 0.6745;

/** Cuts a record at a step. Rest is the mean up to and including `stepTime`. A row with a bad sample is left out. */
export function responsesToStep(time: ArrayLike<number>, signals: readonly Samples[], stepTime: number): StepResponses {
  requireFinite("stepTime", stepTime);
  if (signals.some(({ length }) => length !== time.length)) {
    throw new Refusal("invalid-value", `every signal must have ${time.length} samples, as time has`);
  }
  const rows: number[] = [];
  for (let i = 0; i < time.length; i++) {
    requireFinite(`time[${i}]`, time[i]);
    if (time[i] < time[i - 1]) refuseValue(`time[${i}]`, time[i], "not be before the time above it");
    if (signals.every((signal) => Number.isFinite(signal[i]))) rows.push(i);
  }
  const before = rows.filter((i) => time[i] <= stepTime);
  const after = rows.filter((i, k) => time[i] > stepTime && time[i] !== time[rows[k + 1]]);
  if (before.length === 0) throw new Refusal("too-short", "the record has no good sample from before the step");
  if (after.length < MIN_SAMPLES) {
    throw new Refusal("too-short", `${after.length} good samples follow the step, but ${MIN_SAMPLES} are needed`);
  }
  return {
    time: [0, ...after.map((i) => time[i] - stepTime)],
    changes: signals.map((signal) => {
      const rest = mean(before.map((i) => Number(signal[i])));
      return [0, ...after.map((i) => Number(signal[i]) - rest)];
    }),
  };
}

/** The standard deviation of white noise, from second differences, which a smooth response hardly touches. */
export function noiseLevel(values: readonly number[]): number {
  const bends = Float64Array.from(values.slice(2), (value, i) => Math.abs(value - 2 * values[i + 1] + values[i]));
  return bends.sort()[bends.length >> 1] / MEDIAN_SIZE / Math.sqrt(6);
}

/**
 * The mean of the last tenth of a response. Refuses one whose last `tenths` tenths have means that differ from that by
 * more than `share` of it, beyond what noise explains.
 */
export function settledValue(what: string, values: readonly number[], share = 0.01, tenths = 2): number {
  const count = Math.max(1, Math.floor(values.length / 10));
  const means = Array.from({ length: tenths }, (_, k) =>
    mean(values.slice(values.length - (k + 1) * count, values.length - k * count)),
  );
  const scatter = 3 * noiseLevel(values) * Math.sqrt(2 / count);
  if (means.some((value) => Math.abs(value - means[0]) > share * Math.abs(means[0]) + scatter)) {
    throw new Refusal("not-settled", `${what} was still moving at the end of the test; let it run longer`);
  }
  if (!(Math.abs(means[0]) > scatter)) {
    throw new Refusal("zero-gain", `${what} did not move by more than its noise; use a larger step`);
  }
  return means[0];
}

/** The running integral, by trapezoids. */
export function runningIntegral(time: readonly number[], values: readonly number[]): number[] {
  let sum = 0;
  return values.map((value, i) => {
    if (i > 0) sum += ((value + values[i - 1]) / 2) * (time[i] - time[i - 1]);
    return sum;
  });
}
