import type { NodeAPI } from "node-red";
import { toNumber } from "../../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../../lib/refusal.ts";
import { isPlain, isReservedKey, type Plain, toError } from "../plain.ts";
import { liveTime } from "../runtime/clock.ts";
import type { Host, Message, Send, Status } from "../runtime/host.ts";
import { registerNode, type WhenFaulty } from "../runtime/register.ts";
import type { Fields, ValuesOf } from "../settings/fields.ts";
import { enlist, type RunningLoop, runningLoops, type Shown } from "../sidebar/running.ts";
import { type Restored, StateKeeper, type Urgency } from "../state/keeper.ts";
import { bareAnswers, keyForTopic } from "./bare.ts";
import { type Command, CommandedSettings, isAddressedTo, type Overrides } from "./commands.ts";
import { type LoopDeclaration, type LoopFields, MAX_TIMEOUT } from "./declaration.ts";
import { annex, isSetpoint, Scan } from "./scan.ts";
import { type ClockState, ScanClock, toTime } from "./scan-clock.ts";
import { type SignalSizes, WildReadings } from "./wild-readings.ts";

/** What a node on a loop's wire does. The scan contract round it is the same for all. */
export interface LoopBehaviour<Settings, Actions, State> extends Shown {
  /** The signals that a bare value may set. The first is the main input. */
  inputs: string[];
  /** The signals that answer a bare value, one message each, in this order. */
  answers: string[];
  /** Reads the scan and adds to it, or calls its `hold`. The scan goes on down the wire even if this throws. */
  scan(scan: Scan): void;
  /** Checks a command, throwing to refuse it, and changes nothing. The function that it returns applies it. */
  command?(command: Command<Settings, Actions>): () => void;
  /** Makes a command wait for a slow check, which rejects to refuse it. It is then checked anew. */
  vet?(command: Command<Settings, Actions>): Promise<unknown> | undefined;
  /** Plain JSON, which comes back as `loop.restored`. */
  save(): State;
  status(): Status;
}

/** The scan contract's side of a running node. */
export interface Loop<Settings, State> {
  readonly host: Host;
  /** The settings in force, commanded ones included. */
  readonly settings: Settings;
  readonly restored?: Restored<State>;
  /** True when there was a saved state that could not be used. */
  readonly damaged: boolean;
  /** The latest scan's `time`, and the `period` and `timeout` in force. After a deploy it carries on. */
  readonly clock: ScanClock;
  /** Whether the loop is fed bare values rather than scans. */
  readonly isBare: boolean;
  /** The payload key or topic of one of the node's signals. */
  key(signal: string): string;
  isMapped(signal: string): boolean;
  /** Says, while starting, how many rows each channel table has, and which actions go with them. */
  fitChannels(rows: Record<string, number>, actions: Fields): void;
  /** Sends a message that no scan caused, in the form that the loop is fed in. If `fill` gives false, none is sent. */
  emit(fill: (scan: Scan) => boolean | undefined | void): void;
  /** Asks for the state to be saved. Commands do so by themselves, and scans ask for "eventually". */
  stateChanged(urgency?: Urgency): void;
}

interface LoopState<State> {
  topic: string;
  isBare: boolean;
  clock: ClockState;
  overrides: Overrides;
  sizes?: SignalSizes;
  node: State;
}

type Outcome = Error | undefined | Promise<Error | undefined>;
type LoopSettings<F extends Fields> = ValuesOf<F & LoopFields>;
type StartLoop<F extends Fields, Actions extends Fields, State> = (
  loop: Loop<LoopSettings<F>, State>,
) => LoopBehaviour<LoopSettings<F>, ValuesOf<Actions>, State>;

const MIN_PERIOD = 1e-6;
const ACTIONS = Symbol("actions");

function topicOf({ topic }: { topic?: unknown }): string {
  return typeof topic === "string" ? topic : typeof topic === "number" ? String(topic) : "";
}

class LoopNode<F extends Fields, Actions extends Fields, State> implements Loop<LoopSettings<F>, State>, RunningLoop {
  readonly host: Host;
  readonly restored?: Restored<State>;
  readonly damaged: boolean;
  readonly clock: ScanClock;
  readonly behaviour: LoopBehaviour<LoopSettings<F>, ValuesOf<Actions>, State>;
  isBare = false;
  tap: RunningLoop["tap"] = undefined;

  private readonly common: ValuesOf<LoopFields>;
  private readonly commanded: CommandedSettings<F & LoopFields, Actions>;
  private readonly keeper: StateKeeper<LoopState<State>>;
  private readonly wildReadings: WildReadings;
  private readonly inputKeys: string[];
  private readonly answerKeys: string[];
  private readonly timeKey: string;
  private readonly detailsName: string;
  /** The loop that is served, or "" until a scan has named one. */
  private topic: string;
  /** Only addresses the node's own messages until then, so that a loop can be renamed. */
  private savedTopic = "";
  /** For each command that waits for a slow check, what later ones have set meanwhile. */
  private readonly overtaken = new Set<Set<unknown>>();
  private commandInHand?: { message: Message; send: Send };

