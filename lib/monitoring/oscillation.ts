// Regular zero crossings of the autocorrelation, after Thornhill, Huang and Zhang (2003), on one time scale after another.

import { clamp } from "../numerics/clamp.ts";
import { centred, deviation, sumOfProducts } from "../numerics/statistics.ts";
import type { Stretch } from "./loop-samples.ts";
import { blockMeans, crossingBetween, difference, median, pieces, withoutDrift } from "./series.ts";

export interface Rhythm {
  /** In samples. */
  readonly period: number;
  /** The period over three standard deviations of it. Above 1 is regular. */
  readonly regularity: number;
  /** The autocorrelation's peak after one cycle. */
  readonly peak: number;
  readonly crossings: number;
}

export interface Oscillation {
  /** Seconds. */
  readonly period: number;
  /** Of the sine with the same power, in the measurement's units. */
  readonly amplitude: number;
  readonly regularity: number;
  /** How alike one cycle is to the next, from 0 to 1. */
  readonly likeness: number;
  /** The seconds for which it was seen. */
  readonly seconds: number;
  /** Whether the measurement only follows a setpoint that cycles. */
  readonly followsSetpoint: boolean;
}

const FULL_CROSSINGS = 11;
const MIN_CROSSINGS = 6;
const SCALE_FACTOR = 2;
// Each scale looks for periods up to this many of its samples, well inside what its drift filter passes.
const MAX_PERIOD = 24;
const DRIFT_REACH = 13;
const MAX_PIECE_LENGTH = 2048;
const MIN_LIKENESS = 0.4;
const MIN_POWER_SHARE = 0.15;
const MIN_TIME_SHARE = 0.25;

/** The rhythm of a signal of mean 0, if its autocorrelation crosses zero regularly before `lags`. */
function findRhythm(signal: Float64Array, lags: number): Rhythm | null {
  const power = sumOfProducts(signal, signal);
  const crossings: number[] = [];
  let peak = 0;
  for (let lag = 1, before = 1; lag < lags && crossings.length < FULL_CROSSINGS && power > 0; lag++) {
    const correlation = sumOfProducts(signal, signal, lag) / power;
    const share = crossingBetween(before, correlation);
    if (share !== null) crossings.push(lag - 1 + share);
    if (crossings.length === 2) peak = Math.max(peak, correlation);
    if (crossings.length === 3 && peak <= Math.max(0.2, 4 / Math.sqrt(signal.length))) return null;
    before = correlation;
  }
  if (crossings.length < MIN_CROSSINGS) return null;
  const periods = Float64Array.from(crossings.slice(1), (crossing, i) => 2 * (crossing - crossings[i]));
  const period = (2 * (crossings[periods.length] - crossings[0])) / periods.length;
  const scatter = deviation(periods) * Math.sqrt(periods.length / (periods.length - 1));
  const regularity = Math.min(100, period / (3 * scatter));
  return regularity > 1 ? { period, regularity, peak, crossings: crossings.length } : null;
}

/** The power of the part of a signal that turns over in half a period and comes back in a whole one. */
function cyclePower(signal: Float64Array, period: number): number {
  const covariance = (lag: number): number => sumOfProducts(signal, signal, lag) / (signal.length - lag);
  return (covariance(Math.round(period)) - covariance(Math.round(period / 2))) / 2;
}

/** Cuts off the peaks that setpoint steps and upsets leave in the error, which would drown a steady cycle. */
function withoutPeaks(signal: Float64Array): Float64Array {
  const bound = Math.max(3 * median(signal.map(Math.abs)), 0.3 * deviation(signal));
  const cut = new Float64Array(signal.length);
  for (let k = 0; k < cut.length; k++) cut[k] = clamp(signal[k], -bound, bound);
  return centred(cut);
}

function oscillationIn(stretch: Omit<Stretch, "op">, leastPower: number): Oscillation | null {
  const { pv, sp } = stretch;
  const n = pv.length;
  const error = withoutPeaks(withoutDrift(difference(sp, pv), DRIFT_REACH));
  const rhythm = findRhythm(error, Math.min(0.75 * n, 5.5 * MAX_PERIOD));
  if (!rhythm || rhythm.period < 4 || rhythm.period > MAX_PERIOD) return null;
  const { period, regularity } = rhythm;
  const power = cyclePower(error, period);
  const likeness = Math.min(1, rhythm.peak / (1 - period / n));
  // Chance makes a few cycles alike far more easily than many.
  if (likeness < Math.max(MIN_LIKENESS, 1.6 / Math.sqrt(n / period)) || power <= leastPower) return null;
  const [ofSetpoint, ofMeasurement] = [sp, pv].map((signal) => cyclePower(withoutDrift(signal, DRIFT_REACH), period));
  const angle = (Math.PI * (2 * DRIFT_REACH + 1)) / period;
  return {
    period: period * stretch.period,
    amplitude: Math.sqrt(2 * power) / (1 - Math.sin(angle) / angle),
    regularity,
    likeness,
    seconds: n * stretch.period,
    followsSetpoint: ofSetpoint > 0.5 * Math.max(ofMeasurement, power),
  };
}

function sightings(stretch: Stretch): Oscillation[] {
  let { period, pv, sp } = stretch;
  const scatter = deviation(withoutPeaks(centred(difference(sp, pv))));
  const leastPower = Math.max(MIN_POWER_SHARE * scatter ** 2, (1e-6 * pv[0]) ** 2, 1e-24);
  const seen: Oscillation[] = [];
  while (pv.length >= 32) {
    for (const [from, to] of pieces(pv.length, MAX_PIECE_LENGTH)) {
      const found = oscillationIn({ period, pv: pv.subarray(from, to), sp: sp.subarray(from, to) }, leastPower);
      if (found) seen.push(found);
    }
    [period, pv, sp] = [period * SCALE_FACTOR, blockMeans(pv, SCALE_FACTOR), blockMeans(sp, SCALE_FACTOR)];
  }
  return seen;
}

/** The strongest cycle of the error that lasts for a fair part of the stretches. */
export function findOscillation(stretches: readonly Stretch[]): Oscillation | null {
  const total = stretches.reduce((sum, { period, pv }) => sum + period * pv.length, 0);
  const energy = ({ amplitude, seconds }: Oscillation): number => amplitude ** 2 * seconds;
  let left = stretches.flatMap(sightings).sort((a, b) => energy(b) - energy(a));
  let followed: Oscillation | null = null;
  while (left.length > 0) {
    const [strongest] = left;
    const isAlike = ({ period }: Oscillation): boolean => Math.abs(Math.log(period / strongest.period)) < 0.3;
    const seconds = Math.min(
      total,
      left.filter(isAlike).reduce((sum, alike) => sum + alike.seconds, 0),
    );
    if (seconds >= MIN_TIME_SHARE * total) {
      if (!strongest.followsSetpoint) return { ...strongest, seconds };
      followed ??= { ...strongest, seconds };
    }
    left = left.filter((other) => !isAlike(other));
  }
  return followed;
}
