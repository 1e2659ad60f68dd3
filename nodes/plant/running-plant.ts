import { randomBytes } from "node:crypto";
import type { InstrumentedPlant, InstrumentedState } from "../../lib/model/instrumented-plant.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { lookupModelOrEquations } from "../model/lookup.ts";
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
import { Wiring } from "./wiring.ts";

/** A plant that has stood still for longer, in seconds, moves its clock up to the wall clock. */
const MAX_PAUSE_SECONDS = 10;
const SILENCE_MS = 1000;
const READINGS_IN_STATUS = 3;

interface Saved {
  /** The model and starting point that `plant` belongs to. */
  origin: string;
  plant: InstrumentedState;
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
  private readonly plant: InstrumentedPlant;
  private readonly pacer: Pacer;
  private readonly wiring: Wiring;
  private readonly topic: string;
  /** Starts the `_msgid` of every scan. Nodes keep that id, so even a bare reply says which scan it answers. */
  private readonly idPrefix = randomBytes(4).toString("hex");
  private state: InstrumentedState;
  /** The simulated time of the latest scan, in epoch milliseconds. */
  private time = Math.round(liveTime());
  private startTime = this.time;
  private scanNumber = 0;
  private sentAt = liveTime();
  private hasBegun = false;
  private hasOverflowed = false;
  private hasWarned = false;
  /** Set while the scan for the present state has yet to go out, or may have been lost. */
  private owesScan = true;
  private firstWaitMs: number;

  constructor(host: Host<PlantSettings>, config: Plain) {
    const { settings } = host;
    const model = lookupModelOrEquations(host.RED, settings.model);
    this.host = host;
    this.topic = settings.loop || DEFAULT_LOOP;
    this.wiring = new Wiring(model, settings);
    this.commanded = new CommandedSettings(declaration, config, settings);
    this.plant = this.wiring.plant;
    this.state = this.plant.start(settings.opStart);
    this.pacer = new Pacer(host, settings, () => this.step());
    this.firstWaitMs = this.pacer.intervalMs;
    this.keeper = new StateKeeper(host);
    const start = this.wiring.named ? [settings.opStart, settings.startValues] : settings.opStart;
    const origin = JSON.stringify([model, start], (key, value) => (/unit$/i.test(key) ? undefined : value));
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
    const { op, target, load } = this.wiring.keys;
    const known = [...op, ...target, ...load, ...(this.wiring.named?.takes ?? [])];
    if (op.length === 0 && (!topic || topic === this.topic)) {
      throw new Refusal("invalid-signal", `the model has no input, so a bare value needs a topic: ${known.join(", ")}`);
    }
    const key = topic === this.topic ? op[0] : keyForTopic(topic, known);
    return this.take(new Scan(message, { [key]: payload ?? null }, true));
  }

  private get isFinished(): boolean {
    const { duration, period } = this.host.settings;
    return duration !== null && (this.time - this.startTime) / 1000 > duration - period / 2;
  }

  private restore(origin: string): void {
    if (!this.keeper.restored) return;
    const { state: saved, age, restarted } = this.keeper.restored;
    // A commanded list belongs to the model that it was sent for.
    const fitting = Object.entries(saved.overrides).filter(([name, { value }]) =>
      this.wiring.fits(name === "load" ? "load" : "target", value),
    );
    this.commanded.restore(Object.fromEntries(fitting));
    const isBrief = !restarted && age < MAX_PAUSE_SECONDS;
    const next = Math.max(this.time, saved.time + 1000 * this.host.settings.period);
    const elapsed = saved.time - saved.startTime;
    const { duration } = this.host.settings;
    const isOver = saved.isFinished || (duration !== null && elapsed >= 1000 * duration);
    if (saved.origin !== origin || isOver || !this.plant.accepts(saved.plant)) {
      this.time = this.startTime = next;
      return;
    }
    this.state = saved.plant;
    for (const [j, op] of this.state.applied.entries()) this.plant.apply(this.state, j, op);
    this.time = isBrief ? saved.time : next;
    this.startTime = this.time - elapsed;
    if (!isBrief) return;
    this.owesScan = saved.isAwaitingReply;
    this.firstWaitMs = Math.min(this.pacer.intervalMs, saved.dueInMs - 1000 * age);
  }

