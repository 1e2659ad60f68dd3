import { designPredictor, type PredictorFilter } from "../../lib/control/predictor-design.ts";
import type { TransferFunction } from "../../lib/model/transfer-function.ts";
import { shortNumber, toDigits } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { predictorDelayMargin } from "../../lib/tuning/predictor-margin.ts";
import { portraitFor, retunePredictor } from "../../lib/tuning/predictor-portrait.ts";
import type { PredictorSettings, Retuning, Review } from "./declaration.ts";

export interface Question {
  plant: TransferFunction;
  settings: PredictorSettings;
}

const MAX_REVERSAL = 0.02;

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
  const errors = { delay: settings.delayUncertainty / 100, gain: settings.gainUncertainty / 100 };
  const portrait = { ...portraitFor(design, plant, errors, settings.scanPeriod ?? 0), maxReversal: MAX_REVERSAL };
  const filters = new Set<PredictorFilter>(design.a === 0 ? [design.filter] : [design.filter, "F0"]);
  for (const filter of filters) {
    const best = retunePredictor({ ...design, filter }, plant, portrait);
    if (!best) continue;
    const gainFactor = toDigits(best.gainFactor);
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
