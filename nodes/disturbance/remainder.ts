import {
  type DisturbanceDesign,
  shareLeft,
  type UnitPaths,
} from "../../lib/feedforward/disturbance/disturbance-design.ts";
import { smallestTankVolume } from "../../lib/feedforward/disturbance/serial-process.ts";
import { worstRemainder } from "../../lib/feedforward/disturbance/wrong-model.ts";
import { roundUp } from "../../lib/numerics/round-numbers.ts";
import type { Note } from "../shared/preview/preview.ts";
import { timeText } from "../shared/preview/words.ts";

/** The swings that are quoted, as multiples of the time by which the correction is late. */
const PERIODS = [5, 20, 100];
const TANK_DAMPING = 10;
const UNCERTAINTY = 0.2;

/** What a late correction lets through, and the buffer tank that would help. */
export function remainderNotes({ transfer, lateBy, upstream }: DisturbanceDesign, paths: UnitPaths): Note[] {
  if (lateBy === 0 || upstream) return [];
  const shares = PERIODS.map((multiple) => roundUp(multiple * lateBy)).map(
    (period) => `${Math.round(100 * shareLeft(transfer, paths, (2 * Math.PI) / period))} % at ${timeText(period)}`,
  );
  const notes = [{ text: `What is left of a steady swing depends on how often it repeats: ${shares.join(", ")}.` }];
  const { delay } = paths.actuator;
  if (delay === 0) return notes;
  // With a flow of 1, a volume is the time for which the tank holds the flow.
  const [one, two] = [1, 2].map((tanks) => timeText(smallestTankVolume(1, delay, TANK_DAMPING, tanks)));
  const tank = `If the upset is a temperature or concentration in a flow, a stirred buffer tank that holds ${one} of that flow damps the swings that are too quick for feedback to a tenth. So do two in series that hold ${two} each.`;
  return [...notes, { text: tank }];
}

/** What gets through if the actuator is not quite as modelled. */
export function wrongModelNotes({ transfer, peakGain, upstream }: DisturbanceDesign, paths: UnitPaths): Note[] {
  if (peakGain === 0 || upstream) return [];
  const { steady, worsenedPeriod } = worstRemainder(transfer, paths, UNCERTAINTY);
  const supposing = `If the actuator's gain, lags and dead time are each ${100 * UNCERTAINTY} % off`;
  if (worsenedPeriod === Number.POSITIVE_INFINITY) {
    return [{ text: `${supposing}, even a lasting upset can be made worse. Lower Strength.`, isWarning: true }];
  }
  const swings = worsenedPeriod
    ? `, and swings that repeat in under ${timeText(worsenedPeriod)} can be made worse`
    : "";
  return [{ text: `${supposing}, up to ${Math.round(100 * steady)} % of a lasting upset is left${swings}.` }];
}