  constructor(
    declaration: LoopDeclaration<F, Actions>,
    host: Host<LoopSettings<F>>,
    config: Plain,
    start: StartLoop<F, Actions, State>,
  ) {
    this.host = host;
    this.common = host.settings as ValuesOf<LoopFields>;
    this.topic = this.common.loop;
    this.timeKey = this.key("time");
    this.detailsName = isReservedKey(this.common.name) ? "" : this.common.name;
    this.clock = new ScanClock(this.common.timeout, (text) => host.node.warn(text));
    this.commanded = new CommandedSettings(declaration, config, host.settings);
    this.keeper = new StateKeeper(host);
    this.damaged = this.keeper.damaged;
    const saved = this.keeper.restored;
    if (saved) {
      this.restore(saved);
      this.restored = { ...saved, state: saved.state.node };
    }
    this.behaviour = start(this);
    this.inputKeys = this.behaviour.inputs.map((signal) => this.key(signal));
    this.answerKeys = this.behaviour.answers.map((signal) => this.key(signal));
    const setpointKeys = this.behaviour.inputs.filter(isSetpoint).map((signal) => this.key(signal));
    this.wildReadings = new WildReadings(setpointKeys, saved?.state.sizes);
    this.keeper.keep(() => ({
      topic: this.servedTopic,
      isBare: this.isBare,
      clock: this.clock.save(),
      overrides: this.commanded.overrides,
      sizes: this.wildReadings.save(),
      node: this.behaviour.save(),
    }));
    // Or a crash would bring back a commanded setting that the editor has just replaced.
    if (saved || this.damaged) this.keeper.changed(this.damaged ? "now" : "soon");
    host.showStatus(this.behaviour.status());
    enlist(runningLoops, this);
  }

  get servedTopic(): string {
    return this.topic || this.savedTopic;
  }

  get settings(): LoopSettings<F> {
    return this.commanded.current;
  }

  key(signal: string): string {
    return this.isMapped(signal) ? this.common.signals[signal] : signal;
  }

  isMapped(signal: string): boolean {
    return Object.hasOwn(this.common.signals, signal);
  }

  fitChannels(rows: Record<string, number>, actions: Fields): void {
    this.commanded.fitChannels(rows, actions);
  }

  stateChanged(urgency?: Urgency): void {
    this.keeper.changed(urgency);
  }

  emit(fill: (scan: Scan) => boolean | undefined | void): void {
    const cause = this.commandInHand;
    const { command: _command, topic: _topic, ...carried } = cause?.message ?? {};
    const topic = this.servedTopic;
    const signals: Plain = {};
    const scan = new Scan({ ...carried, ...(topic && { topic }), payload: signals }, signals, this.isBare);
    scan.arrival = liveTime();
    if (fill(scan) !== false) this.deliver(scan, cause?.send ?? ((message) => this.host.node.send(message)));
    if (scan.error) this.host.report(scan.error);
    this.host.showStatusSoon(this.describe);
  }

  input(message: Message, send: Send): Outcome {
    const { payload, command } = message;
    const isCommand = command !== undefined && command !== null;
    if (!isCommand && !isPlain(payload)) {
      const key = keyForTopic(message.topic, this.inputKeys);
      // A bare setpoint among scans does not change the form in which the node's own messages go out.
      if (key === this.inputKeys[0] || this.clock.time === null) this.isBare = true;
      return this.process(new Scan(message, { [key]: payload ?? null }, true), send);
    }
    const topic = topicOf(message);
    const isOtherLoop = topic !== this.topic && topic !== "" && this.topic !== "";
    const isForOthers = isCommand && !isAddressedTo(command, [this.common.name, this.host.node.id, this.host.kind]);
    if (isForOthers || (isOtherLoop && this.common.loop !== "")) {
      send(message);
      return undefined;
    }
    if (isOtherLoop) {
      if (!isCommand) send(message);
      const rule = `this node serves ${quote(this.topic)}. Give each loop its own node, and fill in its loop setting`;
      return new Refusal("second-loop", `topic is ${quote(topic)}, but ${rule}`, { field: "topic" });
    }
    if (isCommand) return this.obey(message, send);
    if (topic !== "") this.topic = topic;
    const signals = payload as Plain;
    if (this.isBare && (signals[this.inputKeys[0]] !== undefined || signals[this.timeKey] !== undefined))
      this.isBare = false;
    return this.process(new Scan(message, signals, false), send);
  }

  accepts(name: string): boolean {
    return this.commanded.accepts(name);
  }

  checkCommand(raw: Plain): void {
    const { command } = this.commanded.check(raw);
    this.behaviour.command?.(command);
  }

  async runCommand(command: Plain): Promise<void> {
    const refusal = await this.obey({ command }, (message) => this.host.node.send(message));
    if (refusal) throw refusal;
  }

