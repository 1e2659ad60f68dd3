import { bridge } from "../../trajectory/bridge.ts";
import { durationOf, initialOf, type Profile, rangeOf, remainderOf, restState } from "../../trajectory/profile.ts";
import { rounded } from "../../trajectory/stages.ts";

/** `wanted` with all its stages, and a bridge of up to `seconds` from `state` into the first. */
export function entered(state: readonly number[], wanted: Profile, seconds: number): Profile {
  const { min, max } = rangeOf(wanted);
  if (Math.abs(state[0] - initialOf(wanted)) <= 1e-6 * (max - min)) return wanted;
  const [entry] = rounded(wanted, state, seconds).pieces;
  return { pieces: [entry, ...remainderOf(wanted, entry.duration).pieces], final: wanted.final };
}

/** `wanted` if it starts at `state`; else a curve to its end that takes as long as it, and at least `timeMin`. */
export function joined(state: readonly number[], wanted: Profile, timeMin: number): Profile {
  const { min, max } = rangeOf(wanted);
  const duration = Math.max(durationOf(wanted), timeMin);
  if (duration <= 0 || Math.abs(state[0] - initialOf(wanted)) <= 1e-6 * (max - min)) return wanted;
  return { pieces: [bridge(state, restState(wanted.final, 1), duration)], final: wanted.final };
}
