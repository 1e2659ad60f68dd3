import { isNumberList } from "../../model/delay-line.ts";
import { clamp } from "../../numerics/clamp.ts";

/** The share of a period by which each sample is pulled towards its scan, so that jitter never doubles or skips one. */
const PULL = 0.01;

/** Cuts scans at any intervals into whole periods, each with the mean of what the inputs were in it. */
export class Sampler {
  private readonly period: number;
  /** The seconds since the last sample, and then each input's integral over them. Negative after an early scan. */
  private readonly sums: Float64Array;
  private readonly means: Float64Array;

  constructor(period: number, inputs: number) {
    this.period = period;
    this.sums = new Float64Array(1 + inputs);
    this.means = new Float64Array(inputs);
  }

  clear(): void {
    this.sums.fill(0);
  }

  /** Takes an input to have had this value since the last sample. */
  adopt(index: number, value: number): void {
    this.sums[1 + index] = this.sums[0] * value;
  }

  /** Adds `dt` seconds of `inputs`. A sample falls on the scan nearest to it. Gives how many there were. */
  advance(dt: number, inputs: Float64Array, sample: (means: Float64Array) => void): number {
    const { period, sums, means } = this;
    if (!(dt > 0)) return 0;
    const count = Math.max(0, Math.floor((sums[0] + dt + Math.min(dt, period) / 2) / period));
    for (let k = 0; k < count; k++) {
      for (let j = 0; j < means.length; j++) {
        means[j] = k === 0 ? inputs[j] + (sums[1 + j] - sums[0] * inputs[j]) / period : inputs[j];
      }
      sample(means);
    }
    if (count === 0) {
      sums[0] += dt;
      for (let j = 0; j < means.length; j++) sums[1 + j] += dt * inputs[j];
    } else {
      const over = sums[0] + dt - count * period;
      sums[0] = over - clamp(over, -PULL * period, PULL * period);
      for (let j = 0; j < means.length; j++) this.adopt(j, inputs[j]);
    }
    return count;
  }

  save(): number[] {
    return [...this.sums];
  }

  restore(sums: unknown): boolean {
    if (!isNumberList(sums) || sums.length !== this.sums.length) return false;
    this.sums.set(sums);
    return true;
  }
}