  private readonly describe = (): Status => this.behaviour.status();

  private restore({ state, restarted }: Restored<LoopState<State>>): void {
    this.savedTopic = state.topic;
    this.isBare = state.isBare;
    this.clock.restore(restarted ? { ...state.clock, time: null, isStamped: false } : state.clock, liveTime());
    try {
      this.commanded.restore(state.overrides);
    } catch (error) {
      this.host.node.warn(
        `The commanded settings are dropped, as they clash with the dialog's: ${toError(error).message}`,
      );
    }
  }

  private process(scan: Scan, send: Send): Outcome {
    this.time(scan);
    this.wildReadings.review(scan);
    this.tap?.before?.(scan);
    try {
      this.behaviour.scan(scan);
    } catch (error) {
      scan.fail(toError(error));
    }
    return scan.held ? this.finishOnRelease(scan, scan.held, send) : this.finish(scan, send);
  }

  /** Apart from `process`, since V8 makes room for a closure's variables on every call. */
  private finishOnRelease(scan: Scan, held: { release?: () => void }, send: Send): Outcome {
    return new Promise((resolve) => {
      // A scan that cannot be sent must not keep back those that wait behind it.
      held.release = () => {
        try {
          resolve(this.finish(scan, send));
        } catch (error) {
          resolve(toError(error));
        }
      };
    });
  }

  private finish(scan: Scan, send: Send): Error | undefined {
    this.deliver(scan, send);
    this.keeper.changed("eventually");
    this.host.showStatusSoon(this.describe);
    return scan.error;
  }

  private time(scan: Scan): void {
    const { clock } = this;
    const period = toNumber(scan.message.period);
    if (period !== null && period > 0) {
      if (period >= MIN_PERIOD && period <= MAX_TIMEOUT) clock.period = period;
      else scan.reject("period", period, `be from ${MIN_PERIOD} to ${MAX_TIMEOUT} s`);
    }
    scan.arrival = liveTime();
    const raw = scan.signals[this.timeKey];
    const time = raw === undefined ? undefined : toTime(raw);
    if (time === undefined) {
      clock.arrive(scan.arrival);
    } else if (time === null) {
      clock.stand();
      scan.reject(this.timeKey, raw, "be epoch milliseconds or an ISO date and time");
    } else {
      clock.stamp(time, scan.arrival);
    }
    scan.dt = clock.dt;
    scan.gap = clock.gap;
  }

  private deliver(scan: Scan, send: Send): void {
    this.tap?.after?.();
    if (scan.details) {
      const details = annex(scan.message, "details");
      const name = this.detailsName || this.host.kind;
      details[details[name] === undefined || this.detailsName ? name : this.host.node.id] = scan.details;
    }
    if (!scan.isBare) {
      send(scan.message);
      return;
    }
    const answers = bareAnswers(scan, this.answerKeys, (message) => this.host.RED.util.cloneMessage(message));
    if (answers.length > 0) send([answers]);
  }

  private obey(message: Message, send: Send): Outcome {
    const { command, commit } = this.commanded.check(message.command);
    const apply = this.behaviour.command?.(command);
    // Any two actions may be at odds, as `mode` and `op2` are.
    const subjects = [...command.changed, ...(Object.keys(command.actions).length > 0 ? [ACTIONS] : [])];
    const verdict = this.behaviour.vet?.(command);
    for (const later of this.overtaken) for (const subject of subjects) later.add(subject);
    if (verdict) return this.obeyAfter(verdict, subjects, message, send);
    commit();
    if ([...command.changed.map(String), ...Object.keys(command.actions)].some(isSetpoint))
      this.wildReadings.dropDoubts();
    this.keeper.changed("now");
    this.commandInHand = { message, send };
    try {
      apply?.();
    } finally {
      this.commandInHand = undefined;
    }
    this.host.showStatus(this.behaviour.status());
    return undefined;
  }

  private async obeyAfter(
    verdict: Promise<unknown>,
    subjects: unknown[],
    message: Message,
    send: Send,
  ): Promise<Error | undefined> {
    const later = new Set<unknown>();
    this.overtaken.add(later);
    try {
      await verdict;
    } finally {
      this.overtaken.delete(later);
    }
    if (!subjects.some((subject) => later.has(subject))) return this.obey(message, send);
    return new Refusal("superseded", "command was still being checked when a later one set the same thing", {
      field: "command",
    });
  }
}

/** Registers a node that holds one loop's state and keeps the scan contract. */
export function registerLoopNode<F extends Fields, Actions extends Fields, State>(
  RED: NodeAPI,
  declaration: LoopDeclaration<F, Actions>,
  start: StartLoop<F, Actions, State>,
  whenFaulty?: WhenFaulty,
): void {
  registerNode(RED, declaration, (host, config) => new LoopNode(declaration, host, config, start), whenFaulty);
}
