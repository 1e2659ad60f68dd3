import type { TransferFunction } from "../../model/transfer-function.ts";
import { Refusal, refuseValue, requireFinite, requirePositive } from "../../refusal.ts";
import { bridge } from "../../trajectory/bridge.ts";
import { restState } from "../../trajectory/profile.ts";
import { type Inverse, invertModel } from "./inverse.ts";
import { InverseInput } from "./inverse-input.ts";
import { demandOn, shortestTime } from "./shortest-time.ts";

/** Beyond this, the polynomial's coefficients cancel too many digits. */
export const MAX_SMOOTHNESS = 10;

export interface TransitionShape {
  readonly change: number;
  /** The output's continuous derivatives. The default, the relative degree and at least 1, makes the input continuous. */
  readonly smoothness?: number;
}

/** The input for a move from rest to rest, as a change from the starting input. The output moves from time 0 on. */
export interface Transition {
  readonly relativeDegree: number;
  readonly finalInput: number;
  /** Outside these times the input is within the tail tolerance of rest. */
  readonly start: number;
  readonly end: number;
  readonly inputMin: number;
  readonly inputMax: number;
  readonly inputAt: (time: number) => number;
}

function checkShape({ relativeDegree }: Inverse, shape: TransitionShape, withRateLimit: boolean): number {
  const { change, smoothness = Math.max(1, relativeDegree) } = shape;
  requireFinite("change", change);
  if (!Number.isInteger(smoothness) || smoothness < 0 || smoothness > MAX_SMOOTHNESS) {
    refuseValue("smoothness", smoothness, `be a whole number from 0 to ${MAX_SMOOTHNESS}`);
  }
  const needed = withRateLimit ? relativeDegree : relativeDegree - 1;
  if (smoothness < needed) {
    const message = `smoothness is ${smoothness}, but must be at least ${needed} for this model`;
    throw new Refusal("smoothness-too-low", message, { field: "smoothness" });
  }
  return smoothness;
}

export function restToRest(inverse: Inverse, change: number, smoothness: number, duration: number): InverseInput {
  const piece = bridge(restState(0, smoothness), restState(change, smoothness), duration);
  return new InverseInput(inverse, { pieces: [piece], final: change });
}

/** The input that moves a plant's output by `change` in `duration`, with no overshoot. */
export function invertTransition(
  plant: TransferFunction,
  move: TransitionShape & { readonly duration: number; readonly tailTolerance?: number },
): Transition {
  const inverse = invertModel(plant);
  const smoothness = checkShape(inverse, move, false);
  requirePositive("duration", move.duration);
  if (move.tailTolerance !== undefined) requirePositive("tailTolerance", move.tailTolerance);
  const input = restToRest(inverse, move.change, smoothness, move.duration);
  input.checkAccuracy();
  const { delay } = inverse.model;
  const finalInput = inverse.direct[0] * move.change;
  const { min, max } = input.extremes();
  const { start, end } = input.window(move.tailTolerance ?? 1e-3 * (max - min));
  return {
    relativeDegree: inverse.relativeDegree,
    finalInput,
    start: start - delay,
    end: end - delay,
    inputMin: Math.min(0, finalInput + min),
    inputMax: Math.max(0, finalInput + max),
    inputAt: (time) => finalInput + input.at(time + delay),
  };
}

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
