import { channelNames } from "../../model/channels.ts";
import { clamp } from "../../numerics/clamp.ts";
import { dot } from "../../numerics/dot.ts";
import type { ControlLaw, LawSignals } from "../law.ts";
import type { LqDesign } from "./design.ts";
import { coast, estimateAtRest, follow, resample, wholeState } from "./estimator.ts";
import { blankMemory, fingerprint, isMemory, type Memory } from "./memory.ts";
import { integratedOf, type LqProblem } from "./problem.ts";

/** The estimate coasts through this many samples with a bad measurement, or with no scan, before it starts afresh. */
const MAX_BLIND_SAMPLES = 5;
const MAX_SKIPPED_SAMPLES = 1000;
/** How much of a scan's lateness counts towards the next sample. Below 1, the samples lock on to the scans. */
const CARRIED_LATENESS = 0.8;
/** An unstable plant is handed over within this share of the time in which its error grows by e. */
const HANDOVER = 0.05;

/** Why there is no design while one is being made. */
export const DESIGNING = "designing";

export interface LqSurroundings {
  /** The design in force, told of the seconds since the previous step; or why there is none. */
  design(dt: number): LqDesign | string;
  transferTime(): number;
  /** What this model needs at its own working point beyond `opStart`, where that belongs to another. */
  readonly startOffsets?: readonly number[];
}

/**
 * State feedback: u = base + N·r - Kx·x + integral + transfer, moved once in each period of the design.
 *
 * On a plant that does not run away the integral takes up whatever a limit cuts off, which makes this the incremental
 * form u(k) = clip(u(k-1) - Kx·Δx - Ki·T·e(k-1)). An unstable plant needs all of -Kx·x as soon as it can have it, so
 * there the integral only stops, and a transfer is over before the plant can fall.
 */
export class LqLaw implements ControlLaw {
  readonly demand: Float64Array;
  /** The design of the latest step. */
  design?: LqDesign;
  failure: string | undefined;

  private readonly wishes: LqProblem;
  private readonly surroundings: LqSurroundings;
  private readonly integrated: number[];
  private readonly key: string;
  private memory: Memory | null = null;
  private blindSamples = 0;
  /** Whether the latest sample did without one measurement. */
  private wasSpared = false;
  /** Whether no step has been taken since `restore`. */
  private isResumed = false;
  /** What each actuator has had since the previous step. */
  private readonly given: Float64Array;
  /** What each demand must be on this step, or NaN: the controller's pin, or the held value round a failure. */
  private readonly pins: Float64Array;

  constructor(problem: LqProblem, surroundings: LqSurroundings) {
    this.wishes = problem;
    this.surroundings = surroundings;
    this.integrated = integratedOf(problem);
    this.key = fingerprint(problem);
    this.demand = new Float64Array(problem.actuators.length);
    this.given = new Float64Array(problem.actuators.length);
    this.pins = new Float64Array(problem.actuators.length).fill(Number.NaN);
  }

  /** The states in the model's own units, once there are any. */
  get states(): number[] | undefined {
    return this.memory?.x.map((value, i) => value + this.wishes.plant.stateRest[i]);
  }

  get isPreparing(): boolean {
    return this.failure === DESIGNING;
  }

  advance(signals: LawSignals): void {
    const design = this.surroundings.design(signals.dt);
    const isRedesigned = design !== this.design;
    const sighted = typeof design === "string" ? undefined : sightedDesign(design, signals);
    this.takePins(signals, typeof design === "string" ? design : this.missingChannel(design, signals, !sighted));
    const memory = this.memory ?? (sighted && this.begin(sighted, signals));
    if (typeof design === "string" || !memory) {
      if (memory) memory.isOutdated = true;
      this.design = undefined;
      this.demand.set(this.pins.map((pin, j) => (Number.isNaN(pin) ? signals.opStart[j] : pin)));
      return;
    }
    this.design = design;
    if (isRedesigned) {
      resample(design, memory, memory.period);
      memory.period = design.period;
      this.keepingDemand(design, memory, () => this.feedBack(design, memory));
    }
    this.keepTime(sighted ?? design, memory, signals, sighted !== undefined);
    for (let j = 0; j < this.demand.length; j++) this.setDemand(design, memory, signals, j);
  }

