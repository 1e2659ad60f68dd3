import { dot } from "../../numerics/dot.ts";
import type { LqDesign } from "./design.ts";

/** The newest correction's share in the usual one. Small, or coasting on it would overcorrect and diverge. */
const NEWEST_SHARE = 0.05;

/** What is known of the plant, as changes from its working point. Plain data. */
export interface Estimate {
  /** The plant's own states. */
  x: number[];
  /** For each input, its past values that are inside a dead time, the newest first. */
  past: number[][];
  /** What a correction usually adds to the states. */
  correction: number[];
  /** The setpoints. */
  r: number[];
}

export function wholeState({ x, past }: Estimate): number[] {
  return x.concat(...past);
}

/** Moves on one period, over which the plant had `inputs`. */
function predict({ sampled: { a, b } }: LqDesign, estimate: Estimate, inputs: readonly number[]): void {
  const before = wholeState(estimate);
  estimate.x = estimate.x.map((_, i) => dot(a[i], before) + dot(b[i], inputs));
  for (const [j, line] of estimate.past.entries()) {
    line.unshift(inputs[j]);
    line.pop();
  }
}

/** x ← x + M(y - Cx), after any lean away from the setpoints `r`. The correction takes `share` of the usual one. */
function correct(
  { sampled: { c }, filter, targets }: LqDesign,
  estimate: Estimate,
  y: readonly number[],
  r: readonly number[],
  share = NEWEST_SHARE,
): void {
  if (!filter) return;
  const predicted = estimate.x;
  let x = predicted;
  if (filter.lean) {
    const offTarget = predicted.map((value, i) => value - dot(targets.state[i], r));
    x = filter.lean.map((row, i) => predicted[i] + dot(row, offTarget));
  }
  const surprises = y.map((value, i) => value - dot(x, c[i]));
  estimate.x = filter.M.map((row, i) => x[i] + dot(row, surprises));
  estimate.correction = estimate.correction.map((usual, i) => usual + share * (estimate.x[i] - predicted[i] - usual));
}

/** The time from one measurement to the next. */
interface Interval {
  from: readonly number[];
  to: readonly number[];
  /** Those that stood meanwhile. A lean on a new one would kick the output the wrong way. */
  setpoints: readonly number[];
  samples: number;
}

/** Moves on to a new measurement. Samples that no scan came for are read off the line from the previous one. */
export function follow(
  design: LqDesign,
  estimate: Estimate,
  inputs: readonly number[],
  { from, to, setpoints, samples }: Interval,
): void {
  for (let left = samples - 1; left >= 0; left--) {
    const y = to.map((value, i) => value + ((from[i] - value) * left) / samples);
    predict(design, estimate, inputs);
    correct(design, estimate, y, setpoints);
  }
}

/** Moves on with no measurement. A steady load needs its usual correction on each sample, and nothing else needs any. */
export function coast(design: LqDesign, estimate: Estimate, inputs: readonly number[], samples: number): void {
  for (let sample = 0; sample < samples; sample++) {
    predict(design, estimate, inputs);
    estimate.x = estimate.x.map((value, i) => value + estimate.correction[i]);
  }
}

/** The estimate that these inputs and measurements would leave if they had stood for ever, so that it does not drift. */
export function estimateAtRest(
  design: LqDesign,
  inputs: readonly number[],
  { y, r }: { y: readonly number[]; r: number[] },
): Estimate {
  const zeros = design.sampled.pushes.map(() => 0);
  const past = design.sampled.depths.map((depth, j) => Array.from({ length: depth }, () => inputs[j]));
  const estimate = { x: zeros, past, correction: zeros, r };
  if (!design.filter) return estimate;
  const sample = (): void => {
    predict(design, estimate, inputs);
    correct(design, estimate, y, r, 1);
  };
  // One sample is x ← Fx + g. From 0 it gives g, and its fixed point is (I - F)⁻¹g.
  sample();
  estimate.x = design.filter.settling.map((row) => dot(row, estimate.x));
  sample();
  return estimate;
}

/** Carries an estimate that was kept at `period` over to a design's own. */
export function resample(design: LqDesign, estimate: Estimate, period: number): void {
  const ratio = design.period / period;
  estimate.past = estimate.past.map((line, j) =>
    Array.from(
      { length: design.sampled.depths[j] },
      (_, age) => line[Math.floor((age + 0.5) * ratio)] ?? line.at(-1) ?? 0,
    ),
  );
}
