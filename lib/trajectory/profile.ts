/** One polynomial, held as its value and derivatives (per second) at its own start. */
export interface Piece {
  readonly duration: number;
  readonly derivatives: readonly number[];
}

/** A piecewise polynomial of time. It rests at its first value before time 0, and at `final` after its last piece. */
export interface Profile {
  readonly pieces: readonly Piece[];
  readonly final: number;
}

export function restingAt(value: number): Profile {
  return { pieces: [], final: value };
}

/** A value at rest, with `order` derivatives of 0. */
export function restState(value: number, order: number): number[] {
  const state = [value];
  for (let k = 0; k < order; k++) state.push(0);
  return state;
}

/** The seconds until a profile comes to rest. */
export function durationOf(profile: Profile): number {
  let total = 0;
  for (const piece of profile.pieces) total += piece.duration;
  return total;
}

export function initialOf(profile: Profile): number {
  return profile.pieces[0]?.derivatives[0] ?? profile.final;
}

/** One derivative of a polynomial, `time` later than its given derivatives: y⁽ᵏ⁾(t) = Σ y⁽ᵏ⁺ʲ⁾(0) tʲ/j!. */
export function derivativeAfter(derivatives: readonly number[], time: number, order: number): number {
  let sum = 0;
  for (let k = derivatives.length - 1; k >= order; k--) sum = derivatives[k] + (sum * time) / (k - order + 1);
  return sum;
}

export function derivativesAfter(derivatives: readonly number[], time: number): number[] {
  const later: number[] = [];
  for (let order = 0; order < derivatives.length; order++) later.push(derivativeAfter(derivatives, time, order));
  return later;
}

/**
 * The value and the first `order` derivatives at `time`: by default, position, speed and acceleration.
 * At a joint, the later piece counts.
 */
export function stateAt(profile: Profile, time: number, order = 2): number[] {
  const state = restState(time < 0 ? initialOf(profile) : profile.final, order);
  if (time < 0) return state;
  let start = 0;
  for (const { duration, derivatives } of profile.pieces) {
    if (time < start + duration) {
      for (let k = 0; k <= order; k++) state[k] = derivativeAfter(derivatives, time - start, k);
      break;
    }
    start += duration;
  }
  return state;
}

export function valueAt(profile: Profile, time: number): number {
  return stateAt(profile, time, 0)[0];
}

/** The pieces that span `from` to `to`, with rests where the profile has not begun or is over. */
export function piecesBetween(profile: Profile, from: number, to: number): Piece[] {
  const pieces: Piece[] = [];
  if (from < 0 && to > from) pieces.push({ duration: Math.min(to, 0) - from, derivatives: [initialOf(profile)] });
  let start = 0;
  for (const piece of profile.pieces) {
    const end = start + piece.duration;
    if (start >= from && end <= to) pieces.push(piece);
    else if (end > from && start < to && to > from) {
      const skipped = Math.max(0, from - start);
      const duration = Math.min(piece.duration, to - start) - skipped;
      if (duration > 0) pieces.push({ duration, derivatives: derivativesAfter(piece.derivatives, skipped) });
    }
    start = end;
  }
  const rest = to - Math.max(from, start);
  if (rest > 0) pieces.push({ duration: rest, derivatives: [profile.final] });
  return pieces;
}

/** What is left of a profile from `time` on, with that as its time 0. */
export function remainderOf(profile: Profile, time: number): Profile {
  return { pieces: piecesBetween(profile, time, durationOf(profile)), final: profile.final };
}

/** `profile` from `from` (the new time 0) until `at`, and `next` from there on. */
export function splice(profile: Profile, from: number, at: number, next: Profile): Profile {
  return { pieces: [...piecesBetween(profile, from, at), ...next.pieces], final: next.final };
}

/** The same path, taking `factor` times as long. */
export function slowed(profile: Profile, factor: number): Profile {
  const pieces = profile.pieces.map(({ duration, derivatives }) => ({
    duration: duration * factor,
    derivatives: derivatives.map((value, order) => value / factor ** order),
  }));
  return { pieces, final: profile.final };
}

/** Adds one polynomial, which starts at time 0, to every piece. */
export function withPolynomial(profile: Profile, polynomial: readonly number[]): Profile {
  let start = 0;
  const pieces = profile.pieces.map(({ duration, derivatives }) => {
    const sum = derivativesAfter(polynomial, start);
    for (const [order, value] of derivatives.entries()) sum[order] = (sum[order] ?? 0) + value;
    start += duration;
    return { duration, derivatives: sum };
  });
  return { pieces, final: profile.final };
}

const SAMPLES_PER_DEGREE = 8;

/** The least and greatest value of one derivative. Exact where the next one is at most a parabola; sampled beyond. */
export function rangeOf(profile: Profile, order = 0): { min: number; max: number } {
  return rangeOver(profile, order, turningTimes);
}

/** The range of one derivative over the ends of each piece, and the times within it that `turnsOf` gives. */
export function rangeOver(profile: Profile, order: number, turnsOf: typeof turningTimes): { min: number; max: number } {
  let min = order === 0 ? profile.final : 0;
  let max = min;
  for (const { duration, derivatives } of profile.pieces) {
    for (const time of [0, duration, ...turnsOf(derivatives, duration, order)]) {
      const value = derivativeAfter(derivatives, time, order);
      min = Math.min(min, value);
      max = Math.max(max, value);
    }
  }
  return { min, max };
}

function turningTimes(derivatives: readonly number[], duration: number, order: number): number[] {
  const degree = derivatives.length - 1 - order;
  const times: number[] = [];
  if (degree > 3) {
    const count = SAMPLES_PER_DEGREE * degree;
    for (let i = 1; i < count; i++) times.push((duration * i) / count);
    return times;
  }
  // The roots of c + b t + a t²/2, in the form that loses no digits.
  const [c = 0, b = 0, a = 0] = derivatives.slice(order + 1);
  const q = -(b + (b < 0 ? -1 : 1) * Math.sqrt(b * b - 2 * a * c));
  return [q / a, (2 * c) / q].filter((time) => time > 0 && time < duration);
}

const JUMP_TOLERANCE = 1e-6;
const ROUNDING = 1e-12;

/** How many derivatives, up to `most`, have no jump after time 0. It is -1 if the value itself jumps. */
export function smoothnessOf(profile: Profile, most: number): number {
  const { pieces, final } = profile;
  for (let order = 0; order <= most; order++) {
    const { min, max } = rangeOf(profile, order);
    const tolerance = JUMP_TOLERANCE * (max - min) + ROUNDING * Math.max(max, -min);
    const jumps = pieces.some(({ duration, derivatives }, index) => {
      const next = pieces[index + 1]?.derivatives ?? [final];
      return Math.abs(derivativeAfter(derivatives, duration, order) - (next[order] ?? 0)) > tolerance;
    });
    if (jumps) return order - 1;
  }
  return most;
}
