import { randomUUID } from "node:crypto";
import { finalFeedforward } from "../../../../lib/feedforward/minimum-time/coupled-move.ts";
import { CoupledPlayer, type PlayerState } from "../../../../lib/feedforward/minimum-time/coupled-player.ts";
import { oneOrList } from "../../../../lib/model/channels.ts";
import { isNumberList } from "../../../../lib/model/delay-line.ts";
import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import { Refusal } from "../../../../lib/refusal.ts";
import { lookupAnyModel } from "../../../model/lookup.ts";
import { addFeedforward, type ControllerReport, signScan } from "../../../shared/loop/shaping.ts";
import { toError } from "../../../shared/plain.ts";
import type { Status } from "../../../shared/runtime/host.ts";
import { Channel, type ChannelState } from "../../../shared/shaper/channel.ts";
import type { Method, MethodFactory, ShaperLoop, Step } from "../../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../../declaration.ts";
import { targetsIn } from "../../targets.ts";
import { Planning } from "./planning.ts";
import { Setup } from "./setup.ts";

/** The seconds allowed at first for solving, while the old move plays on. */
const FIRST_WAIT = 1;

interface Course {
  run: string;
  /** The targets last dealt with, as JSON, and those in force. They differ after a refusal. */
  asked: string;
  aims: number[] | null;
  /** Setpoints that stand in for the model's. */
  plain: (number | null)[];
  /** Why the next move starts from the measurements, and not from the setpoints. */
  start?: "afresh" | "finishing";
  /** Whether the last start lacked a measurement. */
  isAssumed: boolean;
  shortfall: "none" | "no-room" | "refused" | "cut-off";
  /** The part of each output that is not this node's `ff`. */
  feedback: number[];
  /** The latest scan's time, in milliseconds. */
  time: number | null;
}

interface Saved extends Course {
  channels: ChannelState[];
  player: PlayerState;
  /** What the move was planned with. */
  model: string;
  limits: string;
}

const SHORTFALLS = { "no-room": "no room: plain sp", refused: "target refused", "cut-off": "move cut off" };

/** Minimum-time moves of one or several interacting loops, each of which may have its own controller. */
class MinimumTime implements Method<Actions> {
  readonly inputs: string[];
  readonly answers: string[];
  private readonly loop: ShaperLoop<Settings>;
  private readonly setup: Setup;
  private readonly channels: Channel[];
  private readonly keys: Record<"sp" | "ff" | "applied", string[]>;
  private player: CoupledPlayer;
  private course: Course;
  private controllers: (ControllerReport | undefined)[] = [];
  private readonly applied: (number | null | undefined)[] = [];
  private planning?: Planning;
  private wait = FIRST_WAIT;
  /** Targets are changing faster than they are solved, so each calculation is seen through, or no move would start. */
  private isStreaming = false;
  /** A controller that starts or resumes would cancel whatever `ff` adds in that scan, so no move starts in it. */
  private isQuiet = true;

  constructor(loop: ShaperLoop<Settings>, settings: Settings, saved?: Saved) {
    const setup = new Setup(lookupAnyModel(loop.host.RED, settings.model), settings);
    const keys = (signal: string): string[] => setup.names(signal).map((name) => loop.key(name));
    const rests = setup.channels.outputs.map(({ rest }) => rest);
    const kept = saved?.channels.length === rests.length ? saved : undefined;
    this.loop = loop;
    this.setup = setup;
    this.inputs = ["target", "pv", "applied"].flatMap((signal) => setup.names(signal));
    this.answers = ["sp", "ff"].flatMap((signal) => setup.names(signal));
    this.keys = { sp: keys("sp"), ff: keys("ff"), applied: keys("applied") };
    this.channels = rests.map((_, i) => new Channel((signal) => keys(signal)[i], kept?.channels[i]));
    this.player = new CoupledPlayer(setup.plant, rests);
    this.course = {
      run: randomUUID(),
      asked: "",
      aims: null,
      plain: rests.map(() => null),
      start: "afresh",
      isAssumed: false,
      shortfall: "none",
      feedback: setup.restingOutputs,
      time: null,
    };
    if (kept) this.restore(kept);
  }