  /** Makes the integral, if there is one, take the demand to `value`. */
  carryOnFrom(output: number, value: number): void {
    if (!this.memory || !this.design || this.integrated.length === 0) return;
    this.memory.integral[output] += value - this.demand[output];
    this.demand[output] = value;
  }

  terms(output: number): Record<string, number> {
    if (!this.memory || !this.design) return { held: this.demand[output] };
    const { base, setpoint, state, integral, transfer } = this.memory;
    const terms = Object.entries({ base, setpoint, state, integral, transfer });
    return Object.fromEntries(terms.map(([name, values]) => [name, values[output]]));
  }

  save(): unknown {
    return this.memory && { key: this.key, memory: structuredClone(this.memory) };
  }

  restore(state: unknown): boolean {
    const { key, memory } = (state ?? {}) as { key?: unknown; memory?: unknown };
    this.memory = key === this.key && isMemory(memory, this.wishes) ? structuredClone(memory) : null;
    this.design = undefined;
    this.isResumed = true;
    this.pins.fill(Number.NaN);
    return this.memory !== null;
  }

  /** Names a channel that the outputs in auto cannot do without. */
  private missingChannel({ vitalInputs }: LqDesign, signals: LawSignals, isBlind: boolean): string | undefined {
    const { measurements, actuators } = this.wishes;
    if (!signals.isAutomatic.includes(1)) return undefined;
    if (isBlind) return `needs ${channelNames("pv", measurements.length)[signals.isGood.indexOf(0)]}`;
    const idle = vitalInputs.find((j) => !signals.isAutomatic[j]);
    return idle === undefined ? undefined : `needs ${channelNames("op", actuators.length)[idle]}`;
  }

  /** A failure pins the demands where they stand, up to the first step after it. */
  private takePins({ pinned, op }: LawSignals, failure: string | undefined): void {
    for (let j = 0; j < pinned.length; j++) {
      // After a deploy `op` is not known until the first output, which is pinned to the one that has stood meanwhile.
      this.given[j] = this.isResumed && !Number.isNaN(pinned[j]) ? pinned[j] : op[j];
      if (!Number.isNaN(pinned[j])) this.pins[j] = pinned[j];
      else if (this.design) this.pins[j] = (failure ?? this.failure) === undefined ? Number.NaN : op[j];
    }
    this.failure = failure;
    this.isResumed = false;
  }

  private begin(design: LqDesign, signals: LawSignals): Memory {
    const { inputRest } = this.wishes.plant;
    const memory = blankMemory(this.wishes, design.period);
    const starts = inputRest.map((_, j) => (Number.isNaN(this.pins[j]) ? signals.opStart[j] : this.pins[j]));
    this.memory = memory;
    this.restart(design, memory, signals, starts);
    if (this.integrated.length === 0) return memory;
    memory.base = [...inputRest];
    memory.integral = starts.map((start, j) =>
      design.growth > 0 ? loadOn(design, memory, j, start) : start - total(memory, j),
    );
    return memory;
  }

  /** Starts the estimate afresh, at rest on the present signals. */
  private restart(design: LqDesign, memory: Memory, signals: LawSignals, outputs: ArrayLike<number>): void {
    const inputs = this.wishes.plant.inputRest.map((rest, j) => outputs[j] - rest);
    this.read(memory, signals);
    Object.assign(memory, estimateAtRest(design, inputs, memory), {
      lateness: 0,
      isOutdated: false,
    });
    memory.inputSeconds = 0;
    memory.inputSums.fill(0);
    this.blindSamples = 0;
    this.readStates(design, memory, signals);
    this.feedBack(design, memory);
  }

