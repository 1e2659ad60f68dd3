import { refuseValue } from "../refusal.ts";
import { binomial } from "./bridge.ts";
import { peakOf } from "./crossings.ts";
import type { Piece } from "./profile.ts";

export const MAX_BLEND = 4;

/** The polynomial Ψ that goes from 0 to 1 in unit time, with its first `order` derivatives 0 at both ends. */
export interface Blend {
  /** In ascending powers. */
  readonly coefficients: readonly number[];
  /** Its value and derivatives at 0. */
  readonly derivatives: readonly number[];
  /** The largest size of its derivatives 1 to `order` + 1. */
  readonly peaks: readonly number[];
  /** Its double integral over the unit time. */
  readonly reach: number;
}

const blends: Blend[] = [];

function makeBlend(order: number): Blend {
  const coefficients = Array.from({ length: order + 1 }, () => 0);
  for (let i = 0; i <= order; i++)
    coefficients.push((-1) ** i * binomial(order + i, i) * binomial(2 * order + 1, order - i));
  let factorial = 1;
  const derivatives = coefficients.map((value, power) => {
    factorial *= Math.max(1, power);
    return value * factorial;
  });
  const profile = { pieces: [{ duration: 1, derivatives }], final: 1 };
  const peaks = Array.from({ length: order + 1 }, (_, index) => peakOf(profile, index + 1));
  return { coefficients, derivatives, peaks, reach: (order + 2) / (4 * (2 * order + 3)) };
}

export function blendOf(order: number): Blend {
  if (!Number.isInteger(order) || order < 0 || order > MAX_BLEND)
    refuseValue("blend order", order, `be a whole number from 0 to ${MAX_BLEND}`);
  blends[order] ??= makeBlend(order);
  return blends[order];
}

/** The piece in which the acceleration goes from `from` to `to`. */
export function blendPiece(blend: Blend, [position, speed, from]: readonly number[], to: number, time: number): Piece {
  const derivatives = [position, speed, from];
  if (to !== from) {
    for (let m = 1; m < blend.derivatives.length; m++)
      derivatives.push(((to - from) * blend.derivatives[m]) / time ** m);
  }
  return { duration: time, derivatives };
}
