import type { Dynamics } from "../model/dynamics.ts";
import { clamp } from "../numerics/clamp.ts";
import { Refusal, requireFinite, requirePositive } from "../refusal.ts";
import { Evaluator } from "./evaluator.ts";
import { KalmanMethod } from "./kalman-method.ts";
import { RegularizedMethod } from "./regularized-method.ts";
import { deleteLoneSpike } from "./spikes.ts";
import { radiusOfSlopes } from "./time-scales.ts";
import { checkTuning, type ObserverTuning } from "./tuning.ts";
import { diagonal, type Fit, type Method, type Sample, type Window } from "./window.ts";

export interface Estimate extends Fit {
  /** The states, then the parameters, at the latest sample. They are finite and within their bounds. */
  values: number[];
  /** What the sensors should read there. */
  outputs: number[];
  /** For each sensor, the root mean square of what the fit leaves, in noise levels; null with no measurement. */
  misfit: (number | null)[];
}

const NEVER = (): boolean => false;
/** An automatic window spans this share of the slowest lag. Shorter hides a parameter; longer fits the model's errors. */
const SHARE_OF_LAG = 1 / 2;
/** It is that long again for each further variable that a sensor has to reveal, after the first two. */
const MAX_SHARES = 3;
const MAX_HORIZON_FOR_LAG = 200;
const SAMPLES_BETWEEN_REVIEWS = 10;
/** It also spans this many times the delay of a late measurement. */
const TIMES_DELAY = 1.5;

/** A moving-horizon observer: it fits a model to the latest samples. Its memory is a `Window`, which is passed in. */
export class MovingHorizonObserver {
  readonly tuning: ObserverTuning;

  private readonly model: Evaluator;
  private readonly method: Method;

  constructor(dynamics: Dynamics, tuning: ObserverTuning) {
    const model = new Evaluator(dynamics, tuning);
    checkTuning(tuning, model.states, model.variables, model.outputs.length);
    this.model = model;
    this.tuning = tuning;
    this.method = tuning.method === "kalman" ? new KalmanMethod(model, tuning) : new RegularizedMethod(model, tuning);
  }

  /** An empty window, about the tuning's start or another guess. */
  start(guess = this.tuning.start): Window {
    const { tuning } = this;
    const spread = tuning.method === "kalman" ? tuning.spread : tuning.scale;
    const covariance = diagonal(spread.map((value) => value ** 2));
    return { samples: [], path: [], prior: this.clip(guess), covariance, dropped: 0 };
  }

  /** An empty window for when time has passed unseen: the states are in doubt again, but the parameters are not. */
  resume(window: Window): Window {
    const { states, variables: n } = this.model;
    const old = structuredClone(window);
    while (old.samples.length > 1) this.slide(old);
    const { dropped, spikes, reach } = old;
    const fresh = { ...this.start(window.path.at(-1) ?? window.prior), dropped, spikes, reach };
    for (let i = states; i < n; i++) {
      for (let j = states; j < n; j++) fresh.covariance[i * n + j] = old.covariance[i * n + j];
    }
    return fresh;
  }

  /** Adds the next sample, with a prediction as its first guess. */
  append(window: Window, sample: Sample): void {
    const { samples, path } = window;
    this.check(sample, samples.length === 0);
    path.push(
      samples.length === 0 ? this.clip(window.prior) : this.model.predict(path[path.length - 1], sample, this.tuning),
    );
    samples.push(sample);
    if (this.tuning.method === "regularized" && this.tuning.learnsWhileFilling) window.prior = path[0].slice();
    if (this.tuning.shortestHorizon !== undefined && samples.length > 1) this.review(window);
    while (samples.length > this.horizonOf(window) + 1) this.slide(window);
  }

  /** How many intervals the window holds when it is full. */
  horizonOf({ reach }: Window): number {
    const { horizon, shortestHorizon = horizon } = this.tuning;
    return clamp(Math.max(reach?.lag ?? 0, reach?.late ?? 0), shortestHorizon, horizon);
  }

  /** How far a reading is from what the path gives at sample `k`, in noise levels. */
  residual({ samples, path }: Window, k: number, output: number, value: number): number {
    const { model } = this;
    for (let i = 0; i < model.variables; i++) model.point[i] = path[k][i];
    model.measure(samples[k], false);
    return (value - model.outputs[output]) / this.tuning.noise[output];
  }

  /** Files a value that was measured `age` seconds before the latest sample. One from before the window is dropped. */
  file(window: Window, output: number, value: number, age: number): boolean {
    const { samples } = window;
    requireFinite("measurement", value);
    let left = age;
    let k = samples.length - 1;
    for (; k >= 0 && left > samples[k].dt / 2; k--) left -= samples[k].dt;
    if (k < 0) window.dropped += 1;
    else samples[k].measured[output] = value;
    if (window.reach && age > 0 && samples.length > 1) {
      const interval = samples.slice(1).reduce((sum, { dt }) => sum + dt, 0) / (samples.length - 1);
      // A value that no window could hold is more likely a stale tag than the lab's usual delay.
      const isInReach = age / interval <= this.tuning.horizon;
      if (isInReach) window.reach.late = Math.max(window.reach.late, Math.ceil((TIMES_DELAY * age) / interval));
    }
    return k >= 0;
  }

