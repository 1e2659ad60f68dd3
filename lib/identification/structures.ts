import type { Dynamics } from "./response.ts";

export interface Shape {
  lags: 0 | 1 | 2;
  integrates: boolean;
  /** The sign of T in the numerator T·s + 1. */
  zero: -1 | 0 | 1;
}

/** Each comes after the one that it extends. */
export const SHAPES = {
  "first-order": { lags: 1, integrates: false, zero: 0 },
  "second-order": { lags: 2, integrates: false, zero: 0 },
  "inverse-response": { lags: 2, integrates: false, zero: -1 },
  "second-order-lead": { lags: 2, integrates: false, zero: 1 },
  integrating: { lags: 0, integrates: true, zero: 0 },
  "integrating-lag": { lags: 1, integrates: true, zero: 0 },
  "integrating-inverse-response": { lags: 1, integrates: true, zero: -1 },
} as const satisfies Record<string, Shape>;

/** The kinds of model that `identify` fits. Each has a gain and a dead time. */
export type Structure = keyof typeof SHAPES;

export const STRUCTURES = Object.keys(SHAPES) as readonly Structure[];

/** A point of the search is [delay, ln lag, ln damping], as far as the shape has them; `lag` is the sum of the lags. */
export function denominator({ lags, integrates }: Shape, point: readonly number[]): number[] {
  const lag = Math.exp(point[1]);
  const factor = [[1], [lag, 1], [(lag / (2 * Math.exp(point[2]))) ** 2, lag, 1]][lags];
  return integrates ? [...factor, 0] : factor;
}

export function equationOf(shape: Shape, point: readonly number[]): Dynamics {
  const den = denominator(shape, point);
  return { order: den.length === 2 ? 1 : 2, p: den[1] / den[0], q: (den[2] ?? 0) / den[0], b: 1 / den[0] };
}
