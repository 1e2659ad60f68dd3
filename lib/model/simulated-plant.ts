import { clamp } from "../numerics/clamp.ts";
import { normalNoise } from "../numerics/noise.ts";
import { refuseValue, requireFinite, requireNonNegative } from "../refusal.ts";
import type { SingleLoopModel } from "./plant-model.ts";
import { Simulator, type SimulatorState } from "./simulator.ts";

export interface PlantSettings {
  /** Seconds from one reading to the next. */
  readonly period: number;
  /** The actuator's travel. */
  readonly opMin?: number | null;
  readonly opMax?: number | null;
  /** The sensor's range. It bounds the reading, not the process behind it. */
  readonly pvMin?: number | null;
  readonly pvMax?: number | null;
  /** The standard deviation of the sensor's noise. */
  readonly noise?: number;
  readonly seed?: number;
}

/** Plain data. */
export interface PlantState {
  process: SimulatorState;
  /** What the actuator has, within its travel. */
  applied: number;
  /** Periods since the start. */
  steps: number;
}

/** A model between an actuator and a sensor, in engineering units: pv = pvRest + G·(applied + load − opRest) + noise. */
export class SimulatedPlant {
  readonly #model: SingleLoopModel;
  readonly #simulator: Simulator;
  readonly #travel: Range;
  readonly #sensorRange: Range;
  readonly #noise: number;
  readonly #seed: number;

  constructor(model: SingleLoopModel, { period, opMin, opMax, pvMin, pvMax, noise = 0, seed = 1 }: PlantSettings) {
    requireFinite("opRest", model.opRest);
    requireFinite("pvRest", model.pvRest);
    requireNonNegative("noise", noise);
    if (!Number.isInteger(seed)) refuseValue("seed", seed, "be a whole number");
    this.#model = model;
    this.#simulator = new Simulator(model.transfer, period);
    this.#travel = checkRange("op", opMin, opMax);
    this.#sensorRange = checkRange("pv", pvMin, pvMax);
    this.#noise = noise;
    this.#seed = seed;
  }

  /** Settled, with no load, at the working point or at another `op`. */
  start(op = this.#model.opRest): PlantState {
    const applied = within(op, this.#travel);
    return { process: this.#simulator.rest(applied - this.#model.opRest), applied, steps: 0 };
  }

  /** Moves the actuator, as far as it goes. */
  apply(state: PlantState, op: number): void {
    requireFinite("op", op);
    state.applied = within(op, this.#travel);
  }

  /** Lets one period pass, or `seconds`. `load` is in the actuator's units. */
  step(state: PlantState, load = 0, seconds?: number): void {
    this.#simulator.step(state.process, state.applied + load - this.#model.opRest, seconds);
    state.steps++;
  }

  /** The reading, which is the same until the next step; `null` once an unstable model has overflowed. */
  measure(state: PlantState): number | null {
    const pv = this.#model.pvRest + this.#simulator.output(state.process);
    if (!Number.isFinite(pv)) return null;
    return within(this.#noise > 0 ? pv + this.#noise * normalNoise(this.#seed, state.steps) : pv, this.#sensorRange);
  }

  /** Whether data read back from storage is a state that this plant can step. */
  accepts(data: unknown): data is PlantState {
    if (typeof data !== "object" || data === null) return false;
    const { process, applied, steps } = data as Partial<PlantState>;
    return this.#simulator.accepts(process) && Number.isFinite(applied) && Number.isSafeInteger(steps);
  }
}

interface Range {
  readonly min: number;
  readonly max: number;
}

function checkRange(signal: string, low: number | null | undefined, high: number | null | undefined): Range {
  const range = { min: low ?? Number.NEGATIVE_INFINITY, max: high ?? Number.POSITIVE_INFINITY };
  if (!(range.max > range.min)) refuseValue(`${signal}Max`, high, `be above ${signal}Min (${low})`);
  return range;
}

function within(value: number, { min, max }: Range): number {
  return clamp(value, min, max);
}
