import { clamp } from "../numerics/clamp.ts";
import { normalNoise } from "../numerics/noise.ts";
import { refuseValue, requireFinite, requireNonNegative } from "../refusal.ts";
import { type PerChannel, type Range, ranges, spread } from "./channels.ts";
import { isNumberList } from "./delay-line.ts";
import type { EquationsModel } from "./dynamics.ts";
import { EquationProcess, type EquationSettings, type EquationState } from "./equation-process.ts";
import type { Channels, PlantModel } from "./plant-model.ts";
import { ProcessSimulator, type ProcessState } from "./process.ts";
import { moveValve, restingValve, type ValveState } from "./sticky-valve.ts";
import { channelsOf } from "./views.ts";

type Optional = PerChannel<number | null>;

export interface InstrumentSettings extends EquationSettings {
  /** Seconds from one reading to the next. */
  readonly period: number;
  /** The actuators' travel. */
  readonly opMin?: Optional;
  readonly opMax?: Optional;
  /** The sensors' range. It bounds the reading, not the process behind it. */
  readonly pvMin?: Optional;
  readonly pvMax?: Optional;
  /** The standard deviation of the sensors' noise. */
  readonly noise?: Optional;
  readonly seed?: number;
  /** See `moveValve`. */
  readonly stiction?: Optional;
  readonly slipJump?: Optional;
}

/** Plain data. */
export interface InstrumentedState {
  process: ProcessState | EquationState;
  /** The command that each actuator has, within its travel. A sticky valve's stem may be elsewhere. */
  applied: number[];
  valves: ValveState[];
  /** Periods since the start. */
  steps: number;
}

interface Process<State> {
  start(inputs: readonly number[]): State;
  step(state: State, inputs: readonly number[]): void;
  output(state: State, index: number): number;
  accepts(data: unknown): boolean;
}

/** Equations are in engineering units, and not in changes from a working point. */
function absoluteChannels({ inputs, outputs }: EquationsModel): Channels {
  return { inputs: inputs.map(() => ({ rest: 0, unit: "" })), outputs: outputs.map(() => ({ rest: 0, unit: "" })) };
}

// Sets the sensors' seeds far apart, so that a plant with the next seed does not repeat their noise.
const SEED_STRIDE = 0x3c6ef372;

/** A model between actuators and sensors, in engineering units: pv = pvRest + G·(position + load − opRest) + noise. */
export class InstrumentedPlant {
  readonly actuators: readonly (Range & { rest: number; stiction: number; slipJump: number })[];
  readonly sensors: readonly (Range & { rest: number; unit: string; noise: number; seed: number })[];
  readonly equations?: EquationProcess;
  readonly #process: Process<InstrumentedState["process"]>;

  constructor(model: PlantModel | EquationsModel, settings: InstrumentSettings) {
    const { inputs, outputs } = model.kind === "equations" ? absoluteChannels(model) : channelsOf(model);
    const { seed = 1 } = settings;
    if (!Number.isInteger(seed)) refuseValue("seed", seed, "be a whole number");
    for (const { rest } of inputs) requireFinite("opRest", rest);
    for (const { rest } of outputs) requireFinite("pvRest", rest);
    const travel = ranges("op", settings.opMin, settings.opMax, inputs.length);
    const span = ranges("pv", settings.pvMin, settings.pvMax, outputs.length);
    const stiction = amounts("stiction", settings.stiction, inputs.length, "input");
    const slipJump = amounts("slipJump", settings.slipJump, inputs.length, "input");
    const noise = amounts("noise", settings.noise, outputs.length, "output");
    this.actuators = inputs.map(({ rest }, j) => ({
      ...travel[j],
      rest,
      stiction: stiction[j],
      slipJump: slipJump[j],
    }));
    this.sensors = outputs.map((output, i) => ({
      ...span[i],
      ...output,
      noise: noise[i],
      seed: seed + i * SEED_STRIDE,
    }));
    if (model.kind === "equations") this.#process = this.equations = new EquationProcess(model, settings);
    else this.#process = new ProcessSimulator(model, settings.period);
  }

  /** Settled, with no load, at the working point or at another `op`. */
  start(opStart: Optional = null): InstrumentedState {
    const ops = spread("opStart", opStart, this.actuators.length, "input");
    const usual = this.equations?.dynamics.inputRest;
    const applied = this.actuators.map(({ rest, min, max }, j) => clamp(ops[j] ?? usual?.[j] ?? rest, min, max));
    const process = this.#process.start(applied.map((op, j) => op - this.actuators[j].rest));
    return { process, applied, valves: applied.map(restingValve), steps: 0 };
  }

  /** Commands one actuator, as far as it goes. */
  apply(state: InstrumentedState, input: number, op: number): void {
    requireFinite("op", op);
    const { min, max } = this.actuators[input];
    state.applied[input] = clamp(op, min, max);
  }

  /** Lets one period pass. `load` is in the actuators' units. */
  step(state: InstrumentedState, load: Optional = null): void {
    const loads = spread("load", load, this.actuators.length, "input");
    const inputs = this.actuators.map(({ rest, min, max, stiction, slipJump }, j) => {
      const valve = state.valves[j];
      moveValve(valve, state.applied[j], stiction, slipJump);
      valve.position = clamp(valve.position, min, max);
      return valve.position + (loads[j] ?? 0) - rest;
    });
    this.#process.step(state.process, inputs);
    state.steps++;
  }

  /** The readings, which are the same until the next step; `null` once an unstable model has overflowed. */
  measure(state: InstrumentedState): (number | null)[] {
    return this.sensors.map(({ rest, min, max, noise, seed }, i) => {
      const pv = rest + this.#process.output(state.process, i);
      if (!Number.isFinite(pv)) return null;
      return clamp(noise > 0 ? pv + noise * normalNoise(seed, state.steps) : pv, min, max);
    });
  }

  /** Whether data read back from storage is a state that this plant can step. */
  accepts(data: unknown): data is InstrumentedState {
    if (typeof data !== "object" || data === null) return false;
    const { process, applied, valves, steps } = data as Partial<InstrumentedState>;
    return (
      this.#process.accepts(process) &&
      isNumberList(applied) &&
      Array.isArray(valves) &&
      [applied, valves].every(({ length }) => length === this.actuators.length) &&
      valves.every((valve) => isNumberList([valve?.position, valve?.command, valve?.direction])) &&
      Number.isSafeInteger(steps)
    );
  }
}

function amounts(field: string, value: Optional | undefined, count: number, noun: string): number[] {
  return spread(field, value ?? null, count, noun).map((amount) => {
    requireNonNegative(field, amount ?? 0);
    return amount ?? 0;
  });
}
