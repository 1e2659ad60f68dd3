// Whether a valve that sticks predicts the measurement better than a free one: a Hammerstein model, tested against a
// generous linear one.

import { moveValve, restingValve } from "../model/sticky-valve.ts";
import { regress } from "../numerics/least-squares.ts";
import { centred, sumOfProducts } from "../numerics/statistics.ts";
import type { Stretch } from "./loop-samples.ts";
import { blockMeans, quantiles, withoutDrift } from "./series.ts";
import { valveTravel } from "./service.ts";

export interface ValveFit {
  /** How far the output must move back before the valve follows, in the output's units. */
  readonly band: number;
  /** The share of the linear model's squared prediction error that the sticking valve removes. */
  readonly improvement: number;
  /** The mean gain over its standard error. It is small where a few rows bring all the gain. */
  readonly consistency: number;
  /** The share of the measurement that carries over from one row to the next. An integrator keeps all. */
  readonly memory: number;
  readonly rows: number;
}

/** The longest dead time tried, in rows. */
const DELAYS = 5;
const FIRST_ROW = DELAYS + 3;
// Errors below this share of the measurement's power do not matter, however much of them a valve explains.
const NEGLIGIBLE = 0.01;
const MIN_REVERSALS = 3;
const BANDS = 8;
const SLIP_SHARES = [0, 0.5, 1];

/** The signal `rows` rows earlier, for each fitted row. */
function earlier(signal: Float64Array, rows: number): Float64Array {
  return signal.subarray(FIRST_ROW - rows, signal.length - rows);
}

function lags(signal: Float64Array, first: number, last: number): Float64Array[] {
  return Array.from({ length: last - first + 1 }, (_, i) => earlier(signal, first + i));
}

/** A high-pass filter that looks only back, so that no row learns of a later one. Works in place. */
function forgetDrift(signal: Float64Array, rate: number): Float64Array {
  for (let k = 0, level = signal[0]; k < signal.length; k++) {
    signal[k] -= level;
    level += rate * signal[k];
  }
  return signal;
}

/** Least squares, by keeping an orthonormal basis of the columns added so far. */
class Projection {
  private readonly basis: Float64Array[] = [];

  constructor(columns: readonly Float64Array[]) {
    for (const column of columns) this.add(column);
  }

  add(column: Float64Array): void {
    const rest = this.remainder(column);
    const power = sumOfProducts(rest, rest);
    if (!(power > 1e-12 * sumOfProducts(column, column))) return;
    const scale = 1 / Math.sqrt(power);
    for (let k = 0; k < rest.length; k++) rest[k] *= scale;
    this.basis.push(rest);
  }

  /** The part of a column that the basis does not explain. */
  remainder(column: Float64Array, rest: Float64Array = new Float64Array(column.length)): Float64Array {
    rest.set(column);
    for (const unit of this.basis) {
      const share = sumOfProducts(unit, rest);
      for (let k = 0; k < rest.length; k++) rest[k] -= share * unit[k];
    }
    return rest;
  }
}

interface Candidate {
  readonly band: number;
  readonly slipShare: number;
  /** The valve's position at the best dead time and one row before, which together make any fraction of a row. */
  readonly columns: Float64Array[];
  readonly explained: number;
}

function followValve(op: Float64Array, band: number, slip: number, position: Float64Array): void {
  const valve = restingValve(op[0]);
  for (let k = 0; k < op.length; k++) {
    moveValve(valve, op[k], band, slip);
    position[k] = valve.position;
  }
}

