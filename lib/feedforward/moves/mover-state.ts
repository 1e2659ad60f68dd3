import { refuseValue, requireFinite } from "../../refusal.ts";
import { checkProfile } from "../../trajectory/plan.ts";
import { type Profile, restingAt } from "../../trajectory/profile.ts";
import type { FilterState } from "../inversion/zero-filter.ts";
import type { Course, Departure } from "./move-planner.ts";

/** Why `sp` is not simply what was asked for. */
export type Shortfall = Departure | "no-room" | "clipped" | "cut-off";

/** Plain data. Times are in seconds, and those of the course are the setpoint's. */
export interface MoverState {
  course: Course;
  /** The present, counted from when the course was laid, and the time by which `sp` and `ff` are at rest. */
  now: number;
  settled: number;
  /** The values of `ff`: at the end of the move, furthest from that, as last given, and its bounds. */
  final: number;
  peak: number;
  given: number;
  floor: number;
  ceiling: number;
  /** The rest of the actuator's output: feedback and other nodes' `ff`. */
  base: number;
  /** 1 while the move pushes the actuator up, -1 down. */
  push: number;
  /** The target, or the id of the plan, that was last taken up. */
  goal: number | string | null;
  /** How much later than the lead a plan is being followed. */
  lag: number;
  shortfall: Shortfall;
  /** Set while the course is only a forecast and `ff` is held: what `ff` lacks to keep the plant at its end. */
  owed?: number;
  /** Set while a programme is followed: the `ff` that keeps the plant where it has got to, should that be cut off. */
  holding?: number;
  /** A setpoint that is given as it is, with no feedforward. It stands in for the course's. */
  plain: { output: Profile; now: number } | null;
}

export function restingState(position: number, carried: FilterState, ff: number, base: number): MoverState {
  return {
    course: { output: restingAt(position), carried },
    now: 0,
    settled: 0,
    final: ff,
    peak: ff,
    given: ff,
    floor: ff,
    ceiling: ff,
    base,
    push: 0,
    goal: null,
    lag: 0,
    shortfall: "none",
    plain: null,
  };
}

const NUMBERS = ["now", "settled", "final", "peak", "given", "floor", "ceiling", "base", "push", "lag"] as const;

/** For a state that comes from a file. */
export function checkMoverState(state: MoverState): void {
  for (const field of NUMBERS) requireFinite(field, state?.[field]);
  requireFinite("holding", state.holding ?? 0);
  requireFinite("owed", state.owed ?? 0);
  requireFinite("course.from", state.course?.from ?? 0);
  checkProfile("course", state.course?.output);
  const { carried } = state.course;
  if (!Array.isArray(carried) || !carried.every(Number.isFinite))
    refuseValue("carried", carried, "be a list of numbers");
  if (state.plain === null) return;
  checkProfile("plain", state.plain?.output);
  requireFinite("plain.now", state.plain.now);
}
