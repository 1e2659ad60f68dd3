import type { InputRange } from "../../../../lib/feedforward/preview/preview-schedule.ts";
import type { Settings } from "../../declaration.ts";

/** What `ff` may add to `base`. The controller's limits count where they are tighter. */
export function streamRoom(
  settings: Settings,
  base: number,
  controller?: { opMin: number; opMax: number },
): InputRange {
  const { opMin, opMax, reserve, opRate } = settings;
  const low = Math.max(opMin, controller?.opMin ?? opMin);
  const high = Math.min(opMax, controller?.opMax ?? opMax);
  const kept = (reserve / 100) * (high - low);
  return { low: low + kept - base, high: high - kept - base, rate: opRate ?? Infinity };
}
