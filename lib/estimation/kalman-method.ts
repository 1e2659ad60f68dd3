import { clamp } from "../numerics/clamp.ts";
import { foldFirstSample, whiten } from "./arrival-cost.ts";
import type { Evaluator } from "./evaluator.ts";
import { minimize, type Problem } from "./gauss-newton.ts";
import { StagedLeastSquares } from "./staged-least-squares.ts";
import type { KalmanTuning } from "./tuning.ts";
import type { Fit, Method, Window } from "./window.ts";

/**
 * Fits the states at every sample, and one set of parameters, by minimising
 * |z₀ − prior|²/P + Σ |xₖ₊₁ − F(zₖ)|²/drift² + Σ |yₖ − h(zₖ)|²/noise² within the bounds.
 */
export class KalmanMethod implements Method, Problem {
  readonly linear: StagedLeastSquares;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly trial: Float64Array;

  private readonly model: Evaluator;
  private readonly tuning: KalmanTuning;
  /** The states sample by sample, then the parameters. */
  private readonly point: Float64Array;
  private readonly whitener: Float64Array;
  private window!: Window;

  constructor(model: Evaluator, tuning: KalmanTuning) {
    const { states, variables, outputs } = model;
    const samples = tuning.horizon + 1;
    const unknowns = states * samples + variables - states;
    this.model = model;
    this.tuning = tuning;
    this.linear = new StagedLeastSquares(
      states,
      variables - states,
      samples,
      variables + samples * (states + outputs.length),
    );
    this.lower = new Float64Array(unknowns);
    this.upper = new Float64Array(unknowns);
    this.trial = new Float64Array(unknowns);
    this.point = new Float64Array(unknowns);
    this.whitener = new Float64Array(variables * variables);
  }

  forget(window: Window): void {
    foldFirstSample(window, this.model, this.tuning);
  }

  fit(window: Window, isLate: () => boolean): Fit {
    this.window = window;
    whiten(window.covariance, this.model.variables, this.whitener);
    const fit = this.descend(window.path, isLate);
    const start = this.secondStart();
    if (!start) return fit;
    if (isLate()) return { ...fit, outcome: fit.outcome === "converged" ? "time limit" : fit.outcome };
    // A bound can make a false minimum, so the search is repeated from inside.
    const path = this.model.simulate(start, window.samples, this.tuning);
    const second = this.descend(path, isLate);
    const iterations = fit.iterations + second.iterations;
    const isBetter =
      second.outcome !== "model not finite" && (fit.outcome === "model not finite" || second.cost < fit.cost);
    if (isBetter) window.path = path;
    return {
      ...(isBetter ? second : fit),
      iterations,
      ...(second.outcome === "time limit" && { outcome: second.outcome }),
    };
  }

  linearize(point: Float64Array): number {
    const { model, linear, whitener } = this;
    const { states, variables: n, point: z, outputs, outputSlopes, next, nextSlopes } = model;
    const { samples, prior } = this.window;
    const { noise, drift } = this.tuning;
    const { rows } = linear;
    let cost = 0;
    linear.clear(samples.length);
    for (let i = states; i < n; i++) z[i] = point[(samples.length - 1) * states + i];
    for (let k = 0; k < samples.length; k++) {
      for (let i = 0; i < states; i++) z[i] = point[k * states + i];
      for (let i = 0; k === 0 && i < n; i++) {
        let residual = 0;
        for (let j = 0; j <= i; j++) residual += whitener[i * n + j] * (prior[j] - z[j]);
        cost += this.weigh(linear.addRow(0), whitener, i, 1, residual);
      }
      const { measured } = samples[k];
      model.measure(samples[k], true);
      for (let i = 0; i < measured.length; i++) {
        const value = measured[i];
        if (value !== null) cost += this.weigh(linear.addRow(k), outputSlopes, i, 1 / noise[i], value - outputs[i]);
      }
      if (k + 1 === samples.length) break;
      model.advance(samples[k + 1], true);
      const root = Math.sqrt(samples[k + 1].periods);
      for (let i = 0; i < states; i++) {
        const at = linear.addRow(k);
        const weight = 1 / (drift[i] * root);
        cost += this.weigh(at, nextSlopes, i, weight, point[(k + 1) * states + i] - next[i]);
        rows[at + states + i] = -weight;
      }
    }
    return cost;
  }

  /** Fills the row at `at` from one row of `slopes`, and gives its cost. */
  private weigh(at: number, slopes: Float64Array, row: number, weight: number, residual: number): number {
    const { states, variables: n } = this.model;
    const { rows, width } = this.linear;
    let size = 0;
    for (let j = 0; j < n; j++) {
      const entry = weight * slopes[row * n + j];
      rows[at + (j < states ? j : states + j)] = entry;
      size += entry;
    }
    rows[at + width - 1] = weight * residual;
    return Number.isFinite(size) ? (weight * residual) ** 2 : Number.NaN;
  }

  /** Improves `path` in place. */
  private descend(path: number[][], isLate: () => boolean): Fit {
    const { point, lower, upper, tuning } = this;
    const { states, variables } = this.model;
    const tail = (path.length - 1) * states;
    for (let k = 0; k < path.length; k++) {
      for (let i = 0; i < variables; i++) {
        const at = i < states ? k * states + i : tail + i;
        point[at] = path[k][i];
        lower[at] = tuning.lower[i];
        upper[at] = tuning.upper[i];
      }
    }
    const { outcome, iterations, cost } = minimize(this, point, tail + variables, isLate);
    if (outcome === "model not finite") return { outcome, iterations, cost };
    for (let k = 0; k < path.length; k++) {
      for (let i = 0; i < variables; i++) path[k][i] = point[i < states ? k * states + i : tail + i];
    }
    return { outcome, iterations, cost, deviations: this.linear.deviations() };
  }

  /** The path's first point, with each variable that touches a bound moved inwards; undefined if none does. */
  private secondStart(): number[] | undefined {
    const { path, covariance } = this.window;
    const { lower, upper } = this.tuning;
    let start: number[] | undefined;
    for (let i = 0; i < lower.length; i++) {
      const touching = path.find((z) => z[i] <= lower[i] || z[i] >= upper[i]);
      if (!touching) continue;
      const distance = Math.min(Math.sqrt(covariance[i * lower.length + i]), (upper[i] - lower[i]) / 2);
      start ??= path[0].slice();
      start[i] = clamp(start[i] + (touching[i] <= lower[i] ? distance : -distance), lower[i], upper[i]);
    }
    return start;
  }
}
