import { createHash, randomUUID } from "node:crypto";
import { type Lookup, lookUp, lookUpInverse, type Table } from "../../lib/numerics/lookup-table.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import type { Loop, LoopBehaviour } from "../shared/loop/loop-node.ts";
import { annex, type Scan } from "../shared/loop/scan.ts";
import { addFeedforward } from "../shared/loop/shaping.ts";
import { isPlain, type Plain, toError } from "../shared/plain.ts";
import type { Status } from "../shared/runtime/host.ts";
import { type Settings, tableOf, USUAL_SIGNALS } from "./declaration.ts";
import { type Held, HeldSignal } from "./held-signal.ts";
import { findValve, offerValve, undo, type Valve } from "./valves.ts";

const OUTSIDE = "outside the table";

/** The node's part of `ff`, which counts from `origin` for as long as the curve stays the same. */
interface Part {
  curve: string;
  run: string;
  origin: number;
  value: number;
}

export interface CurveState {
  held: Held[];
  part?: Part;
}

/** A value, or null and why. */
type Result = { value: number; reason?: string } | { value: null; reason: string };

export class RunningCurve implements LoopBehaviour<Settings, Plain, CurveState> {
  readonly inputs: string[];
  readonly answers: string[];

  private readonly loop: Loop<Settings, CurveState>;
  private readonly input: HeldSignal;
  /** Stands in for `sp` where none comes, as it does for a controller. */
  private readonly target?: HeldSignal;
  private readonly outputKey: string;
  private readonly table?: Table;
  private readonly curve: string;
  private second?: HeldSignal;
  private valve?: Valve;
  private part?: Part;
  private fault?: Error;
  private latest?: Result;

  constructor(loop: Loop<Settings, CurveState>) {
    const { settings, host, restored } = loop;
    const { use, inverse, inputSignal, secondSignal } = settings;
    const input = inputSignal || USUAL_SIGNALS[use].input;
    const hold = (signal: string): HeldSignal => {
      this.inputs.push(signal);
      return new HeldSignal(loop, signal, restored?.restarted ? [] : restored?.state.held);
    };
    this.loop = loop;
    this.inputs = [];
    this.answers = [settings.outputSignal || USUAL_SIGNALS[use].output];
    this.outputKey = loop.key(this.answers[0]);
    this.input = hold(input);
    if (use === "feedforward" && input === "sp") this.target = hold("target");
    if (secondSignal !== "") this.second = hold(secondSignal);
    try {
      if (use !== "readback") this.table = tableOf(settings);
    } catch (error) {
      this.fault = toError(error);
      host.node.error(this.fault.message);
    }
    const { table } = this;
    const description = JSON.stringify([use, table, inverse, this.input.key, this.second?.key, this.outputKey]);
    this.curve = createHash("sha256").update(description).digest("base64");
    if (restored?.state.part?.curve === this.curve) this.part = restored.state.part;
    if (use === "valve" && table)
      offerValve({ host, name: settings.name, table, inverse, secondKey: this.second?.key ?? "" });
  }

  scan(scan: Scan): void {
    const { use } = this.loop.settings;
    if (use === "readback") this.connect(scan);
    const isPresent = scan.signals[this.input.key] !== undefined;
    const [own, target, second] = [this.input, this.target, this.second].map((signal) => signal?.read(scan));
    const input = own === undefined ? target : own;
    if (input === undefined) return;
    // An output that nobody has just asked for must not reach an actuator, nor an old measurement pass for a new one.
    const isDerived = use === "feedforward" || (use === "signal" && this.outputKey !== this.input.key);
    if (!isPresent && !isDerived) return;
    if (this.fault) scan.fail(this.fault);
    const result = this.evaluate(input, second);
    this.latest = result;
    scan.details = { input, ...(this.second && { second: second ?? null }), outside: result.reason === OUTSIDE };
    if (use === "feedforward") this.feedForward(scan, result);
    else if (use === "valve") this.driveValve(scan, input, result);
    else if (use === "readback") this.readBack(scan, input, result);
    else this.write(scan, result);
  }

  save(): CurveState {
    return { held: [this.input, this.target, this.second].flatMap((signal) => signal?.held ?? []), part: this.part };
  }

