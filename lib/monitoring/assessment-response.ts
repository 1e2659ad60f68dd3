// A model from the areas under one closed-loop response. The formulas of Veronesi and Visioli (2015) are used in a form
// that needs no controller settings, so setpoint weights and filters do not bias them.

import { integralAbsoluteError } from "../numerics/shape-measures.ts";
import { largestMagnitude, mean, sumOfProducts } from "../numerics/statistics.ts";
import type { StepModel } from "./assessment-rules.ts";
import { movingAverage } from "./series.ts";

/** A response from its onset until it has died out, as changes from the rest before it. */
export interface StepResponse {
  readonly period: number;
  readonly pv: Float64Array;
  readonly op: Float64Array;
  /** The setpoint's step, or null for a load. */
  readonly step: number | null;
  /** The deviation of the error at rest. */
  readonly noise: number;
  /** The measurement at rest, which shows how much of its noise is too slow to be averaged away. */
  readonly resting?: Float64Array;
  /** How long after the first sample a load came, in periods, from 0 to 1. */
  readonly lateness?: number;
}

export interface ResponseFigures extends StepModel {
  /** The step of the setpoint, or the load in units of the output. */
  readonly size: number;
  readonly iae: number;
  /** How far the measurement went past a new setpoint, as a share of the step; 0 where noise could explain it. */
  readonly overshoot: number;
}

interface Smoothed {
  calm: Float64Array;
  /** The deviation of the noise that is left. */
  left: number;
}

/** The dead time ends where the measurement has made this share of its move. */
const FIRST_MOVE = 0.02;

export function settledValue(values: Float64Array): number {
  return mean(values.subarray(lastQuarter(values)));
}

function lastQuarter({ length }: Float64Array): number {
  return length - Math.floor(length / 4);
}

/** What drove the process: the output, and a load with it. */
export function processInput({ op, step, lateness = 0 }: StepResponse): Float64Array {
  if (step !== null) return op;
  const load = -settledValue(op);
  const input = op.map((value) => value + load);
  input[0] -= lateness * load;
  return input;
}

/** ∫x dt and ∫t·x dt over `count` periods, with time in periods: rectangles for a held signal, else trapezoids. */
export function moments(x: Float64Array, count: number, isHeld: boolean): [area: number, moment: number] {
  let area = 0;
  let moment = 0;
  for (let i = 0; i < count; i++) {
    const next = isHeld ? x[i] : x[i + 1];
    area += (x[i] + next) / 2;
    moment += (i * x[i] + (i + 1) * next) / 2;
  }
  return [area, moment];
}

function runningIntegral(held: Float64Array, period: number): Float64Array {
  const sums = new Float64Array(held.length);
  for (let i = 1; i < sums.length; i++) sums[i] = sums[i - 1] + held[i - 1] * period;
  return sums;
}

/** A centred moving average, wide enough to bring the noise down to 0.5 % of `size`. */
function smooth(response: StepResponse, size: number, maxHalf = Number.POSITIVE_INFINITY): Smoothed {
  const { pv, noise, resting } = response;
  const width = Math.min(Math.ceil((noise / (0.005 * size)) ** 2), Math.floor(pv.length / 25));
  const half = Math.min(width >> 1, maxHalf);
  const sums = runningIntegral(pv, 1);
  const last = pv.length - 1;
  // Before the onset the measurement is at rest, which is 0.
  const calm = pv.map((_, i) => {
    const end = Math.min(i + half, last);
    return (sums[end] + pv[end] - sums[Math.max(i - half, 0)]) / (end - i + half + 1);
  });
  const wander = resting && movingAverage(resting, half);
  const seen = wander ? Math.sqrt(sumOfProducts(wander, wander) / wander.length) : 0;
  return { calm, left: Math.max(noise / Math.sqrt(2 * half + 1), seen) };
}

/** When the measurement, in periods, first stands out from the noise and has made 2 % of `move`. */
function firstMovement({ calm, left }: Smoothed, move: number): number {
  const level = Math.sign(move) * Math.max(FIRST_MOVE * Math.abs(move), 4 * left);
  const past = calm.findIndex((value) => value / level > 1);
  return past < 1 ? Number.NaN : past - (calm[past] - level) / (calm[past] - calm[past - 1]);
}

/** ∫|sp − pv| dt until the error sinks into the noise, which would add to it for ever. */
export function responseError(response: StepResponse, size = largestMagnitude(response.pv)): number {
  const { calm, left } = smooth(response, size);
  const errors = calm.map((value) => (response.step ?? 0) - value);
  const last = errors.findLastIndex((error) => Math.abs(error) > 3 * left);
  return integralAbsoluteError(errors.subarray(0, Math.max(last + 1, 2)), response.period);
}

/** A figure that the response cannot give is NaN. */
export function measureResponse(response: StepResponse, integrating: boolean): ResponseFigures {
  const { period, pv, op, step, lateness = 0 } = response;
  const input = processInput(response);
  const x = integrating ? runningIntegral(input, period) : input;
  const count = step === null ? lastQuarter(pv) : pv.length - 1;
  const [pvArea, pvMoment] = moments(pv, count, false);
  const [xArea, xMoment] = moments(x, count, !integrating);
  const gain = step === null ? pvArea / xArea : settledValue(pv) / settledValue(x);
  const periods = step === null ? pvMoment / pvArea - xMoment / xArea : (gain * xArea - pvArea) / settledValue(pv);

  const size = step ?? -settledValue(op);
  const move = step ?? (integrating ? Math.sign(gain * size) * largestMagnitude(pv) : gain * size);
  const [direction, reach] = [Math.sign(move), Math.abs(move)];
  const { calm, left } = smooth(response, reach);
  // An average that reaches far ahead sees the move early, and too short a dead time would give too bold a tuning.
  const rough = firstMovement({ calm, left }, move);
  const crossing = rough > 0 ? firstMovement(smooth(response, reach, Math.floor(rough / 3)), move) : rough;
  const beyond = calm.reduce((most, value) => Math.max(most, direction * value), 0) - reach;
  return {
    size,
    gain,
    totalTime: periods * period,
    delay: (crossing - lateness) * period,
    iae: responseError(response, reach),
    overshoot: step !== null && beyond > Math.max(FIRST_MOVE * reach, 4 * left) ? beyond / reach : 0,
  };
}
