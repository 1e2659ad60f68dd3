import { derivativeAfter, type Profile } from "./profile.ts";

const MOST_STEPS = 2200;

/**
 * Where `f` crosses 0 between two places at which it has opposite signs. It bisects wherever `f` is flat or kinked.
 * Chandrupatla, "A new hybrid quadratic/bisection algorithm for finding the zero of a nonlinear function" (1997).
 */
export function crossing(f: (x: number) => number, from: number, to: number, atFrom = f(from), atTo = f(to)): number {
  let a = from;
  let b = to;
  let fa = atFrom;
  let fb = atTo;
  let share = 0.5;
  for (let step = 0; step < MOST_STEPS && fa !== 0 && fb !== 0; step++) {
    const x = a + share * (b - a);
    const fx = f(x);
    const isSameSide = fx < 0 === fa < 0;
    const c = isSameSide ? a : b;
    const fc = isSameSide ? fa : fb;
    if (!isSameSide) {
      b = a;
      fb = fa;
    }
    a = x;
    fa = fx;
    const least = (2 * Number.EPSILON * Math.abs(a)) / Math.abs(b - a);
    if (!(least < 0.5)) break;
    const xi = (a - b) / (c - b);
    const phi = (fa - fb) / (fc - fb);
    share =
      phi * phi < xi && (1 - phi) * (1 - phi) < 1 - xi
        ? (fa / (fb - fa)) * (fc / (fb - fc)) + ((c - a) / (b - a)) * (fa / (fc - fa)) * (fb / (fc - fb))
        : 0.5;
    share = Math.min(1 - least, Math.max(least, share));
  }
  return Math.abs(fa) < Math.abs(fb) ? a : b;
}

/** The zeros of `f` on and between ascending places, at most one between neighbours. */
export function crossings(f: (x: number) => number, places: ArrayLike<number>): number[] {
  const found: number[] = [];
  let before = 0;
  for (let i = 0; i < places.length; i++) {
    const value = f(places[i]);
    if (value === 0) found.push(places[i]);
    else if (Math.sign(before) === -Math.sign(value)) found.push(crossing(f, places[i - 1], places[i], before, value));
    before = value;
  }
  return found;
}

/** The zeros of one derivative of a polynomial, from time 0 to `duration`. Those of the next derivative part them. */
export function zerosOf(derivatives: readonly number[], duration: number, order = 0): number[] {
  if (order >= derivatives.length - 1) return [];
  const places = new Set([0, ...zerosOf(derivatives, duration, order + 1), duration]);
  return crossings((time) => derivativeAfter(derivatives, time, order), [...places]);
}

/** As `rangeOf`, but exact at any degree, and slower. */
export function exactRangeOf(profile: Profile, order = 0): { min: number; max: number } {
  let min = order === 0 ? profile.final : 0;
  let max = min;
  for (const { duration, derivatives } of profile.pieces) {
    for (const time of [0, duration, ...zerosOf(derivatives, duration, order + 1)]) {
      const value = derivativeAfter(derivatives, time, order);
      min = Math.min(min, value);
      max = Math.max(max, value);
    }
  }
  return { min, max };
}

/** The largest size of one derivative. */
export function peakOf(profile: Profile, order: number): number {
  const { min, max } = exactRangeOf(profile, order);
  return Math.max(max, -min);
}
