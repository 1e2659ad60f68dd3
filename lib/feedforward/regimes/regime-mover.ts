import { frequencyResponse } from "../../model/frequency.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";
import { clamp } from "../../numerics/clamp.ts";
import { Refusal, refuseValue, requireFinite, requirePositive } from "../../refusal.ts";
import { checkProfile } from "../../trajectory/plan.ts";
import { type Profile, stateAt, valueAt } from "../../trajectory/profile.ts";
import { type Actuator, checkActuator, nextHolding } from "../actuator.ts";
import type { Extremes } from "../inversion/extremes.ts";
import { InverseInput } from "../inversion/inverse-input.ts";
import { demandOn, type Room, shortestTime } from "../inversion/shortest-time.ts";
import type { FilterState } from "../inversion/zero-filter.ts";
import { MovePlanner } from "../moves/move-planner.ts";
import type { Situation } from "../moves/mover.ts";
import { memoryOf } from "./regime.ts";
import {
  constantCourse,
  courseAfter,
  courseInto,
  lengthOf,
  type RegimeCourse,
  type RegimeRequest,
  stretchOf,
} from "./regime-course.ts";

/** Plain data. Times are those of `sp`, counted from the start of `course`. */
export interface RegimeState {
  course: RegimeCourse;
  carried: FilterState;
  now: number;
  /** The values of `ff`: at rest on the level of the last regime, for a cut-off, furthest out, as last given, and its bounds. */
  level: number;
  holding: number;
  peak: number;
  given: number;
  floor: number;
  ceiling: number;
  /** The rest of the actuator's output. */
  base: number;
  /** `sp` runs its course with no feedforward. */
  isPlain: boolean;
}

const NUMBERS = ["now", "level", "holding", "peak", "given", "floor", "ceiling", "base"] as const;
/** Where a new regime may leave the present one, as shares of the plant's own time. */
const JOINS = [0, 1 / 8, 1 / 2, 1, 3];
/** A held output traces a sine of n scans to about 3.3/n² of its amplitude. */
const SCANS_PER_CYCLE = 20;
const SLOWEST = 10;
/** Shares of the actuator's span. */
const SLACK = 1e-3;
const AT_REST = 1e-6;
const TAIL_JUDGED = 0.05;

/** Takes one loop from regime to regime by stable inversion. It inverts a window that rolls along the course. */
export class RegimeMover {
  readonly planner: MovePlanner;
  private readonly actuator: Actuator;
  private current!: RegimeState;
  private output!: Profile;
  private input!: InverseInput;
  /** The time at which the window has to move on. */
  private renewal = 0;

  constructor(model: TransferFunction, actuator: Actuator, position = 0, op = 0) {
    checkActuator(actuator);
    this.planner = new MovePlanner(model);
    this.actuator = actuator;
    this.rest(position, 0, op);
  }

  get state(): Readonly<RegimeState> {
    return this.current;
  }

  get sp(): number {
    return valueAt(this.output, this.current.now);
  }

  get target(): number {
    return this.current.course.last.derivatives[0];
  }

  /** Seconds until `sp` is on its constant or its sine. */
  get timeLeft(): number {
    return Math.max(0, lengthOf(this.current.course) - this.current.now);
  }

  get moving(): boolean {
    const { course, given, level } = this.current;
    return this.timeLeft > 0 || course.last.sines.length > 0 || given !== level;
  }

  /** Refuses a state that is damaged. */
  restore(state: RegimeState): void {
    for (const field of NUMBERS) requireFinite(field, state?.[field]);
    const { pieces, last } = state.course;
    checkProfile("course", { pieces, final: last.derivatives[0] });
    const sines = last.sines.flatMap(({ amplitude, omega, phase }) => [amplitude, omega, phase]);
    for (const value of [...state.carried, ...sines]) requireFinite("course", value);
    this.lay({ ...state });
  }

  /** Ends the regime: `ff` goes to its holding value, and `sp` rests on `position`. */
  restOn(position: number, { holding, base }: Pick<RegimeState, "holding" | "base"> = this.current): void {
    this.rest(position, holding, base);
  }