  status(): Status {
    const { latest } = this;
    if (this.fault) return { fill: "red", shape: "ring", text: "check the settings" };
    if (!latest) return { fill: "grey", shape: "ring", text: "waiting" };
    if (latest.value === null) return { fill: "red", shape: "dot", text: latest.reason };
    return { fill: latest.reason ? "yellow" : "green", shape: "dot", text: latest.reason ?? shortNumber(latest.value) };
  }

  /** Finds the characterizer, again whenever it has been deployed anew. */
  private connect(scan: Scan): void {
    if (this.valve && !this.valve.host.closed) return;
    const { loop } = this;
    this.valve = undefined;
    try {
      this.valve = findValve(loop.host, loop.settings.valve);
      this.fault = undefined;
      const { secondKey } = this.valve;
      this.second = secondKey === "" ? undefined : new HeldSignal(loop, secondKey, this.save().held);
    } catch (error) {
      this.fault = toError(error);
      scan.fail(this.fault);
    }
  }

  private evaluate(input: number | null, second: number | null | undefined): Result {
    const { use, inverse, onOutside } = this.loop.settings;
    if (input === null) return { value: null, reason: "bad input" };
    if (second === null || (this.second && second === undefined)) return { value: null, reason: "bad second input" };
    let found: Lookup;
    if (this.valve) found = undo(this.valve, input, second);
    else if (this.table) found = (inverse ? lookUpInverse : lookUp)(this.table, input, second);
    else return { value: null, reason: "no table" };
    if (!Number.isFinite(found.value)) return { value: null, reason: "overflow" };
    if (!found.outside) return { value: found.value };
    const isBad = onOutside === "bad" && (use === "signal" || use === "feedforward");
    return isBad ? { value: null, reason: OUTSIDE } : { value: found.value, reason: OUTSIDE };
  }

  /** The input's own quality comes first: the heartbeat depends on `held`, and a source knows best why it is bad. */
  private write(scan: Scan, { value, reason }: Result): void {
    const inherited = scan.qualityOf(this.input.key);
    const quality = typeof inherited === "string" && (value !== null || reason === "bad input") ? inherited : reason;
    scan.set(this.outputKey, value);
    if (quality === undefined) scan.unmark(this.outputKey);
    else scan.mark(this.outputKey, quality);
  }

  private driveValve(scan: Scan, demand: number | null, result: Result): void {
    const { settings, host } = this.loop;
    const isSafe = scan.qualityOf(this.input.key) === "safe";
    this.latest = isSafe && settings.opSafe !== null ? { value: settings.opSafe } : result;
    this.write(scan, this.latest);
    if (this.outputKey === this.input.key) scan.set(this.loop.key("demand"), demand);
    // From here on `op` is a valve position again, so its read-back must be one too.
    const { readBack } = scan.message;
    const original = isPlain(readBack) ? readBack[host.node.id] : undefined;
    if (!isPlain(readBack) || !isPlain(original) || typeof original.key !== "string") return;
    if (typeof original.value === "number" && Object.hasOwn(scan.signals, original.key)) {
      scan.set(original.key, original.value);
      scan.unmark(original.key);
    }
    delete readBack[host.node.id];
    if (Object.keys(readBack).length === 0) delete scan.message.readBack;
  }

  private readBack(scan: Scan, position: number | null, result: Result): void {
    this.write(scan, result);
    if (!this.valve || scan.isBare || this.outputKey !== this.input.key) return;
    annex(scan.message, "readBack")[this.valve.host.node.id] = { key: this.outputKey, value: position };
  }

  private feedForward(scan: Scan, { value, reason }: Result): void {
    const { loop, outputKey } = this;
    if (value !== null) {
      if (!this.part) loop.stateChanged("now");
      this.part ??= { curve: this.curve, run: randomUUID(), origin: value, value: 0 };
      this.part.value = value - this.part.origin;
    }
    // A null would also freeze a move from upstream, so beside one this part only stands still.
    if (value === null && scan.signals[outputKey] === undefined) {
      scan.set(outputKey, null);
    } else if (this.part) {
      const { run, value: share } = this.part;
      addFeedforward(scan, outputKey, loop.host.node.id, { run, value: share, final: share, peak: share });
    }
    if (reason !== undefined) scan.mark(outputKey, reason);
  }
}
