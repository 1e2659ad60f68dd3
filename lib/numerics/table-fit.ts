import { Refusal, refuseValue } from "../refusal.ts";
import { type BrokenLine, BrokenLineFitter, type Cloud } from "./broken-line.ts";
import { checkAxis, lookUp } from "./lookup-table.ts";
import { shortNumber } from "./number-text.ts";
import { minimise } from "./quasi-newton.ts";

export const MAX_SEGMENTS = 30;
const CURVE_INTERVALS = 20_000;
/** As a share of the span. */
const MIN_WIDTH = 1e-5;
/** The rounding noise in a squared error, for values of order 1. */
const ERROR_FLOOR = 1e-12;

export interface FitOptions {
  /** A number of segments whose knots are free to move, or the knots themselves. */
  segments: number | readonly number[];
  /** Makes the table pass through the first and last point. */
  pinEnds?: boolean;
  progress?: (fraction: number) => void;
}

export interface TableFit {
  knots: number[];
  values: number[];
  maxError: number;
  /** The input at which the error is largest. */
  worstAt: number;
  rmsError: number;
}

function refuseFit(message: string): never {
  throw new Refusal("cannot-fit", message);
}

/** Moves the knots downhill. The widths are a softmax of the variables, which keeps the knots in order. */
function polish(fitter: BrokenLineFitter, start: readonly number[]): BrokenLine | undefined {
  const logWidths = start.slice(1).map((knot, i) => Math.log(knot - start[i]));
  return minimise((point) => {
    const sizes = point.map(Math.exp);
    const total = sizes.reduce((sum, size) => sum + size);
    const widths = sizes.map((size) => size / total);
    if (!widths.every((width) => width >= MIN_WIDTH)) return undefined;
    const knots = [0];
    for (const [i, width] of widths.entries()) knots.push(i === widths.length - 1 ? 1 : knots[i] + width);
    const line = fitter.fit(knots);
    if (!line || line.fewestPoints < 2) return undefined;
    // Knot i moves with variable k by width_k ([k < i] - knot_i).
    let pull = -knots.reduce((sum, knot, i) => sum + knot * line.slopes[i], 0);
    const error = line.squaredError + ERROR_FLOOR;
    const gradient = widths.map(() => 0);
    for (let k = widths.length - 1; k >= 0; k--) {
      pull += line.slopes[k + 1];
      gradient[k] = (widths[k] * pull) / error;
    }
    return { cost: Math.log(error), gradient, line };
  }, logWidths)?.line;
}

/** Each way of cutting one segment into `pieces` that hold equally many points. */
function cuts(fitter: BrokenLineFitter, knots: readonly number[], pieces: number): number[][] {
  const { x } = fitter;
  return knots.slice(1).flatMap((end, i) => {
    const from = fitter.countBefore(knots[i]);
    const count = fitter.countBefore(end) - from;
    if (count < 2 * pieces) return [];
    const firsts = Array.from({ length: pieces - 1 }, (_, k) => from + Math.floor(((k + 1) * count) / pieces));
    return [knots.toSpliced(i + 1, 0, ...firsts.map((first) => (x[first - 1] + x[first]) / 2))];
  });
}

/**
 * The broken line of least squared error (the problem of Kvasnica, Szücs and Fikar, 2011). The error has local
 * minima, so each size starts from even knots and from every cut of the two best smaller tables.
 */
function search(fitter: BrokenLineFitter, segments: number, progress: FitOptions["progress"]): BrokenLine {
  if (!(Number.isInteger(segments) && segments >= 1 && segments <= MAX_SEGMENTS)) {
    refuseValue("segments", segments, `be a whole number from 1 to ${MAX_SEGMENTS}`);
  }
  if (fitter.x.length < 2 * segments) {
    refuseFit(`${segments} segments need ${2 * segments} different inputs, but there are ${fitter.x.length}`);
  }
  const best: BrokenLine[] = [];
  for (let size = 1; size <= segments; size++) {
    const starts = [
      Array.from({ length: size + 1 }, (_, i) => i / size),
      ...cuts(fitter, [0, 1], size),
      ...(size > 2 ? cuts(fitter, best[size - 2].knots, 2) : []),
      ...(size > 3 ? cuts(fitter, best[size - 3].knots, 3) : []),
    ];
    const lines = starts.flatMap((start) => polish(fitter, start) ?? []);
    if (lines.length === 0) refuseFit(`the points lie too close together for ${size} segments`);
    best.push(lines.reduce((kept, line) => (line.squaredError < kept.squaredError - ERROR_FLOOR ? line : kept)));
    progress?.((size / segments) ** 3);
  }
  return best[segments - 1];
}

