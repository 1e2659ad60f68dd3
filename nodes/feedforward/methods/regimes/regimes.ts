import { randomUUID } from "node:crypto";
import { RegimeMover, type RegimeState } from "../../../../lib/feedforward/regimes/regime-mover.ts";
import type { SingleLoopModel } from "../../../../lib/model/plant-model.ts";
import { clamp } from "../../../../lib/numerics/clamp.ts";
import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import { lookupModel } from "../../../model/lookup.ts";
import { addFeedforward, signScan } from "../../../shared/loop/shaping.ts";
import { toError } from "../../../shared/plain.ts";
import type { Status } from "../../../shared/runtime/host.ts";
import { Channel, type ChannelState, moveStatus } from "../../../shared/shaper/channel.ts";
import type { Method, MethodFactory, ShaperLoop, Step } from "../../../shared/shaper/shaper.ts";
import { actuatorOf } from "../../actuator.ts";
import type { Actions, Settings } from "../../declaration.ts";
import { targetsIn } from "../../targets.ts";
import { regimeRequest } from "./declaration.ts";

interface Saved {
  run: string;
  channel: ChannelState;
  mover: RegimeState;
  transfer: string;
  taken: string;
  isRefused: boolean;
}

/** In a stream of changes, at most this many are taken up in one lead. That bounds the length of the course. */
const CHANGES_PER_LEAD = 16;

/** Runs a constant, a ramp or a sine, and bridges each change between them. */
class Regimes implements Method<Actions> {
  readonly inputs = ["target", "pv", "applied"];
  readonly answers = ["sp", "ff"];
  private readonly loop: ShaperLoop<Settings>;
  private readonly settings: Settings;
  private readonly model: SingleLoopModel;
  private readonly channel: Channel;
  private readonly mover: RegimeMover;
  private run: string = randomUUID();
  /** The request and limits that were last dealt with. */
  private taken = "";
  private isRefused = false;
  private wait = 0;
  /** The next step takes up no change, since a controller that starts or resumes in it would cancel its first `ff`. */
  private isQuiet: boolean;
  private applied?: number | null;

  constructor(loop: ShaperLoop<Settings>, settings: Settings, saved?: Saved) {
    this.loop = loop;
    this.settings = settings;
    this.model = lookupModel(loop.host.RED, settings.model);
    const { transfer, opRest, pvRest } = this.model;
    this.channel = new Channel((signal) => loop.key(signal), saved?.channel);
    this.mover = new RegimeMover(transfer, actuatorOf(settings), pvRest, clamp(opRest, settings.opMin, settings.opMax));
    this.isQuiet = !saved || !this.channel.mayMove;
    if (!saved) return;
    this.run = String(saved.run);
    if (saved.transfer === JSON.stringify(transfer)) {
      this.mover.restore(saved.mover);
      this.taken = String(saved.taken);
      this.isRefused = saved.isRefused === true;
    } else {
      this.mover.restore({ ...saved.mover, carried: this.mover.state.carried });
      this.startAgain();
    }
  }

  get isBusy(): boolean {
    return this.mover.moving || (this.channel.target !== null && this.wanted !== this.taken);
  }

  step(step: Step): void {
    const { channel, mover } = this;
    const wasMoving = mover.moving;
    channel.read(step);
    const applied = step.scan.number(this.loop.key("applied"));
    if (applied !== undefined || !step.scan.isBare) this.applied = applied;
    mover.advance(step.dt);
    this.wait -= step.dt;
    if (step.interruption && wasMoving) this.startAgain();
    this.rest(step);
    const isDue = channel.mayMove && !this.isQuiet && this.wait <= 0 && this.wanted !== this.taken;
    if (isDue && channel.target !== null) this.steer(channel.target, step);
    else if (wasMoving) this.loop.stateChanged("soon");
    this.isQuiet = !step.isAuto || (channel.pv === null && !channel.mayMove);
    this.write(step);
  }

