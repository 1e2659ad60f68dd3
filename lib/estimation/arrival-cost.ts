import type { Evaluator } from "./evaluator.ts";
import type { KalmanTuning } from "./tuning.ts";
import { diagonal, type Window } from "./window.ts";

/** M·P·Mᵀ for square matrices held row by row. The result is exactly symmetric. */
function sandwich(m: number[], p: number[], n: number): number[] {
  const half = p.slice();
  const result = p.slice();
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      let sum = 0;
      for (let k = 0; k < n; k++) sum += m[i * n + k] * p[k * n + j];
      half[i * n + j] = sum;
    }
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = 0; k < n; k++) sum += half[i * n + k] * m[j * n + k];
      result[i * n + j] = result[j * n + i] = sum;
    }
  }
  return result;
}

/**
 * Folds the window's first sample into the prior: one Kalman filter step, linearised about the fitted path and not
 * about the filter's own mean (Rao, Rawlings and Mayne, 2003). Each measurement thus counts exactly once.
 */
export function foldFirstSample(window: Window, model: Evaluator, tuning: KalmanTuning): void {
  const { noise, drift, spread, outlier = Number.POSITIVE_INFINITY } = tuning;
  const { states, variables: n, outputs, outputSlopes: c, next, nextSlopes } = model;
  const [first, second] = window.samples;
  const about = window.path[0];
  const offset = window.prior.map((value, i) => value - about[i]);
  const gain = offset.slice();
  let p = window.covariance;
  const m = p.slice();
  model.point.set(about);
  model.measure(first, true);
  for (let row = 0; row < noise.length; row++) {
    const measured = first.measured[row];
    if (measured === null) continue;
    const variance = noise[row] ** 2;
    let total = variance;
    let surprise = measured - outputs[row];
    for (let i = 0; i < n; i++) {
      gain[i] = 0;
      for (let j = 0; j < n; j++) gain[i] += p[i * n + j] * c[row * n + j];
      total += c[row * n + i] * gain[i];
      surprise -= c[row * n + i] * offset[i];
    }
    // A spike that neither the older data nor the fit explain would spoil the prior long after it has left.
    if (Math.min(surprise ** 2 / total, (measured - outputs[row]) ** 2 / variance) > outlier ** 2) continue;
    for (let i = 0; i < n; i++) {
      gain[i] /= total;
      offset[i] += gain[i] * surprise;
      for (let j = 0; j < n; j++) m[i * n + j] = (i === j ? 1 : 0) - gain[i] * c[row * n + j];
    }
    // Joseph's form: (I − KC)·P·(I − KC)ᵀ + K·R·Kᵀ
    p = sandwich(m, p, n);
    for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) p[i * n + j] += gain[i] * gain[j] * variance;
  }
  model.advance(second, true);
  const prior = about.map((value, i) => {
    let sum = i < states ? next[i] : value;
    for (let j = 0; j < n; j++) {
      m[i * n + j] = i < states ? nextSlopes[i * n + j] : i === j ? 1 : 0;
      sum += m[i * n + j] * offset[j];
    }
    return sum;
  });
  p = sandwich(m, p, n);
  for (let i = 0; i < n; i++) p[i * n + i] += drift[i] ** 2 * second.periods;
  const isSound = prior.every(Number.isFinite) && p.every(Number.isFinite);
  window.prior = isSound ? prior : window.path[1].slice();
  window.covariance = isSound ? p : diagonal(spread.map((value) => value ** 2));
}

/** Writes L⁻¹, where L·Lᵀ is the covariance, so that |L⁻¹·(z − prior)|² is the arrival cost. */
export function whiten(covariance: number[], n: number, into: Float64Array): void {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = covariance[i * n + j];
      for (let k = 0; k < j; k++) sum -= into[i * n + k] * into[j * n + k];
      // A pivot that rounding has eaten gets the least value that it could have told from 0.
      into[i * n + j] = j < i ? sum / into[j * n + j] : Math.sqrt(Math.max(sum, 1e-15 * covariance[i * n + i]));
    }
  }
  for (let j = 0; j < n; j++) {
    into[j * n + j] = 1 / into[j * n + j];
    for (let i = j + 1; i < n; i++) {
      let sum = 0;
      for (let k = j; k < i; k++) sum -= into[i * n + k] * into[k * n + j];
      into[i * n + j] = sum / into[i * n + i];
    }
  }
}
