import { clamp } from "../numerics/clamp.ts";
import { gram, regress, solveSymmetric, subtract } from "../numerics/least-squares.ts";
import { sumOfProducts } from "../numerics/statistics.ts";
import { type HeldInput, respond } from "./response.ts";
import type { Samples } from "./samples.ts";
import { equationOf, type Shape } from "./structures.ts";

export interface Assumptions {
  shape: Shape;
  atRest: boolean;
  /** Whether the point ends with a and c of a disturbance model (1 − c/z)/(1 − a/z). */
  modelsNoise: boolean;
  maxDelay: number;
}

export interface Fit {
  point: number[];
  /** Of the columns of `FitProblem.columns`. */
  weights: number[];
  cost: number;
}

const UNIT_STEP: HeldInput = { time: Float64Array.of(0), value: Float64Array.of(1) };
const MAX_ITERATIONS = 40;

/**
 * Least squares on the simulated response, by variable projection (Golub and Pereyra, 1973): only dead time and lags
 * are searched for. Gain, zero, level and starting state enter linearly, and are solved for at each point.
 */
export class FitProblem {
  readonly samples: Samples;
  readonly assumptions: Assumptions;
  /** The lowest and highest value of each coordinate of a point. */
  readonly bounds: number[][];
  /** Where the level's column stands: after the response to op and, with a zero, its rate. */
  readonly levelIndex: number;
  /** How many of the last columns answer a move just before the record, and how large that move may have been. */
  readonly #earlierColumns: number;
  readonly #largestEarlierMove: number;
  readonly #buffers: Float64Array[] = [];

  constructor(samples: Samples, assumptions: Assumptions) {
    this.samples = samples;
    this.assumptions = assumptions;
    const { period, duration, input } = samples;
    const { shape, maxDelay, modelsNoise, atRest } = assumptions;
    const dynamic = [[0, maxDelay], [period / 50, 20 * duration].map(Math.log), [0.02, 30].map(Math.log)];
    const noise = [1, 0.98].map((highest) => [0, highest]);
    this.bounds = [...dynamic.slice(0, 1 + shape.lags), ...(modelsNoise ? noise : [])];
    this.levelIndex = shape.zero === 0 ? 1 : 2;
    // A move just before the record cannot be told from those at its start, unless later moves show the gain.
    const movesLater = input.time[input.time.length - 1] > 0.15 * duration;
    // Where op never stands still, as under a controller, its first value is not the one at which the plant rested.
    const isRestless = modelsNoise || input.time[2] < 5 * period;
    const fitsEarlierOp = movesLater && (atRest ? isRestless : samples.opening === 0);
    // A controller's jitter is too small for the zero to matter, whose column would pass for a moving start.
    this.#earlierColumns = fitsEarlierOp ? 1 + Number(shape.zero !== 0 && !(atRest && modelsNoise)) : 0;
    const reach = input.value.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    this.#largestEarlierMove = (atRest ? 3 : 20) * reach;
  }

