import type { TransferFunction } from "../../model/transfer-function.ts";
import { clamp } from "../../numerics/clamp.ts";
import { requireFinite } from "../../refusal.ts";
import type { Plan } from "../../trajectory/plan.ts";
import {
  durationOf,
  type Profile,
  rangeOf,
  remainderOf,
  restingAt,
  splice,
  stateAt,
  valueAt,
} from "../../trajectory/profile.ts";
import { hasStages } from "../../trajectory/stages.ts";
import { type Actuator, checkActuator, nextHolding } from "../actuator.ts";
import { InverseInput } from "../inversion/inverse-input.ts";
import { coastingCourse } from "./coast.ts";
import { type FoundMove, MovePlanner, type MoveRequest } from "./move-planner.ts";
import { roomFor } from "./move-room.ts";
import { type MoverState, restingState, type Shortfall } from "./mover-state.ts";
import { entered, joined } from "./plain-path.ts";
import type { Shadow } from "./shadow.ts";

export type { Actuator };

/** What is known of the loop when a new goal is taken up. */
export interface Situation {
  readonly period: number;
  readonly pv?: number;
  /** The output in force, which includes the `ff` last given. */
  readonly op?: number;
  /** The controller's own limits, which count where they are tighter. */
  readonly limits?: { readonly opMin: number; readonly opMax: number };
  /** Seconds to allow for a search that runs elsewhere. */
  readonly allowance?: number;
  /** The goal is that of a move which was cut off, and is approached gently. */
  readonly isFinishing?: boolean;
}

/** A goal that awaits its search: pass `request` to `MovePlanner.find`, and the answer to `adopt`. */
export interface Steering {
  readonly request: MoveRequest;
  readonly goal: number | string;
  readonly base: number;
  readonly push: number;
  readonly opMin: number;
  readonly opMax: number;
  /** When the plan's time 0 would fall with the lead alone. */
  readonly due: number;
  readonly isFinishing: boolean;
  readonly isClipped: boolean;
}

/** In a stream of targets, at most this many are taken up in one lead. That bounds the length of the course. */
const TARGETS_PER_LEAD = 32;
/** A plan no older than this many periods is followed from its start. */
const YOUNG_PLAN = 2.5;
const TAIL_LEFT = 1e-4;

/** Moves one loop by stable inversion: gives `ff`, and `sp` as the output that the model will then follow. */
export class Mover {
  readonly planner: MovePlanner;
  private readonly actuator: Actuator;
  private current: MoverState;
  private input: InverseInput;

  /** It starts at rest on `position`, with `ff` 0 and the actuator at `op`. */
  constructor(model: TransferFunction, actuator: Actuator, position = 0, op = 0) {
    checkActuator(actuator);
    this.planner = new MovePlanner(model);
    this.actuator = actuator;
    this.current = restingState(position, this.planner.inverse.post.rest, 0, op);
    this.input = this.invertCourse();
  }

  get state(): Readonly<MoverState> {
    return this.current;
  }

  get moving(): boolean {
    return this.current.now < this.current.settled;
  }

  get sp(): number {
    const { output, now } = this.setpoint();
    return valueAt(output, now);
  }

  get target(): number {
    return this.setpoint().output.final;
  }

  /** Seconds until `sp` is on its target. */
  get timeLeft(): number {
    const { output, now } = this.setpoint();
    return Math.max(0, durationOf(output) - now);
  }

  /** Where `ff` goes if the move is cut off: its final value, or in a programme what holds the plant where it is. */
  get fallback(): number {
    const { holding, final, floor, ceiling } = this.current;
    return clamp(holding ?? final, floor, ceiling);
  }

  restore(state: MoverState): void {
    this.current = { ...state };
    this.input = this.invertCourse();
  }

  /** Takes over from a mover with another model. Its move cannot go on, and is cut off. */
  inherit(state: MoverState): void {
    this.restore({ ...state, course: { output: state.course.output, carried: this.planner.inverse.post.rest } });
    this.cutOff();
  }

  /** Plans a move to a target again at the next chance, as when the limits have changed. */
  reconsider(): void {
    if (this.timeLeft > 0 && typeof this.current.goal === "number") this.current.goal = null;
  }

  /** Counts a goal as dealt with, and keeps the move in progress. */
  decline(goal: number | string): void {
    this.current.goal = goal;
  }

  /** Forgets the goal and rests on `position`, with `ff` at its final value. */
  restOn(position: number): void {
    this.restore(restingState(position, this.planner.inverse.post.rest, this.fallback, this.current.base));
  }

  /** Ends a move that was interrupted: `ff` goes to its final value, and `sp` to its target or on along `plan`. */
  cutOff(plan?: Plan): void {
    if (!this.moving) return;
    const { goal, plain, course, now } = this.current;
    this.restOn(course.output.final);
    this.current.goal = plan?.id ?? goal;
    this.current.shortfall = "cut-off";
    if (plan) this.current.plain = { output: plan.axes[0], now: plan.elapsed };
    else this.current.plain = plain ?? (typeof goal === "string" ? { output: course.output, now } : null);
  }

