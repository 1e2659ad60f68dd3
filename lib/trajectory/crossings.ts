import { crossings } from "../numerics/root-finding.ts";
import { derivativeAfter, type Profile, rangeOver } from "./profile.ts";

/** The zeros of one derivative of a polynomial, from time 0 to `duration`. Those of the next derivative part them. */
export function zerosOf(derivatives: readonly number[], duration: number, order = 0): number[] {
  if (order >= derivatives.length - 1) return [];
  const places = new Set([0, ...zerosOf(derivatives, duration, order + 1), duration]);
  return crossings((time) => derivativeAfter(derivatives, time, order), [...places]);
}

/** As `rangeOf`, but exact at any degree, and slower. */
export function exactRangeOf(profile: Profile, order = 0): { min: number; max: number } {
  return rangeOver(profile, order, (derivatives, duration) => zerosOf(derivatives, duration, order + 1));
}

/** The largest size of one derivative. */
export function peakOf(profile: Profile, order: number): number {
  const { min, max } = exactRangeOf(profile, order);
  return Math.max(max, -min);
}
