import { dot } from "../../numerics/dot.ts";
import { expm } from "../../numerics/matrix-exponential.ts";
import type { Complex, Polynomial } from "../../numerics/polynomial.ts";
import { bisect } from "../../numerics/root-finding.ts";
import { Refusal } from "../../refusal.ts";

export type FilterState = readonly number[];

/** The filter's free response at one time. */
export interface TailSample {
  readonly time: number;
  /** Multiplies the starting state to give the output. */
  readonly row: readonly number[];
  /** No output from here on exceeds this times the largest entry of the starting state. */
  reach: number;
}

const DIED_AWAY = 1e-13;
const MAX_TAIL_SAMPLES = 100_000;
// 4³²/32! is below the rounding error.
const MAX_SERIES_STEP = 4;
const SERIES_TERMS = 32;
const RADIANS_PER_SAMPLE = 0.3;

/**
 * The stable filter Σ numerators[k](s)/den(s) · y⁽ᵏ⁾, for k from 1, as x' = A x + Σ bₖ y⁽ᵏ⁾ with output x₁.
 * Only derivatives of y drive it, so its state is 0 whenever y has long been at rest, at whatever level.
 */
export class ZeroFilter {
  readonly rest: FilterState;
  readonly tail: readonly TailSample[];
  /** The longest step that resolves its oscillation. */
  readonly longestStep: number;
  /** The time constant of its fastest mode. */
  readonly shortestTime: number;
  private readonly matrix: number[][];
  private readonly norm: number;
  private readonly drive: number[][];

  /** `den` is monic, with the given roots; each numerator has one coefficient fewer. */
  constructor(den: Polynomial, poles: readonly Complex[], numerators: readonly Polynomial[]) {
    const size = den.length - 1;
    const unit = Math.abs(den[size]) ** (1 / size);
    this.rest = poles.map(() => 0);
    this.matrix = this.rest.map((_, i) =>
      this.rest.map((_, j) => (j === 0 ? -den[i + 1] / unit ** i : 0) + (j === i + 1 ? unit : 0)),
    );
    this.norm = Math.max(0, ...this.matrix.map((row) => row.reduce((sum, value) => sum + Math.abs(value), 0)));
    this.drive = this.rest.map((_, i) => numerators.map((numerator, k) => (k === 0 ? 0 : numerator[i] / unit ** i)));
    this.longestStep = resolvingStep(poles, 0);
    this.shortestTime = 1 / Math.max(0, ...poles.map(({ re, im }) => Math.hypot(re, im)));
    this.tail = size === 0 ? [] : this.sampleTail(poles);
  }

  /** Exact steps of length `step` under a polynomial y, which is given by `count` derivatives at the step's start. */
  stepper(step: number, count: number): (state: FilterState, derivatives: readonly number[]) => FilterState {
    const size = this.rest.length;
    if (size === 0 || step === 0) return (state) => state;
    // The chain stepᵏ y⁽ᵏ⁾ is appended to the state, with time counted in steps.
    const chain = Array.from({ length: count - 1 }, (_, k) => step ** (k + 1));
    const forcing = this.drive.map((row) => chain.map((power, k) => ((row[k + 1] ?? 0) * step) / power));
    const norm = Math.max(0, ...forcing.map((row) => Math.max(...row.map(Math.abs)))) || 1;
    const transition = expm([
      ...this.matrix.map((row, i) => [...row.map((value) => value * step), ...forcing[i].map((value) => value / norm)]),
      ...chain.map((_, i) => [...this.rest, ...chain.map((_, j) => Number(j === i + 1))]),
    ]).slice(0, size);
    return (state, derivatives) =>
      transition.map((row) => {
        let forced = 0;
        for (let k = 0; k < chain.length; k++) forced += row[size + k] * chain[k] * derivatives[k + 1];
        return dot(state, row) + forced * norm;
      });
  }