  private keepTime(design: LqDesign, memory: Memory, signals: LawSignals, isSighted: boolean): void {
    const { dt } = signals;
    const { period, growth } = design;
    const isGlitch = dt > 0 && (this.wasSpared || (this.blindSamples > 0 && this.blindSamples <= MAX_BLIND_SAMPLES));
    const waited = memory.lateness + dt;
    const samples = dt > 0 ? Math.floor((waited + Math.min(dt, period) / 2) / period) : 0;
    memory.isOutdated ||= samples > MAX_SKIPPED_SAMPLES || (samples > MAX_BLIND_SAMPLES && growth * waited > 1);
    if (memory.isFresh) {
      memory.isFresh = false;
    } else if (memory.isOutdated || (signals.isBroken && isSighted && !isGlitch)) {
      const outputs = this.pins.map((pin, j) => (Number.isNaN(pin) ? this.given[j] : pin));
      if (isSighted) this.keepingDemand(design, memory, () => this.restart(design, memory, signals, outputs));
    } else {
      memory.lateness = samples > 0 ? CARRIED_LATENESS * (waited - samples * period) : waited;
      memory.inputSeconds += dt;
      for (const [j, rest] of this.wishes.plant.inputRest.entries()) {
        memory.inputSums[j] += (this.given[j] - rest) * dt;
      }
      if (samples > 0) this.sample(design, memory, signals, samples, isSighted);
    }
  }

  private sample(design: LqDesign, memory: Memory, signals: LawSignals, samples: number, isSighted: boolean): void {
    const inputs = memory.inputSums.map((sum) => sum / memory.inputSeconds);
    memory.inputSeconds = 0;
    memory.inputSums.fill(0);
    this.blindSamples = isSighted ? 0 : this.blindSamples + samples;
    this.wasSpared = isSighted && signals.isGood.includes(0);
    if (!isSighted) {
      memory.isOutdated = this.blindSamples > MAX_BLIND_SAMPLES;
      coast(design, memory, inputs, samples);
      return;
    }
    const { r: before, y: from } = memory;
    if (this.integrated.length > 0) this.integrate(design, memory, signals, samples * design.period);
    this.read(memory, signals);
    follow(design, memory, inputs, { from, to: memory.y, setpoints: before, samples });
    this.readStates(design, memory, signals);
    this.feedBack(design, memory);
    // A setpoint with an integrator acts through that alone, and gives no kick.
    for (const [j, gains] of design.targets.demand.entries()) {
      if (design.growth > 0 && !signals.isAutomatic[j]) continue;
      for (const i of this.integrated) memory.integral[j] -= gains[i] * (memory.r[i] - before[i]);
    }
  }

  private integrate(design: LqDesign, memory: Memory, signals: LawSignals, seconds: number): void {
    for (const [j, gains] of design.Ki.entries()) {
      const step = -seconds * dot(gains, memory.errors);
      const cutOff = total(memory, j) - this.given[j];
      const isCutOff = Math.abs(cutOff) > 1e-9 * this.wishes.actuators[j].acceptableSwing;
      if (design.growth === 0 && signals.isOverridden[j]) {
        // External reset. Landing on the read-back at once would end the override, and start it again and again.
        const lag = Math.min(...this.integrated.map((i) => design.integralTimes[i]));
        memory.integral[j] += Math.expm1(-seconds / lag) * (cutOff - (step * lag) / seconds);
      } else if (design.growth === 0) {
        // What ff pushes over a limit is not the integral's to make up for: it would be missing once ff has gone.
        const ff = memory.ff[j];
        const lent = isCutOff ? clamp(cutOff, Math.min(0, ff), Math.max(0, ff)) : 0;
        memory.integral[j] += lent - cutOff + (lent * step > 0 ? 0 : step);
      } else if (!signals.isAutomatic[j]) {
        // Whoever keeps the plant up meanwhile shows, on average, what load there is.
        const load = loadOn(design, memory, j, this.given[j]);
        memory.integral[j] -= Math.expm1(-seconds * design.growth) * (load - memory.integral[j]);
      } else {
        // A false reading or setpoint must not hold the output at a limit for longer than it lasts.
        const span = signals.high[j] - signals.low[j];
        if (!isCutOff || cutOff * step < 0) memory.integral[j] += clamp(step, -span, span);
        if (!isCutOff) continue;
        const needs = restingIntegrals(design, memory, j, this.integrated);
        const [least, most] = [signals.low[j] + Math.min(...needs) - span, signals.high[j] + Math.max(...needs) + span];
        const excess = memory.integral[j] - clamp(memory.integral[j], least, most);
        memory.integral[j] -= clamp(excess, Math.min(0, cutOff), Math.max(0, cutOff));
      }
    }
  }

