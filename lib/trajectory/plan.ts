import { Refusal, refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";
import type { Profile } from "./profile.ts";

export interface PlannedAxis extends Profile {
  /** A speed that whoever has to depart from the plan should still keep to. */
  readonly speedMax?: number;
}

/** A planned move, as plain data. It travels in `msg.plan`. */
export interface Plan {
  /** Changes whenever the plan does. */
  readonly id: string;
  /** Seconds since the plan's time 0. */
  readonly elapsed: number;
  readonly axes: readonly PlannedAxis[];
}

const MAX_AXES = 100;
const MAX_PIECES = 100_000;
const MAX_DERIVATIVES = 24;

function requireList(field: string, list: unknown, least: number, most: number): void {
  if (!Array.isArray(list) || list.length < least || list.length > most) {
    refuseValue(field, list, `be a list of ${least} to ${most} entries`);
  }
}

/** For a profile that comes from a message or a file. */
export function checkProfile(field: string, profile: Profile): void {
  requireList(`${field}.pieces`, profile?.pieces, 0, MAX_PIECES);
  requireFinite(`${field}.final`, profile.final);
  for (const [i, piece] of profile.pieces.entries()) {
    const name = `${field}.pieces[${i}]`;
    requireNonNegative(`${name}.duration`, piece?.duration);
    requireList(`${name}.derivatives`, piece.derivatives, 1, MAX_DERIVATIVES);
    for (const [k, value] of piece.derivatives.entries()) requireFinite(`${name}.derivatives[${k}]`, value);
  }
}

export function checkPlan(plan: Plan): void {
  if (typeof plan !== "object" || plan === null) refuseValue("plan", plan, "be { id, elapsed, axes }");
  if (typeof plan.id !== "string") refuseValue("plan.id", plan.id, "be a text");
  requireFinite("plan.elapsed", plan.elapsed);
  requireList("plan.axes", plan.axes, 1, MAX_AXES);
  const pieces = plan.axes.reduce((sum, axis) => sum + (Array.isArray(axis?.pieces) ? axis.pieces.length : 0), 0);
  if (pieces > MAX_PIECES) {
    const message = `plan has ${pieces} pieces, but may have at most ${MAX_PIECES} in all its axes together`;
    throw new Refusal("too-large", message, { field: "plan" });
  }
  for (const [i, axis] of plan.axes.entries()) {
    checkProfile(`plan.axes[${i}]`, axis);
    if (axis.speedMax !== undefined) requirePositive(`plan.axes[${i}].speedMax`, axis.speedMax);
  }
}
