import { randomUUID } from "node:crypto";
import { type Actuator, Mover } from "../../../lib/feedforward/moves/mover.ts";
import { checkMoverState, type MoverState, type Shortfall } from "../../../lib/feedforward/moves/mover-state.ts";
import type { SingleLoopModel } from "../../../lib/model/plant-model.ts";
import { clamp } from "../../../lib/numerics/clamp.ts";
import { shortNumber } from "../../../lib/numerics/number-text.ts";
import type { Plan } from "../../../lib/trajectory/plan.ts";
import { valueAt } from "../../../lib/trajectory/profile.ts";
import { lookupModel } from "../../model/lookup.ts";
import { PlanReader } from "../../shared/loop/plan-reader.ts";
import { addFeedforward, signScan } from "../../shared/loop/shaping.ts";
import { toError } from "../../shared/plain.ts";
import type { Status } from "../../shared/runtime/host.ts";
import { Channel, type ChannelState, moveStatus } from "../../shared/shaper/channel.ts";
import type { Method, MethodFactory, ShaperLoop, Step } from "../../shared/shaper/shaper.ts";
import { actuatorOf } from "../actuator.ts";
import type { Actions, Settings } from "../declaration.ts";
import { PlantWatch, type WatchState } from "../plant-watch.ts";
import { Searcher } from "../searcher.ts";
import { targetsIn } from "../targets.ts";

/** Why the next move starts from the plant's own motion, and not from an earlier move. */
type Start = "afresh" | "finishing";

/** A move that was cut off has arrived when this share of its largest miss is left. */
const ARRIVED = 0.05;

interface Saved {
  run: string;
  channel: ChannelState;
  mover: MoverState;
  watch?: WatchState;
  start?: Start;
  /** What the move was planned with. */
  transfer: string;
  actuator: string;
}

const SHORTFALLS: Record<Exclude<Shortfall, "none">, { status: string; warning?: string }> = {
  "no-room": {
    status: "no room: plain sp",
    warning: "leaves the actuator no room for a move, so it goes on as a plain setpoint and ff is unchanged",
  },
  clipped: {
    status: "ff clipped at limit",
    warning: "has a plan with a stage that leaves the actuator no room, so ff stops at the limit there",
  },
  rounded: { status: "corners rounded" },
  slowed: {
    status: "plan slowed to fit",
    warning: "is planned faster than the actuator allows, so the plan is slowed",
  },
  replaced: {
    status: "own move to fit",
    warning: "has a plan that the actuator cannot follow from here, so one smooth move takes its place",
  },
  "too-rough": {
    status: "plan too abrupt",
    warning: "has a plan too abrupt for the model to follow, so one smooth move takes its place",
  },
  "cut-off": { status: "move cut off" },
};

/** Stable inversion of one loop: its own shortest move to `target`, or the plan of a trajectory node. */
class Inversion implements Method<Actions> {
  readonly inputs: string[];
  readonly answers: string[];
  private readonly key: (signal: string) => string;
  /** What a command may call its target. */
  private readonly targetNames: string[];
  private readonly loop: ShaperLoop<Settings>;
  private readonly model: SingleLoopModel;
  private readonly actuator: Actuator;
  private readonly channel: Channel;
  private readonly mover: Mover;
  private readonly searcher: Searcher;
  private readonly plans: PlanReader;
  private readonly watch: PlantWatch;
  private start?: Start;
  /** The furthest that `pv` has been from the target since a move was cut off. */
  private largestMiss = 0;
  private run: string = randomUUID();
  /**
   * The next step takes up no goal. A controller that starts or resumes in that scan carries on from its old output,
   * and would cancel for good whatever `ff` had already added.
   */
  private isQuiet: boolean;
  /** The latest read-back, kept only where each signal comes in a message of its own. */
  private applied?: number | null;
  private warned: Shortfall = "none";

