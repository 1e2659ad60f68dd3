import { randomUUID } from "node:crypto";
import { checkPreviewModel, type PreviewFilter } from "../../../../lib/feedforward/preview/preview-filter.ts";
import {
  type InputRange,
  PreviewSchedule,
  type ScheduleState,
  type Uptake,
} from "../../../../lib/feedforward/preview/preview-schedule.ts";
import { channelNames, oneOrList } from "../../../../lib/model/channels.ts";
import { asTransferMatrix, channelsOf } from "../../../../lib/model/views.ts";
import { clamp } from "../../../../lib/numerics/clamp.ts";
import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import { lookupAnyModel } from "../../../model/lookup.ts";
import { addFeedforward, signScan } from "../../../shared/loop/shaping.ts";
import type { Status } from "../../../shared/runtime/host.ts";
import type { Method, MethodFactory, ShaperLoop, Step } from "../../../shared/shaper/shaper.ts";
import type { Actions, Settings } from "../../declaration.ts";
import { targetsIn } from "../../targets.ts";
import { Designer } from "./designer.ts";
import { Lane, type LaneState } from "./lane.ts";
import { streamRoom } from "./room.ts";

interface Saved {
  run: string;
  lanes: LaneState[];
  schedule: ScheduleState;
  period?: number;
}

/** The weight of one interval in the mean scan period. */
const AVERAGING = 0.05;

const SHORTFALLS = {
  slowed: {
    status: "slowed to fit",
    warning: "The setpoints change faster than the actuator allows, so sp falls behind until there is room",
  },
  "no-room": {
    status: "no room: plain sp",
    warning: "The setpoints leave the actuator no room, so they go on smoothed and ff is unchanged",
  },
};

/** Follows a stream of setpoints for each output of the model, one lead late. */
class Follower implements Method<Actions> {
  readonly inputs: string[];
  readonly answers: string[];
  private readonly loop: ShaperLoop<Settings>;
  private readonly settings: Settings;
  private readonly pvRests: number[];
  private readonly lanes: Lane[];
  private readonly schedule: PreviewSchedule;
  private readonly designer: Designer;
  private run: string;
  private period?: number;
  /** It stands until the move that fell short has played out, so that one move warns once. */
  private shortfall: Uptake = "none";
  private shortfallLeft = 0;

  constructor(loop: ShaperLoop<Settings>, settings: Settings, saved?: Saved) {
    const { opMin, opMax, smoothing, moveTimeMin } = settings;
    const model = lookupAnyModel(loop.host.RED, settings.model);
    const transfers = asTransferMatrix(model);
    checkPreviewModel(transfers);
    const { inputs, outputs } = channelsOf(model);
    const names = (signal: string): string[] => channelNames(signal, inputs.length);
    this.loop = loop;
    this.settings = settings;
    this.inputs = ["sp", "target", "pv", "applied"].flatMap(names);
    this.answers = ["sp", "ff"].flatMap(names);
    this.pvRests = outputs.map(({ rest }) => rest);
    this.schedule = new PreviewSchedule(inputs.length, saved?.schedule);
    this.lanes = inputs.map(
      ({ rest }, i) => new Lane((signal) => loop.key(names(signal)[i]), clamp(rest, opMin, opMax), saved?.lanes[i]),
    );
    this.designer = new Designer({ transfers, smoothing, smoothingMin: moveTimeMin ?? 0 }, (error) =>
      loop.host.report(error),
    );
    this.run = saved ? String(saved.run) : randomUUID();
    this.period = saved?.period;
  }

  get isBusy(): boolean {
    const isWaiting = ({ channel }: Lane, i: number): boolean =>
      channel.target !== null && (!channel.mayMove || !this.schedule.endsOn(i, channel.target));
    return this.schedule.timeLeft > 0 || this.lanes.some(isWaiting);
  }

  step(step: Step): void {
    const { schedule, lanes } = this;
    const wasMoving = schedule.timeLeft > 0;
    const steps = lanes.map((lane) => this.stepOf(lane, step));
    schedule.advance(step.dt);
    this.track(step);
    // What was saved before a restart may be older than what the controller saved, so it absorbs the difference.
    if (step.interruption === "restart") this.run = randomUUID();
    lanes.forEach((lane, i) => {
      lane.read(steps[i], wasMoving);
      if (step.interruption && wasMoving) this.cutOff(i, steps[i]);
      this.rest(i, steps[i]);
    });
    this.follow(steps);
    lanes.forEach((lane, i) => {
      lane.isQuiet = !lane.channel.mayMove;
      if (!steps[i].isAuto) schedule.restOn(i, schedule.sp(i));
    });
    if (wasMoving) this.loop.stateChanged("soon");
    else if (schedule.timeLeft > 0) this.loop.stateChanged("now");
    this.write(step);
  }

  check(actions: Partial<Actions>): void {
    targetsIn(actions, channelNames("target", this.lanes.length));
  }

  act(actions: Partial<Actions>): void {
    for (const [i, target] of targetsIn(actions, channelNames("target", this.lanes.length)).entries())
      if (target !== null) this.lanes[i].channel.aim(target);
    if (!actions.reset) return;
    for (const lane of this.lanes) {
      lane.channel.unsettle();
      lane.isQuiet = true;
    }
  }

  save(): Saved {
    const { run, lanes, schedule, period } = this;
    return { run, lanes: lanes.map((lane) => lane.save()), schedule: structuredClone(schedule.state), period };
  }