  private take(scan: Scan): Error | undefined {
    const { message, signals } = scan;
    const { keys, named } = this.wiring;
    const id = String(message._msgid);
    const time = signals[keys.time];
    const isOwn = id.startsWith(this.idPrefix);
    // What has been round the loop, or comes from a node in it, only echoes an earlier target.
    const isFromLoop = isOwn || time !== undefined || message.details !== undefined || signals.mode !== undefined;

    const ops = keys.op.map((key, j) => {
      const op = scan.number(key);
      return op === undefined ? named?.input(scan, j, isFromLoop) : op;
    });
    for (const [j, op] of ops.entries()) if (typeof op === "number") this.plant.apply(this.state, j, op);
    const hasOp = ops.some((op) => op !== undefined);
    if (!hasOp && ops.length > 1 && signals.op !== undefined) {
      scan.fail(new Refusal("invalid-signal", `the scan holds op, but this plant takes ${keys.op.join(", ")}`));
    }
    if (named?.takeParameters(scan, this.state, isFromLoop)) this.keeper.changed("eventually");
    if (toTime(time) === this.time) this.pacer.replied(true);
    else if (isOwn) this.pacer.replied(id === this.scanId);
    else if (!isFromLoop && hasOp && this.host.settings.lockstep) this.pacer.replied(true);

    this.adopt("load", scan);
    if (!isFromLoop) this.adopt("target", scan);
    return scan.error;
  }

  /** A value that arrives as a signal is kept just as a commanded one is. */
  private adopt(setting: "target" | "load", scan: Scan): void {
    const before = this.wiring.values(setting, this.commanded.current);
    const after = this.wiring.keys[setting].map((key, i) => scan.number(key) ?? before[i]);
    if (after.every((value, i) => value === before[i])) return;
    this.commanded.check({ [setting]: after.length > 1 ? after : after[0] }).commit();
    this.keeper.changed("soon");
  }

  private obey(raw: unknown): void {
    const split = this.wiring.named?.splitCommand(raw);
    const whole = this.wiring.wholeCommand(split ? split.rest : raw, this.commanded.current);
    const { command, commit } = this.commanded.check(whole);
    this.wiring.check(command.settings);
    commit();
    if (command.actions.reset) this.state = this.plant.start(this.host.settings.opStart);
    split?.setParameters(this.state);
    this.keeper.changed("now");
    if (!command.actions.reset) return;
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
    const { keys, named } = this.wiring;
    const { current } = this.commanded;
    const pvs = this.plant.measure(this.state);
    const payload: Plain = { [keys.time]: this.time, ...named?.publish(this.state, pvs) };
    for (const [i, key] of keys.pv.entries()) payload[key] = pvs[i];
    for (const [j, key] of keys.applied.entries()) payload[key] = this.state.applied[j];
    for (const [j, key] of keys.position.entries()) if (key) payload[key] = this.state.valves[j].position;
    for (const [i, target] of this.wiring.values("target", current).entries()) {
      if (target !== null) payload[keys.target[i]] = target;
    }
    const message: Message = { _msgid: this.scanId, topic: this.topic, period: current.period, payload };
    const lost = Object.keys(payload).filter((key) => payload[key] === null);
    if (lost.length > 0) message.quality = Object.fromEntries(lost.map((key) => [key, "overflow"]));
    if (lost.length > 0 && !this.hasOverflowed) {
      this.hasOverflowed = true;
      const runaway = "pv has run away beyond any number. Send the command reset to start again";
      this.host.report(new Refusal("overflow", named?.describeLoss(this.state, pvs) ?? runaway));
    }
    const doubt = lost.length > 0 || this.hasWarned ? undefined : named?.describeDoubt(this.state);
    if (doubt) {
      this.hasWarned = true;
      this.host.node.warn(doubt);
    }
    this.owesScan = false;
    this.sentAt = liveTime();
    if (this.isFinished) this.pacer.stop();
    else this.pacer.scanSent();
    this.host.node.send(message);
    this.host.showStatusSoon(this.describe);
  }

  private readonly describe = (): Status => {
    const pvs = this.plant.measure(this.state);
    if (!pvs.every((pv) => pv !== null)) return { fill: "red", shape: "ring", text: "ran away" };
    const shown = pvs
      .slice(0, READINGS_IN_STATUS)
      .map((pv, i) => `${shortNumber(pv)} ${this.plant.sensors[i].unit}`.trim());
    const reading = shown.join(", ") + (pvs.length > shown.length ? ", …" : "");
    if (this.isFinished) return { fill: "grey", shape: "dot", text: `ended: ${reading}` };
    if (this.host.settings.lockstep && this.pacer.isAwaitingReply && liveTime() - this.sentAt > SILENCE_MS) {
      return { fill: "yellow", shape: "ring", text: "waiting for a reply" };
    }
    if (this.pacer.isSlipping) return { fill: "yellow", shape: "dot", text: `behind: ${reading}` };
    return { fill: "green", shape: "dot", text: `pv ${reading}` };
  };
}
