import { Matrix, pseudoInverse } from "ml-matrix";
import { isNumberList } from "../../model/delay-line.ts";
import { dot } from "../../numerics/dot.ts";
import type { MpcDesign } from "./design.ts";

/** Plain data. */
export interface Estimate {
  /** The model's state, then a load on each actuator, then a bias on each output. */
  values: number[];
  /** The actuators and disturbances with which the state rests at 0. */
  origin: number[];
}

/** What follows if every input stays as it is. */
export interface FreeResponse {
  /** Output i after k + 1 periods is at k·outputs + i. */
  path: Float64Array;
  /** The state at the end of the horizon, and one period after it. */
  last: Float64Array;
  beyond: Float64Array;
}

/** Runs the model beside the plant, and puts their difference down to loads and biases that last. */
export class Estimator {
  private readonly design: MpcDesign;
  private readonly values: Float64Array;
  private readonly x: Float64Array;
  private readonly loads: Float64Array;
  private readonly biases: Float64Array;
  private readonly drive: Float64Array;
  private origin: number[] = [];
  private resting: number[] = [];

  constructor(design: MpcDesign) {
    const { size, width, plant } = design.sampled;
    this.design = design;
    this.values = new Float64Array(size + plant.inputs + plant.outputs);
    this.x = this.values.subarray(0, size);
    this.loads = this.values.subarray(size, size + plant.inputs);
    this.biases = this.values.subarray(size + plant.inputs);
    this.drive = new Float64Array(width);
  }

  /** Takes the plant to be at rest, with these actuators and disturbances, at `pv`. NaN is not measured. */
  start(inputs: ArrayLike<number>, pv: ArrayLike<number>, shares: readonly number[]): void {
    const { sampled, outputs } = this.design;
    const { plant } = sampled;
    // A machine that falls over, with more sensors than actuators, cannot rest just anywhere: it is on its way.
    const isFalling = plant.isRunaway && plant.outputs > plant.inputs;
    this.values.fill(0);
    this.setOrigin(Array.from(inputs, (value, j) => (isFalling ? (plant.opRest[j] ?? value) : value)));
    const errors = (): number[] => outputs.map((_, i) => pv[i] - this.output(this.x, i, shares) || 0);
    if (isFalling) {
      const unshow = pseudoInverse(new Matrix(sampled.matrices(shares).C));
      this.x.set(unshow.mmul(Matrix.columnVector(errors())).to1DArray());
    }
    this.biases.set(errors());
  }

  /** Takes a disturbance to have stood at its first reading all along. */
  adoptInput(index: number, value: number): void {
    this.origin[index] = value;
  }

  /** Takes an output to have stood at its first reading all along. */
  adoptOutput(index: number, pv: number, shares: readonly number[]): void {
    this.biases[index] += pv - this.output(this.x, index, shares);
  }

  /** Takes an output to have moved for a reason that the model does not know. */
  shiftOutput(index: number, change: number): void {
    this.biases[index] += change;
  }

  /** Moves on by one period with the actuators and disturbances that the plant really had. */
  advance(inputs: ArrayLike<number>): void {
    this.design.sampled.step(this.x, this.driveOf(inputs));
  }

  /** An output that is not measured runs on by the model. Without a Kalman `gain`, the biases take the mismatch. */
  correct(pv: ArrayLike<number>, isMeasured: readonly boolean[], shares: readonly number[], gain?: number[][]): void {
    const { design, values, biases } = this;
    if (!isMeasured.includes(true)) return;
    const errors = isMeasured.map((is, i) => (is ? pv[i] - this.output(this.x, i, shares) : 0));
    if (gain) for (const [index, row] of gain.entries()) values[index] += dot(row, errors);
    else for (const [i, error] of errors.entries()) biases[i] += design.biasGain * error;
  }

  predict(inputs: ArrayLike<number>, shares: readonly number[]): FreeResponse {
    const { sampled, horizon, outputs } = this.design;
    const drive = this.driveOf(inputs);
    const path = new Float64Array(horizon * outputs.length);
    const last = this.x.slice();
    for (let k = 0; k < horizon; k++) {
      sampled.step(last, drive);
      for (let i = 0; i < outputs.length; i++) path[k * outputs.length + i] = this.output(last, i, shares);
    }
    const beyond = last.slice();
    sampled.step(beyond, drive);
    return { path, last, beyond };
  }

  get isSound(): boolean {
    return this.values.every(Number.isFinite);
  }

  save(): Estimate {
    return { values: [...this.values], origin: [...this.origin] };
  }

  restore({ values, origin }: Partial<Estimate>): boolean {
    if (!isNumberList(values) || values.length !== this.values.length) return false;
    if (!isNumberList(origin) || origin.length !== this.drive.length) return false;
    this.values.set(values);
    this.setOrigin([...origin]);
    return true;
  }

  private setOrigin(origin: number[]): void {
    this.origin = origin;
    this.resting = this.design.sampled.plant.restingOutputs(origin);
  }

  private output(x: Float64Array, index: number, shares: readonly number[]): number {
    let value = this.design.sampled.output(x, index, shares) + this.biases[index];
    for (let local = 0; local < shares.length; local++) {
      value += shares[local] * this.resting[local * this.biases.length + index];
    }
    return value;
  }

  private driveOf(inputs: ArrayLike<number>): Float64Array {
    const { drive, origin, loads } = this;
    for (let j = 0; j < drive.length; j++) drive[j] = inputs[j] - origin[j] + (j < loads.length ? loads[j] : 0);
    return drive;
  }
}
