// The filtered Smith predictor with a proportional primary loop, after Huba, "Modified Filtered Smith Predictors for
// FOPDT Plants", and Huba and Ťapák, "Dead Time Compensators for FOPDT Plants" (2011).
import { reduceByHalfRule } from "../model/half-rule.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { Refusal, refuseValue, requirePositive } from "../refusal.ts";

/** F0: 1/(1 + tf·s). F1: (1 + β·s)/(1 + tf·s). F2: (1 + tauC·s)(1 + β·s)/(1 + tf·s)². */
export type PredictorFilter = "F0" | "F1" | "F2";

export interface PredictorTuning {
  /** The time constants of the setpoint response and of the filter. Left out, they are chosen for a tolerant loop. */
  tauC?: number | null;
  tf?: number | null;
  filter?: PredictorFilter;
  /** Multiplies the model's gain. */
  gainFactor?: number;
}

/** A predictor for the model ks·e^(−delay·s)/(s + a). */
export interface PredictorDesign {
  readonly ks: number;
  readonly a: number;
  readonly delay: number;
  readonly tauC: number;
  readonly tf: number;
  readonly filter: PredictorFilter;
}

/** A plant that is all dead time is given this share of it as a lag. */
const TOKEN_LAG = 1e-6;

export function designPredictor(model: TransferFunction, tuning: PredictorTuning = {}): PredictorDesign {
  const { filter = "F1", gainFactor = 1 } = tuning;
  const { gain, lags, delay } = reduceByHalfRule(model, { order: 1 });
  const lag = lags[0] || TOKEN_LAG * delay;
  if (lag === 0) throw new Refusal("unsuitable-model", "the model needs a lag or a dead time", { field: "model" });
  const a = 1 / lag;
  if (a === 0 && filter === "F0")
    refuseValue("filter", filter, "be F1 or F2 for a plant that ramps, or loads leave an offset");

  const tolerant = delay > 0 ? Math.max(delay / 2, Math.min(lag, 2 * delay)) : lag;
  const tauC =
    tuning.tauC ?? (Number.isFinite(tolerant) ? tolerant : refuseValue("tauC", null, "be set for this model"));
  const tf = tuning.tf ?? (Number.isFinite(tolerant) ? tolerant : tauC);
  requirePositive("tauC", tauC);
  requirePositive("tf", tf);
  requirePositive("gainFactor", gainFactor);
  return { ks: gainFactor * gain * (a || 1), a, delay, tauC, tf, filter };
}

/** ∫e^(−rate·t) dt from 0 to `seconds`, which keeps its digits as the rate goes to 0. */
export function decayedTime(rate: number, seconds: number): number {
  return rate === 0 ? seconds : -Math.expm1(-rate * seconds) / rate;
}

/** The numbers of u = kp·(r − x) + feedforward·r and of the filter, for scans `period` apart; 0 is continuous time. */
export interface PredictorGains {
  kp: number;
  feedforward: number;
  /** The lead time that takes the plant's lag out of the response to a load. */
  beta: number;
  /** The share of a jump that each stage of the filter passes at once. */
  firstJump: number;
  secondJump: number;
}

/** Fills `gains`. Sampled, each time constant T becomes period/(1 − e^(−period/T)), and the response stays exact. */
export function fillPredictorGains(design: PredictorDesign, period: number, gains: PredictorGains): PredictorGains {
  const { ks, a, delay, filter } = design;
  const stretch = period > 0 ? period / decayedTime(a, period) : 1;
  const tauC = period > 0 ? -period / Math.expm1(-period / design.tauC) : design.tauC;
  const tf = period > 0 ? -period / Math.expm1(-period / design.tf) : design.tf;
  const other = filter === "F2" ? tf : tauC;
  const beta = stretch * decayedTime(a, delay) + (tf + other - (a / stretch) * tf * other) * Math.exp(-a * delay);
  gains.kp = (stretch / tauC - a) / ks;
  gains.feedforward = a / ks;
  gains.beta = filter === "F0" ? 0 : beta;
  gains.firstJump = gains.beta / tf;
  gains.secondJump = filter === "F2" ? tauC / tf : 1;
  return gains;
}

export function predictorGains(design: PredictorDesign, period = 0): PredictorGains {
  return fillPredictorGains(design, period, { kp: 0, feedforward: 0, beta: 0, firstJump: 0, secondJump: 0 });
}
