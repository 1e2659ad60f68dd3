import { invertModel } from "../../../../lib/feedforward/inversion/inverse.ts";
import { demandOn, shortestTime } from "../../../../lib/feedforward/inversion/shortest-time.ts";
import { checkShape, restToRest, type TransitionShape } from "../../../../lib/feedforward/inversion/transition.ts";
import type { TransferFunction } from "../../../../lib/model/transfer-function.ts";
import { Refusal, requirePositive } from "../../../../lib/refusal.ts";

export interface InputLimits {
  /** As changes from the starting input. */
  readonly inputMin: number;
  readonly inputMax: number;
  readonly rateMax?: number;
}

const LONGEST_SEARCH = 1e9;

/** The shortest `duration` for `invertTransition`, from `searchFrom` up, whose input keeps within the limits. */
export function shortestTransitionTime(
  plant: TransferFunction,
  move: TransitionShape & InputLimits & { readonly searchFrom: number },
): number {
  const { change, inputMin, inputMax, rateMax, searchFrom } = move;
  const inverse = invertModel(plant);
  const smoothness = checkShape(inverse, move, rateMax !== undefined);
  requirePositive("searchFrom", searchFrom);
  if (rateMax !== undefined) requirePositive("rateMax", rateMax);
  const finalInput = inverse.direct[0] * change;
  const room = { below: finalInput - inputMin, above: inputMax - finalInput, rateMax: rateMax ?? Infinity };
  const demandAt = (time: number): number => demandOn(room, restToRest(inverse, change, smoothness, time).extremes());
  const search = { from: searchFrom, to: searchFrom * LONGEST_SEARCH, growth: 1.02, power: Infinity };
  const inside = inputMin < Math.min(0, finalInput) && inputMax > Math.max(0, finalInput);
  const time = inside ? shortestTime(demandAt, search) : undefined;
  if (time !== undefined) return time;
  const message = `the input goes from 0 to ${finalInput}, which leaves no room between ${inputMin} and ${inputMax}`;
  throw new Refusal("target-outside-limits", message, { field: "change" });
}
