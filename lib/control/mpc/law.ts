import { isNumberList } from "../../model/delay-line.ts";
import { clamp } from "../../numerics/clamp.ts";
import { toDigits } from "../../numerics/number-text.ts";
import type { SolveLimits } from "../../numerics/quadratic-programme.ts";
import { Refusal } from "../../refusal.ts";
import { digest } from "../digest.ts";
import type { ControlLaw, LawSignals } from "../law.ts";
import { orNull } from "../reading.ts";
import { designMpc, type MpcDesign, type MpcTuning } from "./design.ts";
import { Follower, type FollowerState } from "./follower.ts";
import { isLarge, type MpcAnswer, type MpcProblem, Optimiser, type SetQuestion } from "./optimiser.ts";
import type { Configuration, Plan } from "./planner.ts";
import { blendShares, describePlant, type Plant, type PlantDescription } from "./plant.ts";

/** A move this many times `appliedBand` shows for certain whether it was made. */
const PROBE = 1.1;
const FAILURES = { limit: "solver limit", infeasible: "no plan", failed: "solve failed" };

export interface MpcOptions {
  /** What decides the blend: the first measurement, setpoint or actuator, or the extra after the disturbances. */
  scheduleOn?: "none" | "pv" | "sp" | "op" | "signal";
  /** The seconds between scans, once known. The tuning is asked for again when they change. */
  scanPeriod?: () => number | null;
  /** Which problems are left in `problem`, to be solved elsewhere. By default none. */
  handsOver?: "large" | "all";
  /** Called as each search begins. */
  startLimits?: () => SolveLimits;
  /** Asked in each period, where the tuning has a terminal set. */
  findSet?: (question: SetQuestion) => MpcProblem["terminalSet"];
}

/** A plan, and the actuators, with their `ff`, from which its moves start. */
export interface MadePlan extends Plan {
  op: ArrayLike<number>;
}

interface MpcState extends FollowerState {
  layout: string;
  schedule: number | null;
  coming: number[][];
}

/** What follows from one period. */
interface Stage<Tuning> {
  tuning: Tuning;
  design: MpcDesign;
  follower: Follower;
  /** Absent where problems are handed over. */
  optimiser?: Optimiser;
  /** What gives the estimate its meaning, and with the tuning, what decides the plans. */
  layout: string;
  key: string;
}

/**
 * Linear model predictive control: once in each period it plans the moves that serve the horizon best within the
 * limits, and makes the first. Its extras are the measured disturbances and then the scheduling signal.
 */
export class MpcLaw<Tuning extends MpcTuning = MpcTuning> implements ControlLaw {
  readonly demand: Float64Array;
  readonly plant: Plant;
  failure?: string;
  problem?: MpcProblem;
  /** The plan in force, if any. */
  plan?: MadePlan;
  /** How many scans in a row have each come more than a period late. */
  lateScans = 0;
  /** Why there is no design for the present scan period. */
  misfit?: Refusal;

  private readonly description: PlantDescription;
  private readonly tune: (plant: Plant, scanPeriod: number | null) => Tuning;
  private readonly options: MpcOptions;
  private readonly moves: Float64Array;
  private stage: Stage<Tuning>;
  private scanPeriod: number | null;
  private asked?: MpcProblem;
  /** The moves of the latest plan after its first. */
  private coming: number[][] = [];
  private schedule = Number.NaN;
  private isStarted = false;

  constructor(
    description: PlantDescription,
    tune: (plant: Plant, scanPeriod: number | null) => Tuning,
    options: MpcOptions = {},
  ) {
    this.description = description;
    this.plant = describePlant(description);
    this.tune = tune;
    this.options = options;
    this.scanPeriod = options.scanPeriod?.() ?? null;
    this.stage = this.build(tune(this.plant, this.scanPeriod));
    this.demand = new Float64Array(this.plant.inputs);
    this.moves = new Float64Array(this.plant.inputs);
  }

  get tuning(): Tuning {
    return this.stage.tuning;
  }

