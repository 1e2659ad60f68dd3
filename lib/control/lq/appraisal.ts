import type { LqDesign } from "./design.ts";
import type { LqProblem } from "./problem.ts";

/** A period this many times the advised one leaves too few moves for each response. */
const SLOW_PERIOD = 5;
/** A loop is fragile if an error grows by more than e to this power within the dead time. */
const FRAGILE_GROWTH = 0.5;

/** The seconds in which the slowest motion of the loop or its filter fades to 2 %. */
export function fadingTime({ period, radius, filter }: LqDesign): number {
  return period * Math.max(1, Math.log(0.02) / Math.log(Math.max(radius, filter?.radius ?? 0)));
}

export function isPeriodLong({ period, advisedPeriod }: LqDesign): boolean {
  return period > SLOW_PERIOD * advisedPeriod;
}

export function isFragile({ plant }: LqProblem, { growth }: LqDesign): boolean {
  return growth * Math.min(...plant.delays) > FRAGILE_GROWTH;
}