  check(actions: Partial<Actions>): void {
    targetsIn(actions);
  }

  act({ target, reset }: Partial<Actions>): void {
    if (target !== undefined) this.channel.aim(target);
    if (reset) this.startAgain();
  }

  save(): Saved {
    const { run, channel, mover, model, taken, isRefused } = this;
    return {
      run,
      channel: channel.save(),
      mover: mover.state,
      transfer: JSON.stringify(model.transfer),
      taken,
      isRefused,
    };
  }

  status(): Status {
    const { channel, mover } = this;
    if (!channel.mayMove) return channel.idleStatus(channel.target !== null);
    if (this.isRefused) return { fill: "yellow", shape: "dot", text: "sine refused" };
    if (mover.state.isPlain) return { fill: "yellow", shape: "dot", text: "no room: plain sp" };
    if (mover.state.course.last.sines.length === 0) return moveStatus(mover.target, mover.timeLeft);
    return {
      fill: mover.timeLeft > 0 ? "blue" : "green",
      shape: "dot",
      text: `sine about ${shortNumber(mover.target)}`,
    };
  }

  private get wanted(): string {
    return JSON.stringify([regimeRequest(this.settings, this.channel.target ?? 0), actuatorOf(this.settings)]);
  }

  private startAgain(): void {
    this.mover.restOn(this.mover.sp);
    this.channel.unsettle();
    this.taken = "";
    this.isQuiet = true;
  }

  private rest({ isAuto }: Step): void {
    const { channel, mover } = this;
    const wasAssumed = channel.footing === "assumed";
    const place = channel.restingPlace(isAuto && channel.target !== null, mover.sp, this.model.pvRest);
    if (place === undefined) return;
    this.taken = "";
    // What it gave from a guessed position does not count.
    mover.restOn(place, wasAssumed ? { holding: 0, base: mover.state.base } : undefined);
    if (!wasAssumed) return;
    this.run = randomUUID();
    this.isQuiet = true;
  }

  private steer(target: number, { scan, period, controller }: Step): void {
    const { mover, loop } = this;
    const wasPlain = mover.state.isPlain;
    // A read-back lags, which matters only while the output is changing.
    const op = (mover.moving ? undefined : this.applied) ?? controller?.op ?? undefined;
    this.taken = this.wanted;
    this.wait = mover.planner.lead / CHANGES_PER_LEAD;
    this.isRefused = false;
    try {
      mover.steer(regimeRequest(this.settings, target), {
        period,
        op,
        pv: this.channel.pv ?? undefined,
        limits: controller,
      });
    } catch (error) {
      this.isRefused = true;
      scan.fail(toError(error));
    }
    if (mover.state.isPlain && !wasPlain) {
      loop.host.node.warn(
        `The target ${shortNumber(target)} leaves the actuator no room, so sp goes there with ff held`,
      );
    }
    loop.stateChanged("now");
  }

  private write({ scan, period }: Step): void {
    const { loop, mover, channel, run } = this;
    const { id } = loop.host.node;
    const value = mover.give(period);
    const { holding, peak, isPlain, course } = mover.state;
    addFeedforward(scan, loop.key("ff"), id, { run, value, final: holding, peak: mover.moving ? peak : holding });
    signScan(scan, loop.key("sp"), id);
    const hasSetpoint = channel.footing !== "unknown" && channel.target !== null;
    if (hasSetpoint) scan.set(loop.key("sp"), mover.sp);
    channel.show(scan);
    const settled = course.last.sines.length > 0 ? "running" : "arrived";
    scan.details = {
      state: !channel.mayMove ? "resting" : mover.timeLeft > 0 ? "moving" : settled,
      target: hasSetpoint ? mover.target : null,
      timeLeft: mover.timeLeft,
      lead: mover.planner.lead,
      ff: value,
      ffFinal: holding,
      shortfall: isPlain || this.isRefused ? "no-room" : "none",
    };
  }
}

export const regimes: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new Regimes(loop, settings, saved as Saved | undefined);
