import { randomUUID } from "node:crypto";
import { requireFinite } from "../../lib/refusal.ts";
import { checkProfile, type Plan, type PlannedAxis } from "../../lib/trajectory/plan.ts";
import { durationOf, restingAt, stateAt } from "../../lib/trajectory/profile.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { signScan } from "../shared/loop/shaping.ts";
import { type Plain, toError } from "../shared/plain.ts";
import type { Status } from "../shared/runtime/host.ts";
import { Channel, type ChannelState, moveStatus } from "../shared/shaper/channel.ts";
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
  explain(motion: readonly number[]): Plain;
}

interface Move {
  id: string;
  axis: PlannedAxis;
  elapsed: number;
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

  act({ target, reset }: Partial<Actions>): void {
    if (target !== undefined) this.channel.aim(target);
    if (reset) this.channel.unsettle();
  }

  save(): Saved {
    return { channel: this.channel.save(), move: this.move };
  }

  status(): Status {
    const { channel } = this;
    return channel.mayMove
      ? moveStatus(this.move.axis.final, this.timeLeft)
      : channel.idleStatus(channel.target !== null);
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
    if (target === move.target && (move.rules === planner.rules || this.timeLeft === 0)) return;
    try {
      this.move = this.moveAlong(planner.plan(this.motion(), target), target);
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
    channel.show(scan);
    // With no target, the setpoint is left to whoever else gives one.
    if (channel.footing === "unknown" || (channel.target === null && !scan.isBare)) return;
    const motion = this.motion();
    const [sp, speed, acceleration] = motion;
    if (this.published?.id !== move.id)
      this.published = { id: move.id, elapsed: 0, axes: [structuredClone(move.axis)] };
    scan.set(spKey, sp);
    scan.message.plan = { ...this.published, elapsed: move.elapsed };
    const state = timeLeft > 0 ? "moving" : channel.mayMove ? "arrived" : "resting";
    scan.details = { state, target: move.axis.final, speed, acceleration, timeLeft, ...this.planner.explain(motion) };
  }
}