  advance(signals: LawSignals): void {
    const { demand, moves } = this;
    const { pinned } = signals;
    const fits = this.fitScans();
    const { follower } = this.stage;
    const { inputs } = follower;
    // With time running on, the model has followed the plant through the break.
    const starts = !this.isStarted || (signals.isBroken && signals.dt === 0);
    for (let j = 0; j < demand.length; j++) {
      if (signals.isOverridden[j]) inputs[j] = signals.op[j];
      else if (starts && !Number.isNaN(pinned[j])) inputs[j] = pinned[j];
      else if (!this.isStarted) inputs[j] = signals.dt > 0 ? signals.op[j] : signals.opStart[j];
      const isPinned = !Number.isNaN(pinned[j]);
      if (!isPinned && !starts && this.failure === undefined) continue;
      demand[j] = isPinned ? pinned[j] : inputs[j];
      moves[j] = 0;
    }
    const shares = this.sharesNow(signals);
    if (!fits || !shares) {
      this.fail(fits ? "no schedule" : "unfit period");
    } else if (starts) {
      follower.start(signals, shares);
      this.isStarted = true;
      this.coming = [];
      this.plan = this.failure = undefined;
    } else {
      const periods = follower.advance(signals, shares);
      if (signals.dt > 0) this.lateScans = periods > 1 ? this.lateScans + 1 : 0;
      if (periods > 0) this.replan(signals, shares);
    }
  }

  takeAnswer(answer: unknown, { pinned }: LawSignals): void {
    const { plan, asks, gain } = answer as MpcAnswer;
    const { asked } = this;
    if (!asked) return;
    const { op, low, high, stride, probes, inputs, gainFor } = asked;
    if (gain && gainFor) this.stage.follower.takeGain(gainFor, gain);
    this.failure = plan.status === "solved" ? undefined : FAILURES[plan.status];
    this.plan = plan.status === "solved" ? { ...plan, op } : undefined;
    this.coming = this.plan?.moves.slice(1) ?? [];
    for (const j of asked.configuration.free) {
      if (!Number.isNaN(pinned[j])) continue;
      // Rounding can leave a move a last digit outside its limits.
      const within = clamp(asks?.[j] ?? 0, low[j] - op[j], high[j] - op[j]);
      const most = Math.max(stride[j], probes[j]);
      this.moves[j] = this.plan ? clamp(within, -most, most) : 0;
      this.demand[j] = inputs[j] + this.moves[j];
    }
  }

  settle({ op }: LawSignals): void {
    this.stage.follower.inputs.set(op);
    if (this.failure !== undefined) this.plan = undefined;
  }

  limitOf(output: number): "opMin" | "opMax" | "opRate" | undefined {
    const limits = this.plan?.active.filter(
      ({ kind, channel, step }) => kind !== "pv" && channel === output && step === 0,
    );
    const onValue = limits?.find(({ kind }) => kind === "op");
    if (onValue) return onValue.side > 0 ? "opMax" : "opMin";
    return limits?.length ? "opRate" : undefined;
  }

  terms(output: number): Record<string, number> {
    return { previous: this.demand[output] - this.moves[output], move: this.moves[output] };
  }

  save(): MpcState | null {
    const { follower, layout } = this.stage;
    const coming = this.coming.map((row) => [...row]);
    return this.isStarted ? { ...follower.save(), layout, schedule: orNull(this.schedule), coming } : null;
  }

  restore(state: unknown): boolean {
    const saved = (state ?? {}) as Partial<MpcState>;
    const { follower, layout } = this.stage;
    this.isStarted = saved.layout === layout && follower.restore(saved);
    this.schedule = this.isStarted && typeof saved.schedule === "number" ? saved.schedule : Number.NaN;
    this.coming = this.isStarted && Array.isArray(saved.coming) && saved.coming.every(isNumberList) ? saved.coming : [];
    this.plan = this.asked = undefined;
    this.demand.set(follower.inputs.subarray(0, this.demand.length));
    this.moves.fill(0);
    return this.isStarted;
  }

  private build(tuning: Tuning): Stage<Tuning> {
    const { handsOver } = this.options;
    const design = designMpc(this.plant, tuning);
    const isHandedOver = handsOver === "all" || (handsOver === "large" && isLarge(design));
    const optimiser = isHandedOver ? undefined : new Optimiser(design);
    optimiser?.prepare();
    const layout = digest([this.description, tuning.period]);
    const follower = new Follower(design, !isHandedOver);
    return { tuning, design, follower, optimiser, layout, key: `${layout} ${digest(tuning)}` };
  }

