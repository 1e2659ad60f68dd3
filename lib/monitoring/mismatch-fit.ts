// Fits a change of gain, lag and dead time to the ratio of plant to model.

import type { TransferFunction } from "../model/transfer-function.ts";
import { clamp } from "../numerics/clamp.ts";
import { gram, regress, solveSymmetric, subtract } from "../numerics/least-squares.ts";
import { sumOfProducts } from "../numerics/statistics.ts";
import { Refusal, refuseValue, requireFinite, requirePositive } from "../refusal.ts";
import { checkSettlingModel } from "./mismatch-ratio.ts";
import { BandSpectra, differenceCount, type RatioRecord } from "./mismatch-spectra.ts";

export type Part = "gain" | "lag" | "delay";
export type Change = "higher" | "lower" | "same";

export interface RatioOptions {
  /** The largest change of dead time to look for, in seconds. */
  readonly maxDelayChange: number;
  readonly binsPerBand?: number;
  readonly edge?: number;
  /** Leaves out the higher bands, which weigh little, to bound the work. */
  readonly maxBands?: number;
}

export interface RatioFit {
  readonly status: "ok" | "poor-fit";
  /** Plant over model. */
  readonly gainRatio: number;
  readonly lagRatio: number;
  /** Plant minus model, in seconds. */
  readonly delayChange: number;
  /** The share of the response that these three do not explain. */
  readonly unexplained: number;
  /** Standard errors: relative for the two ratios, and in seconds for the dead time. */
  readonly errors: Record<Part, number>;
  /** The finest changes that a clean record shows, with no regard to `errors`. Null for a poor fit. */
  readonly verdict: Record<Part, Change> | null;
}

/** A trial: the logarithm of the lag ratio and the added delay in samples, with the best gain for them. */
interface Trial {
  stretch: number;
  delay: number;
  gain: number;
  cost: number;
  predicted: Float64Array;
}

const MIN_BANDS = 8;
const MAX_STRETCH = Math.log(4);
const STRETCH_STEPS = 8;
const MAX_DELAY_STEPS = 24;
const MAX_REFINEMENTS = 20;
const NUDGE = 1e-5;
const WORST_FIT = 0.1;

export function fitRatio(
  record: RatioRecord,
  model: TransferFunction,
  options: RatioOptions,
): RatioFit | { status: "no-excitation" } {
  const { maxDelayChange, binsPerBand = 4, edge = 10, maxBands = Number.POSITIVE_INFINITY } = options;
  const { period, sp } = record;
  const checked = checkSettlingModel(model);
  checkRecord(record);
  if (!(Number.isFinite(maxDelayChange) && maxDelayChange >= period)) {
    refuseValue("maxDelayChange", maxDelayChange, `be at least the period, ${period} s`);
  }
  for (const [field, count] of Object.entries({ binsPerBand, edge })) {
    if (!(Number.isInteger(count) && count >= 1)) refuseValue(field, count, "be a whole number of 1 or more");
  }
  if (Array.from(sp).every((value) => value === sp[0])) return { status: "no-excitation" };
  const bands = Math.min(Math.floor((differenceCount(record, edge) >> 1) / binsPerBand), maxBands);
  if (bands < MIN_BANDS) {
    const fewest = 2 * MIN_BANDS * binsPerBand + 2 * edge - 1;
    throw new Refusal("too-short", `the record has ${sp.length} samples, but needs at least ${fewest}`);
  }

  const spectra = new BandSpectra(record, checked, { bands, binsPerBand, edge });
  const delays = [-Math.min(maxDelayChange, checked.delay) / period, maxDelayChange / period];
  const best = refine(spectra, searchGrid(spectra, delays, checked.den.length > 1), delays);
  const { gain, delay } = best;
  const lagRatio = Math.exp(best.stretch);
  const unexplained = Math.sqrt(best.cost / sumOfProducts(spectra.measured, spectra.measured));
  const isInside = lagRatio >= 0.26 && lagRatio <= 3.9 && Math.abs(delay) < delays[1] - 0.01;
  const isSound = unexplained <= WORST_FIT && gain > 0 && isInside;
  const [gainError, lagError, delayError] = standardErrors(spectra, best);
  const verdict = { gain: changeOf(gain - 1, 0.05), lag: changeOf(lagRatio - 1, 0.08), delay: changeOf(delay, 0.5) };
  return {
    status: isSound ? "ok" : "poor-fit",
    gainRatio: gain,
    lagRatio,
    delayChange: delay * period,
    unexplained,
    errors: { gain: gainError / Math.abs(gain), lag: lagError, delay: delayError * period },
    verdict: isSound ? verdict : null,
  };
}

