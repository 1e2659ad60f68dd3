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

/** A controller saves its state whenever a part's final value changes, so that follows in steps of this share of the span. */
const HOLDING_STEP = 0.01;

/** The `ff` to fall back on in a long move: near `wanted`, which would keep the plant where it has got to. */
export function nextHolding(holding: number, wanted: number, { opMin, opMax }: Actuator): number {
  return Math.abs(wanted - holding) > HOLDING_STEP * (opMax - opMin) ? wanted : holding;
}
