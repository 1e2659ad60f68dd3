import type { Extremes } from "./extremes.ts";

/** How far an input may go below and above its final value, and how fast it may change. */
export interface Room {
  readonly below: number;
  readonly above: number;
  readonly rateMax: number;
}

/** The share of its room that an input needs. It fits if this is at most 1. */
export function demandOn(room: Room, { min, max, rate }: Pick<Extremes, "min" | "max" | "rate">): number {
  return Math.max(-min / room.below, max / room.above, rate / room.rateMax);
}

export interface TimeSearch {
  readonly from: number;
  readonly to: number;
  /** The least factor between two times tried. */
  readonly growth: number;
  /** The demand falls no faster than this power of the time, which allows long strides while it is high. */
  readonly power: number;
  /** The share of the time that it may be too long by. */
  readonly precision?: number;
  /** Ends the search early, at a time from which on nothing is of use. */
  readonly isTooLong?: (time: number) => boolean;
}

const PRECISION = 2e-4;

/**
 * The shortest time whose demand is at most 1. A longer move can need more input than a shorter one, so the search
 * walks upward and bisects only its last step.
 */
export function shortestTime(demandAt: (time: number) => number, search: TimeSearch): number | undefined {
  let short = search.from;
  let long = search.from;
  for (let demand = demandAt(long); !(demand <= 1); demand = demandAt(long)) {
    if (!(long < search.to) || search.isTooLong?.(long)) return undefined;
    short = long;
    long = Math.min(search.to, long * Math.max(search.growth, Math.min(2, demand ** (1 / search.power) || 2)));
  }
  while (long - short > (search.precision ?? PRECISION) * long) {
    const middle = (short + long) / 2;
    if (demandAt(middle) <= 1) long = middle;
    else short = middle;
  }
  return long;
}
