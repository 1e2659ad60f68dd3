// Robust retuning after Huba, "Filtered Smith Predictor Tuning by the Performance Portrait Method" (2011).
import { LawSignals } from "../control/law.ts";
import type { PredictorDesign } from "../control/predictor-design.ts";
import { PredictorLaw } from "../control/predictor-law.ts";
import { Simulator } from "../model/simulator.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { clamp } from "../numerics/clamp.ts";
import { integralAbsoluteError, measureShape } from "../numerics/shape-measures.ts";

export interface StepTrial {
  period: number;
  duration: number;
  /** Steps at time 0. The load joins the output ahead of the dead time. */
  sp?: number;
  load?: number;
  opMin?: number;
  opMax?: number;
}

export interface Portrait {
  period: number;
  duration: number;
  /** The dead times that the plant may have. */
  delays: number[];
  /** The least and the most that the plant's gain may be, as multiples of the nominal one. */
  gainRange: [number, number];
  /** The ratios of model gain to plant gain that are tried, ascending. */
  ratios: number[];
  /** How far the response to a unit step may fall back from a peak. */
  maxReversal: number;
}

const RUNAWAY = 1e9;

export function evenlySpaced(first: number, last: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => first + ((last - first) * index) / Math.max(1, count - 1));
}

const RATIOS = evenlySpaced(1, 10, 91);
const DELAYS = 9;
/** A trial's length, and its samples, for each time scale of the loop. */
const TRIAL_SCALES = 60;
const SAMPLES_PER_SCALE = 60;

/** The trials for a plant whose dead time and gain may be off by these shares. */
export function portraitFor(
  design: PredictorDesign,
  plant: TransferFunction,
  errors: { delay: number; gain: number },
  scanPeriod: number,
): Omit<Portrait, "maxReversal"> {
  const scale = design.delay + design.tauC + design.tf;
  const period = Math.max(scanPeriod, scale / SAMPLES_PER_SCALE);
  const spread = design.delay * errors.delay;
  return {
    period,
    duration: TRIAL_SCALES * Math.max(scale, period),
    delays: evenlySpaced(Math.max(0, plant.delay - spread), plant.delay + spread, DELAYS),
    gainRange: [1 - errors.gain, 1 + errors.gain],
    ratios: RATIOS,
  };
}

/** The loop's response from rest at 0. A loop that runs away is cut off at ±10⁹. */
export function simulatePredictor(
  design: PredictorDesign,
  plant: TransferFunction,
  { period, duration, sp = 0, load = 0, opMin = -RUNAWAY, opMax = RUNAWAY }: StepTrial,
): { pv: Float64Array; op: Float64Array } {
  const law = new PredictorLaw(design, () => period);
  const simulator = new Simulator(plant, period);
  const state = simulator.rest();
  const signals = new LawSignals(1, 1);
  const pv = new Float64Array(Math.round(duration / period) + 1);
  const op = new Float64Array(pv.length);
  signals.sp[0] = sp;
  for (let index = 0; index < pv.length; index++) {
    pv[index] = signals.pv[0];
    law.advance(signals);
    op[index] = signals.op[0] = clamp(law.demand[0], opMin, opMax);
    law.settle(signals);
    signals.pv[0] = simulator.step(state, op[index] + load);
    signals.dt = period;
    signals.isBroken = false;
  }
  return { pv, op };
}

/** The IAE and the reversal after a unit setpoint step. */
export function scorePredictor(
  design: PredictorDesign,
  plant: TransferFunction,
  { period, duration }: StepTrial,
): { iae: number; reversal: number } {
  const { pv } = simulatePredictor(design, plant, { period, duration, sp: 1 });
  const errors = pv.map((value) => 1 - value);
  return { iae: integralAbsoluteError(errors, period), reversal: measureShape(pv).reversal };
}

/** The factor on the model's gain with the least mean IAE, among those that keep every plant's reversal in bounds. */
export function retunePredictor(
  design: PredictorDesign,
  plant: TransferFunction,
  portrait: Portrait,
): { gainFactor: number; meanIae: number } | undefined {
  const { delays, ratios, gainRange, maxReversal } = portrait;
  const meanIaes = ratios.map((ratio) => {
    let sum = 0;
    for (const delay of delays) {
      const { iae, reversal } = scorePredictor({ ...design, ks: design.ks * ratio }, { ...plant, delay }, portrait);
      if (reversal > maxReversal) return Number.POSITIVE_INFINITY;
      sum += iae;
    }
    return sum / delays.length;
  });

  let best = { gainFactor: 1, meanIae: Number.POSITIVE_INFINITY };
  for (const [first, ratio] of ratios.entries()) {
    const gainFactor = ratio * gainRange[1];
    const last = ratios.findIndex((other) => other >= (gainFactor / gainRange[0]) * (1 - 1e-12));
    if (last < 0) break;
    const window = meanIaes.slice(first, last + 1);
    const meanIae = window.reduce((sum, iae) => sum + iae, 0) / window.length;
    if (meanIae < best.meanIae) best = { gainFactor, meanIae };
  }
  return Number.isFinite(best.meanIae) ? best : undefined;
}