  advance(seconds: number): void {
    this.current.now += seconds;
    while (this.current.now > this.renewal) {
      const { course, now } = this.current;
      const step = course.last.sines.length > 0 ? this.renewal : now;
      const carried = this.input.carriedAt(step);
      this.lay({ ...this.current, course: courseAfter(course, step), carried, now: now - step });
    }
  }

  /** The `ff` to hold through the coming period. It also brings `holding` up to date. */
  give(period: number): number {
    const state = this.current;
    if (state.isPlain) return state.given;
    const { direct, model } = this.planner.inverse;
    const span = this.actuator.opMax - this.actuator.opMin;
    const from = state.now + model.delay;
    const excess = this.input.meanOver(from, Math.min(from + period, this.input.duration));
    const isThere = from >= lengthOf(state.course);
    const isStill = isThere && state.course.last.sines.length === 0 && Math.abs(excess) < AT_REST * span;
    const wanted = state.level + direct[0] * (valueAt(this.output, from) - this.target);
    state.holding = isThere ? state.level : nextHolding(state.holding, wanted, this.actuator);
    state.given = isStill ? state.level : clamp(state.level + excess, state.floor, state.ceiling);
    return state.given;
  }

  /**
   * Changes over one lead from now, by the shortest bridge that the actuator allows. A constant or ramp with no room
   * goes on without feedforward. A sine with none is refused, and the regime in progress is kept.
   */
  steer(request: RegimeRequest, situation: Situation): void {
    checkRequest(request, situation.period);
    const { inverse, lead, smoothness, ownTime } = this.planner;
    const state = this.current;
    const base = situation.op === undefined ? state.base : situation.op - state.given;
    const opMin = Math.max(this.actuator.opMin, situation.limits?.opMin ?? -Infinity);
    const opMax = Math.min(this.actuator.opMax, situation.limits?.opMax ?? Infinity);
    const promised = state.isPlain ? (situation.pv ?? this.sp) : this.target;
    const level = state.level + inverse.direct[0] * (request.target - promised);
    const course = courseAfter(state.course, state.now);
    const carried = state.isPlain ? inverse.post.rest : this.input.carriedAt(state.now);
    const timeMin = Math.max(this.actuator.moveTimeMin ?? 0, this.planner.shortestMove(situation.period));
    const junctionAt = (at: number): number[] =>
      stateAt({ pieces: stretchOf(course, at, at + timeMin), final: 0 }, 0, smoothness);
    const joined = (at: number, duration: number): RegimeCourse => {
      const next = courseInto(junctionAt(at), request, duration);
      return { pieces: [...stretchOf(course, 0, at), ...next.pieces], last: next.last };
    };

    const room = this.roomAbout(base + level, base + state.given, opMin, opMax);
    for (const share of this.moving ? JOINS : [0]) {
      if (!room) break;
      const at = lead + share * ownTime;
      // What is already under way counts as fitting, even where feedback has since eaten into its room.
      const before = this.demandOf(course, carried, at);
      const shift = state.level - level;
      const slack = SLACK * (opMax - opMin);
      const widened = {
        below: Math.max(room.below, slack - before.min - shift),
        above: Math.max(room.above, slack + before.max + shift),
        rateMax: Math.max(room.rateMax, before.rate),
      };
      if (!sineFits(inverse.model, request, widened)) continue;
      const ramping = (opMax - opMin) / widened.rateMax;
      const distance = Math.abs(request.target - junctionAt(at)[0]);
      const filling = inverse.direct[0] === 0 ? (distance * Math.abs(inverse.direct[1] ?? 0)) / (opMax - opMin) : 0;
      const to = SLOWEST * (timeMin + ownTime + ramping + 10 * filling);
      const search = { from: timeMin, to, growth: 1.15, power: inverse.model.den.length + 1, precision: 0.01 };
      const demandAt = (tried: number): number => {
        const step = { pieces: courseInto(junctionAt(at), request, tried).pieces, final: request.target };
        const cutOff = request.regime === "constant" ? this.planner.cutOffDemand(step) : 0;
        return Math.max(cutOff, demandOn(widened, this.demandOf(joined(at, tried), carried)));
      };
      const time = shortestTime(demandAt, search);
      if (time === undefined) continue;
      const next = joined(at, time);
      const { min, max } = this.demandOf(next, carried);
      const peak = level + (max > -min ? max : min);
      const [floor, ceiling] = [Math.min(opMin - base, state.given), Math.max(opMax - base, state.given)];
      this.lay({ ...state, course: next, carried, now: 0, level, peak, floor, ceiling, base, isPlain: false });
      return;
    }
    if (request.regime === "sine") {
      const message = `a sine of ${request.amplitude} about ${request.target} every ${request.period} s needs more than the actuator has; make it smaller or slower`;
      throw new Refusal("no-room", message, { field: "sineAmplitude" });
    }
    const { holding } = state;
    const held = { level: holding, peak: holding, given: holding, carried: inverse.post.rest };
    this.lay({ ...state, ...held, course: joined(lead, timeMin), now: 0, base, isPlain: true });
  }