  /** Fits a window that has a sample. `isLate` ends the search at the best point so far; another call carries on. */
  solve(window: Window, isLate = NEVER): Estimate {
    const estimate = this.estimate(window, isLate);
    const { spikeLimit } = this.tuning;
    if (spikeLimit === undefined) return estimate;
    const hasChanged = estimate.misfit.some((misfit, output) => {
      if (misfit === null || !(misfit > spikeLimit)) return false;
      const residuals = window.samples.map(({ measured: { [output]: value } }, k) =>
        value === null ? null : this.residual(window, k, output, value),
      );
      return deleteLoneSpike(window, output, residuals);
    });
    return hasChanged ? this.estimate(window, isLate) : estimate;
  }

  private estimate(window: Window, isLate: () => boolean): Estimate {
    const { model, tuning } = this;
    let fit = this.method.fit(window, isLate);
    if (fit.outcome === "model not finite") fit = this.recover(window, isLate) ?? fit;
    const squares = tuning.noise.map(() => 0);
    const counts = squares.slice();
    for (let k = 0; k < window.samples.length; k++) {
      const { measured } = window.samples[k];
      for (let i = 0; i < model.variables; i++) model.point[i] = window.path[k][i];
      model.measure(window.samples[k], false);
      for (let i = 0; i < measured.length; i++) {
        const value = measured[i];
        if (value === null) continue;
        squares[i] += (value - model.outputs[i]) ** 2;
        counts[i] += 1;
      }
    }
    // One literal, which is quicker than adding to `fit`.
    const { outcome, iterations, cost, deviations, rank, excitation, held } = fit;
    return {
      outcome,
      iterations,
      cost,
      deviations,
      rank,
      excitation,
      held,
      values: window.path[window.path.length - 1].slice(),
      outputs: counts.map((_, i) => model.outputs[i]),
      misfit: counts.map((count, i) => (count === 0 ? null : Math.sqrt(squares[i] / count) / tuning.noise[i])),
    };
  }

  /** A guess at which the model is not finite would stay for ever, so the fit is tried from the tuning's start. */
  private recover(window: Window, isLate: () => boolean): Fit | undefined {
    const { model, tuning } = this;
    const guess = this.clip(window.path[0].map((value, i) => (i < model.states ? tuning.start[i] : value)));
    const path = model.simulate(guess, window.samples, tuning);
    const retry = { ...window, path, prior: tuning.method === "kalman" ? window.prior : guess };
    const fit = this.method.fit(retry, isLate);
    if (fit.outcome === "model not finite") return undefined;
    Object.assign(window, retry);
    return fit;
  }

  /** Method `regularized` knows nothing but its window, which therefore follows the slowest lag at the latest estimate. */
  private review(window: Window): void {
    const { model } = this;
    window.reach ??= { lag: 0, late: 0, reviewIn: 0 };
    const { reach, samples, path } = window;
    if (this.tuning.method !== "regularized" || reach.reviewIn-- > 0) return;
    reach.reviewIn = SAMPLES_BETWEEN_REVIEWS;
    const latest = samples[samples.length - 1];
    model.point.set(path[path.length - 2]);
    model.advance(latest, true);
    const decay = Math.abs(Math.log(radiusOfSlopes(model.nextSlopes, model.states, model.variables))) / latest.periods;
    if (Number.isNaN(decay)) return;
    const sensors = latest.measured.filter((_, i) => samples.some(({ measured }) => measured[i] !== null)).length;
    const shares = clamp(model.variables / Math.max(1, sensors) - 1, 1, MAX_SHARES);
    const share = Math.max(SHARE_OF_LAG / decay, this.tuning.shortestHorizon ?? 1);
    reach.lag = Math.min(Math.round(shares * share), MAX_HORIZON_FOR_LAG);
  }

  private clip(values: number[]): number[] {
    return values.map((value, i) => clamp(value, this.tuning.lower[i], this.tuning.upper[i]));
  }

  private slide(window: Window): void {
    this.method.forget(window);
    window.samples.shift();
    window.path.shift();
  }

  private check({ dt, periods, drive, inputs, measured }: Sample, isFirst: boolean): void {
    const { inputCount, outputs } = this.model;
    if (!isFirst) {
      requirePositive("dt", dt);
      requirePositive("periods", periods);
      requirePositive("drive", drive.length);
    }
    const held = [inputs, ...drive.map((stretch) => stretch.inputs)];
    if (held.some(({ length }) => length !== inputCount) || measured.length !== outputs.length) {
      throw new Refusal("invalid-value", `A sample needs ${inputCount} inputs and ${outputs.length} measurements`);
    }
    for (const values of held) for (const value of values) requireFinite("input", value);
    for (const value of measured) if (value !== null) requireFinite("measurement", value);
  }
}
