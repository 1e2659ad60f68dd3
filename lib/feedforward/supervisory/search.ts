import { steadyGain, type TransferFunction } from "../../model/transfer-function.ts";
import { clamp } from "../../numerics/clamp.ts";
import { bridge } from "../../trajectory/bridge.ts";
import {
  durationOf,
  initialOf,
  type Profile,
  rangeOf,
  restState,
  slowed,
  splice,
  valueAt,
} from "../../trajectory/profile.ts";
import type { Actuator } from "../actuator.ts";
import { MAX_SMOOTHNESS } from "../inversion/transition.ts";
import { type Command, LoopInverse, type Part, steadyCommand } from "./command.ts";
import { type LoopState, PlcLoop, type PlcPid } from "./plc-loop.ts";
import { type Outcome, runTrial } from "./trial.ts";

export interface SupervisedLoop {
  readonly plant: TransferFunction;
  readonly pid: PlcPid;
  readonly actuator: Actuator;
}

export interface CommandRequest extends SupervisedLoop {
  readonly from: LoopState;
  /** The command in force, with the present as its time 0. */
  readonly present: Command;
  /** Set while that command's first part is a plan at full speed: the lead by which it is followed. */
  readonly followingLead?: number;
  /** A target, or what is left of a plan. */
  readonly goal: number | Profile;
  /** How far the setpoint may go. Without it, it stays between start and target. */
  readonly range?: { readonly spMin: number; readonly spMax: number };
  readonly period: number;
}

export type CommandShortfall = "none" | "no-room" | "slowed" | "replaced" | "trailing";

export interface FoundCommand {
  readonly command: Command;
  readonly outcome: Outcome;
  readonly lead: number;
  readonly shortfall: CommandShortfall;
  readonly isFollowing: boolean;
}

const MIN_SCANS = 8;
const MAX_PARTS = 8;
const GROWTH = 1.25;
const MAX_TIMES = 60;
/** Each 1 % of overshoot beyond the first 0.3 % weighs as much as 20 % more settling time. */
const OVERSHOOT_WEIGHT = 20;
const FREE_OVERSHOOT = 0.003;
/** As shares of the move: how far a followed plan may be strayed from, and how far from the loop it may start. */
const MAX_STRAYING = 0.02;
const MAX_GAP = 0.1;
const SLOWINGS = [1, 1.15, 1.3, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, 20];
/** A plan is slowed no more than this for the sake of the setpoint's range alone. */
const MAX_SLOWING_FOR_RANGE = 2;

/**
 * The exact inverse of a loop often ends in a slow tail beyond the target, which no move time brings into range. So
 * each candidate is cut to the range and tried on the model, beside the plain step, and the best one is taken.
 */
class CommandSearch {
  private readonly request: CommandRequest;
  private readonly loop: PlcLoop;
  private readonly inverse: LoopInverse;
  private readonly target: number;
  private readonly size: number;
  private readonly low: number;
  private readonly high: number;
  private readonly ongoing: readonly Part[];

  constructor(request: CommandRequest, goal = request.goal) {
    const { from, present, range } = request;
    this.request = request;
    this.loop = new PlcLoop(request.plant, request.pid);
    this.inverse = new LoopInverse(this.loop);
    this.target = typeof goal === "number" ? goal : goal.final;
    const { min, max } = typeof goal === "number" ? { min: goal, max: goal } : rangeOf(goal);
    const start = clamp(from.pv, present.low, present.high);
    this.low = Math.min(start, min, range?.spMin ?? Infinity);
    this.high = Math.max(start, max, range?.spMax ?? -Infinity);
    this.size = Math.max(max - from.pv, from.pv - min, Math.abs(this.target - present.target)) || 1;
    this.ongoing = present.parts.filter(({ end }) => end > 0).slice(1 - MAX_PARTS);
  }

  plainStep(shortfall: CommandShortfall = "none"): FoundCommand {
    const found = this.attempt([], this.request.plant.delay, true);
    return { ...found, shortfall };
  }

  ownMove(leastTime = 0): FoundCommand {
    const { loop, request, target, ongoing } = this;
    const { from, present, actuator, period } = request;
    const slowest = Math.max(leastTime, actuator.moveTimeMin ?? 0);
    const shortest = Math.max(slowest, MIN_SCANS * period, loop.responseTime / 4);
    let best: { found: FoundCommand; score: number; time: number } | undefined;
    const offer = (found: FoundCommand, time: number): void => {
      const { settlingTime, overshoot } = found.outcome;
      const score = settlingTime * (1 + OVERSHOOT_WEIGHT * Math.max(0, overshoot - FREE_OVERSHOOT));
      if (this.fits(found.outcome) && score < (best?.score ?? Infinity)) best = { found, score, time };
    };
    const tryTime = (time: number): void => {
      // The new move either adds to those under way, or takes their place.
      const added = this.smoothPart(target - present.target, time);
      offer(this.attempt([...ongoing, added], added.start), time);
      if (ongoing.length === 0) return;
      const alone = this.smoothPart(target - from.pv, time);
      offer(this.attempt([alone], alone.start), time);
    };
    const finalOp = from.opRest + (target - from.pvRest) / steadyGain(loop.plant);
    if (!this.fits({ opLow: finalOp, opHigh: finalOp, opRate: 0 })) return this.plainStep("no-room");
    if (slowest === 0) offer(this.attempt([], loop.plant.delay), 0);
    // No move settles in under half its own length.
    for (let i = 0, time = shortest; i < MAX_TIMES && time / 2 < (best?.score ?? Infinity); i++, time *= GROWTH) {
      tryTime(time);
    }
    for (let factor = Math.sqrt(GROWTH); best?.time && factor > 1.005; factor = Math.sqrt(factor)) {
      for (const time of [best.time / factor, best.time * factor]) if (time >= shortest) tryTime(time);
    }
    return best?.found ?? this.plainStep("no-room");
  }

