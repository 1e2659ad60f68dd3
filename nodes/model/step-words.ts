import { SETTLED_WITHIN, type StepResponse } from "../../lib/model/step-shape.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import type { Note } from "../shared/preview/preview.ts";
import * as words from "../shared/preview/words.ts";

export interface Signal {
  name: string;
  unit: string;
}

/** A model's own figures are given to four digits. */
export function amount(value: number, unit: string, digits = 4): string {
  return words.amount(value, unit, digits);
}

export function titled({ name, unit }: Signal): string {
  return words.titled(name, unit);
}

/** What a step response means. `timeUnit` is "s" or "steps". Give the step's `size` if the answer depends on it. */
export function stepNotes(response: StepResponse, op: Signal, pv: Signal, timeUnit: string, size = 1): Note[] {
  const { outcome, delay, isInverse, time } = response;
  const cause = `${size > 0 ? "raising" : "lowering"} ${op.name} by ${amount(Math.abs(size), op.unit)}`;
  const moves = (by: number): string => `${pv.name} ${by > 0 ? "up" : "down"} by ${amount(Math.abs(by), pv.unit)}`;
  const wait = delay > 0 ? `\nNothing happens for the first ${amount(delay, timeUnit)}.` : "";
  const warning = (text: string): Note => ({ text, isWarning: true });
  const inverse = `Inverse response: ${pv.name} first moves the wrong way. A controller must be slow enough to wait that out.`;
  const described = (text: string): Note[] => [{ text }, ...(isInverse ? [warning(inverse)] : [])];
  switch (outcome.kind) {
    case "settles": {
      const { gain, overshoot, settlingTime } = outcome;
      const over = overshoot >= 0.005 ? `\nIt overshoots by ${amount(100 * overshoot, "%", 3)}.` : "";
      const settles = `Settling time ${amount(settlingTime, timeUnit, 3)}, to within ${100 * SETTLED_WITHIN} %.`;
      return described(`Gain ${shortNumber(gain)}: ${cause} takes ${moves(size * gain)}.\n${settles}${wait}${over}`);
    }
    case "ramps": {
      const each = timeUnit === "s" ? "second" : "step";
      return described(`${pv.name} never settles: ${cause} ramps ${moves(size * outcome.rate)} each ${each}.${wait}`);
    }
    case "returns": {
      const after = amount(outcome.settlingTime, timeUnit, 3);
      return [warning(`No steady gain: ${pv.name} is back where it was after ${after}, so ${op.name} cannot hold it.`)];
    }
    case "unmoved":
      return [{ text: `${op.name} does not move ${pv.name}.` }];
    case "swings":
      return [warning(`No damping: once disturbed, ${pv.name} swings for ever.`)];
    case "runs-away":
      return [
        warning(`It is unstable: left alone, ${pv.name} runs away. If the real plant does not, check the signs.`),
      ];
    default:
      return [{ text: `${pv.name} has not settled in the ${amount(time.at(-1) ?? 0, timeUnit, 3)} shown.` }];
  }
}