/** Sorts the points, scales them, and merges those with the same x into their mean. */
function gather(x: readonly number[], y: readonly number[], weights: readonly number[]): Cloud {
  const cloud: Cloud = { x: [], y: [], weights: [] };
  for (const i of [...x.keys()].sort((a, b) => x[a] - x[b])) {
    const last = cloud.x.length - 1;
    if (x[i] === cloud.x[last]) {
      cloud.weights[last] += weights[i];
      cloud.y[last] += ((y[i] - cloud.y[last]) * weights[i]) / cloud.weights[last];
    } else {
      cloud.x.push(x[i]);
      cloud.y.push(y[i]);
      cloud.weights.push(weights[i]);
    }
  }
  return cloud;
}

/** `weights` add up to 1. */
function fitWeighted(x: readonly number[], y: readonly number[], weights: number[], options: FitOptions): TableFit {
  const { segments, pinEnds = false, progress } = options;
  const cloud = gather(x, y, weights);
  if (cloud.x.length < 2) refuseFit("a fit needs at least 2 different inputs");
  const [first, last] = [cloud.x[0], cloud.x[cloud.x.length - 1]];
  const isFree = typeof segments === "number";
  if (!isFree) checkAxis(segments, "knots");
  const [low, high] = isFree ? [first, last] : [segments[0], segments[segments.length - 1]];
  if (first < low || last > high) refuseFit(`the knots must cover the points, from ${first} to ${last}`);
  const offset = cloud.y[0];
  const scale = cloud.y.reduce((most, value) => Math.max(most, Math.abs(value - offset)), 0) || 1;
  if (!Number.isFinite(scale + (high - low))) refuseFit("the numbers are too large to fit");
  const toUnit = (value: number): number => (value - low) / (high - low);
  const fitter = new BrokenLineFitter(
    { x: cloud.x.map(toUnit), y: cloud.y.map((value) => (value - offset) / scale), weights: cloud.weights },
    pinEnds,
  );
  const line = isFree ? search(fitter, segments, progress) : fitter.fit(segments.map(toUnit));
  if (!line) refuseFit("too few points lie round one of the knots to settle its value");
  const knots = isFree ? line.knots.map((knot) => (1 - knot) * low + knot * high) : [...segments];
  const values = line.values.map((value) => offset + scale * value);
  if (pinEnds) values[values.length - 1] = cloud.y[cloud.y.length - 1];

  const table = { rows: knots, values: values.map((value) => [value]) };
  const errors = x.map((input, i) => Math.abs(y[i] - lookUp(table, input).value));
  const worst = errors.reduce((kept, error, i) => (error > errors[kept] ? i : kept), 0);
  const rmsError = scale * Math.sqrt(errors.reduce((sum, error, i) => sum + weights[i] * (error / scale) ** 2, 0));
  return { knots, values, maxError: errors[worst], worstAt: x[worst], rmsError };
}

/** The best table through measured points. */
export function fitPoints(x: readonly number[], y: readonly number[], options: FitOptions): TableFit {
  if (x.length !== y.length || !x.every(Number.isFinite) || !y.every(Number.isFinite)) {
    refuseFit("each point must be two finite numbers");
  }
  const even = x.map(() => 1 / x.length);
  return fitWeighted(x, y, even, options);
}

/** A pole seldom falls on a sample, so this closes in on the largest value to see whether it keeps growing. */
function checkForPole(curve: (x: number) => number, x: readonly number[], y: readonly number[]): void {
  const peak = y.reduce((kept, value, i) => (Math.abs(value) > Math.abs(y[kept]) ? i : kept), 0);
  let [low, high] = [x[Math.max(0, peak - 1)], x[Math.min(x.length - 1, peak + 1)]];
  for (let count = 0; count < 60; count++) {
    const third = (high - low) / 3;
    if (Math.abs(curve(low + third)) > Math.abs(curve(high - third))) high -= third;
    else low += third;
  }
  if (Math.abs(curve(low)) > 100 * Math.abs(y[peak]))
    refuseFit(`the curve runs off to infinity near ${shortNumber(low)}`);
}

/** The best table for `curve` between two inputs. */
export function fitCurve(curve: (x: number) => number, from: number, to: number, options: FitOptions): TableFit {
  if (!(to > from && Number.isFinite(to - from))) refuseFit(`the range from ${from} to ${to} must rise`);
  const x = Array.from({ length: CURVE_INTERVALS }, (_, i) => from + (i / CURVE_INTERVALS) * (to - from));
  x.push(to);
  const y = x.map((input) => curve(input));
  const bad = y.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) refuseFit(`the curve has no finite value at ${shortNumber(x[bad])}`);
  checkForPole(curve, x, y);
  const trapezoid = x.map((_, i) => (i === 0 || i === CURVE_INTERVALS ? 0.5 : 1) / CURVE_INTERVALS);
  return fitWeighted(x, y, trapezoid, options);
}
