import { Refusal, refuseValue, requireFinite, requirePositive } from "../refusal.ts";
import { binomial, bridge } from "./bridge.ts";
import { zerosOf } from "./crossings.ts";
import { derivativeAfter, type Piece, type Profile, restState } from "./profile.ts";

export const SHARPEST = 64;
/** Beyond this exponent, E underflows while its derivatives' factors overflow. */
const UNDERFLOW = 700;
/** The exponent at which what is left of the move is below rounding. */
const ARRIVED = 45;

/**
 * y = target + P(s)·E(s), with s = t/duration and E = exp(1 − (1 − s)^−sharpness).
 * Reger, "Planning a finite time transition from a non-stationary to a stationary point without overshoot".
 */
export interface Landing {
  readonly start: readonly number[];
  readonly target: number;
  readonly duration: number;
  readonly sharpness: number;
  /** Of P, in ascending powers. */
  readonly coefficients: readonly number[];
}

function factorial(n: number): number {
  return n < 2 ? 1 : n * factorial(n - 1);
}

function product(a: readonly number[], b: readonly number[]): number[] {
  return a.map((_, i) => a.reduce((sum, value, j) => (j > i ? sum : sum + value * b[i - j]), 0));
}

/** The Taylor series, at 1 − s = x, of E (sign 1) or of 1/E (sign −1). */
function envelope(sharpness: number, x: number, sign: number, count: number): number[] {
  const series = [Math.exp(sign * (1 - x ** -sharpness))];
  for (let m = 1; m < count; m++) {
    let sum = 0;
    for (let j = 1; j <= m; j++) sum += j * binomial(sharpness + j - 1, j) * x ** (-sharpness - j) * series[m - j];
    series.push((-sign * sum) / m);
  }
  return series;
}

function asDerivatives(coefficients: readonly number[]): number[] {
  return coefficients.map((value, power) => value * factorial(power));
}

/**
 * Carries on from a value and its derivatives, and is at rest on `target` after `duration`.
 * With no `sharpness` given it takes the lowest that never passes the target.
 */
export function planLanding(start: readonly number[], target: number, duration: number, sharpness?: number): Landing {
  if (start.length === 0) refuseValue("start", start, "hold at least a position");
  for (const value of start) requireFinite("start", value);
  requireFinite("target", target);
  requirePositive("duration", duration);
  const offset = start.map((value, i) => (i === 0 ? value - target : (value * duration ** i) / factorial(i)));
  const landing = (n: number): Landing => {
    const coefficients = product(offset, envelope(n, 1, -1, start.length));
    if (!Number.isFinite(1e30 * Math.max(...coefficients.map(Math.abs))))
      refuseValue("target", target, `be near enough to ${start[0]} for a move to be computed`);
    return { start, target, duration, sharpness: n, coefficients };
  };
  if (sharpness !== undefined) {
    if (!(sharpness >= 2 && sharpness <= SHARPEST && sharpness % 2 === 0))
      refuseValue("sharpness", sharpness, `be an even number from 2 to ${SHARPEST}`);
    return landing(sharpness);
  }
  if (offset.every((value) => value === 0)) return landing(2);
  for (let n = 2; n <= SHARPEST && offset[0] !== 0; n += 2) {
    // E is positive, so y meets the target early exactly where P is 0. Samples of y would miss a late crossing.
    const candidate = landing(n);
    if (zerosOf(asDerivatives(candidate.coefficients), 1).every((s) => s === 1)) return candidate;
  }
  const cure = offset[0] === 0 ? "" : "; a shorter time would help";
  const message = `target is ${target}, but the setpoint is too close to it and too fast to stop without passing it${cure}`;
  throw new Refusal("infeasible", message, { field: "target" });
}

/** The distance past the target, and `order` derivatives, at `time`. */
export function landingOffset({ duration, sharpness, coefficients }: Landing, time: number, order: number): number[] {
  const s = time / duration;
  if (s >= 1 || (1 - s) ** -sharpness > UNDERFLOW) return restState(0, order);
  const derivatives = asDerivatives(coefficients);
  const series = restState(0, order).map((_, j) => derivativeAfter(derivatives, s, j) / factorial(j));
  return product(series, envelope(sharpness, 1 - s, 1, order + 1)).map((y, m) => (y * factorial(m)) / duration ** m);
}

/** The curve as polynomials. Each spans so little of its decay that it keeps to the curve's side of the target. */
export function landingProfile(landing: Landing): Profile {
  const { start, target, duration, sharpness, coefficients } = landing;
  const pieces: Piece[] = [];
  if (coefficients.every((value) => value === 0)) return { pieces, final: target };
  const order = Math.max(4, start.length - 1);
  let time = 0;
  let from = landingOffset(landing, 0, order).map((value, k) => (k > 0 && k < start.length ? start[k] : value));
  for (let exponent = 1; exponent < ARRIVED; ) {
    exponent += Math.min(1.5, 0.2 * exponent);
    const next = duration * (1 - exponent ** (-1 / sharpness));
    const to = landingOffset(landing, next, order);
    const [offset, ...rates] = bridge(from, to, next - time).derivatives;
    pieces.push({ duration: next - time, derivatives: [time === 0 ? start[0] : target + offset, ...rates] });
    [time, from] = [next, to];
  }
  pieces.push({ duration: duration - time, derivatives: [target] });
  return { pieces, final: target };
}
