import { clamp } from "../numerics/clamp.ts";

/** A feedforward move that was cut off, in output units. The actuator may have been left anywhere along it. */
export interface LostMove {
  /** The output with `ff` at its final value. */
  rest: number;
  /** The range of outputs that the move covers. */
  low: number;
  high: number;
  /** The side of `rest` on which its peak lies: 1, -1, or 0 if it has none. */
  side: number;
  /** What the actuator had when something else took it over. */
  leftAt?: number;
}

/** Where to carry on from, given what the actuator has. A value short of the move's range is someone else's doing. */
export function withoutLostMove({ rest, low, high, side }: LostMove, applied: number, band: number): number {
  const within = clamp(applied, low, high);
  if (Math.abs(applied - within) <= band) return rest;
  return (applied - rest) * side > 0 ? applied - (within - rest) : applied;
}
