// Measures of a step response's speed and shape, after Huba, "Performance Measures and the Robust and Optimal Control
// Design". A record runs from the last steady sample before the step until the loop has settled.
import { Refusal, requireFinite, requirePositive } from "../refusal.ts";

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

/** ∫|error| dt by trapezoids, over samples `period` seconds apart. */
export function integralAbsoluteError(errors: ArrayLike<number>, period: number): number {
  requirePositive("period", period);
  checkRecord(errors);
  let sum = 0;
  for (let i = 1; i < errors.length; i++) sum += Math.abs(errors[i - 1]) + Math.abs(errors[i]);
  return (sum * period) / 2;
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
