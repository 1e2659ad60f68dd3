// Whether a valve that sticks predicts the measurement better than a free one.
import { moveValve, restingValve } from "../model/sticky-valve.ts";
import type { Stretch } from "./loop-samples.ts";
import { controllerSign } from "./recovery.ts";
import { blockMeans, laggedProduct, lessMean, pieces, quantiles, withoutDrift } from "./series.ts";
import { type Limits, valveTravel } from "./service.ts";
import { confidenceOf } from "./wording.ts";

export interface Stiction {
  /** How far the output must move back before the valve follows, in the output's units. */
  readonly band: number;
  /** The share of a free valve's squared prediction error that a sticking one removes. */
  readonly improvement: number;
  readonly confidence: number;
  readonly integrating: boolean | null;
}

const P = {
  per: 20,
  ny: 3,
  nu: 4,
  nd: 4,
  avg: 0,
  sq: 1,
  sign: 1,
  thr: 0.15,
  js: [0, 0.5, 1],
  nS: 10,
  top: 1.1,
  rows: 400,
  nx: 2,
};

function orthonormal(columns: Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const column of columns) {
    const rest = remainder(column, basis);
    const norm = Math.sqrt(laggedProduct(rest, rest));
    if (norm > 1e-6 * Math.sqrt(laggedProduct(column, column))) basis.push(rest.map((value) => value / norm));
  }
  return basis;
}
function remainder(column: Float64Array, basis: Float64Array[]): Float64Array {
  const rest = column.slice();
  for (const unit of basis) {
    const share = laggedProduct(unit, rest);
    for (let k = 0; k < rest.length; k++) rest[k] -= share * unit[k];
  }
  return rest;
}
function thin(x: Float64Array, size: number): Float64Array {
  if (P.avg) return lessMean(blockMeans(x, size));
  return lessMean(new Float64Array(Math.floor(x.length / size)).map((_, k) => x[k * size + size - 1]));
}
function fit(pv: Float64Array, op: Float64Array, size: number, period: number, sign: number) {
  const y = lessMean(blockMeans(pv, size));
  const u = thin(op, size);
  const skip = Math.max(P.ny, P.nu, P.nd + 1) + 2;
  const lag = (x: Float64Array, d: number) => x.subarray(skip - d, x.length - d);
  const n = y.length - skip;
  const cols: Float64Array[] = [new Float64Array(n).fill(1), new Float64Array(n).map((_, k) => k)];
  for (let d = 1; d <= P.ny; d++) cols.push(lag(y, d));
  const small = orthonormal(cols);
  for (let d = 1; d <= P.nu; d++) cols.push(lag(u, d));
  if (P.sq) cols.push(lag(u, 1).map((v) => v * v));
  const basis = orthonormal(cols);
  const r = remainder(lag(y, 0), basis);
  const rr = laggedProduct(r, r);
  const [lo, hi] = quantiles(withoutDrift(op, Math.round(period)), 0.03, 0.97);
  const test = (x: Float64Array, B: Float64Array[], r: Float64Array) => {
    let best = 0;
    const z = Array.from({ length: P.nd + 1 }, (_, d) => remainder(lag(x, d + 1), B));
    for (let d = 0; d < P.nd; d++) {
      const a = laggedProduct(z[d], z[d]),
        b = laggedProduct(z[d], z[d + 1]),
        c = laggedProduct(z[d + 1], z[d + 1]),
        p = laggedProduct(z[d], r),
        q = laggedProduct(z[d + 1], r);
      if (a > 1e-9 * laggedProduct(x, x) && (!P.sign || p * sign > 0)) best = Math.max(best, (p * p) / a);
      const det = a * c - b * b;
      if (P.nx < 2 || !(det > 1e-9 * a * c)) continue;
      const w1 = (c * p - b * q) / det,
        w2 = (a * q - b * p) / det;
      if (!P.sign || (w1 * sign > 0 && (P.sign < 2 || (w1 + w2) * sign > 0))) best = Math.max(best, w1 * p + w2 * q);
    }
    return best;
  };
  const rs = remainder(lag(y, 0), small);
  const ss = laggedProduct(rs, rs);
  const lin = ss - test(u, small, rs);
  let out = { nested: 0, plain: -1, band: 0, rel: 0, j: 0, n };
  const x = new Float64Array(op.length);
  for (let i = 1; i <= P.nS; i++)
    for (const j of P.js) {
      const S = ((hi - lo) * P.top * i) / P.nS;
      const valve = restingValve(op[0]);
      for (let k = 0; k < x.length; k++) {
        moveValve(valve, op[k], S, j * S);
        x[k] = valve.position;
      }
      const xs = thin(x, size);
      const nested = test(xs, basis, r) / rr;
      out.plain = Math.max(out.plain, 1 - (ss - test(xs, small, rs)) / lin);
      if (nested > out.nested) out = { ...out, nested, band: S, rel: i / P.nS, j };
    }
  return out;
}

export function findStiction(
  stretches: readonly Stretch[],
  seconds: number | undefined,
  _limits: Limits,
): Stiction | null {
  const fits = [];
  for (const s of stretches) {
    const [lo, hi] = quantiles(withoutDrift(s.op, Math.round(s.op.length / 8)), 0.05, 0.95);
    const period = seconds ? seconds / s.step : (2 * s.op.length) / (valveTravel(s.op, 0.4 * (hi - lo)).reversals + 1);
    const size = Math.max(1, Math.round(Math.min(period / P.per, s.op.length / 100)));
    for (const [a, b] of pieces(s.op.length, size * P.rows).slice(0, 6))
      fits.push({ ...fit(s.pv.subarray(a, b), s.op.subarray(a, b), size, period, controllerSign(s)), period });
  }
  fits.sort((a, b) => b.nested - a.nested);
  const f = fits[(fits.length - 1) >> 1];
  if (!f || Math.min(f.plain, f.nested) < P.thr + 15 / f.n) return null;
  return { band: f.band, improvement: f.nested, confidence: confidenceOf(f.nested, P.thr, 0.6), integrating: null };
}
