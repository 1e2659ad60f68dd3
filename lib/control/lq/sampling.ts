import { Matrix } from "ml-matrix";
import { matrixOf } from "../../numerics/matrices.ts";
import { heldTransition } from "../../numerics/matrix-exponential.ts";
import { requirePositive } from "../../refusal.ts";
import type { LinearPlant } from "./plant.ts";

// A dead time this close to a whole number of periods is one.
const ON_THE_SAMPLE = 1e-6;

/**
 * x⁺ = a·x + b·u and y = c·x, where x is the plant's own states and then, input by input, the past values that are
 * still inside a dead time, the newest first.
 */
export interface SampledPlant {
  readonly a: number[][];
  readonly b: number[][];
  readonly c: number[][];
  /** How many past values each input has. */
  readonly depths: number[];
  /** What one period of each column of the plant's b does to its own states. */
  readonly pushes: number[][];
}

/** [Φ Γ; 0 I] for inputs held over `seconds`, which for difference equations is a whole number of steps. */
export function transition({ a, b, delays, step }: LinearPlant, seconds: number): Matrix {
  if (step === null) return new Matrix(heldTransition(a, b, seconds));
  const top = a.map((row, i) => [...row, ...b[i]]);
  const zeros = top[0].map(() => 0);
  const once = new Matrix([...top, ...delays.map((_, k) => zeros.with(a.length + k, 1))]);
  return once.mpow(Math.round(seconds / step));
}

/** How many periods the longest dead time of each input reaches back. */
export function delayDepths({ inputRest, sources, delays }: LinearPlant, period: number): number[] {
  return inputRest.map((_, input) =>
    Math.max(0, ...delays.map((delay, k) => (sources[k] === input ? Math.ceil(delay / period - ON_THE_SAMPLE) : 0))),
  );
}

/** Exact for inputs held over each period, with any dead time. */
export function samplePlant(plant: LinearPlant, period: number, depths = delayDepths(plant, period)): SampledPlant {
  requirePositive("period", period);
  const n = plant.a.length;
  const starts = depths.map((_, input) => depths.slice(0, input).reduce((sum, depth) => sum + depth, n));
  const size = depths.reduce((sum, depth) => sum + depth, n);
  const whole = transition(plant, period);
  const a = Matrix.zeros(size, size).setSubMatrix(whole.subMatrix(0, n - 1, 0, n - 1), 0, 0);
  const b = Matrix.zeros(size, depths.length);
  /** Lets state `row` gain `share` of an input as it was `age` periods ago. */
  const feed = (row: number, input: number, age: number, share: number): void => {
    const [matrix, column] = age === 0 ? [b, input] : [a, starts[input] + age - 1];
    matrix.set(row, column, matrix.get(row, column) + share);
  };

  for (const [k, delay] of plant.delays.entries()) {
    const age = Math.floor(delay / period + ON_THE_SAMPLE);
    const isSplit = delay / period - age > ON_THE_SAMPLE;
    // The newer value acts over the end of the period, and the older one over the rest.
    const newer = isSplit ? transition(plant, (age + 1) * period - delay) : whole;
    for (let i = 0; i < n; i++) {
      feed(i, plant.sources[k], age, newer.get(i, n + k));
      if (isSplit) feed(i, plant.sources[k], age + 1, whole.get(i, n + k) - newer.get(i, n + k));
    }
  }
  for (const [input, depth] of depths.entries()) {
    for (let age = 0; age < depth; age++) feed(starts[input] + age, input, age, 1);
  }
  return {
    a: a.to2DArray(),
    b: b.to2DArray(),
    c: Matrix.zeros(plant.c.length, size).setSubMatrix(matrixOf(plant.c), 0, 0).to2DArray(),
    depths,
    pushes: whole.subMatrix(0, n - 1, n, whole.columns - 1).to2DArray(),
  };
}