/** Searches band, slip jump and dead time for the valve that best explains `target` beyond what `simple` does. */
function bestValve(
  op: Float64Array,
  swing: number,
  toRows: (signal: Float64Array) => Float64Array,
  simple: Projection,
  target: Float64Array,
): Candidate {
  const position = new Float64Array(op.length);
  const buffers = [new Float64Array(target.length), new Float64Array(target.length)];
  let best: Candidate = { band: 0, slipShare: 0, columns: [], explained: 0 };
  const attempt = (band: number, slipShare: number): void => {
    followValve(op, band, slipShare * band, position);
    const rows = toRows(position);
    let newer = simple.remainder(earlier(rows, 1), buffers[0]);
    let a = sumOfProducts(newer, newer);
    let p = sumOfProducts(newer, target);
    for (let delay = 1; delay <= DELAYS; delay++) {
      const older = simple.remainder(earlier(rows, delay + 1), buffers[delay % 2]);
      const b = sumOfProducts(newer, older);
      const c = sumOfProducts(older, older);
      const q = sumOfProducts(older, target);
      // What two columns explain together: [p q]·[a b; b c]⁻¹·[p q]ᵀ
      const determinant = a * c - b * b;
      const explained = determinant > 1e-9 * a * c ? (c * p * p - 2 * b * p * q + a * q * q) / determinant : 0;
      if (explained > best.explained) best = { band, slipShare, columns: lags(rows, delay, delay + 1), explained };
      newer = older;
      a = c;
      p = q;
    }
  };
  const spacing = (1.1 * swing) / BANDS;
  for (let i = 1; i <= BANDS; i++) for (const slipShare of SLIP_SHARES) attempt(i * spacing, slipShare);
  for (const share of best.band > 0 ? [0.5, 0.25] : []) {
    const { band, slipShare } = best;
    attempt(band - share * spacing, slipShare);
    attempt(band + share * spacing, slipShare);
  }
  return best;
}

/** Each row is the mean of `size` samples. `period` is the output's usual cycle, in samples. */
export function fitValve({ sp, pv, op }: Stretch, size: number, period: number): ValveFit | null {
  const rate = Math.min(0.75, (3 * size) / period);
  const toRows = (signal: Float64Array): Float64Array =>
    forgetDrift(size > 1 ? blockMeans(signal, size) : signal.slice(), rate);
  const [y, u] = [toRows(pv), toRows(op)];
  const target = earlier(y, 0);
  const rows = target.length;
  const [low, high] = quantiles(withoutDrift(op, Math.round(period)), 0.03, 0.97);
  if (!(high - low > 1e-9 * Math.abs(op[0]))) return null;

  const ones = new Float64Array(rows).fill(1);
  const own = [ones, ones.map((_, k) => k / rows), earlier(y, 1)];
  // A controller's output tells of recent noise and of the setpoint, and a valve's curve bends. A sticking valve
  // would pick up a little of each, so the linear model is given them all.
  const latest = forgetDrift(
    y.map((_, k) => op[(k + 1) * size - 1]),
    rate,
  );
  const linear = [
    ...own,
    ...lags(u, 1, DELAYS + 1),
    ...lags(latest, 1, 3),
    ...lags(toRows(sp), 0, 3),
    earlier(u, 1).map((value) => value * value),
  ];
  const simple = new Projection(own);
  const valve = bestValve(op, high - low, toRows, simple, simple.remainder(target));

  const model = new Projection(linear);
  const free = model.remainder(target);
  for (const column of valve.columns) model.add(column);
  const gains = model.remainder(target).map((error, k) => free[k] ** 2 - error ** 2);
  const gain = sumOfProducts(gains, ones);
  const swing = centred(target);
  // A valve shows its band only where the output turns round, and one step with its overshoot proves nothing.
  const { reversals } = valveTravel(blockMeans(op, size), Math.max(valve.band / 2, (high - low) / 6));
  if (!(gain > 0) || reversals < MIN_REVERSALS) return { band: 0, improvement: 0, consistency: 0, memory: 0, rows };
  return {
    band: valve.band,
    improvement: gain / (sumOfProducts(free, free) + NEGLIGIBLE * sumOfProducts(swing, swing)),
    consistency: gain / Math.sqrt(sumOfProducts(gains, gains)),
    memory: regress(target, [...own, ...valve.columns])[2],
    rows,
  };
}
