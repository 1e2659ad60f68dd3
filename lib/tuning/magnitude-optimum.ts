// Vrancic and Huba, "High-Order Filtered PID Controller Tuning Based on Magnitude Optimum" (2021).

import { Matrix, SingularValueDecomposition, solve } from "ml-matrix";
import { MAX_FILTER_ORDER } from "../control/pid-series.ts";
import { loopRobustness } from "../model/frequency.ts";
import { checkTransferFunction, series, type TransferFunction } from "../model/transfer-function.ts";
import { fromRoots, multiply, roots } from "../numerics/polynomial.ts";
import { mean } from "../numerics/statistics.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";
import { requireTame } from "./robustness.ts";
import { refuseModel, type TunedSettings } from "./rule.ts";
import { noiseLevel, responsesToStep, runningIntegral, type Samples, settledValue } from "./step-record.ts";
import { moveFilterToDerivative } from "./whole-filter.ts";

export interface MagnitudeRequest {
  /** The highest derivative: 0 is a PI, 1 a PID and 2 a PIDA; at most 4. */
  order: number;
  /** How many lags filter the whole controller; `order` when absent. */
  filterOrder?: number;
  /** The time of each lag. Give this, or `noiseGain` and `period`. */
  tf?: number;
  /** How much measurement noise may be amplified, in output units per measurement unit. */
  noiseGain?: number;
  /** The scan period in seconds. */
  period?: number;
}

export interface MagnitudeDesign {
  /** A₀, A₁, … in G(s) = A₀ − A₁·s + A₂·s² − … */
  areas: number[];
  /** K₋₁, K₀, K₁, … in (K₋₁/s + K₀ + K₁·s + …)/(tf·s + 1)^filterOrder */
  gains: number[];
  tf: number;
  controller: TransferFunction;
  /** The same controller for the `pid` node; null where none of its forms can hold it. */
  settings: TunedSettings | null;
  warnings: string[];
}

/** One step of the output with the loop open, and a steady stretch before it. Times are in seconds. */
export interface StepTest {
  time: ArrayLike<number>;
  pv: Samples;
  stepTime: number;
  opChange: number;
}

const MAX_ORDER = 4;
const WORST_CONDITION = 1e12;
const MAX_PASSES = 200;
const MAX_SOUND_MS = 2;
const MIN_PERIODS = 5;

/** A design for a stable model. One that would be unstable is refused, since the method does not rule that out. */
export function tuneMagnitudeOptimum(
  model: TransferFunction,
  request: MagnitudeRequest,
): MagnitudeDesign & { ms: number } {
  checkOrder(request.order, MAX_ORDER);
  const plant = checkTransferFunction(model);
  requireTame(plant, 0);
  const design = designFromAreas(areasOfModel(plant, 2 * request.order + 4), request);
  const { ms } = loopRobustness(series(design.controller, plant));
  if (ms === null) refuseModel("the magnitude optimum makes this loop unstable");
  if (ms > MAX_SOUND_MS)
    design.warnings.push(`Ms is ${ms.toFixed(1)}, so a small error in the model will make it ring.`);
  return { ...design, ms };
}

/** A PI or PID straight from a recorded step. Measured areas are too noisy for a higher order. */
export function tuneMagnitudeOptimumFromStep(test: StepTest, request: MagnitudeRequest): MagnitudeDesign {
  checkOrder(request.order, 1);
  const design = designFromAreas(areasOfStep(test, 2 * request.order + 4), request);
  design.warnings.push("Without a model, the loop's stability has not been checked.");
  return design;
}

function checkOrder(order: number, highest: number): void {
  if (!(Number.isInteger(order) && order >= 0 && order <= highest)) {
    refuseValue("order", order, `be a whole number from 0 to ${highest}`);
  }
}

/** The power series of num·e^(−delay·s)/den, by long division. */
function areasOfModel({ num, den, delay }: TransferFunction, count: number): number[] {
  const [top, bottom] = [num.toReversed(), den.toReversed()];
  const terms: number[] = [];
  for (let k = 0; k < count; k++) {
    let sum = 0;
    for (let i = 0, power = 1; i <= k; power *= -delay / ++i) sum += (top[k - i] ?? 0) * power;
    for (let i = 0; i < k; i++) sum -= terms[i] * (bottom[k - i] ?? 0);
    terms.push(sum / bottom[0]);
  }
  return terms.map((term, k) => (k % 2 === 0 ? term : -term));
}

/** A_k is the final value of y_k = ∫(A_(k−1) − y_(k−1)) dt. */
function areasOfStep({ time, pv, stepTime, opChange }: StepTest, count: number): number[] {
  requireFinite("opChange", opChange);
  if (opChange === 0) refuseValue("opChange", opChange, "not be 0");
  const step = responsesToStep(time, [pv], stepTime);
  let values = step.changes[0].map((change) => change / opChange);
  settledValue("the measurement", step.changes[0]);
  // Each integral multiplies the noise of the settled tail, so that stretch serves only to give the final value.
  const end = settledFrom(values);
  const areas = [mean(values.slice(Math.min(end, Math.floor(0.9 * values.length))))];
  values = values.slice(0, end);
  while (areas.length < count) {
    const final = areas[areas.length - 1];
    values = runningIntegral(
      step.time,
      values.map((value) => final - value),
    );
    areas.push(values[values.length - 1]);
  }
  return areas;
}