  constructor(loop: ShaperLoop<Settings>, settings: Settings, saved?: Saved) {
    const { opMin, opMax, axis, signals } = settings;
    // A signal that has been given another name keeps it; the rest take the number of the axis.
    const onAxis = (signal: string): string => (signal in signals ? signal : `${signal}${axis ?? ""}`);
    this.inputs = ["target", "pv", "applied", "sp"].map(onAxis);
    this.answers = ["sp", "ff"].map(onAxis);
    this.key = (signal) => loop.key(onAxis(signal));
    this.targetNames = axis === null ? ["target"] : ["target", `target${axis}`];
    this.plans = new PlanReader(axis);
    this.loop = loop;
    this.model = lookupModel(loop.host.RED, settings.model);
    this.actuator = actuatorOf(settings);
    this.channel = new Channel(this.key, saved?.channel);
    this.mover = new Mover(this.model.transfer, this.actuator, 0, clamp(this.model.opRest, opMin, opMax));
    this.searcher = new Searcher(loop.host, this.mover);
    this.watch = new PlantWatch(this.mover.planner.inverse.model, loop.clock);
    this.isQuiet = !saved || !this.channel.mayMove;
    if (saved) this.restore(saved);
  }

  get isBusy(): boolean {
    const { goal, mover } = this;
    const isWaiting = goal !== null && (!this.channel.mayMove || idOf(goal) !== mover.state.goal);
    return isWaiting || mover.moving || mover.timeLeft > 0;
  }

  step(step: Step): void {
    const { channel, mover } = this;
    const before = mover.state;
    const wasMoving = mover.moving;
    this.plans.read(step, channel.read(step));
    // The target that travels with a plan is the trajectory's, and must never be taken up directly.
    if (this.plans.plan || (step.scan.message.plan ?? null) !== null) channel.target = null;
    const applied = step.scan.number(this.key("applied"));
    if (applied !== undefined || !step.scan.isBare) this.applied = applied;
    mover.advance(step.dt);
    this.watch.step(step, this.applied, channel.pv);
    if (step.interruption) this.cutOff(step);
    this.rest(step);
    const { goal } = this;
    if (goal !== null && channel.mayMove && !this.isQuiet) this.steer(goal, step);
    this.isQuiet = !step.isAuto || (channel.pv === null && !channel.mayMove);
    if (mover.moving && mover.state !== before) this.loop.stateChanged("now");
    else if (wasMoving) this.loop.stateChanged("soon");
    this.noteArrival();
    this.write(step);
  }

  check(actions: Partial<Actions>): void {
    targetsIn(actions, this.targetNames);
  }

  act(actions: Partial<Actions>): void {
    for (const target of targetsIn(actions, this.targetNames)) if (target !== null) this.channel.aim(target);
    if (!actions.reset) return;
    this.channel.unsettle();
    this.isQuiet = true;
  }

  save(): Saved {
    const { run, channel, mover, model, actuator } = this;
    const planned = { transfer: JSON.stringify(model.transfer), actuator: JSON.stringify(actuator) };
    return {
      run,
      channel: channel.save(),
      mover: mover.state,
      watch: this.watch.save(),
      start: this.start,
      ...planned,
    };
  }

  status(): Status {
    const { mover, channel } = this;
    const { shortfall } = mover.state;
    if (!channel.mayMove) return channel.idleStatus(this.goal !== null);
    if (this.searcher.isSearching) return { fill: "blue", shape: "ring", text: "planning" };
    const isShown =
      shortfall === "no-room" || shortfall === "cut-off" || (mover.moving && !["none", "rounded"].includes(shortfall));
    if (isShown && shortfall !== "none") return { fill: "yellow", shape: "dot", text: SHORTFALLS[shortfall].status };
    return moveStatus(mover.target, mover.timeLeft);
  }

  stop(): void {
    this.searcher.cancel();
  }

  private get goal(): number | Plan | null {
    return this.plans.plan ?? this.channel.target;
  }

  private restore(saved: Saved): void {
    checkMoverState(saved.mover);
    const present = this.save();
    this.run = String(saved.run);
    if (saved.transfer !== present.transfer) {
      this.mover.inherit(saved.mover);
      this.isQuiet = true;
      return;
    }
    this.mover.restore(saved.mover);
    this.watch.restore(saved.watch);
    this.start = saved.start;
    if (saved.actuator !== present.actuator) this.mover.reconsider();
  }

  private cutOff({ controller }: Step): void {
    const { channel, mover } = this;
    // A controller takes whatever error it resumes with into its integral, so it must resume with none.
    if (mover.moving && controller && channel.pv !== undefined) {
      channel.unsettle();
      this.start = "finishing";
    }
    this.searcher.cancel();
    mover.cutOff(this.plans.plan);
    this.isQuiet = true;
  }

