import type { TransferFunction } from "../../model/transfer-function.ts";
import { Refusal, refuseValue, requireFinite, requirePositive } from "../../refusal.ts";
import { bridge } from "../../trajectory/bridge.ts";
import { restState } from "../../trajectory/profile.ts";
import { type Inverse, invertModel } from "./inverse.ts";
import { InverseInput } from "./inverse-input.ts";

/** Beyond this, the polynomial's coefficients cancel too many digits. */
export const MAX_SMOOTHNESS = 10;

/** How far the output moves, and how smoothly. */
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

/** Gives the smoothness, or refuses one at which the input would hold an impulse. */
export function checkShape({ relativeDegree }: Inverse, shape: TransitionShape): number {
  const { change, smoothness = Math.max(1, relativeDegree) } = shape;
  requireFinite("change", change);
  if (!Number.isInteger(smoothness) || smoothness < 0 || smoothness > MAX_SMOOTHNESS) {
    refuseValue("smoothness", smoothness, `be a whole number from 0 to ${MAX_SMOOTHNESS}`);
  }
  const needed = relativeDegree - 1;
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
  const smoothness = checkShape(inverse, move);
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
