import { toNumber } from "../numerics/number-text.ts";
import { Refusal, refuseValue } from "../refusal.ts";
import { isNumberList } from "./delay-line.ts";
import { type Dynamics, dynamicsOf, type EquationsModel, type Step } from "./dynamics.ts";
import { MAX_SUBSTEPS } from "./equation-limits.ts";

/** Plain data. */
export interface EquationState {
  /** The states, then the parameters. */
  z: number[];
  /** The inputs of the latest step. */
  acting: number[];
  /** A state that even the finest automatic substeps left in doubt in the latest step. */
  inexact?: string;
}

export interface EquationSettings {
  readonly period: number;
  /** Runge-Kutta steps in a period. Without it they are doubled until the result stands still. */
  readonly substeps?: number | null;
  /** States and parameters that start elsewhere than in the model, as in "T = 30; UA = 40". */
  readonly startValues?: string;
}

const RELATIVE_TOLERANCE = 1e-8;
const ABSOLUTE_TOLERANCE = 1e-14;
/** A corner, such as a tank running dry, costs digits that nobody would miss. */
const NOTICEABLE = { relative: 1e-3, absolute: 1e-6 };

/** Steps equations, in engineering units. Once a state is not finite, the process stands still and has no outputs. */
export class EquationProcess {
  readonly dynamics: Dynamics;
  /** The names of z. */
  readonly names: readonly string[];
  readonly startValues: readonly number[];
  /** One step, or ever finer ones. */
  readonly #steps: Step[];

  constructor(model: EquationsModel, { period, substeps = null, startValues = "" }: EquationSettings) {
    const dynamics = dynamicsOf(model);
    this.dynamics = dynamics;
    this.names = [...dynamics.states, ...dynamics.parameters];
    this.startValues = readStartValues(startValues, this.names, dynamics.start);
    const doubling = Array.from({ length: Math.log2(MAX_SUBSTEPS) + 1 }, (_, i) => 2 ** i);
    const counts = substeps === null && !model.isDiscrete ? doubling : [substeps ?? 1];
    this.#steps = counts.map((count) => dynamics.stepper(period, count));
  }

  start(inputs: readonly number[]): EquationState {
    return { z: [...this.startValues], acting: [...inputs] };
  }

  step(state: EquationState, inputs: readonly number[]): void {
    if (!state.z.every(Number.isFinite)) return;
    const z = Float64Array.from(state.z);
    const u = Float64Array.from(inputs);
    let inexact = -1;
    let coarser: Float64Array | undefined;
    for (const step of this.#steps) {
      const finer = z.slice();
      step(z, u, finer);
      const firstApart = (relative: number, absolute: number): number | undefined =>
        coarser?.findIndex((value, i) => {
          const size = Math.abs(z[i]) + Math.min(Math.abs(value), Math.abs(finer[i]));
          return !(Math.abs(value - finer[i]) <= relative * size + absolute);
        });
      const hasSettled = firstApart(RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE) === -1;
      inexact = firstApart(NOTICEABLE.relative, NOTICEABLE.absolute) ?? -1;
      coarser = finer;
      if (hasSettled) break;
    }
    state.z = [...(coarser ?? z)];
    state.acting = [...inputs];
    if (inexact >= 0) state.inexact = this.names[inexact];
    else delete state.inexact;
  }

  output({ z, acting }: EquationState, index: number): number {
    if (!z.every(Number.isFinite)) return Number.NaN;
    const y = new Float64Array(this.dynamics.outputs.length);
    this.dynamics.output(Float64Array.from(z), Float64Array.from(acting), y);
    return y[index];
  }

  /** Whether data read back from storage is a state that this process can step. */
  accepts(data: unknown): data is EquationState {
    if (typeof data !== "object" || data === null) return false;
    const { z, acting } = data as Partial<EquationState>;
    return (
      isNumberList(z) &&
      z.length === this.names.length &&
      isNumberList(acting) &&
      acting.length === this.dynamics.inputs.length
    );
  }
}

function readStartValues(text: string, names: readonly string[], start: readonly number[]): number[] {
  const values = [...start];
  for (const item of text.split(/[;\n]|,(?=\s*[\p{L}_])/u).filter((part) => part.trim() !== "")) {
    const [name, typed, extra] = item.split("=").map((part) => part.trim());
    const value = extra === undefined ? toNumber(typed) : null;
    if (value === null) refuseValue("startValues", item.trim(), `be a name and a number, as in ${names[0]} = 1.5`);
    if (!names.includes(name)) {
      const message = `startValues sets ${name}, but the model's states and parameters are ${names.join(", ")}`;
      throw new Refusal("invalid-value", message, { field: "startValues" });
    }
    values[names.indexOf(name)] = value;
  }
  return values;
}