/** A sample somewhat after the last two stretches in a row that noise cannot account for. */
function settledFrom(values: readonly number[]): number {
  const width = Math.max(1, Math.floor(values.length / 40));
  const final = mean(values.slice(-4 * width));
  const gap = (start: number): number => Math.abs(mean(values.slice(start, start + width)) - final);
  const scatter = noiseLevel(values) / Math.sqrt(width);
  let start = values.length - width;
  while (start > 0 && Math.min(gap(start), gap(Math.max(0, start - width))) <= 4 * scatter) start -= width;
  return Math.min(values.length, Math.ceil(1.25 * (Math.max(0, start) + width)));
}

function designFromAreas(areas: number[], request: MagnitudeRequest): MagnitudeDesign {
  const { order, filterOrder = order, period } = request;
  if (!(Number.isInteger(filterOrder) && filterOrder >= order && filterOrder <= MAX_FILTER_ORDER)) {
    refuseValue("filterOrder", filterOrder, `be a whole number from ${order} to ${MAX_FILTER_ORDER}`);
  }
  if (period !== undefined) requireNonNegative("period", period);
  const tf = filterTime(areas, { ...request, filterOrder });
  const gains = solveGains(areas, order, filterOrder, tf);
  if (!(gains[0] * areas[0] > 0)) refuseModel("the magnitude optimum gives this plant an integral of the wrong sign");
  let den = [1, 0];
  for (let stage = 0; stage < filterOrder; stage++) den = multiply(den, [tf, 1]);
  const isCoarse = request.noiseGain !== undefined && tf < MIN_PERIODS * (period ?? 0);
  return {
    areas,
    gains,
    tf,
    controller: { num: gains.toReversed(), den, delay: 0 },
    settings: asSettings(gains, filterOrder, tf),
    warnings: isCoarse ? ["The filter is shorter than five scans, so the noise gain is only a rough figure."] : [],
  };
}

function filterTime(areas: number[], request: MagnitudeRequest & { filterOrder: number }): number {
  const { order, filterOrder, noiseGain, period = 0 } = request;
  if (noiseGain === undefined) {
    if (filterOrder === 0) return 0;
    if (request.tf === undefined) refuseValue("tf", undefined, "be given, or else noiseGain and period");
    requirePositive("tf", request.tf);
    return request.tf;
  }
  if (request.tf !== undefined) refuseValue("tf", request.tf, "be left out when noiseGain is given");
  if (order === 0) refuseValue("noiseGain", noiseGain, "be left out for a PI");
  requirePositive("noiseGain", noiseGain);
  requirePositive("period", period);
  const band = ((1 / (2 * order + 1) + 1 / (2 * (filterOrder - order) - 1)) * period) / (2 * Math.PI);
  let tf = Math.abs(areas[1] / areas[0]) / 40;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const ratio = Math.abs(solveGains(areas, order, filterOrder, tf)[order + 1]) / noiseGain;
    const next = filterOrder === order ? ratio ** (1 / order) : (ratio ** 2 * band) ** (1 / (2 * order + 1));
    if (Math.abs(next - tf) <= 1e-8 * next) return next;
    tf = next;
  }
  throw new Refusal("no-convergence", `no filter gives a noise gain of ${noiseGain}; give tf`, { field: "noiseGain" });
}

/** Holds the real part of the open loop at −0.5 as far up in frequency as the order allows. */
function solveGains(plantAreas: number[], order: number, filterOrder: number, tf: number): number[] {
  const areas = [...plantAreas];
  for (let stage = 0; stage < filterOrder; stage++) {
    for (let k = 1; k < areas.length; k++) areas[k] += tf * areas[k - 1];
  }
  // Areas grow like time^k, so they are taken in units of the plant's own time and gain.
  const unit = Math.abs(areas[1] / areas[0]);
  const scaled = areas.map((area, k) => area / areas[0] / unit ** k);
  const indices = [...Array(order + 2).keys()];
  const rows = indices.map((i) => indices.map((j) => (-1) ** (j + 1) * (scaled[2 * i + 1 - j] ?? 0)));
  if (!(scaled.every(Number.isFinite) && new SingularValueDecomposition(rows).condition < WORST_CONDITION)) {
    refuseModel("a controller of this order could cancel the whole plant; lower it, or give the plant its dead time");
  }
  const solution = solve(new Matrix(rows), Matrix.columnVector(indices.map((i) => (i === 0 ? -0.5 : 0))));
  return solution.getColumn(0).map((gain, j) => (gain * unit ** (j - 1)) / areas[0]);
}

function asSettings(gains: number[], filterOrder: number, tf: number): TunedSettings | null {
  const [ki, kp, kd = 0] = gains;
  if (gains.length > 4 || gains.some((gain) => gain * ki <= 0)) return null;
  if (filterOrder === 0) return { form: "ideal", kp, ti: kp / ki, td: 0 };
  if (gains.length === 3 && filterOrder === 1) {
    const moved = moveFilterToDerivative({ kp, ki, kd }, tf);
    if (moved.kp * ki > 0 && moved.kd * ki > 0) {
      return { form: "ideal", kp: moved.kp, ti: moved.kp / ki, td: moved.kd / moved.kp, tf };
    }
  }
  // The slowest real zero is the series form's reset.
  const zeros = roots(gains.toReversed());
  const reset = zeros.findLast(({ im }) => im === 0);
  if (!reset || zeros.some(({ re }) => re >= 0)) return null;
  const [one, td = 0, ta2 = 0] = fromRoots(zeros.filter((zero) => zero !== reset)).toReversed();
  return { form: "series", kp: -ki / reset.re, ti: -1 / reset.re, td: td / one, ta2: ta2 / one, tf, filterOrder };
}