  /** Designs again for a new scan period. Gives false while no design suits it. */
  private fitScans(): boolean {
    const scanPeriod = this.options.scanPeriod?.() ?? null;
    if (scanPeriod === this.scanPeriod) return this.misfit === undefined;
    this.scanPeriod = scanPeriod;
    this.misfit = undefined;
    try {
      const tuning = this.tune(this.plant, scanPeriod);
      if (tuning.period === this.tuning.period) return true;
      this.stage = this.build(tuning);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.misfit = error;
    }
    this.isStarted = false;
    this.asked = undefined;
    return this.misfit === undefined;
  }

  private sharesNow({ pv, sp, extra, ff }: LawSignals): number[] | undefined {
    const { points, disturbances } = this.plant;
    if (points.length === 1) return [1];
    const { scheduleOn = "none" } = this.options;
    const op = this.stage.follower.inputs[0] + ff[0];
    const value = { none: points[0], pv: pv[0], sp: sp[0], op, signal: extra[disturbances] }[scheduleOn];
    if (!Number.isNaN(value)) this.schedule = value;
    return Number.isNaN(this.schedule) ? undefined : blendShares(points, this.schedule);
  }

  private replan(signals: LawSignals, shares: number[]): void {
    const { pinned, ff } = signals;
    const { tuning, follower, optimiser, key } = this.stage;
    const free = [...pinned.keys()].filter((j) => Number.isNaN(pinned[j]));
    if (free.length === 0) {
      this.plan = this.failure = this.problem = undefined;
      this.coming = [];
      return;
    }
    const inputs = Array.from(follower.inputs, (value, j) =>
      j < pinned.length && !free.includes(j) ? pinned[j] : value,
    );
    const problem: MpcProblem = {
      key,
      description: this.description,
      tuning,
      configuration: { free, isKnown: follower.isKnown, shares },
      estimate: follower.estimator.save(),
      inputs,
      coming: this.coming,
      overridden: free.filter((j) => signals.isOverridden[j]),
      probes: signals.appliedBand.map((band, j) => (signals.isOverridden[j] ? PROBE * band : 0)),
      gainFor: follower.wantedGain,
      setpoints: this.setpointsAhead(signals),
      op: ff.map((part, j) => inputs[j] + part),
      low: ff.map((part, j) => signals.low[j] + part),
      high: ff.map((part, j) => signals.high[j] + part),
      stride: signals.rate.map((rate) => rate * tuning.period),
    };
    if (tuning.terminalSet) problem.terminalSet = this.setFor(problem);
    this.asked = problem;
    if (!optimiser) {
      this.problem = problem;
      return;
    }
    try {
      this.takeAnswer(optimiser.solve(problem, this.options.startLimits), signals);
    } catch (error) {
      // With a channel out, or between two models, the matrices may be worse than those that were checked.
      if (!(error instanceof Refusal)) throw error;
      this.takeAnswer({ plan: { status: "failed" } }, signals);
    }
  }

  private setFor(problem: MpcProblem): MpcProblem["terminalSet"] {
    const { key, description, tuning, overridden, low, high, stride } = problem;
    const free = problem.configuration.free.filter((j) => !overridden.includes(j));
    if (free.length === 0) return "none";
    const configuration: Configuration = { ...problem.configuration, free };
    // `ff` shifts both limits alike, which must not pass for a new span.
    const spans = Array.from(high, (value, j) => toDigits(value - low[j], 6));
    const extents = { spans, strides: Array.from(stride) };
    const setKey = [key, free, configuration.isKnown, spans, extents.strides].join(" ");
    return this.options.findSet?.({ key, setKey, description, tuning, configuration, extents }) ?? "none";
  }

  private setpointsAhead({ sp, spAhead, isShaped }: LawSignals): Float64Array {
    const { horizon, period } = this.tuning;
    const setpoints = new Float64Array(horizon * sp.length);
    for (let i = 0; i < sp.length; i++) {
      // The feedforward that has shaped a setpoint also makes the moves that follow it.
      const ahead = isShaped[i] ? undefined : spAhead[i];
      for (let k = 0; k < horizon; k++) setpoints[k * sp.length + i] = ahead?.((k + 1) * period) ?? sp[i];
    }
    return setpoints;
  }

  private fail(reason: string): void {
    this.failure = reason;
    this.plan = undefined;
  }
}
