const MAX_STEPS = 2200;

/** Halves a bracket `steps` times round the place where `isBefore` stops being true, and gives what is left of it. */
export function bisect(isBefore: (x: number) => boolean, from: number, to: number, steps: number): [number, number] {
  let [low, high] = [from, to];
  for (let step = 0; step < steps; step++) {
    const middle = (low + high) / 2;
    if (isBefore(middle)) low = middle;
    else high = middle;
  }
  return [low, high];
}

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
  for (let step = 0; step < MAX_STEPS && fa !== 0 && fb !== 0; step++) {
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