  /** Takes as its course what the plant will do from `pv` with `op` held, so that the next move starts from that. */
  coast(shadow: Shadow, pv: number, op: number, period: number): void {
    const { inverse, smoothness } = this.planner;
    const forecast = shadow.forecast(pv, op, Math.max(2, smoothness), period);
    const course = forecast && coastingCourse(inverse, forecast, this.actuator.opMax - this.actuator.opMin);
    if (!course) return;
    const resting = restingState(pv, course.carried, this.current.final, this.current.base);
    this.restore({ ...resting, course, settled: durationOf(course.output), owed: forecast.owed });
  }

  /** Says whether the loop has yet to make up for a move that was cut off. */
  markCutOff(isCutOff: boolean): void {
    this.current.shortfall = isCutOff ? "cut-off" : "none";
  }

  advance(seconds: number): void {
    const state = this.current;
    if (state.plain) state.plain = { output: state.plain.output, now: state.plain.now + seconds };
    state.now += seconds;
  }

  /** The `ff` to hold through the coming period. */
  give(period: number): number {
    const state = this.current;
    const from = state.now + this.planner.inverse.model.delay;
    const excess = this.moving ? this.input.meanOver(from, from + period) : 0;
    if (state.holding !== undefined) {
      const wanted = this.finalFor(valueAt(state.course.output, from));
      state.holding = from < this.input.duration ? nextHolding(state.holding, wanted, this.actuator) : undefined;
    }
    state.given = Math.min(state.ceiling, Math.max(state.floor, state.final + excess));
    return state.given;
  }

  /** Takes up a target or plan, if it is new, with the search done here and now. */
  steer(goal: number | Plan, situation: Situation): void {
    const steering = this.consider(goal, situation);
    if (steering) this.adopt(steering, this.planner.find(steering.request));
  }

  /** Undefined if the goal needs no search: it is not new, has to wait a moment, or has gone on as a plain setpoint. */
  consider(goal: number | Plan, situation: Situation): Steering | undefined {
    if (typeof goal !== "number") return goal.id === this.current.goal ? undefined : this.considerPlan(goal, situation);
    requireFinite("target", goal);
    const { goal: present, now, plain, owed } = this.current;
    if (goal === present || (this.moving && owed === undefined && now < this.planner.lead / TARGETS_PER_LEAD))
      return undefined;
    // The plant was never promised a plain setpoint, so the next move starts from where it really is.
    if (plain && !this.moving) this.restOn(situation.pv ?? this.sp);
    return this.prepare(goal, restingAt(goal), situation, this.current.now + this.planner.lead, 0);
  }

  /** False if the answer came too late to be used. The goal then counts as new again. */
  adopt(steering: Steering, found: FoundMove | undefined): boolean {
    if (found === undefined) {
      this.goPlain(steering.goal, steering.request.wanted, "no-room");
      return true;
    }
    const state = this.current;
    const { inverse, lead } = this.planner;
    const at = Math.max(found.at, state.now + lead);
    if (at > found.at && found.at < state.settled) return false;
    const output = splice(state.course.output, state.now, at, found.next);
    const from = Math.max(0, (state.course.from ?? 0) - state.now);
    const course = { output, carried: this.moving ? this.input.carriedAt(state.now) : inverse.post.rest, from };
    const input = new InverseInput(inverse, output, course.carried, from);
    const final = this.finalFor(output.final);
    const { min, max } = found;
    // The excess that the move has at its start is no peak, unless the move is already driving the actuator.
    const reaches = [
      steering.push > 0 ? max : min,
      ...(this.moving && state.owed === undefined ? [state.given - final] : []),
    ];
    const excess = reaches.reduce((most, value) => (Math.abs(value) > Math.abs(most) ? value : most));
    const { base, goal, push, isClipped } = steering;
    const reached = isClipped ? [state.given] : [state.given, final];
    const floor = Math.min(steering.opMin - base, ...reached);
    const ceiling = Math.max(steering.opMax - base, ...reached);
    this.input = input;
    this.current = {
      ...restingState(output.final, course.carried, final, base),
      course,
      settled: input.window(TAIL_LEFT * (max - min)).end,
      peak: isClipped ? clamp(final + excess, floor, ceiling) : final + excess,
      holding: this.planner.isProgramme(steering.request.wanted) ? this.finalFor(valueAt(output, 0)) : undefined,
      given: state.given,
      floor,
      ceiling,
      push,
      goal,
      lag: typeof goal === "string" && ["none", "rounded"].includes(found.departure) ? at - steering.due : 0,
      shortfall: steering.isFinishing ? "cut-off" : isClipped ? "clipped" : found.departure,
    };
    return true;
  }

