import type { Window } from "./window.ts";

/** So many far-off readings in a row are set aside. One more, and the change is real. */
const MAX_SPIKE_LENGTH = 2;
/** A prediction is trusted once the window holds this many of the sensor's readings. */
const READINGS_TO_PREDICT = 3;
/** A spike is this many times the recent errors of prediction, which fade by `FADING` with each reading. */
const TIMES_RECENT = 4;
const FADING = 0.8;
/** Fewer readings than this cannot outvote one. */
const READINGS_TO_OUTVOTE = 6;

/** What is known of one sensor. Plain data. */
export interface SpikeWatch {
  /** The recent error of prediction, in noise levels. */
  recent: number;
  /** The readings set aside since the last good one. */
  suspects: Reading[];
}

export interface Reading {
  time: number;
  value: number;
}

/** Gives the readings that may enter the window now. `error` is how far off this one is, in noise levels. */
export function screen(watch: SpikeWatch, reading: Reading, error: number, known: number, limit: number): Reading[] {
  const isFar = known >= READINGS_TO_PREDICT && error > Math.max(limit, TIMES_RECENT * watch.recent);
  if (isFar && watch.suspects.length < MAX_SPIKE_LENGTH) {
    watch.suspects.push(reading);
    return [];
  }
  const suspects = watch.suspects.splice(0);
  // The first error is that of the first guess, which says nothing about the next.
  watch.recent = known > 0 && Number.isFinite(error) ? Math.max(error, FADING * watch.recent) : 0;
  return isFar ? [...suspects, reading] : [reading];
}

/**
 * Deletes a reading that got in unscreened, such as a sensor's first, if it alone makes most of a large misfit.
 * `residuals` are the sensor's, in noise levels, and null with no reading. The latest may be the start of a real change.
 */
export function deleteLoneSpike(window: Window, output: number, residuals: (number | null)[]): boolean {
  const squares = residuals.map((residual) => (residual ?? 0) ** 2);
  const largest = Math.max(...squares);
  const at = squares.indexOf(largest);
  const countFrom = (k: number): number => residuals.slice(k).filter((residual) => residual !== null).length;
  const isLone = largest > squares.reduce((sum, square) => sum + square, 0) / 2;
  if (!isLone || countFrom(0) < READINGS_TO_OUTVOTE || countFrom(at + 1) <= MAX_SPIKE_LENGTH) return false;
  window.samples[at].measured[output] = null;
  window.spikes = (window.spikes ?? 0) + 1;
  return true;
}
