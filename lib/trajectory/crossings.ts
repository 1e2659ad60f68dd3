import { crossings } from "../numerics/root-finding.ts";
import { derivativeAfter, type Profile } from "./profile.ts";

/** The zeros of one derivative of a polynomial, from time 0 to `duration`. Those of the next derivative part them. */
export function zerosOf(derivatives: readonly number[], duration: number, order = 0): number[] {
  if (order >= derivatives.length - 1) return [];
  const places = new Set([0, ...zerosOf(derivatives, duration, order + 1), duration]);
  return crossings((time) => derivativeAfter(derivatives, time, order), [...places]);
}

/** As `rangeOf`, but exact at any degree, and slower. */
export function exactRangeOf(profile: Profile, order = 0): { min: number; max: number } {
  let min = order === 0 ? profile.final : 0;
  let max = min;
  for (const { duration, derivatives } of profile.pieces) {
    for (const time of [0, duration, ...zerosOf(derivatives, duration, order + 1)]) {
      const value = derivativeAfter(derivatives, time, order);
      min = Math.min(min, value);
      max = Math.max(max, value);
    }
  }
  return { min, max };
}

/** The largest size of one derivative. */
export function peakOf(profile: Profile, order: number): number {
  const { min, max } = exactRangeOf(profile, order);
  return Math.max(max, -min);
}
