import { planJerkLimited, startsWithinLimits } from "../../../lib/trajectory/jerk-limited.ts";
import { durationOf, rangeOf, stateAt } from "../../../lib/trajectory/profile.ts";
import type { Adapter } from "../adapter.ts";

export const adapter: Adapter = {
  run({ start, target, limits: [speedMax, accelerationMax, jerkMax], times = [] }) {
    const limits = { speedMax, accelerationMax, jerkMax };
    const profile = planJerkLimited(start, target, limits);
    const peak = (order: number) => Math.max(-rangeOf(profile, order).min, rangeOf(profile, order).max);
    return {
      duration: durationOf(profile),
      durationLP: durationOf(profile),
      minPosition: rangeOf(profile).min,
      maxPosition: rangeOf(profile).max,
      peakVelocity: peak(1),
      peakAcceleration: peak(2),
      samples: times.map((time) => stateAt(profile, time, 2)),
      startsOutsideLimits: !startsWithinLimits(start, limits),
    };
  },
  tolerance: (stated, key) =>
    `${key}Relative` in stated ? { relative: stated[`${key}Relative`] } : { absolute: stated.absolute },
  refusalsAreFreelyWorded: true,
};
