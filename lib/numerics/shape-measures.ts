// Measures of a step response's speed and shape, after Huba, "Performance Measures and the Robust and Optimal Control
// Design". A record runs from the last steady sample before the step until the loop has settled.
import { Refusal, refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";
import { clamp } from "./clamp.ts";

export interface Shape {
  /** Total variation: all the movement there is. */
  tv: number;
  /** The movement beyond one monotone run, beyond one pulse, and beyond two pulses. */
  tv0: number;
  tv1: number;
  tv2: number;
  /** The largest step back against the direction from the first sample to the last. */
  reversal: number;
}

/** ∫|error| dt by trapezoids. `time` is the seconds between samples, or each sample's own time. */
export function integralAbsoluteError(errors: ArrayLike<number>, time: number | ArrayLike<number>): number {
  checkRecord(errors);
  let sum = 0;
  if (typeof time === "number") {
    requirePositive("period", time);
    for (let i = 1; i < errors.length; i++) sum += Math.abs(errors[i - 1]) + Math.abs(errors[i]);
    return (sum * time) / 2;
  }
  if (time.length !== errors.length) refuseValue("time", time, `have ${errors.length} entries, one for each sample`);
  for (let i = 1; i < errors.length; i++) {
    const interval = time[i] - time[i - 1];
    if (!(interval > 0 && Number.isFinite(interval))) refuseValue(`time[${i}]`, time[i], `be after ${time[i - 1]}`);
    sum += (Math.abs(errors[i - 1]) + Math.abs(errors[i])) * interval;
  }
  return sum / 2;
}

/** The samples without the wiggles that are smaller than `band`. Six deviations of white noise leave none of it. */
export function throughDeadBand(samples: ArrayLike<number>, band: number): Float64Array {
  requireNonNegative("band", band);
  checkRecord(samples);
  const calm = Float64Array.from(samples);
  for (let i = 1; i < calm.length; i++) calm[i] = clamp(calm[i - 1], calm[i] - band / 2, calm[i] + band / 2);
  return calm;
}

export function measureShape(samples: ArrayLike<number>): Shape {
  checkRecord(samples);
  const direction = samples[samples.length - 1] < samples[0] ? -1 : 1;
  let tv = 0;
  let peak = direction * samples[0];
  let reversal = 0;
  for (let i = 1; i < samples.length; i++) {
    tv += Math.abs(samples[i] - samples[i - 1]);
    peak = Math.max(peak, direction * samples[i]);
    reversal = Math.max(reversal, peak - direction * samples[i]);
  }
  const [rising, falling] = [usefulMovement(samples, 1), usefulMovement(samples, -1)];
  const [tv0, tv1, tv2] = rising.map((useful, turns) => Math.max(0, tv - Math.max(useful, falling[turns])));
  return { tv, tv0, tv1, tv2, reversal };
}

/** The most movement that 0, 1 and 2 turning points can account for, setting off in the direction of `sign`. */
function usefulMovement(samples: ArrayLike<number>, sign: number): number[] {
  let run = 0;
  let pulse = 0;
  let twoPulses = 0;
  for (let i = 1; i < samples.length; i++) {
    const change = sign * (samples[i] - samples[i - 1]);
    run += change;
    pulse = Math.max(pulse - change, run);
    twoPulses = Math.max(twoPulses + change, pulse);
  }
  return [run, pulse, twoPulses];
}

function checkRecord(samples: ArrayLike<number>): void {
  if (samples.length < 2) throw new Refusal("too-short", "a response needs at least two samples");
  for (let i = 0; i < samples.length; i++) if (!Number.isFinite(samples[i])) requireFinite(`sample ${i}`, samples[i]);
}
