import { refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";

export interface Actuator {
  readonly opMin: number;
  readonly opMax: number;
  /** The share of the span that is kept for feedback, at the limit which a move pushes towards. */
  readonly reserve: number;
  /** The fastest that the output may change, per second. */
  readonly opRate?: number;
  /** No move of its own is shorter than this. */
  readonly moveTimeMin?: number;
}

export function checkActuator({ opMin, opMax, reserve, opRate, moveTimeMin = 0 }: Actuator): void {
  requireFinite("opMin", opMin);
  requireFinite("opMax", opMax);
  if (opMax <= opMin) refuseValue("opMax", opMax, `be above opMin (${opMin})`);
  if (!(reserve >= 0 && reserve < 1)) refuseValue("reserve", reserve, "be from 0 to below 1");
  if (opRate !== undefined) requirePositive("opRate", opRate);
  requireNonNegative("moveTimeMin", moveTimeMin);
}