  follow(plan: Profile): FoundCommand {
    const { loop, inverse, request, size } = this;
    const { from, present, followingLead } = request;
    const [old] = present.parts;
    const first = initialOf(plan);
    // A plan that takes over from another keeps its lead, or the two would not meet.
    const lead = followingLead ?? inverse.partFor(plan).start;
    if (
      followingLead !== undefined &&
      old &&
      Math.abs(valueAt(old.path, lead - old.start) - first) <= MAX_STRAYING * size
    ) {
      const since = Math.max(0, -old.start - 8 * loop.tailTime);
      const path = splice(old.path, since, Math.max(since, lead - old.start), plan);
      const found = this.attempt([inverse.partFor(path, old.start + since), ...present.parts.slice(1)], lead);
      if (this.fits(found.outcome)) return { ...found, isFollowing: true };
    }
    const gap = first - from.pv;
    const { min, max } = rangeOf(plan);
    const isOneWay = max - min <= 1.001 * Math.abs(plan.final - first);
    if (isOneWay && (Math.abs(gap) > MAX_GAP * size || max === min)) {
      const found = new CommandSearch(request, plan.final).ownMove(durationOf(plan));
      return found.shortfall === "none" && max > min ? { ...found, shortfall: "replaced" } : found;
    }
    // Noise in where a plan starts must not widen the range of a move that goes one way.
    const search = isOneWay ? new CommandSearch(request, plan.final) : this;
    const joining = gap === 0 ? [] : [this.smoothPart(gap, Math.max(4 * loop.responseTime, loop.tailTime))];
    const allowed = MAX_STRAYING + (isOneWay ? Math.abs(gap) / size : 0);
    let trailing: FoundCommand | undefined;
    for (const factor of SLOWINGS) {
      if (trailing && factor > MAX_SLOWING_FOR_RANGE) break;
      const part = inverse.partFor(slowed(plan, factor));
      const found = { ...search.attempt([part, ...joining], part.start), isFollowing: factor === 1 };
      if (!this.fits(found.outcome)) continue;
      if (found.outcome.straying <= allowed) return factor === 1 ? found : { ...found, shortfall: "slowed" };
      trailing ??= { ...found, shortfall: "trailing" };
    }
    return (
      trailing ?? { ...search.attempt([inverse.partFor(plan, lead), ...joining], lead, true), shortfall: "no-room" }
    );
  }

  private smoothPart(change: number, time: number): Part {
    const order = Math.min(MAX_SMOOTHNESS, this.inverse.smoothness);
    const pieces = [bridge(restState(0, order), restState(change, order), time)];
    return this.inverse.partFor({ pieces, final: change });
  }

  private attempt(parts: readonly Part[], lead: number, isLimited = false): FoundCommand {
    const { target, low, high, size, request } = this;
    const command = { target, parts, low, high };
    const limits = isLimited ? request.actuator : undefined;
    const outcome = runTrial(this.loop, this.inverse, { from: request.from, command, size, limits });
    return { command, outcome, lead, shortfall: "none", isFollowing: false };
  }

  private fits({ opLow, opHigh, opRate }: Pick<Outcome, "opLow" | "opHigh" | "opRate">): boolean {
    const { actuator, from, plant } = this.request;
    const { opMin, opMax } = actuator;
    const reserve = actuator.reserve * (opMax - opMin);
    const pushesUp = (this.target - from.pv) * steadyGain(plant) > 0;
    // An output that is already in the reserve may stay where it is.
    const floor = Math.min(from.op, pushesUp ? opMin : opMin + reserve);
    const ceiling = Math.max(from.op, pushesUp ? opMax - reserve : opMax);
    const slack = 1e-3 * (opMax - opMin);
    return opLow >= floor - slack && opHigh <= ceiling + slack && opRate <= (actuator.opRate ?? Infinity);
  }
}

/** The setpoint that takes a PLC's own loop to a goal. */
export function findCommand(request: CommandRequest): FoundCommand {
  const search = new CommandSearch(request);
  return typeof request.goal === "number" ? search.ownMove() : search.follow(request.goal);
}

export interface SampleMove extends SupervisedLoop, Pick<CommandRequest, "range" | "period"> {
  readonly start: number;
  readonly target: number;
  /** The output that holds the start. */
  readonly op: number;
}

/** A move from rest, along `plan` if given, beside a plain step of the setpoint. */
export function compareWithStep(sample: SampleMove, plan?: Profile): { move: FoundCommand; step: FoundCommand } {
  const from = new PlcLoop(sample.plant, sample.pid).rest(sample.start, sample.op);
  const search = new CommandSearch({ ...sample, from, present: steadyCommand(sample.start), goal: sample.target });
  return { move: plan ? search.follow(plan) : search.ownMove(), step: search.plainStep() };
}
