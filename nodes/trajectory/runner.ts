import { randomUUID } from "node:crypto";
import { channelNames, oneOrList } from "../../lib/model/channels.ts";
import { Refusal, refuseValue } from "../../lib/refusal.ts";
import type { Plan } from "../../lib/trajectory/plan.ts";
import { restingAt } from "../../lib/trajectory/profile.ts";
import { durationText } from "../../lib/trajectory/time-text.ts";
import { publishPlan } from "../shared/loop/plan-reader.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { signScan } from "../shared/loop/shaping.ts";
import { type Plain, toError } from "../shared/plain.ts";
import type { Status } from "../shared/runtime/host.ts";
import { Channel, type ChannelState, progressStatus } from "../shared/shaper/channel.ts";
import type { Method, ShaperLoop, Step } from "../shared/shaper/shaper.ts";
import type { Actions, Settings } from "./declaration.ts";
import { Track } from "./track.ts";

/** Where a run stands. */
export interface Standing {
  /** The step or waypoint in hand, from 1, and how many there are. */
  step: number;
  steps: number;
  targets: number[];
  timeLeft: number;
  /** One word for what it is doing. */
  phase: string;
  heldBy?: "pv lags" | "no pv";
}

/** A recipe or a list of waypoints. A run keeps its own copy, so a changed list counts from the next start. */
export interface Programme {
  /** The setting that holds the list. */
  readonly field: string;
  /** Where the axes are taken to be if nothing is measured. Undefined while the list is empty. */
  readonly origin?: readonly number[];
  /** Undefined before the first run. */
  standing(track: Track): Standing | undefined;
  /** Throws if a new run, or the present one with the present settings, is impossible from here. */
  check?(track: Track, isNew: boolean): void;
  begin(track: Track): void;
  /** Steers the track, which has just moved on by `dt`. True when the run is over. */
  run(track: Track, dt: number, scan: Scan, pv: number | null | undefined): boolean;
  /** Brings the track to rest, unless it is doing so already. */
  halt(track: Track): void;
  /** What follows the halt of an aborted run. */
  abort?(track: Track): void;
  /** The track has been put somewhere else. */
  lose(): void;
  save(): unknown;
}

const STATES = ["idle", "starting", "running", "paused", "aborting", "aborted", "done"] as const;

export interface SavedRun {
  state: (typeof STATES)[number];
  channels: ChannelState[];
  track: Plan;
  /** Seconds of the run that are behind it, with pauses and hold-back left out. */
  spent: number;
  programme: unknown;
}

/** Starts, pauses, resumes and aborts a programme, and rests its setpoints on their measurements when they may not move. */
export class Runner implements Method<Actions> {
  readonly inputs: string[];
  readonly answers: string[];
  private readonly loop: ShaperLoop<Settings>;
  private readonly programme: Programme;
  private readonly channels: Channel[];
  private readonly track: Track;
  private state: SavedRun["state"];
  private spent: number;

  constructor(loop: ShaperLoop<Settings>, settings: Settings, axes: number, programme: Programme, saved?: SavedRun) {
    this.loop = loop;
    this.programme = programme;
    this.inputs = channelNames("pv", axes);
    this.answers = channelNames("sp", axes);
    this.channels = this.inputs.map(
      (_, axis) => new Channel((signal) => loop.key(channelNames(signal, axes)[axis]), saved?.channels[axis]),
    );
    this.track = new Track(saved?.track ?? { id: randomUUID(), elapsed: 0, axes: this.inputs.map(() => restingAt(0)) });
    if (this.track.axes.length !== axes) refuseValue("axes", axes, `be ${this.track.axes.length}, as it was`);
    this.state = saved?.state ?? "idle";
    if (!STATES.includes(this.state)) refuseValue("state", this.state, `be one of ${STATES.join(", ")}`);
    this.spent = Number(saved?.spent) || 0;
    if (this.state === "idle" && settings.autoStart && programme.origin) this.state = "starting";
  }

  get isBusy(): boolean {
    const { state } = this;
    return state === "starting" || state === "running" || state === "aborting" || this.track.timeLeft > 0;
  }

  step(step: Step): void {
    const { track, programme } = this;
    const before = `${this.state} ${programme.standing(track)?.step}`;
    const { id, timeLeft } = track;
    track.elapsed += step.dt;
    const isPlaced = this.rest(step, timeLeft > 0);
    if (this.mayMove) this.steer(step.scan, isPlaced ? 0 : step.dt);
    const standing = programme.standing(track);
    const hasMoved = this.mayMove && (id !== track.id || timeLeft > 0 !== track.timeLeft > 0);
    if (hasMoved || before !== `${this.state} ${standing?.step}`) this.loop.stateChanged("soon");
    this.write(step.scan, standing);
  }

  check({ target, start, pause, resume, abort }: Partial<Actions>): void {
    const { programme, state } = this;
    const refuse = (field: string, why: string): never => {
      throw new Refusal("wrong-state", `${field} is refused, as ${why}`, { field });
    };
    const isUnderWay = (state === "running" || state === "paused") && !abort;
    if (target !== undefined) refuse("target", `the targets come from ${programme.field}`);
    if (pause && (start || resume)) refuse("pause", `it comes with ${start ? "start" : "resume"}`);
    if (start && !programme.origin) refuse("start", `${programme.field} is empty`);
    if (start && isUnderWay) refuse("start", `a run is ${state}; send abort with start to begin again`);
    if (pause && state === "starting") refuse("pause", "the run has not begun; abort it instead");
    if ((pause || (resume && state !== "starting")) && !isUnderWay)
      refuse(pause ? "pause" : "resume", "no run is under way");
    const isPlaced = this.channels.every(({ footing }) => footing !== "unknown");
    if (isPlaced && (start || (isUnderWay && !pause))) programme.check?.(this.track, start === true);
  }

