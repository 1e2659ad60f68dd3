import { type MotionLimits, planJerkLimited } from "./jerk-limited.ts";
import { durationOf, type Profile, restingAt } from "./profile.ts";

/** A ramp to a value, and a soak there. With neither `rate` nor `time`, the ramp is as quick as the rounding allows. */
export interface RecipeStep {
  readonly to: number;
  readonly ramp: { readonly rate?: number; readonly time?: number };
  readonly soak: number;
}

/** The limits of a ramp that takes `rounding` seconds to gather its speed. Null if there is nowhere to go. */
export function rampLimits({ to, ramp }: RecipeStep, from: number, rounding: number): MotionLimits | null {
  const distance = Math.abs(to - from);
  if (distance <= 1e-12 * Math.abs(to)) return null;
  const time = ramp.time || 2 * rounding;
  const corner = ramp.rate === undefined ? Math.min(rounding, time / 2) : rounding;
  // The two corners together cost the time of one.
  const speedMax = ramp.rate ?? distance / (time - corner);
  return { speedMax, accelerationMax: (2 * speedMax) / corner, jerkMax: (4 * speedMax) / corner ** 2 };
}

/** A timed ramp with nowhere to go still takes its time, as a soak. */
export function soakTime(step: RecipeStep, hasRamp: boolean): number {
  return step.soak + (hasRamp ? 0 : (step.ramp.time ?? 0));
}

/** Each step's ramp, and its whole duration, if nothing holds the recipe back. */
export function planRecipe(
  steps: readonly RecipeStep[],
  start: number,
  rounding: number,
): { ramp: Profile; duration: number }[] {
  return steps.map((step, index) => {
    const from = steps[index - 1]?.to ?? start;
    const limits = rampLimits(step, from, rounding);
    const ramp = limits ? planJerkLimited([from], step.to, limits) : restingAt(step.to);
    return { ramp, duration: durationOf(ramp) + soakTime(step, limits !== null) };
  });
}
