import type { Dynamics, Step } from "../model/dynamics.ts";
import { clamp } from "../numerics/clamp.ts";
import type { ObserverTuning } from "./tuning.ts";
import type { Sample, Stretch } from "./window.ts";

/** Above the stretches of the longest window, so that uneven scans prepare each step once. */
const MAX_STEPS_KEPT = 4096;
const MAX_AUTOMATIC_SUBSTEPS = 256;

interface Bounds {
  lower: number[];
  upper: number[];
}

/** Evaluates a model at `point`, into arrays that it keeps. Slopes have a column for each variable. */
export class Evaluator {
  readonly states: number;
  readonly variables: number;
  readonly inputCount: number;
  readonly point: Float64Array;
  readonly next: Float64Array;
  readonly nextSlopes: Float64Array;
  readonly outputs: Float64Array;
  readonly outputSlopes: Float64Array;

  private readonly dynamics: Dynamics;
  private readonly prepare: (dt: number) => Step;
  private readonly inputs: Float64Array;
  private readonly laterSlopes: Float64Array;
  private readonly earlierSlopes: Float64Array;
  private readonly steps = new Map<number, Step>();
  private latest?: { dt: number; step: Step };

  constructor(dynamics: Dynamics, { substeps = 1, integrator, longestStep }: ObserverTuning) {
    this.dynamics = dynamics;
    this.prepare = (dt) => {
      const needed = longestStep ? Math.min(Math.ceil(dt / longestStep), MAX_AUTOMATIC_SUBSTEPS) : 1;
      return dynamics.stepper(dt, Math.max(substeps, needed), integrator);
    };
    this.states = dynamics.states.length;
    this.variables = this.states + dynamics.parameters.length;
    this.inputCount = dynamics.sources.length;
    this.inputs = new Float64Array(this.inputCount);
    this.point = new Float64Array(this.variables);
    this.next = new Float64Array(this.variables);
    this.nextSlopes = new Float64Array(this.states * this.variables);
    this.laterSlopes = this.nextSlopes.slice();
    this.earlierSlopes = this.nextSlopes.slice();
    this.outputs = new Float64Array(dynamics.outputs.length);
    this.outputSlopes = new Float64Array(dynamics.outputs.length * this.variables);
  }

  measure({ inputs }: Sample, withSlopes: boolean): void {
    for (let i = 0; i < inputs.length; i++) this.inputs[i] = inputs[i];
    this.dynamics.output(this.point, this.inputs, this.outputs, withSlopes ? this.outputSlopes : undefined);
  }

  /** Steps from `point`, at the sample before, to this sample. */
  advance({ drive }: Sample, withSlopes: boolean): void {
    const { states, variables: n, point, next, nextSlopes } = this;
    this.load(drive[0])(point, this.inputs, next, withSlopes ? nextSlopes : undefined);
    for (let i = states; i < n; i++) next[i] = point[i];
    if (drive.length > 1) this.carryOn(drive, withSlopes);
  }

  private carryOn(drive: Stretch[], withSlopes: boolean): void {
    const { states, variables: n, next, nextSlopes, laterSlopes, earlierSlopes } = this;
    for (let part = 1; part < drive.length; part++) {
      this.load(drive[part])(next, this.inputs, next, withSlopes ? laterSlopes : undefined);
      if (!withSlopes) continue;
      earlierSlopes.set(nextSlopes);
      for (let i = 0; i < states; i++) {
        for (let j = 0; j < n; j++) {
          let sum = j < states ? 0 : laterSlopes[i * n + j];
          for (let k = 0; k < states; k++) sum += laterSlopes[i * n + k] * earlierSlopes[k * n + j];
          nextSlopes[i * n + j] = sum;
        }
      }
    }
  }

  /** The variables at `sample`, within bounds. One that the model cannot give stays as it was. */
  predict(from: number[], sample: Sample, { lower, upper }: Bounds): number[] {
    for (let i = 0; i < from.length; i++) this.point[i] = from[i];
    this.advance(sample, false);
    return from.map((value, i) => clamp(Number.isFinite(this.next[i]) ? this.next[i] : value, lower[i], upper[i]));
  }

  simulate(start: number[], samples: Sample[], bounds: Bounds): number[][] {
    const path = [start];
    for (let k = 1; k < samples.length; k++) path.push(this.predict(path[k - 1], samples[k], bounds));
    return path;
  }

  private load({ dt, inputs }: Stretch): Step {
    for (let i = 0; i < inputs.length; i++) this.inputs[i] = inputs[i];
    const { latest } = this;
    return latest !== undefined && latest.dt === dt ? latest.step : this.stepFor(dt);
  }

  private stepFor(dt: number): Step {
    if (this.steps.size >= MAX_STEPS_KEPT) this.steps.clear();
    const step = this.steps.get(dt) ?? this.prepare(dt);
    this.steps.set(dt, step);
    this.latest = { dt, step };
    return step;
  }
}
