import { SingularValueDecomposition } from "ml-matrix";
import { clamp } from "../numerics/clamp.ts";
import type { Evaluator } from "./evaluator.ts";
import { minimize, type Problem } from "./gauss-newton.ts";
import { StagedLeastSquares } from "./staged-least-squares.ts";
import type { RegularizedTuning } from "./tuning.ts";
import type { Fit, Method, Window } from "./window.ts";

/**
 * The regularized observer of Sui and Johansen (2011). The model is exact inside the window, and only its start z is
 * fitted: min |W·(Y − H(z))|² + |(z − prior)/scale|², where W is the thresholded pseudo-inverse of H's Jacobian.
 */
export class RegularizedMethod implements Method, Problem {
  readonly linear: StagedLeastSquares;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly trial: Float64Array;

  private readonly model: Evaluator;
  private readonly tuning: RegularizedTuning;
  /** One row for each measurement: dH/dz, then Y − H, both in noise levels. */
  private readonly stacked: Float64Array;
  private sensitivity: Float64Array;
  private spare: Float64Array;
  /** The rows of S⁻¹·Uᵀ/smoothing. W's factor V changes no length, so it is left out. */
  private weights: number[][] = [];
  private window!: Window;

  constructor(model: Evaluator, tuning: RegularizedTuning) {
    const n = model.variables;
    this.model = model;
    this.tuning = tuning;
    this.linear = new StagedLeastSquares(0, n, 1, 2 * n);
    this.lower = new Float64Array(n);
    this.upper = new Float64Array(n);
    this.trial = new Float64Array(n);
    this.stacked = new Float64Array((tuning.horizon + 1) * model.outputs.length * (n + 1));
    this.sensitivity = new Float64Array(model.states * n);
    this.spare = new Float64Array(model.states * n);
  }

  forget(window: Window): void {
    window.prior = this.model.predict(window.path[0], window.samples[1], this.tuning);
  }

  fit(window: Window, isLate: () => boolean): Fit {
    const { model, tuning, lower, upper } = this;
    this.window = window;
    const point = Float64Array.from(window.prior);
    const excitation = this.chooseWeights(point);
    if (!excitation) return { outcome: "model not finite", iterations: 0, cost: Number.NaN };
    const held = excitation.map((share, i) => i >= model.states && share < tuning.holdBelow);
    for (const [i, isHeld] of held.entries()) {
      lower[i] = isHeld ? point[i] : tuning.lower[i];
      upper[i] = isHeld ? point[i] : tuning.upper[i];
    }
    const solution = minimize(this, point, point.length, isLate);
    // The bounds bind only the start; the rest of the path is clipped as it is written down.
    const path: number[][] = [];
    model.point.set(point);
    for (const [k, sample] of window.samples.entries()) {
      if (k > 0) {
        model.advance(sample, false);
        for (let i = 0; i < model.states; i++) model.point[i] = model.next[i];
      }
      if (!model.point.every(Number.isFinite)) return { ...solution, outcome: "model not finite" };
      path.push(window.prior.map((_, i) => clamp(model.point[i], tuning.lower[i], tuning.upper[i])));
    }
    window.path = path;
    return { ...solution, rank: this.weights.length, excitation, held };
  }

  linearize(point: Float64Array): number {
    const { linear, stacked } = this;
    const { rows } = linear;
    const n = point.length;
    if (this.stack(point) === undefined) return Number.NaN;
    let cost = 0;
    linear.clear(1);
    for (const weights of this.weights) {
      const at = linear.addRow(0);
      for (let r = 0; r < weights.length; r++) {
        for (let j = 0; j <= n; j++) rows[at + j] += weights[r] * stacked[r * (n + 1) + j];
      }
      cost += rows[at + n] ** 2;
    }
    for (const [i, scale] of this.tuning.scale.entries()) {
      const at = linear.addRow(0);
      rows[at + i] = 1 / scale;
      rows[at + n] = (this.window.prior[i] - point[i]) / scale;
      cost += rows[at + n] ** 2;
    }
    return cost;
  }

  /** Fixes W at the prior, and gives each variable's excitation; undefined where the model is not finite. */
  private chooseWeights(prior: Float64Array): number[] | undefined {
    const { scale, threshold, smoothing } = this.tuning;
    const count = this.stack(prior);
    if (count === undefined) return undefined;
    const excitation = scale.map(() => 0);
    this.weights = [];
    if (count === 0) return excitation;
    // Rows of zeros change no singular value, and keep the matrix from being wider than tall.
    const scaled = Array.from({ length: Math.max(count, scale.length) }, (_, r) =>
      scale.map((size, j) => (r < count ? this.stacked[r * (scale.length + 1) + j] * size : 0)),
    );
    const { diagonal, leftSingularVectors, rightSingularVectors } = new SingularValueDecomposition(scaled);
    for (const [j, value] of diagonal.entries()) {
      if (!(value > threshold)) continue;
      const column = leftSingularVectors.getColumn(j).slice(0, count);
      this.weights.push(column.map((entry) => entry / (value * smoothing)));
      for (let i = 0; i < scale.length; i++) excitation[i] += rightSingularVectors.get(i, j) ** 2;
    }
    return excitation;
  }

  /** Simulates from `start` and fills `stacked`. Gives its number of rows, or undefined where the model is not finite. */
  private stack(start: Float64Array): number | undefined {
    const { model, stacked } = this;
    const { states, variables: n, point, next, outputs } = model;
    let count = 0;
    let size = 0;
    point.set(start);
    this.sensitivity.fill(0);
    for (let i = 0; i < states; i++) this.sensitivity[i * n + i] = 1;
    for (const [k, sample] of this.window.samples.entries()) {
      if (k > 0) {
        model.advance(sample, true);
        for (let i = 0; i < states; i++) {
          point[i] = next[i];
          this.chain(model.nextSlopes, i, 1, this.spare, i * n);
        }
        [this.sensitivity, this.spare] = [this.spare, this.sensitivity];
      }
      model.measure(sample, true);
      for (const [i, value] of sample.measured.entries()) {
        if (value === null) continue;
        const at = count++ * (n + 1);
        this.chain(model.outputSlopes, i, 1 / this.tuning.noise[i], stacked, at);
        stacked[at + n] = (value - outputs[i]) / this.tuning.noise[i];
        for (let j = 0; j <= n; j++) size += stacked[at + j] ** 2;
      }
    }
    return Number.isFinite(size) ? count : undefined;
  }

  /** The chain rule: one row of slopes by the present variables becomes slopes by those at the window's start. */
  private chain(slopes: Float64Array, row: number, weight: number, into: Float64Array, at: number): void {
    const { states, variables: n } = this.model;
    for (let j = 0; j < n; j++) {
      let sum = j < states ? 0 : slopes[row * n + j];
      for (let k = 0; k < states; k++) sum += slopes[row * n + k] * this.sensitivity[k * n + j];
      into[at + j] = weight * sum;
    }
  }
}
