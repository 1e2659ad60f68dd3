import { clamp } from "../numerics/clamp.ts";
import { refuseValue } from "../refusal.ts";

export interface SplitRange {
  /** "opposed": the low actuator closes as the output rises, as cooling does. "sequence": it opens. */
  split: "none" | "opposed" | "sequence";
  /** The outputs at which the low actuator's stretch ends and the high one's starts; null is mid-span. */
  splitLowTo: number | null;
  splitHighFrom: number | null;
  opMin: number;
  opMax: number;
}

export function checkSplitRange({ split, splitLowTo, splitHighFrom, opMin, opMax }: SplitRange): void {
  if (split === "none") return;
  if (splitLowTo !== null && !(splitLowTo > opMin && splitLowTo <= opMax)) {
    refuseValue("splitLowTo", splitLowTo, `be above ${opMin} and at most ${opMax}, the output's limits`);
  }
  if (splitHighFrom !== null && !(splitHighFrom >= opMin && splitHighFrom < opMax)) {
    refuseValue("splitHighFrom", splitHighFrom, `be at least ${opMin} and below ${opMax}, the output's limits`);
  }
}

/** How far the low actuator is open, from 0 to 1. */
export function lowShare(op: number, { split, splitLowTo, opMin, opMax }: SplitRange): number {
  const share = clamp((op - opMin) / ((splitLowTo ?? (opMin + opMax) / 2) - opMin), 0, 1);
  return split === "opposed" ? 1 - share : share;
}

/** How far the high actuator is open, from 0 to 1. */
export function highShare(op: number, { splitHighFrom, opMin, opMax }: SplitRange): number {
  const from = splitHighFrom ?? (opMin + opMax) / 2;
  return clamp((op - from) / (opMax - from), 0, 1);
}
