import { randomBytes } from "node:crypto";
import { type PlantState, SimulatedPlant } from "../../lib/model/simulated-plant.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { lookupModel } from "../model/lookup.ts";
import { keyForTopic } from "../shared/loop/bare.ts";
import { CommandedSettings, isAddressedTo, type Overrides } from "../shared/loop/commands.ts";
import { annex, Scan } from "../shared/loop/scan.ts";
import { toTime } from "../shared/loop/scan-clock.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Host, Message, Send, Status } from "../shared/runtime/host.ts";
import { StateKeeper } from "../shared/state/keeper.ts";
import { DEFAULT_LOOP, declaration, type PlantSettings } from "./declaration.ts";
import { Pacer } from "./pacer.ts";

/** A plant that has stood still for longer, in seconds, moves its clock up to the wall clock. */
const LONGEST_PAUSE = 10;
const SILENCE_MS = 1000;

interface Saved {
  /** The model and starting point that `plant` belongs to. */
  origin: string;
  plant: PlantState;
  time: number;
  startTime: number;
  isFinished: boolean;
  isAwaitingReply: boolean;
  dueInMs: number;
  overrides: Overrides;
}

/** A simulated plant on a loop's wire: the source of its scans, and the end of their round. */
export class RunningPlant {
  private readonly host: Host<PlantSettings>;
  private readonly commanded: CommandedSettings<typeof declaration.fields, typeof declaration.actions>;
  private readonly keeper: StateKeeper<Saved>;
  private readonly plant: SimulatedPlant;
  private readonly pacer: Pacer;
  private readonly keys: Record<"op" | "pv" | "applied" | "target" | "load" | "time", string>;
  private readonly topic: string;
  private readonly pvUnit: string;
  /** Starts the `_msgid` of every scan. Nodes keep that id, so even a bare reply says which scan it answers. */
  private readonly idPrefix = randomBytes(4).toString("hex");
  private state: PlantState;
  /** The simulated time of the latest scan, in epoch milliseconds. */
  private time = Math.round(liveTime());
  private startTime = this.time;
  private scanNumber = 0;
  private sentAt = liveTime();
  private hasBegun = false;
  private hasOverflowed = false;
  /** Set while the scan for the present state has yet to go out, or may have been lost. */
  private owesScan = true;
  private firstWaitMs: number;

  constructor(host: Host<PlantSettings>, config: Plain) {
    const { settings } = host;
    const model = lookupModel(host.RED, settings.model);
    this.host = host;
    this.topic = settings.loop || DEFAULT_LOOP;
    this.pvUnit = model.pvUnit;
    const defaults = { op: "op", pv: "pv", applied: "applied", target: "target", load: "load", time: "time" };
    this.keys = { ...defaults, ...settings.signals };
    if (new Set(Object.values(this.keys)).size < Object.keys(defaults).length) {
      throw new Refusal("invalid-value", "signals gives two signals the same name", { field: "signals" });
    }
    this.commanded = new CommandedSettings(declaration, config, settings);
    this.plant = new SimulatedPlant(model, settings);
    this.state = this.plant.start(settings.opStart ?? undefined);
    this.pacer = new Pacer(host, settings, () => this.step());
    this.firstWaitMs = this.pacer.intervalMs;
    this.keeper = new StateKeeper(host);
    const origin = JSON.stringify([model.transfer, model.opRest, model.pvRest, settings.opStart]);
    this.restore(origin);
    this.keeper.keep(() => ({
      origin,
      plant: this.state,
      time: this.time,
      startTime: this.startTime,
      isFinished: this.isFinished,
      isAwaitingReply: this.owesScan || this.pacer.isAwaitingReply,
      dueInMs: this.hasBegun ? this.pacer.due - liveTime() : this.firstWaitMs,
      overrides: this.commanded.overrides,
    }));
    host.every(SILENCE_MS / 1000, () => host.showStatusSoon(this.describe));
  }

  /** Called after every deploy, once all nodes are there to hear. A reply that was on its way may have been lost. */
  flowsStarted(): void {
    if (!this.hasBegun) this.begin();
    else if (this.pacer.isAwaitingReply) this.sendScan();
  }

  begin(): void {
    if (this.hasBegun) return;
    this.hasBegun = true;
    this.pacer.start(this.firstWaitMs);
    if (this.owesScan) this.sendScan();
  }

  input(message: Message, send: Send): Error | undefined {
    const { payload, command, topic } = message;
    const { loop, name } = this.host.settings;
    const isOtherLoop = loop !== "" && Boolean(topic) && String(topic) !== loop;
    if (command !== undefined && command !== null) {
      if (isOtherLoop || !isAddressedTo(command, [name, this.host.node.id, this.host.kind])) this.passOn(message, send);
      else this.obey(command);
      return undefined;
    }
    if (isPlain(payload)) return isOtherLoop ? undefined : this.take(new Scan(message, payload, false));
    const { op, target, load } = this.keys;
    const key = topic === this.topic ? op : keyForTopic(topic, [op, target, load]);
    return this.take(new Scan(message, { [key]: payload ?? null }, true));
  }

  private get isFinished(): boolean {
    const { duration, period } = this.host.settings;
    return duration !== null && (this.time - this.startTime) / 1000 > duration - period / 2;
  }