  private considerPlan(plan: Plan, situation: Situation): Steering | undefined {
    const [axis] = plan.axes;
    const { plain } = this.current;
    const { lead } = this.planner;
    const skipped = plan.elapsed > YOUNG_PLAN * situation.period ? plan.elapsed : 0;
    const wanted = remainderOf(axis, skipped);
    const { min, max } = rangeOf(wanted);
    const [start, speed] = stateAt(wanted, 0, 1);
    const leadsHere = wanted.final === this.target && Math.abs(start - wanted.final) > (max - min) / 2;
    if (!this.moving && leadsHere && !this.planner.isProgramme(wanted) && (speed === 0 || !plain)) {
      // The feedforward for this target has been given already, as when both nodes lost a move in a restart.
      this.restOn(start);
      return this.goPlain(plan.id, wanted, "cut-off");
    }
    // A plain setpoint that only has its delay left to run out is at rest by the time the new plan takes over.
    const isEnding = this.timeLeft <= lead + this.current.lag + situation.period && speed === 0;
    if (plain && (this.moving || (this.timeLeft > 0 && !isEnding)))
      return this.goPlain(plan.id, wanted, this.current.shortfall);
    if (plain) this.leavePlain(remainderOf(plain.output, plain.now));
    const due = this.current.now + lead + skipped - plan.elapsed;
    const steering = this.prepare(plan.id, wanted, situation, due, this.moving ? this.current.lag : 0);
    return steering && { ...steering, request: { ...steering.request, speedMax: axis.speedMax ?? Infinity } };
  }

  /** Takes what is left of a plain setpoint as the course, with `ff` held. */
  private leavePlain(output: Profile): void {
    const { inverse, lead } = this.planner;
    const settled = durationOf(output);
    const course = { output, carried: inverse.post.rest, from: Math.min(settled, inverse.model.delay) };
    const resting = restingState(output.final, course.carried, this.fallback, this.current.base);
    this.restore({ ...resting, course, settled, lag: Math.max(0, settled - lead) });
  }

  private prepare(
    goal: number | string,
    wanted: Profile,
    { period, op, limits, allowance = 0, isFinishing = false }: Situation,
    due: number,
    lag: number,
  ): Steering | undefined {
    const state = this.current;
    const { inverse, lead } = this.planner;
    const { reserve, opRate = Infinity, moveTimeMin = 0 } = this.actuator;
    const opMin = Math.max(this.actuator.opMin, limits?.opMin ?? -Infinity);
    const opMax = Math.min(this.actuator.opMax, limits?.opMax ?? Infinity);
    if (!this.moving && wanted.pieces.length === 0 && wanted.final === this.target) {
      state.goal = goal;
      state.shortfall = "none";
      return undefined;
    }
    const earliest = Math.max(state.now + lead + (this.moving ? allowance : 0), due + lag);
    const base = op === undefined ? state.base : op - state.given;
    const { below, above, push, isClipped } = roomFor(inverse, {
      wanted,
      from: valueAt(state.course.output, earliest),
      finalOp: base + this.finalFor(wanted.final),
      opMin,
      opMax,
      reserve,
      pushing: this.moving ? state.push : 0,
      isGentle: isFinishing && !this.planner.isProgramme(wanted),
    });
    if (!(below > 0 && above > 0)) return this.goPlain(goal, wanted, "no-room");
    const room = { below, above, rateMax: opRate };
    const timeMin = Math.max(moveTimeMin, this.planner.shortestMove(period));
    const request = {
      course: state.course,
      earliest,
      settled: state.settled,
      wanted,
      speedMax: Infinity,
      timeMin,
      room,
    };
    return { request, goal, base, push, opMin, opMax, due, isFinishing, isClipped };
  }

  /** The `ff` that keeps the plant at `position`. */
  private finalFor(position: number): number {
    const { final, owed = 0, course } = this.current;
    return final + owed + this.planner.inverse.direct[0] * (position - course.output.final);
  }

  /** A target is given as a step, and ends the move that it overtakes. A plan keeps its shape, and its delay. */
  private goPlain(goal: number | string, wanted: Profile, shortfall: Shortfall): undefined {
    if (typeof goal === "number") {
      const { given } = this.current;
      this.restOn(this.current.course.output.final);
      Object.assign(this.current, { goal, shortfall, given, plain: { output: wanted, now: 0 } });
      return undefined;
    }
    // A programme that gives way must not go on driving the actuator.
    if (this.current.owed !== undefined || this.current.holding !== undefined) this.restOn(this.sp);
    const { output, now } = this.setpoint();
    const at = now + (this.timeLeft > 0 ? this.planner.lead + this.current.lag : 0);
    const state = stateAt(output, at, 1);
    const next = hasStages(wanted)
      ? entered(state, wanted, this.planner.ownTime)
      : joined(state, wanted, durationOf(output) - at);
    Object.assign(this.current, { goal, shortfall, plain: { output: splice(output, now, at, next), now: 0 } });
    return undefined;
  }

  private setpoint(): { output: Profile; now: number } {
    return this.current.plain ?? { output: this.current.course.output, now: this.current.now };
  }

  private invertCourse(): InverseInput {
    const { output, carried, from } = this.current.course;
    return new InverseInput(this.planner.inverse, output, carried, from);
  }
}