  private noteArrival(): void {
    const { mover, channel } = this;
    if (mover.state.shortfall !== "cut-off") this.largestMiss = 0;
    else if (typeof channel.pv === "number" && this.start === undefined) {
      const miss = mover.target - channel.pv;
      const isNear =
        miss * this.largestMiss <= ARRIVED * this.largestMiss ** 2 && (this.largestMiss !== 0 || miss === 0);
      if (isNear && mover.timeLeft === 0) mover.markCutOff(false);
      else if (Math.abs(miss) > Math.abs(this.largestMiss)) this.largestMiss = miss;
    }
  }

  private rest({ isAuto }: Step): void {
    const { channel, mover } = this;
    const isFollowing = typeof mover.state.goal === "string";
    const { plan } = this.plans;
    const assumed = plan ? valueAt(plan.axes[0], plan.elapsed) : this.model.pvRest;
    const wasAssumed = channel.footing === "assumed";
    const place = channel.restingPlace(isAuto && (this.goal !== null || isFollowing), mover.sp, assumed);
    if (place === undefined) return;
    this.searcher.cancel();
    mover.restOn(place);
    if (!isAuto || this.start === undefined) this.start = "afresh";
    mover.markCutOff(this.start === "finishing");
    if (!wasAssumed) return;
    // What it gave from a guessed position does not count.
    mover.restore({ ...mover.state, final: 0, peak: 0, given: 0, floor: 0, ceiling: 0 });
    this.run = randomUUID();
    this.isQuiet = true;
  }

  private steer(goal: number | Plan, { scan, period, controller }: Step): void {
    const { mover, start } = this;
    const pv = this.channel.pv ?? undefined;
    const isFinishing = start === "finishing";
    if (isFinishing && pv === undefined) {
      this.channel.unsettle();
      return;
    }
    // A read-back lags, which matters only while the output is changing.
    const op = (mover.moving || isFinishing ? undefined : this.applied) ?? controller?.op ?? undefined;
    this.start = undefined;
    try {
      if (start && pv !== undefined && typeof controller?.op === "number")
        mover.coast(this.watch.shadow, pv, controller.op, period);
      this.searcher.steer(goal, { period, pv, op, limits: controller, isFinishing });
    } catch (error) {
      mover.decline(idOf(goal));
      scan.fail(toError(error));
    }
    const { shortfall } = mover.state;
    const warning = shortfall === "none" || shortfall === this.warned ? undefined : SHORTFALLS[shortfall].warning;
    if (warning) this.loop.host.node.warn(`The target ${shortNumber(mover.target)} ${warning}`);
    this.warned = shortfall;
  }

  private write({ scan, period }: Step): void {
    const { mover, channel, run } = this;
    const { id } = this.loop.host.node;
    const value = mover.give(period);
    const { peak, shortfall } = mover.state;
    const final = mover.fallback;
    addFeedforward(scan, this.key("ff"), id, { run, value, final, peak: mover.moving ? peak : final });
    signScan(scan, this.key("sp"), id);
    // With no target or plan, a setpoint from elsewhere goes on as it is.
    const hasSetpoint = channel.footing !== "unknown" && (this.goal !== null || channel.mayMove);
    if (hasSetpoint) scan.set(this.key("sp"), mover.sp);
    // The target that comes with a plan is left as the trajectory gave it.
    if (scan.signals[this.key("target")] === undefined || !this.plans.plan)
      channel.show(scan, this.plans.plan?.axes[0].final);
    const isMoving = mover.moving || mover.timeLeft > 0;
    scan.details = {
      state: this.searcher.isSearching ? "planning" : isMoving ? "moving" : channel.mayMove ? "arrived" : "resting",
      target: hasSetpoint ? mover.target : null,
      timeLeft: mover.timeLeft,
      lead: mover.planner.lead + mover.state.lag,
      ff: value,
      ffFinal: final,
      shortfall,
    };
  }
}

function idOf(goal: number | Plan): number | string {
  return typeof goal === "number" ? goal : goal.id;
}

export const inversion: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new Inversion(loop, settings, saved as Saved | undefined);