  get isBusy(): boolean {
    return (this.hasTarget && this.goal !== this.course.asked) || this.planning !== undefined || this.player.isSettling;
  }

  step(step: Step): void {
    const { player, course } = this;
    const wasMoving = player.isMoving;
    this.read(step);
    this.advance(step);
    const isAuto = this.channels.every((_, i) => this.isAuto(i));
    if (!isAuto) this.yieldToOperator();
    else if (course.isAssumed && this.channels.every(({ pv }) => typeof pv === "number")) this.startAgain("afresh");
    const isBlind = course.start !== undefined && this.channels.some(({ pv }) => pv === null);
    if (isAuto && !isBlind && !this.isQuiet && this.hasTarget) this.steer(step);
    this.isQuiet = !isAuto || isBlind;
    player.give(step.period);
    if (wasMoving && !player.isMoving) this.loop.stateChanged("soon");
    if (course.shortfall === "cut-off" && !course.start && !this.planning && player.timeLeft === 0)
      course.shortfall = "none";
    this.write(step);
  }

  check(actions: Partial<Actions>): void {
    this.setup.checkTargets(targetsIn(actions, this.setup.names("target")));
  }

  act(actions: Partial<Actions>): void {
    for (const [i, target] of targetsIn(actions, this.setup.names("target")).entries())
      if (target !== null) this.channels[i].aim(target);
    if (actions.reset) this.startAgain("afresh");
  }

  save(): Saved {
    const { plant, limits, style, reserve } = this.setup;
    return {
      ...this.course,
      asked: this.planning ? "" : this.course.asked,
      channels: this.channels.map((channel) => channel.save()),
      player: this.player.state,
      model: JSON.stringify(plant.transfers),
      limits: JSON.stringify([limits, style, reserve]),
    };
  }

  status(): Status {
    const { course, planning, player, channels } = this;
    const stopped = channels.find((_, i) => !this.isAuto(i));
    if (stopped || !this.hasTarget) return (stopped ?? channels[0]).idleStatus(this.hasTarget);
    if (planning) return { fill: "blue", shape: "ring", text: `planning ${Math.floor(100 * planning.progress)} %` };
    if (course.shortfall !== "none") return { fill: "yellow", shape: "dot", text: SHORTFALLS[course.shortfall] };
    if (course.start || !course.aims) return { fill: "yellow", shape: "ring", text: "waiting for pv" };
    const aims = course.aims.map((value) => shortNumber(value)).join(", ");
    if (player.timeLeft === 0) return { fill: "green", shape: "dot", text: `at ${aims}` };
    return { fill: "blue", shape: "dot", text: `to ${aims}, ${shortNumber(Math.ceil(player.timeLeft))} s` };
  }

  stop(): void {
    if (this.planning) this.course.asked = "";
    this.planning?.cancel();
    this.planning = undefined;
  }

  private get hasTarget(): boolean {
    return this.channels.some(({ target }) => target !== null);
  }

  private get goal(): string {
    return JSON.stringify(this.channels.map(({ target }) => target));
  }

  private isAuto(i: number): boolean {
    return (this.controllers[i]?.mode ?? "auto") === "auto";
  }

  private restore(saved: Saved): void {
    const { channels: _channels, player, model, limits, ...course } = structuredClone(saved);
    const present = this.save();
    const finals = player.playback.schedules.map((schedule) => schedule.at(-1)?.[1]);
    const lists = [finals, course.feedback, course.aims ?? finals, course.plain.map((value) => value ?? 0)];
    if (!lists.every((list) => isNumberList(list) && list.length === this.channels.length)) {
      throw new Refusal("damaged-state", "the saved minimum-time move is damaged");
    }
    this.course = course;
    if (limits !== present.limits) course.asked = "";
    if (model === present.model) {
      this.player.restore(player);
      this.isQuiet = course.start !== undefined;
      return;
    }
    this.player = new CoupledPlayer(this.setup.plant, course.aims ?? this.player.setpoints, finals as number[]);
    this.startAgain("finishing");
  }