  status(): Status {
    const { designer, lanes, shortfall } = this;
    if (designer.hasFailed) return { fill: "red", shape: "ring", text: "no filter: plain sp" };
    const idle = lanes.find(({ channel }) => !channel.mayMove)?.channel;
    if (idle?.target === null) return { fill: "grey", shape: "ring", text: "waiting for sp" };
    if (idle) return idle.idleStatus(true);
    if (!designer.filter) return { fill: "blue", shape: "ring", text: "designing" };
    if (shortfall !== "none") return { fill: "yellow", shape: "dot", text: SHORTFALLS[shortfall].status };
    const fill = this.schedule.timeLeft > 0 ? "blue" : "green";
    return { fill, shape: "dot", text: `delay ${shortNumber(designer.filter.lead, 3)} s` };
  }

  stop(): void {
    this.designer.cancel();
  }

  /** The step with the report of this lane's own controller. */
  private stepOf(lane: Lane, step: Step): Step {
    if (this.lanes.length === 1) return step;
    const controller = step.controllers?.[lane.key("sp")];
    return { ...step, controller, isAuto: (controller?.mode ?? "auto") === "auto" };
  }

  private track({ scan, dt, period }: Step): void {
    if (scan.isBare || this.loop.clock.period) this.period = period;
    else if (dt > 0) this.period = this.period === undefined ? dt : this.period + AVERAGING * (dt - this.period);
    if (this.period !== undefined) this.designer.suit(this.period);
  }

  private cutOff(i: number, { controller }: Step): void {
    const lane = this.lanes[i];
    const end = lane.owed ?? this.schedule.taken(i);
    this.schedule.restOn(i, end);
    lane.isQuiet = true;
    // A controller takes whatever error it resumes with into its integral, so it must resume with none.
    if (!controller || lane.channel.pv === undefined) return;
    lane.channel.unsettle();
    lane.owed = end;
  }

  private rest(i: number, { isAuto }: Step): void {
    const lane = this.lanes[i];
    const { channel } = lane;
    if (!isAuto) lane.owed = undefined;
    const place = channel.restingPlace(isAuto && channel.target !== null, this.schedule.sp(i), this.pvRests[i]);
    if (place === undefined) return;
    // A loop in auto that has no stream yet keeps its ff, which holds it still while the others move.
    if (isAuto && channel.target === null) this.schedule.state.sp[i] = [place];
    else this.schedule.restOn(i, place);
  }

  private follow(steps: Step[]): void {
    const { schedule, lanes } = this;
    const { filter, hasFailed } = this.designer;
    const isFree = ({ channel, isQuiet }: Lane): boolean => channel.mayMove && !isQuiet;
    if (!filter) {
      lanes.forEach((lane, i) => {
        if (hasFailed && isFree(lane)) schedule.restOn(i, lane.channel.target ?? schedule.taken(i));
      });
      return;
    }
    const wanted = lanes.map((lane, i) => {
      if (!isFree(lane)) return schedule.taken(i);
      if (lane.owed !== undefined) schedule.shift(filter, i, lane.owed - schedule.taken(i));
      lane.owed = undefined;
      return lane.channel.target ?? schedule.taken(i);
    });
    const rooms = lanes.map((lane, i) => this.roomOf(lane, steps[i]));
    this.note(schedule.follow(filter, wanted, rooms), filter, steps[0].dt);
  }

  private roomOf({ base }: Lane, { controller, isAuto }: Step): InputRange {
    if (!isAuto) return { low: -Infinity, high: Infinity, rate: Infinity };
    return streamRoom(this.settings, base, controller);
  }

  private note(uptake: Uptake, { lead, smoothing }: PreviewFilter, dt: number): void {
    this.shortfallLeft = uptake === "none" ? this.shortfallLeft - dt : lead + smoothing;
    if (uptake !== "none" && this.shortfall === "none") this.loop.host.node.warn(SHORTFALLS[uptake].warning);
    if (uptake !== "none" || this.shortfallLeft <= 0 || this.schedule.timeLeft === 0) this.shortfall = uptake;
  }

  private write({ scan }: Step): void {
    const { schedule, lanes, run, designer } = this;
    const { filter } = designer;
    const { id } = this.loop.host.node;
    // A held output acts half a period late, of which the filter allows for half of its own.
    const ahead = filter && this.period ? (this.period - filter.period) / 2 : 0;
    const parts = lanes.map((lane, i) => {
      const { channel } = lane;
      const part = schedule.ff(i, ahead);
      lane.given = part.value;
      addFeedforward(scan, lane.key("ff"), id, { run, ...part });
      signScan(scan, lane.key("sp"), id);
      if (channel.target === null) return part;
      // Until it knows where the plant is, the stream must not reach the controller as a step.
      scan.set(lane.key("sp"), channel.footing === "unknown" ? null : schedule.sp(i));
      if (channel.footing !== "unknown") scan.unmark(lane.key("sp"));
      if (typeof scan.signals[lane.key("target")] !== "number") channel.show(scan);
      return part;
    });
    const settled = lanes.some(({ channel }) => channel.mayMove) ? "arrived" : "resting";
    scan.details = {
      state: designer.isDesigning ? "planning" : schedule.timeLeft > 0 ? "moving" : settled,
      target: oneOrList(lanes.map(({ channel }) => channel.target)),
      timeLeft: schedule.timeLeft,
      lead: filter?.lead ?? null,
      smoothing: filter?.smoothing ?? null,
      ff: oneOrList(parts.map(({ value }) => value)),
      ffFinal: oneOrList(parts.map(({ final }) => final)),
      shortfall: this.shortfall,
    };
  }
}

export const stream: MethodFactory<Settings, Actions> = (loop, settings, saved) =>
  new Follower(loop, settings, saved as Saved | undefined);
