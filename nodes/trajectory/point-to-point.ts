import { randomUUID } from "node:crypto";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { Plan, PlannedAxis } from "../../lib/trajectory/plan.ts";
import { restingAt } from "../../lib/trajectory/profile.ts";
import { publishPlan } from "../shared/loop/plan-reader.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { signScan } from "../shared/loop/shaping.ts";
import { type Plain, toError } from "../shared/plain.ts";
import type { Status } from "../shared/runtime/host.ts";
import { Channel, type ChannelState, moveStatus, progressStatus } from "../shared/shaper/channel.ts";
import type { Method, ShaperLoop, Step } from "../shared/shaper/shaper.ts";
import type { Actions, Settings } from "./declaration.ts";
import { Track } from "./track.ts";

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

/** What the plan in hand was made for. */
interface Move {
  /** Seconds spent on earlier plans for the same target. */
  earlier?: number;
  /** A move that was refused is noted too, so that it is reported once. */
  target: number | null;
  rules: string;
}

interface Saved {
  channel: ChannelState;
  plan: Plan;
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
  private readonly track: Track;

  constructor(loop: ShaperLoop<Settings>, settings: Settings, state: unknown, planner: Planner) {
    const saved = state as Saved | undefined;
    this.loop = loop;
    this.spStart = settings.spStart;
    this.planner = planner;
    this.channel = new Channel((signal) => loop.key(signal), saved?.channel);
    this.track = new Track(saved ? saved.plan : { id: randomUUID(), elapsed: 0, axes: [restingAt(0)] });
    this.move = saved ? { ...saved.move } : { target: null, rules: planner.rules };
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
    this.track.elapsed += step.dt;
    const { target } = channel;
    const place = channel.restingPlace(target !== null && step.isAuto, this.motion()[0], this.spStart ?? target);
    if (place !== undefined) this.moveAlong(restingAt(place), null);
    if (target !== null && channel.mayMove) this.steer(target, step.scan);
    if (wasMoving && this.timeLeft === 0) this.loop.stateChanged("soon");
    this.write(step.scan);
  }

  check(actions: Partial<Actions>): void {
    const field = (["start", "pause", "resume", "abort"] as const).find((name) => actions[name]);
    if (field) throw new Refusal("unused-setting", `${field} is only for waypoints and recipes`, { field });
    const target = actions.target ?? (this.timeLeft > 0 ? this.axis.final : null);
    if (target !== null && this.channel.mayMove && !actions.reset && this.needsPlan(target))
      this.planner.plan(this.motion(), target);
  }

  act({ target, reset }: Partial<Actions>): void {
    if (target !== undefined) this.channel.aim(target);
    if (reset) this.channel.unsettle();
  }

  save(): Saved {
    return { channel: this.channel.save(), plan: this.track.save(), move: this.move };
  }

  status(): Status {
    const { channel } = this;
    if (!channel.mayMove) return channel.idleStatus(channel.target !== null);
    const { final } = this.axis;
    return this.timeLeft > 0
      ? progressStatus(this.progress, `to ${shortNumber(final)}`, this.timeLeft)
      : moveStatus(final, 0);
  }

  /** The share of the time to the target that has passed. A change of limits does not set it back to 0. */
  private get progress(): number {
    const { timeLeft, move } = this;
    return timeLeft > 0 ? 1 - timeLeft / (timeLeft + this.track.elapsed + (move.earlier ?? 0)) : 1;
  }

  private needsPlan(target: number): boolean {
    return target !== this.move.target || (this.move.rules !== this.planner.rules && this.timeLeft > 0);
  }

  private get timeLeft(): number {
    return this.track.timeLeft;
  }

  private get axis(): PlannedAxis {
    return this.track.axes[0];
  }

  private motion(): number[] {
    return this.track.motion(0, this.planner.order);
  }

  private moveAlong(axis: PlannedAxis, target: number | null): void {
    this.track.follow([axis]);
    this.move = { target, rules: this.planner.rules };
  }

  private steer(target: number, scan: Scan): void {
    const { move, planner, timeLeft } = this;
    const { elapsed } = this.track;
    if (!this.needsPlan(target)) return;
    try {
      this.moveAlong(planner.plan(this.motion(), target), target);
      if (target === move.target) this.move.earlier = (move.earlier ?? 0) + elapsed;
      this.loop.stateChanged(timeLeft > 0 ? "soon" : "now");
    } catch (error) {
      this.move = { ...move, target, rules: planner.rules };
      scan.fail(toError(error));
    }
  }

  private write(scan: Scan): void {
    const { channel, move, axis, timeLeft } = this;
    const spKey = this.loop.key("sp");
    signScan(scan, spKey, this.loop.host.node.id);
    // A target that was refused is not the one in force.
    channel.show(scan, channel.mayMove && move.target !== null ? axis.final : channel.target);
    // With no target, the setpoint is left to whoever else gives one.
    if (channel.footing === "unknown" || (channel.target === null && !scan.isBare)) return;
    const motion = this.motion();
    const [sp, speed, acceleration] = motion;
    scan.set(spKey, sp);
    publishPlan(scan, this.track.publish(), [spKey]);
    const state = timeLeft > 0 ? "moving" : channel.mayMove ? "arrived" : "resting";
    scan.details = {
      state,
      target: axis.final,
      speed,
      acceleration,
      timeLeft,
      progress: this.progress,
      ...this.planner.explain(motion, axis),
    };
  }
}