export function changeOf(difference: number, least: number): Change {
  if (Math.abs(difference) <= least) return "same";
  return difference > 0 ? "higher" : "lower";
}

function checkRecord({ period, sp, pv, predicted }: RatioRecord): void {
  requirePositive("period", period);
  for (const [name, values] of Object.entries({ sp, pv, predicted })) {
    if (values.length !== sp.length) refuseValue(name, values, `have ${sp.length} entries, as sp has`);
    for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) requireFinite(`${name}[${i}]`, values[i]);
  }
}

function trial({ measured }: BandSpectra, stretch: number, delay: number, predicted: Float64Array): Trial {
  const gain = sumOfProducts(predicted, measured) / sumOfProducts(predicted, predicted) || 0;
  let cost = 0;
  for (let i = 0; i < measured.length; i++) cost += (measured[i] - gain * predicted[i]) ** 2;
  return { stretch, delay, gain, cost, predicted };
}

function searchGrid(spectra: BandSpectra, [least, most]: number[], hasLag: boolean): Trial {
  const stride = Math.ceil((most - least) / MAX_DELAY_STEPS);
  const steps = hasLag ? STRETCH_STEPS : 0;
  let best = trial(spectra, 0, 0, spectra.predict(1)(0));
  for (let i = -steps; i <= steps; i++) {
    const stretch = (i * MAX_STRETCH) / STRETCH_STEPS;
    const delayed = spectra.predict(Math.exp(stretch));
    for (let delay = Math.ceil(least / stride) * stride; delay <= most; delay += stride) {
      const next = trial(spectra, stretch, delay, delayed(delay));
      if (next.cost < best.cost) best = next;
    }
  }
  return best;
}

/** How the prediction moves with the gain, the stretch and the delay. */
function sensitivities(spectra: BandSpectra, { stretch, delay, gain, predicted }: Trial): Float64Array[] {
  const nudged = [spectra.predict(Math.exp(stretch + NUDGE))(delay), spectra.predict(Math.exp(stretch))(delay + NUDGE)];
  return [predicted, ...nudged.map((moved) => moved.map((value, i) => (gain * (value - predicted[i])) / NUDGE))];
}

// Gauss–Newton steps, halved until they gain.
function refine(spectra: BandSpectra, start: Trial, [least, most]: number[]): Trial {
  let best = start;
  for (let pass = 0; pass < MAX_REFINEMENTS; pass++) {
    const columns = sensitivities(spectra, best);
    const left = subtract(spectra.measured, [best.predicted], [best.gain]);
    let step = regress(left, columns);
    const isHeld = step[2] < 0 ? best.delay <= least : best.delay >= most;
    if (isHeld) step = [...regress(left, columns.slice(0, 2)), 0];
    const from = best;
    for (let share = 1; best === from && share > 0.05; share /= 2) {
      const stretch = clamp(from.stretch + share * step[1], -MAX_STRETCH, MAX_STRETCH);
      const delay = clamp(from.delay + share * step[2], least, most);
      const next = trial(spectra, stretch, delay, spectra.predict(Math.exp(stretch))(delay));
      if (next.cost < from.cost) best = next;
    }
    if (Math.abs(best.stretch - from.stretch) < 1e-4 && Math.abs(best.delay - from.delay) < 1e-3) break;
  }
  return best;
}

// Each estimate is a weighted sum of the bands, whose disturbances differ in size (White, 1980).
function standardErrors(spectra: BandSpectra, best: Trial): number[] {
  const columns = sensitivities(spectra, best);
  const variances = spectra.variances(best.gain, Math.exp(best.stretch), best.delay);
  const products = gram(columns);
  return columns.map((_, part) => {
    const unit = columns.map((__, other) => Number(other === part));
    const weights = subtract(new Float64Array(variances.length), columns, solveSymmetric(products, unit));
    return Math.sqrt(variances.reduce((sum, variance, i) => sum + variance * weights[i] ** 2, 0));
  });
}