  /** The track is changed by the next step, so that a new plan starts at the time of a scan. */
  act({ start, pause, resume, abort, reset }: Partial<Actions>): void {
    if (abort && this.state !== "idle") this.state = this.programme.standing(this.track) ? "aborting" : "aborted";
    if (start) this.state = "starting";
    if (pause) this.state = "paused";
    if (resume && this.state === "paused") this.state = "running";
    if (reset) for (const channel of this.channels) channel.unsettle();
  }

  save(): SavedRun {
    const { state, spent, channels, track, programme } = this;
    return {
      state,
      spent,
      channels: channels.map((channel) => channel.save()),
      track: track.save(),
      programme: programme.save(),
    };
  }

  status(): Status {
    const { state } = this;
    const standing = this.programme.standing(this.track);
    const stuck = this.channels.find(({ mayMove }) => !mayMove);
    if (state === "idle")
      return {
        fill: "grey",
        shape: "ring",
        text: `waiting for ${this.programme.origin ? "start" : this.programme.field}`,
      };
    if (state === "done") return { fill: "green", shape: "dot", text: "done" };
    if (state === "aborted" || state === "aborting") return { fill: "grey", shape: "dot", text: "aborted" };
    if (stuck && state !== "paused") return stuck.idleStatus(true);
    if (state === "starting" || !standing) return { fill: "blue", shape: "ring", text: "starting" };
    const { step, steps, timeLeft, heldBy } = standing;
    if (state === "paused") return { fill: "yellow", shape: "ring", text: `paused, ${durationText(timeLeft)}` };
    if (heldBy) return { fill: "yellow", shape: "dot", text: `${step}/${steps} held: ${heldBy}` };
    return progressStatus(this.progress(timeLeft), `${step}/${steps}`, timeLeft);
  }

  private get mayMove(): boolean {
    return this.channels.every(({ mayMove }) => mayMove);
  }

  private progress(timeLeft: number): number {
    return timeLeft > 0 ? this.spent / (this.spent + timeLeft) : 1;
  }

  /** Reads the measurements. True if the setpoints were put on them. */
  private rest(step: Step, wasMoving: boolean): boolean {
    const { channels, track, programme } = this;
    const isCutOff =
      step.interruption === "restart"
        ? wasMoving || this.state === "running"
        : wasMoving && step.interruption && step.controller;
    const places = channels.map((channel, axis) => {
      const controller =
        channels.length === 1 ? step.controller : step.controllers?.[this.loop.key(this.answers[axis])];
      channel.read({ ...step, controller });
      if (isCutOff) channel.unsettle();
      const isWanted = this.state !== "idle" && step.isAuto;
      return channel.restingPlace(isWanted, track.motion(axis)[0], programme.origin?.[axis] ?? null);
    });
    // No axis goes on alone.
    if (!this.mayMove) for (const channel of channels) channel.unsettle();
    if (places.every((place) => place === undefined)) return false;
    track.follow(places.map((place, axis) => restingAt(place ?? track.motion(axis)[0])));
    programme.lose();
    // An abort that was cut short has yet to reach its safe value.
    if (wasMoving && this.state === "aborted") this.state = "aborting";
    return true;
  }

  private steer(scan: Scan, dt: number): void {
    const { programme, track } = this;
    const isNew = this.state === "starting";
    try {
      if (isNew) {
        programme.begin(track);
        this.state = "running";
        this.spent = 0;
      }
      if (this.state === "running") {
        if (programme.run(track, isNew ? 0 : dt, scan, this.channels[0].pv)) this.state = "done";
        if (!isNew && !programme.standing(track)?.heldBy) this.spent += dt;
        return;
      }
    } catch (error) {
      scan.fail(toError(error));
      this.state = "aborting";
    }
    programme.halt(track);
    if (this.state !== "aborting") return;
    this.state = "aborted";
    programme.abort?.(track);
  }

  private write(scan: Scan, standing?: Standing): void {
    const { channels, track, loop, state } = this;
    for (const name of this.answers) signScan(scan, loop.key(name), loop.host.node.id);
    // Until a run has begun, the setpoint is left to whoever else gives one.
    if (channels.some(({ footing }) => footing === "unknown") || (!standing && state !== "starting" && !scan.isBare)) {
      scan.details = { state };
      return;
    }
    const isUnderWay = state === "running" || state === "paused";
    const motions = channels.map((_, axis) => track.motion(axis));
    const targets = (isUnderWay && standing?.targets) || track.axes.map(({ final }) => final);
    for (const [axis, channel] of channels.entries()) {
      scan.set(loop.key(this.answers[axis]), motions[axis][0]);
      channel.show(scan, targets[axis]);
    }
    publishPlan(
      scan,
      track.publish(),
      this.answers.map((name) => loop.key(name)),
    );
    const details: Plain = {
      state:
        state === "running" && !this.mayMove ? "resting" : state === "running" && standing?.heldBy ? "held" : state,
      target: oneOrList(targets),
      speed: oneOrList(motions.map((motion) => motion[1])),
      acceleration: oneOrList(motions.map((motion) => motion[2])),
    };
    if (standing && state !== "starting") {
      const { step, steps, phase, timeLeft } = standing;
      Object.assign(details, {
        step,
        steps,
        phase,
        timeLeft: isUnderWay ? timeLeft : 0,
        progress: this.progress(timeLeft),
      });
    }
    scan.details = details;
  }
}
