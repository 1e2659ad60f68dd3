import { designPredictor, type PredictorFilter } from "../../lib/control/predictor-design.ts";
import type { TransferFunction } from "../../lib/model/transfer-function.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { predictorDelayMargin } from "../../lib/tuning/predictor-margin.ts";
import { evenlySpaced, retunePredictor } from "../../lib/tuning/predictor-portrait.ts";
import type { PredictorSettings, Retuning, Review } from "./declaration.ts";

export interface Question {
  plant: TransferFunction;
  settings: PredictorSettings;
}

const MAX_REVERSAL = 0.02;
const RATIOS = evenlySpaced(1, 10, 91);
const DELAYS = 9;
/** A trial's length, and its samples, for each time scale of the loop. */
const TRIAL_SCALES = 60;
const SAMPLES_PER_SCALE = 60;

const seconds = (value: number): string => `${shortNumber(value, 3)} s`;

export function review({ plant, settings }: Question): Review {
  const design = designPredictor(plant, settings);
  const { a, ks, delay, tauC, tf } = design;
  const { longer, shorter } = predictorDelayMargin(design, settings.gainFactor);
  const needed = (delay * settings.delayUncertainty) / 100 + (settings.scanPeriod ?? 0) / 2;
  const toleratesNone = shorter >= delay;
  const gain = shortNumber(ks / (a || 1) / settings.gainFactor, 3);
  const shape = a === 0 ? `a ramp of ${gain} per second` : `gain ${gain}, lag ${seconds(1 / a)}`;
  const isReduced = plant.den.length > 2 || plant.num.length > 1;
  const isFragile = longer === 0 || longer < needed || (shorter < needed && !toleratesNone);
  return {
    tauC,
    tf,
    reduction: isReduced ? `The half rule reduces this model to ${shape} and dead time ${seconds(delay)}.` : "",
    margin:
      longer === 0
        ? "Delay margin: none."
        : `Delay margin: the loop stays stable for a dead time from ${seconds(delay - shorter)} ` +
          `${Number.isFinite(longer) ? `to ${seconds(delay + longer)}` : "upwards"}. The model has ${seconds(delay)}.`,
    warning: isFragile
      ? `The loop may oscillate: it needs a margin of ${seconds(needed)} either way. ` +
        "Lengthen the filter time or the response time, or choose a more tolerant load response."
      : "",
  };
}

/** Runs in a worker. It keeps the chosen filter if it can, and otherwise tries the most tolerant. */
export function retune({ plant, settings }: Question): Retuning {
  const design = designPredictor(plant, { ...settings, gainFactor: 1 });
  const scale = design.delay + design.tauC + design.tf;
  const period = Math.max(settings.scanPeriod ?? 0, scale / SAMPLES_PER_SCALE);
  const spread = (design.delay * settings.delayUncertainty) / 100;
  const share = settings.gainUncertainty / 100;
  const filters = new Set<PredictorFilter>(design.a === 0 ? [design.filter] : [design.filter, "F0"]);
  for (const filter of filters) {
    const best = retunePredictor({ ...design, filter }, plant, {
      period,
      duration: TRIAL_SCALES * Math.max(scale, period),
      delays: evenlySpaced(Math.max(0, plant.delay - spread), plant.delay + spread, DELAYS),
      gainRange: [1 - share, 1 + share],
      ratios: RATIOS,
      mostReversal: MAX_REVERSAL,
    });
    if (!best) continue;
    const gainFactor = Number(best.gainFactor.toPrecision(4));
    return {
      settings: { gainFactor, filter },
      summary:
        `Gain factor ${gainFactor} with ${filter} keeps overshoot within ${100 * MAX_REVERSAL} % over both ranges. ` +
        `On average pv then follows a setpoint step ${seconds(best.meanIae)} late.`,
    };
  }
  throw new Refusal(
    "not-robust",
    `No gain factor keeps overshoot within ${100 * MAX_REVERSAL} % over both ranges. ` +
      "Lengthen the filter time, or narrow the ranges",
  );
}