  /** One step. For a short one, summing the state's Taylor series is far cheaper than a matrix exponential. */
  advance(state: FilterState, derivatives: readonly number[], time: number): FilterState {
    if (state.length === 0 || time === 0) return state;
    if (time * this.norm > MAX_SERIES_STEP) return this.stepper(time, derivatives.length)(state, derivatives);
    const sum = state.slice();
    let term = state.slice();
    let next = state.slice();
    let weight = 1;
    for (let j = 0; j < derivatives.length + SERIES_TERMS; j++) {
      // term is x⁽ʲ⁾ tʲ/j!, and x⁽ʲ⁺¹⁾ = A x⁽ʲ⁾ + Σ bₖ y⁽ᵏ⁺ʲ⁾
      for (let i = 0; i < sum.length; i++) {
        const drive = this.drive[i];
        let slope = dot(this.matrix[i], term);
        for (let k = 1; k < drive.length && k + j < derivatives.length; k++)
          slope += drive[k] * derivatives[k + j] * weight;
        next[i] = (slope * time) / (j + 1);
        sum[i] += next[i];
      }
      [term, next] = [next, term];
      weight *= time / (j + 1);
    }
    return sum;
  }

  /** The output's rate of change. */
  slope(state: FilterState, derivatives: readonly number[]): number {
    if (state.length === 0) return 0;
    const [drive] = this.drive;
    let sum = dot(this.matrix[0], state);
    for (let k = 1; k < Math.min(drive.length, derivatives.length); k++) sum += drive[k] * derivatives[k];
    return sum;
  }

  /** The state whose free response is the slope of this state's. */
  differentiate(state: FilterState): FilterState {
    return this.matrix.map((row) => dot(row, state));
  }

  /** The samples of the tail after which the free response from `state` stays within `tolerance`. */
  samplesAbove(state: FilterState, tolerance: number): readonly TailSample[] {
    const size = Math.max(...state.map(Math.abs));
    return this.tail.slice(0, this.tail.findIndex(({ reach }) => reach * size <= tolerance) + 1 || undefined);
  }

  /** When the free response from `state` last exceeds `tolerance`; 0 if it never does. */
  fadingTime(state: FilterState, tolerance: number): number {
    const samples = this.samplesAbove(state, tolerance);
    const last = samples.findLastIndex(({ row }) => Math.abs(dot(row, state)) > tolerance);
    if (last < 0) return 0;
    const early = samples[last].time;
    const isLarge = (time: number): boolean => Math.abs(this.advance(state, [0], time)[0]) > tolerance;
    const [, late] = bisect(isLarge, early, samples[last + 1]?.time ?? early, 8);
    return late;
  }

  /** Steps start short for the fastest mode and double as it dies away. */
  private sampleTail(poles: readonly Complex[]): TailSample[] {
    const samples: TailSample[] = [];
    let step = 0.2 * this.shortestTime;
    let transition = expm(this.matrix, step);
    let row = this.rest.map((_, i) => Number(i === 0));
    for (let time = 0, reach = 1; reach > DIED_AWAY; time += step) {
      reach = row.reduce((sum, value) => sum + Math.abs(value), 0);
      if (samples.push({ time, row, reach }) > MAX_TAIL_SAMPLES) {
        const message = "the model has zeros so lightly damped that its feedforward would ring almost for ever";
        throw new Refusal("zero-on-axis", message, { field: "model" });
      }
      if (2 * step <= Math.min(time / 16, resolvingStep(poles, time))) {
        step *= 2;
        transition = expm(this.matrix, step);
      }
      const previous = row;
      row = row.map((_, j) => previous.reduce((sum, value, i) => sum + value * transition[i][j], 0));
    }
    for (let i = samples.length - 2; i >= 0; i--) samples[i].reach = Math.max(samples[i].reach, samples[i + 1].reach);
    return samples;
  }
}

/** The longest step that resolves every mode which is still alive at `time`. */
function resolvingStep(poles: readonly Complex[], time: number): number {
  const alive = poles.filter(({ re }) => Math.exp(re * time) > DIED_AWAY);
  return RADIANS_PER_SAMPLE / Math.max(0, ...alive.map(({ im }) => Math.abs(im)));
}
