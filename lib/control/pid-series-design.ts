import { findPeak, frequencyGrid, frequencyResponse, loopRobustness, timeScales } from "../model/frequency.ts";
import { checkTransferFunction, series, type TransferFunction } from "../model/transfer-function.ts";
import { multiply, scale } from "../numerics/polynomial.ts";
import { refuseValue, requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";
import { MAX_FILTER_ORDER, type SeriesSettings, seriesFilter } from "./pid-series.ts";

export interface SeriesRequest {
  /** The plant as slope·e^(−delay·s)/s: the steepest slope of its step response per unit of output, and its dead time. */
  slope: number;
  delay: number;
  /** 0 is a PI, 1 a PID and 2 a PIDA. */
  order: number;
  /** The filter's total lag in seconds; `delay` when absent. */
  filterDelay?: number;
  /** `order` + 2 when absent, or 0 with no filter. */
  filterOrder?: number;
  /** A PIDA's reset time as a share of the total dead time: 0.22 suits setpoints, and 0.33 loads. */
  resetShare?: number;
  /** Whether the shortest time constant goes into the reset, which ends overshoot after a limit. True when absent. */
  constrained?: boolean;
}

export interface SeriesDesign {
  form: "series";
  kp: number;
  ti: number;
  td: number;
  ta2: number;
  tf: number;
  filterOrder: number;
}

/** kp·slope·T, ti/T, td/T and ta2/T² that give the loop a real pole of multiplicity order + 3. */
const MULTIPLE_POLE = [
  [0.461158792, 5.828427125, 0, 0],
  [0.72385619, 3.447456902, 0.2845939057, 0],
  [0.93227273, 2.583230823, 0.41676918, 0.04838902],
];
export const RESET_SHARES = { usual: 0.22, least: 0.13, most: 0.44 };
/** A PIDA's filter, and the scan period, are measured against this share of the dead time. */
const SHORT_SHARE = 0.2;
const MAX_SOUND_MS = 2.5;

/** The tuning rule of Huba, Bistak and Vrancic (2023). It may give no filter, and then only the gains are of use. */
export function designSeries(request: SeriesRequest): SeriesDesign {
  const { slope, delay, order, filterDelay = delay, resetShare = RESET_SHARES.usual, constrained = true } = request;
  requireFinite("slope", slope);
  if (slope === 0) refuseValue("slope", slope, "not be 0");
  requirePositive("delay", delay);
  requireNonNegative("filterDelay", filterDelay);
  if (![0, 1, 2].includes(order)) refuseValue("order", order, "be 0, 1 or 2");
  if (!(resetShare >= RESET_SHARES.least && resetShare <= RESET_SHARES.most)) {
    refuseValue("resetShare", resetShare, `be from ${RESET_SHARES.least} to ${RESET_SHARES.most}`);
  }
  const filterOrder = filterDelay === 0 ? 0 : (request.filterOrder ?? order + 2);
  const fewest = Math.max(order, 1);
  if (filterDelay > 0 && !(Number.isInteger(filterOrder) && filterOrder >= fewest && filterOrder <= MAX_FILTER_ORDER)) {
    refuseValue("filterOrder", filterOrder, `be a whole number from ${fewest} to ${MAX_FILTER_ORDER}`);
  }
  const total = delay + filterDelay;
  const [gain, integral, derivative, acceleration] = MULTIPLE_POLE[order];
  // The PIDA's short zeros are complex, so a double real one stands in for them.
  const short = order === 2 ? resetShare : derivative;
  const twin = order === 2 ? short : 0;
  const [kp, ti, td, ta2] =
    constrained && order > 0
      ? [(gain * short) / integral, short, integral + twin, integral * twin]
      : [gain, integral, derivative, acceleration];
  const tf = filterOrder === 0 ? 0 : filterDelay / filterOrder;
  return {
    form: "series",
    kp: kp / (slope * total),
    ti: ti * total,
    td: td * total,
    ta2: ta2 * total ** 2,
    tf,
    filterOrder,
  };
}

export interface SeriesCheck {
  /** The circle criterion passes while this stays above −1: the loop then comes out of a limit without overshoot. */
  lowestReal: number;
  passesCircle: boolean;
  stable: boolean;
  /** The sensitivity peak; null for an unstable loop. */
  ms: number | null;
}

/** Checks a series tuning against a plant, both inside the limits and at them. */
export function checkSeries(settings: SeriesSettings & { ti: number }, plant: TransferFunction): SeriesCheck {
  const { kp, ti, td = 0, ta2 = 0 } = settings;
  const { filterOrder, tf } = seriesFilter(settings);
  const lags = Array.from({ length: filterOrder }, () => [tf, 1]).reduce((product, lag) => multiply(product, lag), [1]);
  const forward = series({ num: scale([ta2, td, 1], kp), den: lags, delay: 0 }, checkTransferFunction(plant));
  // 1 − Re G for G = forward − 1/(1 + ti·s), since the search is for a positive peak
  const depth = (omega: number): number => 1 - frequencyResponse(forward, omega).re + 1 / (1 + (ti * omega) ** 2);
  const lowestReal = 1 - findPeak(depth, frequencyGrid([...timeScales(forward), ti])).value;
  const robustness = loopRobustness(series({ num: [ti, 1], den: [ti, 0], delay: 0 }, forward));
  return { lowestReal, passesCircle: lowestReal > -1, ...robustness };
}

export interface SeriesAdvice extends SeriesCheck {
  tuning: Omit<SeriesDesign, "tf"> & { tf: number | null; prefilter: true };
  /** The longest scan period at which the loop keeps its shape, in seconds. */
  longestPeriod: number;
  warnings: string[];
}

/** A design that a controller can run, with its checks. */
export function adviseSeries(request: SeriesRequest): SeriesAdvice {
  const { slope, delay, order, filterDelay = delay } = request;
  const design = designSeries(request);
  if (order === 2 && filterDelay < SHORT_SHARE * delay * (1 - 1e-9)) {
    refuseValue("filterDelay", filterDelay, "be at least a fifth of the dead time for a PIDA");
  }
  if (order === 1 && filterDelay === 0) refuseValue("filterDelay", filterDelay, "be above 0 for a PID");
  const tuning = { ...design, tf: design.tf || null, prefilter: true as const };
  const check = checkSeries(tuning, { num: [slope], den: [1, 0], delay });
  const warnings: string[] = [];
  if (check.ms === null) warnings.push("The loop is unstable. Lengthen the filter.");
  else if (check.ms > MAX_SOUND_MS) warnings.push("A small error in the model will make it ring. Lengthen the filter.");
  if (!check.passesCircle)
    warnings.push("The circle check fails: expect overshoot after the output has been at a limit.");
  return { ...check, tuning, longestPeriod: SHORT_SHARE * delay, warnings };
}