  private read(step: Step): void {
    this.controllers = this.keys.sp.map((key) => step.controllers?.[key]);
    for (const [i, channel] of this.channels.entries()) {
      channel.read({ ...step, controller: this.controllers[i] });
      const applied = step.scan.number(this.keys.applied[i]);
      if (applied !== undefined || !step.scan.isBare) this.applied[i] = applied;
    }
  }

  private advance({ scan, dt, interruption }: Step): void {
    const { player, course, loop } = this;
    const { isMoving, state } = player;
    const known = this.controllers.map((report, j) => this.applied[j] ?? report?.op);
    for (const [j, report] of this.controllers.entries()) {
      // A read-back lags, which matters only while the output is changing.
      const op = isMoving ? report?.op : known[j];
      if (typeof op === "number" && !interruption) course.feedback[j] = op - state.given[j];
    }
    const gap =
      scan.gap || interruption === "restart" ? ((loop.clock.time ?? 0) - (course.time ?? Infinity)) / 1000 : 0;
    // An output that changed during a gap did so as a fault action, which comes after about a timeout.
    const early = Math.min(Math.max(0, gap), loop.clock.timeout);
    if (early > 0) player.advance(early);
    if (interruption && isMoving) {
      player.stopAt(player.finals);
      this.startAgain("finishing");
      course.shortfall = "cut-off";
    }
    const inputs = known.map((op, j) => op ?? course.feedback[j] + state.given[j]);
    const isWatched = state.shadow !== undefined || known.every((op) => typeof op === "number");
    player.advance(dt + Math.max(0, gap - early), isWatched ? inputs : undefined);
    course.time = loop.clock.time;
  }

  private startAgain(start: Course["start"]): void {
    this.stop();
    Object.assign(this.course, { start, asked: "", isAssumed: false, plain: this.channels.map(() => null) });
    this.isQuiet = true;
  }

  /** A loop that is still in auto keeps its move, and gets a newer target as a plain setpoint. */
  private yieldToOperator(): void {
    const { course, player, channels } = this;
    const { plain, aims, start } = course;
    this.startAgain("afresh");
    course.shortfall = "none";
    if (channels.every((_, i) => !this.isAuto(i))) player.stopAt(player.state.given);
    course.plain = channels.map(({ target, pv }, i) => {
      if (!this.isAuto(i)) return null;
      const { pvLow, pvHigh } = this.setup.limits[i];
      const isAllowed = target !== null && target >= (pvLow ?? target) && target <= (pvHigh ?? target);
      const isPlayed = plain[i] === null && player.isSettling && (target ?? aims?.[i]) === aims?.[i];
      if (isPlayed) return null;
      return isAllowed ? target : (plain[i] ?? aims?.[i] ?? (start ? (pv ?? null) : player.setpoints[i]));
    });
  }

  private steer(step: Step): void {
    const { planning } = this;
    const isNew = this.goal !== this.course.asked;
    try {
      if (isNew && !(planning && this.isStreaming)) {
        this.isStreaming ||= planning !== undefined;
        this.ask(step);
      } else if (planning?.outcome) {
        this.isStreaming = isNew;
        this.adopt(planning, step);
      }
    } catch (error) {
      this.course.shortfall = "refused";
      step.scan.fail(toError(error));
    }
  }