  /** The signals whose weighted sum is the model's pv. They are overwritten by the next call. */
  columns(point: readonly number[]): Float64Array[] {
    const { input, time, opening } = this.samples;
    const { shape, atRest } = this.assumptions;
    const dynamics = equationOf(shape, point);
    const columns: Float64Array[] = [];
    const add = (signal: HeldInput, delay: number, withRate: boolean): void => {
      const level = this.#buffer(columns.length);
      const rate = this.#buffer(columns.length + 1);
      respond(dynamics, signal, delay, time, level, rate);
      columns.push(level);
      if (withRate) columns.push(rate);
    };
    add(input, point[0], shape.zero !== 0);
    columns.push(this.#buffer(columns.length).fill(1));
    // With the level, the step response and its rate span every free motion.
    if (!atRest) add(UNIT_STEP, opening, dynamics.order === 2);
    if (this.#earlierColumns > 0) add(UNIT_STEP, point[0], this.#earlierColumns > 1);
    return columns;
  }

  /** What the starting state adds in the end: to pv, or to its slope if the plant integrates. */
  lastingStart({ point, weights }: Fit): number {
    const first = this.levelIndex + 1;
    const second = first + equationOf(this.assumptions.shape, point).order;
    return (weights[first] ?? 0) + (this.assumptions.atRest ? 0 : (weights[second] ?? 0));
  }

  /** pv less the model's pv. */
  misfit({ point, weights }: Fit): Float64Array {
    return subtract(this.samples.pv, this.columns(point), weights);
  }

  /** Takes the disturbance model's colour out of a signal, in place. */
  whiten(signal: Float64Array, point: readonly number[]): Float64Array {
    if (!this.assumptions.modelsNoise) return signal;
    const a = point[point.length - 2];
    const c = point[point.length - 1];
    for (let i = 0, before = 0, white = 0; i < signal.length; i++) {
      white = signal[i] - a * before + c * white + 1e-100;
      before = signal[i];
      signal[i] = white;
    }
    return signal;
  }

  /** The best fit at one point. Its whitened misfit is left in `errors`. */
  evaluate(point: number[], errors: Float64Array = this.#buffer(8)): Fit {
    const { shape } = this.assumptions;
    const columns = this.columns(point).map((column) => this.whiten(column, point));
    errors.set(this.samples.pv);
    let weights = regress(this.whiten(errors, point), columns);
    // Unbounded, an earlier move and a long dead time could stand in for the whole response to a recorded step.
    const earlier = columns.length - this.#earlierColumns;
    if (Math.abs(weights[earlier] ?? 0) > this.#largestEarlierMove * Math.abs(weights[0])) {
      const others = regress(errors, columns.slice(0, earlier));
      weights = weights.map((_, i) => others[i] ?? 0);
    }
    subtract(errors, columns, weights, errors);
    const cost = sumOfProducts(errors, errors);
    // An oscillation above half the sampling rate would pass for a slower one.
    const { p, q } = equationOf(shape, point);
    const isAliased = q - (p * p) / 4 > (Math.PI / this.samples.period) ** 2;
    return { point, weights, cost: isAliased || Number.isNaN(cost) ? Number.POSITIVE_INFINITY : cost };
  }

  /** A change of one coordinate that is small enough to differentiate with. */
  nudge(coordinate: number): number {
    return coordinate === 0 ? 1e-4 * this.samples.period : 1e-5;
  }

  within(point: readonly number[]): number[] {
    return this.bounds.map(([low, high], i) => clamp(point[i], low, high));
  }

  /** Descends (Levenberg, 1944; Marquardt, 1963) until a step gains less than `tolerance` of the cost. */
  refine(start: readonly number[], tolerance: number): Fit {
    let errors = this.#buffer(9);
    let spare = this.#buffer(10);
    let best = this.evaluate(this.within(start), errors);
    let damping = 1e-3;
    for (let iteration = 0; iteration < MAX_ITERATIONS && Number.isFinite(best.cost); iteration++) {
      const { point, cost } = best;
      const slopes = point.map((value, i) => this.#slope(point.with(i, value + this.nudge(i)), i, errors));
      const downhill = slopes.map((slope) => sumOfProducts(slope, errors));
      for (const [i, [low, high]] of this.bounds.entries()) {
        if (downhill[i] < 0 ? point[i] <= low : point[i] >= high) slopes[i].fill(0);
      }
      const curvature = gram(slopes);
      for (let attempt = 0; attempt < 8 && best.cost === cost; attempt++) {
        const damped = curvature.map((row, i) => row.with(i, row[i] * (1 + damping)));
        const step = solveSymmetric(damped, downhill).map((change, i) => (i > 0 ? clamp(change, -1.5, 1.5) : change));
        const trial = this.evaluate(this.within(point.map((value, i) => value + step[i])), spare);
        if (trial.cost < cost) [best, errors, spare] = [trial, spare, errors];
        damping *= trial.cost < cost ? 0.15 : 8;
      }
      if (cost - best.cost <= tolerance * cost) break;
    }
    return best;
  }

  #slope(nudged: number[], coordinate: number, errors: Float64Array): Float64Array {
    const slope = this.#buffer(11 + coordinate);
    const nudge = this.nudge(coordinate);
    this.evaluate(nudged, slope);
    for (let i = 0; i < slope.length; i++) slope[i] = (errors[i] - slope[i]) / nudge;
    return slope;
  }

  /** 0 to 7 hold columns, 8 to 10 errors, and the rest slopes. */
  #buffer(index: number): Float64Array {
    this.#buffers[index] ??= new Float64Array(this.samples.time.length);
    return this.#buffers[index];
  }
}
