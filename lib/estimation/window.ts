import type { Solution } from "./gauss-newton.ts";

/** Some seconds through which the inputs stood still. */
export interface Stretch {
  dt: number;
  inputs: number[];
}

export interface Sample {
  /** Seconds since the sample before. */
  dt: number;
  /** `dt` in usual periods, by which the drift since then is scaled. */
  periods: number;
  /** The inputs that acted since the sample before, in order. Dead time is allowed for already. */
  drive: Stretch[];
  /** The inputs at this instant, which a measurement may show directly. */
  inputs: number[];
  /** null where there is none. */
  measured: (number | null)[];
}

/** All that an observer remembers, as plain data. Variables are the states followed by the parameters. */
export interface Window {
  samples: Sample[];
  /** The best guess of the variables at each sample. */
  path: number[][];
  /** What older data say about the variables at the first sample. */
  prior: number[];
  /** The prior's covariance, row by row. Only method `kalman` keeps it up. */
  covariance: number[];
  /** How many measurements came too late for the window. */
  dropped: number;
  /** How many readings were left out as spikes. */
  spikes?: number;
  /** An automatic horizon: what the plant's lag and the latest measurements need, and the samples until a review. */
  reach?: { lag: number; late: number; reviewIn: number };
}

/** What a method reports beside the path that it leaves in the window. */
export interface Fit extends Solution {
  /** Method `kalman`: each variable's standard deviation. */
  deviations?: number[];
  /** Method `regularized`: how many directions the data determine, and each variable's share in them, from 0 to 1. */
  rank?: number;
  excitation?: number[];
  /** Method `regularized`: which variables were kept from adapting. */
  held?: boolean[];
}

export interface Method {
  /** Moves the prior from the first sample to the second, as the first is about to leave. */
  forget(window: Window): void;
  /** Fits `window.path` to the samples. */
  fit(window: Window, isLate: () => boolean): Fit;
}

export function diagonal(values: readonly number[]): number[] {
  return values.flatMap((value, i) => values.map((_, j) => (i === j ? value : 0)));
}