  private ask({ period }: Step, isFinishing = this.course.start === "finishing"): void {
    const { course, player, setup, channels, loop } = this;
    const { start, plain } = course;
    const wanted = channels.map(({ target }) => target);
    course.asked = this.goal;
    const isFresh = start !== undefined || plain.some((value) => value !== null);
    const present = player.setpoints.map((sp, i) => (isFresh ? (channels[i].pv ?? plain[i] ?? sp) : sp));
    if (start) {
      // Until a move is found, the loops hold their ground.
      Object.assign(course, { start: undefined, plain: present, aims: course.aims ?? present });
      course.isAssumed = channels.some(({ pv }) => pv === undefined);
    }
    setup.checkTargets(wanted);
    this.stop();
    course.asked = this.goal;
    if (isFresh) player.startFrom(present);
    const targets = wanted.map((target, i) => target ?? course.aims?.[i] ?? present[i]);
    const { playback } = player.state;
    const standings = finalFeedforward(setup.plant, playback, targets).map((to, j) => ({
      to,
      from: player.finals[j],
      feedback: course.feedback[j],
      controller: this.controllers[j],
    }));
    const room = setup.room(targets, standings, isFinishing ? "finishing" : player.isMoving ? "moving" : undefined);
    if (!room) {
      const warning = "leaves an actuator no room for a move, so it goes on as a plain setpoint and ff is unchanged";
      if (course.shortfall !== "no-room")
        loop.host.node.warn(`The target ${targets.map((value) => shortNumber(value)).join(", ")} ${warning}`);
      Object.assign(course, { plain: targets, aims: targets, shortfall: "no-room" });
      return;
    }
    course.plain = channels.map(() => null);
    if (course.shortfall !== "cut-off") course.shortfall = "none";
    const wait = period * (1 + Math.ceil(this.wait / period));
    const request = { transfers: setup.plant.transfers, ...setup.style, playback, channels: room, period, wait };
    const showProgress = loop.host.guard(() => loop.host.showStatusSoon(() => this.status()));
    this.planning = new Planning(request, showProgress);
  }

  private adopt({ outcome, askedAt, startsAt, targets }: Planning, step: Step): void {
    const { player, course } = this;
    this.planning = undefined;
    if (outcome instanceof Error || !outcome) {
      // With no move to keep, the setpoints must not drift off with the model.
      if (!player.isSettling && course.aims) course.plain = course.aims;
      const code = outcome instanceof Refusal ? outcome.code : "failed";
      throw new Refusal(
        code,
        `The target ${targets.map((value) => shortNumber(value)).join(", ")} is refused: ${outcome?.message}`,
      );
    }
    const taken = player.state.playback.elapsed - askedAt;
    if (player.adopt(outcome, startsAt)) {
      course.aims = targets;
      this.wait = Math.max(FIRST_WAIT, 1.5 * taken);
      this.loop.stateChanged("now");
      return;
    }
    this.wait = 2 * taken;
    this.ask(step, course.shortfall === "cut-off");
  }

  private write({ scan }: Step): void {
    const { course, player, keys, loop, planning } = this;
    const { id } = loop.host.node;
    const { setpoints, finals, peaks, timeLeft } = player;
    const { given } = player.state;
    const isPartlyAuto = this.channels.some((_, i) => !this.isAuto(i));
    for (const [i, channel] of this.channels.entries()) {
      addFeedforward(scan, keys.ff[i], id, { run: course.run, value: given[i], final: finals[i], peak: peaks[i] });
      signScan(scan, keys.sp[i], id);
      const isResting = course.start !== undefined && !(isPartlyAuto && this.isAuto(i));
      const isUnknown = isResting && channel.pv === null && !course.aims;
      const sp = course.plain[i] ?? (isResting ? channel.pv : null) ?? setpoints[i];
      // With no target, a setpoint from elsewhere goes on as it is.
      if (this.hasTarget && !isUnknown) scan.set(keys.sp[i], sp);
      channel.show(scan, course.shortfall === "refused" ? course.aims?.[i] : undefined);
    }
    scan.details = {
      state: planning ? "planning" : course.start ? "resting" : timeLeft > 0 ? "moving" : "arrived",
      target: course.aims && oneOrList(course.aims),
      timeLeft,
      ff: oneOrList(given),
      ffFinal: oneOrList(finals),
      shortfall: course.shortfall,
    };
  }
}

export const minimumTime: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new MinimumTime(loop, settings, saved as Saved | undefined);
