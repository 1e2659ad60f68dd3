import { randomUUID } from "node:crypto";
import { Refusal, requireFinite } from "../../lib/refusal.ts";
import { checkProfile, type Plan, type PlannedAxis } from "../../lib/trajectory/plan.ts";
import { durationOf, restingAt, stateAt } from "../../lib/trajectory/profile.ts";
import { publishPlan } from "../shared/loop/plan-reader.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { signScan } from "../shared/loop/shaping.ts";
import { type Plain, toError } from "../shared/plain.ts";
import type { Status } from "../shared/runtime/host.ts";
import { brief, Channel, type ChannelState, moveStatus, progressStatus } from "../shared/shaper/channel.ts";
import type { Method, ShaperLoop, Step } from "../shared/shaper/shaper.ts";
import type { Actions, Settings } from "./declaration.ts";

/** How one axis gets from any state to a target. */
export interface Planner {
  /** Stands for the settings that shape a move. When it changes, the move in progress is planned again. */
  readonly rules: string;
  /** How many derivatives, at least 2, a new move carries on from. */
  readonly order: number;
  plan(start: readonly number[], target: number): PlannedAxis;
  /** Adds to `msg.details`. */
  explain(motion: readonly number[], move: PlannedAxis): Plain;
}

interface Move {
  id: string;
  axis: PlannedAxis;
  elapsed: number;
  /** Seconds spent on earlier plans for the same target. */
  earlier?: number;
  /** What it was planned for. A move that was refused is noted too, so that it is reported once. */
  target: number | null;
  rules: string;
}

interface Saved {
  channel: ChannelState;
  move: Move;
}

/** Takes one setpoint to each new target, from the position, speed and acceleration that it has been given so far. */
export class PointToPoint implements Method<Actions> {
  readonly inputs = ["target", "pv"];
  readonly answers = ["sp"];
  private readonly loop: ShaperLoop<Settings>;
  private readonly spStart: number | null;
  private readonly planner: Planner;
  private readonly channel: Channel;
  private move: Move;
  /** The copy that goes out in messages, where other nodes could change it. */
  private published?: Plan;

  constructor(loop: ShaperLoop<Settings>, settings: Settings, state: unknown, planner: Planner) {
    const saved = state as Saved | undefined;
    this.loop = loop;
    this.spStart = settings.spStart;
    this.planner = planner;
    this.channel = new Channel((signal) => loop.key(signal), saved?.channel);
    this.move = saved ? { ...saved.move } : this.moveAlong(restingAt(0), null);
    checkProfile("move", this.move.axis);
    requireFinite("elapsed", this.move.elapsed);
  }

  get isBusy(): boolean {
    const { target, mayMove } = this.channel;
    return target !== null && (!mayMove || target !== this.move.target || this.timeLeft > 0);
  }

  step(step: Step): void {
    const { channel } = this;
    const wasMoving = this.timeLeft > 0;
    channel.read(step);
    // After a gap the move simply goes on, unless a controller has been driving the plant meanwhile.
    if (wasMoving && (step.interruption === "restart" || (step.interruption && step.controller))) channel.unsettle();
    this.move.elapsed += step.dt;
    const { target } = channel;
    const place = channel.restingPlace(target !== null && step.isAuto, this.motion()[0], this.spStart ?? target);
    if (place !== undefined) this.move = this.moveAlong(restingAt(place), null);
    if (target !== null && channel.mayMove) this.steer(target, step.scan);
    if (wasMoving && this.timeLeft === 0) this.loop.stateChanged("soon");
    this.write(step.scan);
  }

  check(actions: Partial<Actions>): void {
    const field = (["start", "pause", "resume", "abort"] as const).find((name) => actions[name]);
    if (field) throw new Refusal("unused-setting", `${field} is only for waypoints and recipes`, { field });
    const target = actions.target ?? (this.timeLeft > 0 ? this.move.axis.final : null);
    if (target !== null && this.channel.mayMove && !actions.reset && this.needsPlan(target))
      this.planner.plan(this.motion(), target);
  }

  act({ target, reset }: Partial<Actions>): void {
    if (target !== undefined) this.channel.aim(target);
    if (reset) this.channel.unsettle();
  }

  save(): Saved {
    return { channel: this.channel.save(), move: this.move };
  }

  status(): Status {
    const { channel } = this;
    if (!channel.mayMove) return channel.idleStatus(channel.target !== null);
    const { final } = this.move.axis;
    return this.timeLeft > 0
      ? progressStatus(this.progress, `to ${brief(final)}`, this.timeLeft)
      : moveStatus(final, 0);
  }

  /** The share of the time to the target that has passed. A change of limits does not set it back to 0. */
  private get progress(): number {
    const { timeLeft, move } = this;
    return timeLeft > 0 ? 1 - timeLeft / (timeLeft + move.elapsed + (move.earlier ?? 0)) : 1;
  }

  private needsPlan(target: number): boolean {
    return target !== this.move.target || (this.move.rules !== this.planner.rules && this.timeLeft > 0);
  }

  private get timeLeft(): number {
    return Math.max(0, durationOf(this.move.axis) - this.move.elapsed);
  }

  private motion(): number[] {
    return stateAt(this.move.axis, this.move.elapsed, this.planner.order);
  }

  private moveAlong(axis: PlannedAxis, target: number | null): Move {
    return { id: randomUUID(), axis, elapsed: 0, target, rules: this.planner.rules };
  }

  private steer(target: number, scan: Scan): void {
    const { move, planner } = this;
    if (!this.needsPlan(target)) return;
    try {
      this.move = this.moveAlong(planner.plan(this.motion(), target), target);
      if (target === move.target) this.move.earlier = (move.earlier ?? 0) + move.elapsed;
      this.loop.stateChanged(move.elapsed < durationOf(move.axis) ? "soon" : "now");
    } catch (error) {
      this.move = { ...move, target, rules: planner.rules };
      scan.fail(toError(error));
    }
  }

  private write(scan: Scan): void {
    const { channel, move, timeLeft } = this;
    const spKey = this.loop.key("sp");
    signScan(scan, spKey, this.loop.host.node.id);
    // A target that was refused is not the one in force.
    channel.show(scan, channel.mayMove && move.target !== null ? move.axis.final : channel.target);
    // With no target, the setpoint is left to whoever else gives one.
    if (channel.footing === "unknown" || (channel.target === null && !scan.isBare)) return;
    const motion = this.motion();
    const [sp, speed, acceleration] = motion;
    if (this.published?.id !== move.id)
      this.published = { id: move.id, elapsed: 0, axes: [structuredClone(move.axis)] };
    scan.set(spKey, sp);
    publishPlan(scan, { ...this.published, elapsed: move.elapsed }, [spKey]);
    const state = timeLeft > 0 ? "moving" : channel.mayMove ? "arrived" : "resting";
    scan.details = {
      state,
      target: move.axis.final,
      speed,
      acceleration,
      timeLeft,
      progress: this.progress,
      ...this.planner.explain(motion, move.axis),
    };
  }
}