  /** Takes the setpoints, errors and measurements, all without what a shaped move does by itself. */
  private read(memory: Memory, { pv, sp, isShaped, isGood }: LawSignals): void {
    const { plant, measurements } = this.wishes;
    memory.r = measurements.map(({ goal }, i) => {
      if (goal === "rest" || !isGood[i]) return memory.r[i];
      if (isShaped[i] && !memory.isFresh) memory.shaped[i] = sp[i] - plant.outputRest[i] - memory.r[i];
      return sp[i] - plant.outputRest[i] - memory.shaped[i];
    });
    memory.errors = this.integrated.map((i) => (isGood[i] ? pv[i] - sp[i] : 0));
    memory.y = plant.outputRest.map((rest, i) => (isGood[i] ? pv[i] - rest - memory.shaped[i] : memory.y[i]));
  }

  /** Where the states are read, they follow the measurements among the signals. */
  private readStates({ filter, targets }: LqDesign, memory: Memory, { pv }: LawSignals): void {
    if (filter) return;
    const { stateRest, outputRest } = this.wishes.plant;
    memory.x = stateRest.map((rest, i) => pv[outputRest.length + i] - rest - dot(targets.state[i], memory.shaped));
  }

  private feedBack({ Kx, targets }: LqDesign, memory: Memory): void {
    const whole = wholeState(memory);
    memory.state = Kx.map((row) => -dot(row, whole));
    memory.setpoint = targets.demand.map((row) => dot(row, memory.r));
  }

  /** The term that takes up a difference, so that the output does not bump. */
  private buffer({ growth }: LqDesign, memory: Memory): number[] {
    return this.integrated.length > 0 && growth === 0 ? memory.integral : memory.transfer;
  }

  private keepingDemand(design: LqDesign, memory: Memory, change: () => void): void {
    const before = memory.base.map((_, j) => total(memory, j));
    change();
    for (const [j, demand] of before.entries()) this.buffer(design, memory)[j] += demand - total(memory, j);
  }

  private setDemand(design: LqDesign, memory: Memory, signals: LawSignals, j: number): void {
    const rate = Math.max(1 / this.surroundings.transferTime(), design.growth / HANDOVER);
    memory.transfer[j] *= Math.exp(-signals.dt * rate);
    memory.ff[j] = signals.ff[j];
    if (this.integrated.length === 0) memory.base[j] = signals.opStart[j] + (this.surroundings.startOffsets?.[j] ?? 0);
    // The law meets a pin even with no integral, since a bias added later would be hidden from the estimate.
    if (!Number.isNaN(this.pins[j])) this.buffer(design, memory)[j] += this.pins[j] - total(memory, j);
    this.demand[j] = total(memory, j);
  }
}

/** The design for the measurements that are good, if they are enough. */
function sightedDesign(design: LqDesign, { isGood }: LawSignals): LqDesign | undefined {
  const lost = isGood.indexOf(0);
  if (lost < 0) return design;
  const spare = isGood.lastIndexOf(0) === lost && design.spares[lost];
  return spare ? { ...design, ...spare } : undefined;
}

/** The part of an output that the model does not need for resting on the present measurements. */
function loadOn({ targets }: LqDesign, { base, y }: Memory, j: number, op: number): number {
  return op - base[j] - dot(targets.input[j], y);
}

/** The integral that gives an output of 0 with the plant at rest on its setpoints, and on its present measurements. */
function restingIntegrals({ targets }: LqDesign, { base, r, y }: Memory, j: number, integrated: number[]): number[] {
  const onSetpoints = -base[j] - dot(targets.input[j], r);
  const shift = integrated.reduce((sum, i) => sum + (targets.input[j][i] - targets.demand[j][i]) * (r[i] - y[i]), 0);
  return [onSetpoints, onSetpoints + shift];
}

function total({ base, setpoint, state, integral, transfer }: Memory, j: number): number {
  return base[j] + setpoint[j] + state[j] + integral[j] + transfer[j];
}
