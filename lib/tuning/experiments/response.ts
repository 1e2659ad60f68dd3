import type { TestRecord } from "./recorder.ts";

/** A signal at rest. */
export interface Level {
  mean: number;
  /** The standard deviation about the mean. */
  scatter: number;
  /** The part of that which changes from one sample to the next. */
  jitter: number;
  /** From the first half's mean to the second's. */
  drift: number;
}

const PARTS = 5;
const MIN_SAMPLES = 20;
/** In standard deviations of the noise: a response that is there at all, and a ramp that is worth fitting. */
const CLEAR_RESPONSE = 3;
const CLEAR_RAMP = 30;
/** A first-order lag meets this after 3.7 time constants. */
const SETTLED_SHARE = 0.04;
const STRAIGHT_SHARE = 0.12;
/** A ramp must last this many times its apparent dead time, or it may be the middle of an S. */
const RAMP_DELAYS = 6;
const MIN_RAMP_SAMPLES = 50;

function meanOf(values: readonly number[], from = 0, to = values.length): number {
  let sum = 0;
  for (let index = from; index < to; index++) sum += values[index];
  return sum / (to - from);
}

export function levelOf(values: readonly number[]): Level {
  const mean = meanOf(values);
  const half = values.length >> 1;
  return {
    mean,
    scatter: Math.sqrt(meanOf(values.map((value) => (value - mean) ** 2))),
    jitter: Math.sqrt(meanOf(values.slice(1).map((value, index) => (value - values[index]) ** 2)) / 2),
    drift: meanOf(values, half) - meanOf(values, 0, half),
  };
}

/** Whether a signal only shows noise, or moves by no more than `negligible`. */
export function isSteady({ scatter, jitter, drift }: Level, negligible: number): boolean {
  return Math.abs(drift) <= Math.max(jitter, negligible) && scatter <= Math.max(2 * jitter, negligible);
}

export interface Response {
  shape: "none" | "moving" | "settled" | "ramp";
  /** How far the measurement has come. */
  change: number;
}

/** Judges the response since the time `from` by the means of its fifths, so that it needs no time scale. */
export function judgeResponse({ time, pv }: TestRecord, from: number, rest: number, noise: number): Response {
  const first = time.findIndex((moment) => moment >= from);
  const count = first < 0 ? 0 : time.length - first;
  if (count < MIN_SAMPLES) return { shape: "none", change: 0 };
  const edge = (part: number): number => first + Math.round((part * count) / PARTS);
  const means = Array.from({ length: PARTS }, (_, part) => meanOf(pv, edge(part), edge(part + 1)) - rest);
  const change = means[4];
  if (Math.abs(change) <= CLEAR_RESPONSE * noise) return { shape: "none", change };
  const rises = [means[2] - means[1], means[3] - means[2], means[4] - means[3]];
  const doubt = noise * Math.sqrt((2 * PARTS) / count);
  if (Math.abs(rises[2]) <= SETTLED_SHARE * Math.abs(change) + doubt) return { shape: "settled", change };
  const rise = meanOf(rises);
  const isStraight = rises.every((each) => Math.abs(each - rise) <= (STRAIGHT_SHARE * Math.abs(rise)) / 2 + 2 * doubt);
  // Where the line meets the starting level, in fifths. The last mean stands at 4.5.
  const onset = PARTS - 0.5 - change / rise;
  const isLong = count >= MIN_RAMP_SAMPLES && RAMP_DELAYS * Math.abs(onset) <= PARTS;
  return { shape: isStraight && isLong && Math.abs(change) >= CLEAR_RAMP * noise ? "ramp" : "moving", change };
}