  /** The reserve counts at the limit that the change pushes towards, and at the other if the level is clear of it. */
  private roomAbout(op: number, present: number, opMin: number, opMax: number): Room | undefined {
    const reserve = this.actuator.reserve * (opMax - opMin);
    const roomAt = (distance: number, isPushed: boolean): number =>
      distance > reserve || isPushed ? distance - reserve : Math.max(0, distance) + SLACK * (opMax - opMin);
    const [below, above] = [roomAt(op - opMin, op < present), roomAt(opMax - op, op > present)];
    return below > 0 && above > 0 ? { below, above, rateMax: this.actuator.opRate ?? Infinity } : undefined;
  }

  /** The range of the input, about that of the last level, until `until` or else well into the last regime. */
  private demandOf(course: RegimeCourse, carried: FilterState, until?: number): Extremes {
    const { inverse } = this.planner;
    const { delay } = inverse.model;
    const [sine] = course.last.sines;
    const settling = memoryOf(inverse.post, TAIL_JUDGED) + (sine ? (2 * Math.PI) / sine.omega : 0);
    const end = until ?? lengthOf(course) + settling;
    // The input for the output within the dead time has been given already.
    const [past, judged] = [stretchOf(course, 0, delay), stretchOf(course, delay, end)];
    const pieces = [...past, ...judged, ...stretchOf(course, end, end + this.planner.lead - delay)];
    const input = new InverseInput(inverse, { pieces, final: course.last.derivatives[0] }, carried);
    return input.extremesWithin(past.length, past.length + judged.length);
  }

  private rest(position: number, ff: number, base: number): void {
    const values = { level: ff, holding: ff, peak: ff, given: ff, floor: ff, ceiling: ff };
    const carried = this.planner.inverse.post.rest;
    this.lay({ course: constantCourse(position), carried, now: 0, ...values, base, isPlain: false });
  }

  private lay(state: RegimeState): void {
    const { inverse } = this.planner;
    const [sine] = state.course.last.sines;
    const length = lengthOf(state.course);
    const cycle = sine ? (2 * Math.PI) / sine.omega : 0;
    const renewal = sine ? length + cycle : Infinity;
    const end = renewal + cycle + inverse.model.delay + memoryOf(inverse.pre);
    const pieces = sine ? stretchOf(state.course, 0, end) : state.course.pieces;
    this.output = { pieces, final: state.course.last.derivatives[0] };
    this.input = new InverseInput(inverse, this.output, state.carried);
    this.renewal = renewal;
    this.current = state;
  }
}

/** No bridge helps a sine whose steady input, of amplitude A/|G(jω)|, is too large. That spares a long, vain search. */
function sineFits(model: TransferFunction, request: RegimeRequest, room: Room): boolean {
  if (request.regime !== "sine") return true;
  const omega = (2 * Math.PI) / request.period;
  const { re, im } = frequencyResponse(model, omega);
  const swing = request.amplitude / Math.hypot(re, im);
  return demandOn(room, { min: -swing, max: swing, rate: swing * omega }) <= 1;
}

function checkRequest(request: RegimeRequest, period: number): void {
  requireFinite("target", request.target);
  if (request.regime === "ramp") requirePositive("rampRate", request.slope);
  if (request.regime !== "sine") return;
  requirePositive("sineAmplitude", request.amplitude);
  if (!(request.period >= SCANS_PER_CYCLE * period && request.period < Infinity)) {
    refuseValue("sinePeriod", request.period, `be at least ${SCANS_PER_CYCLE} scans (${SCANS_PER_CYCLE * period} s)`);
  }
}