  private restore(origin: string): void {
    if (!this.keeper.restored) return;
    const { state: saved, age, restarted } = this.keeper.restored;
    this.commanded.restore(saved.overrides);
    const isBrief = !restarted && age < LONGEST_PAUSE;
    const next = Math.max(this.time, saved.time + 1000 * this.host.settings.period);
    const elapsed = saved.time - saved.startTime;
    const { duration } = this.host.settings;
    const isOver = saved.isFinished || (duration !== null && elapsed >= 1000 * duration);
    if (saved.origin !== origin || isOver || !this.plant.accepts(saved.plant)) {
      this.time = this.startTime = next;
      return;
    }
    this.state = saved.plant;
    this.plant.apply(this.state, this.state.applied);
    this.time = isBrief ? saved.time : next;
    this.startTime = this.time - elapsed;
    if (!isBrief) return;
    this.owesScan = saved.isAwaitingReply;
    this.firstWaitMs = Math.min(this.pacer.intervalMs, saved.dueInMs - 1000 * age);
  }

  private take(scan: Scan): Error | undefined {
    const { message, signals } = scan;
    const { keys } = this;
    const id = String(message._msgid);
    const time = signals[keys.time];
    const isOwn = id.startsWith(this.idPrefix);
    // What has been round the loop, or comes from a node in it, only echoes an earlier target.
    const isFromLoop = isOwn || time !== undefined || message.details !== undefined || signals.mode !== undefined;

    const op = scan.number(keys.op);
    if (typeof op === "number") this.plant.apply(this.state, op);
    if (toTime(time) === this.time) this.pacer.replied(true);
    else if (isOwn) this.pacer.replied(id === this.scanId);
    else if (!isFromLoop && op !== undefined && this.host.settings.lockstep) this.pacer.replied(true);

    this.adopt("load", scan.number(keys.load));
    if (!isFromLoop) this.adopt("target", scan.number(keys.target));
    return scan.error;
  }

  /** A value that arrives as a signal is kept just as a commanded one is. */
  private adopt(setting: "target" | "load", value: number | null | undefined): void {
    if (typeof value !== "number" || value === this.commanded.current[setting]) return;
    this.commanded.check({ [setting]: value }).commit();
    this.keeper.changed("soon");
  }

  private obey(raw: unknown): void {
    const { command, commit } = this.commanded.check(raw);
    commit();
    this.keeper.changed("now");
    if (!command.actions.reset) return;
    this.state = this.plant.start(this.host.settings.opStart ?? undefined);
    this.hasOverflowed = false;
    this.advanceClock();
    this.startTime = this.time;
    this.hasBegun = true;
    this.pacer.start(this.pacer.intervalMs);
    this.sendScan();
  }

  /** The wire is a ring, so a command that no node takes must be stopped when it comes round again. */
  private passOn(message: Message, send: Send): void {
    const passed = annex(message, "passedBy");
    if (passed[this.host.node.id] === true) {
      const to = isPlain(message.command) ? message.command.to : undefined;
      throw new Refusal("unknown-node", `no node in this loop took the command for ${quote(to ?? message.topic)}`);
    }
    passed[this.host.node.id] = true;
    send(message);
  }

  private get scanId(): string {
    return this.idPrefix + this.scanNumber.toString(16).padStart(8, "0");
  }

  private advanceClock(): void {
    this.time += 1000 * this.host.settings.period;
    this.scanNumber += 1;
  }

  private step(): void {
    this.plant.step(this.state, this.commanded.current.load);
    this.advanceClock();
    this.keeper.changed("eventually");
    this.sendScan();
  }

  private sendScan(): void {
    const { keys } = this;
    const { target, period } = this.commanded.current;
    const pv = this.plant.measure(this.state);
    const payload: Plain = { [keys.time]: this.time, [keys.pv]: pv, [keys.applied]: this.state.applied };
    if (target !== null) payload[keys.target] = target;
    const message: Message = { _msgid: this.scanId, topic: this.topic, period, payload };
    if (pv === null) message.quality = { [keys.pv]: "overflow" };
    if (pv === null && !this.hasOverflowed) {
      this.hasOverflowed = true;
      this.host.report(
        new Refusal("overflow", "pv has run away beyond any number. Send the command reset to start again"),
      );
    }
    this.owesScan = false;
    this.sentAt = liveTime();
    if (this.isFinished) this.pacer.stop();
    else this.pacer.scanSent();
    this.host.node.send(message);
    this.host.showStatusSoon(this.describe);
  }

  private readonly describe = (): Status => {
    const pv = this.plant.measure(this.state);
    if (pv === null) return { fill: "red", shape: "ring", text: "ran away" };
    const reading = `${shortNumber(pv)} ${this.pvUnit}`.trim();
    if (this.isFinished) return { fill: "grey", shape: "dot", text: `ended: ${reading}` };
    if (this.host.settings.lockstep && this.pacer.isAwaitingReply && liveTime() - this.sentAt > SILENCE_MS) {
      return { fill: "yellow", shape: "ring", text: "waiting for a reply" };
    }
    if (this.pacer.isSlipping) return { fill: "yellow", shape: "dot", text: `behind: ${reading}` };
    return { fill: "green", shape: "dot", text: `pv ${reading}` };
  };
}
