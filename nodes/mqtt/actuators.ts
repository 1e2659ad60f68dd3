import { toNumber } from "../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { keyForTopic } from "../shared/loop/bare.ts";
import { Scan } from "../shared/loop/scan.ts";
import type { MqttLink } from "../shared/mqtt/link.ts";
import { isPlain } from "../shared/plain.ts";
import type { Message } from "../shared/runtime/host.ts";
import { unloggedErrors } from "../shared/runtime/unlogged.ts";
import { type ActuatorRow, isHeartbeat } from "./device-fields.ts";
import { Drive } from "./drive.ts";
import type { MqttHost } from "./listen.ts";
import { type Output, outputFor, switched } from "./outputs.ts";

/** The signals that move something, as opposed to those that are only shown. */
const OUTPUT = /^(op|spCommand|relay)/;
/** An output is worth sending for one period, within these bounds in seconds. */
const LEAST_FRESHNESS = 1;
const MAX_FRESHNESS = 5;

/** Writes one loop's scans to its devices: only what each scan holds, and only if that is good. */
export class Actuators {
  /** What is wrong, as a status text. */
  trouble?: string;
  /** Whether any scan has been for these devices. With a mistyped loop or signal, none is. */
  isServed = false;
  readonly #host: MqttHost;
  readonly #rows: ActuatorRow[];
  /** The rows that the heartbeat vouches for: the outputs, or all where none has an output's name. */
  readonly #vouched: ActuatorRow[];
  readonly #drive: Drive;
  readonly #keepFromLog: (error: Error) => void;
  /** The topic that is served while the `loop` setting is blank, once a scan has named one. */
  #adopted = "";
  #logged = new Set<unknown>();

  constructor(host: MqttHost, link: MqttLink) {
    const { actuators, repeat } = host.settings;
    this.#host = host;
    this.#rows = actuators.filter((row) => !isHeartbeat(row));
    const outputs = this.#rows.filter(({ signal }) => OUTPUT.test(signal));
    this.#vouched = outputs.length > 0 ? outputs : this.#rows;
    this.#drive = new Drive(link, actuators.filter(isHeartbeat), repeat ?? 0);
    this.#keepFromLog = unloggedErrors(host.node);
    host.onClose(link.watch(() => this.#drive.forget()));
    // A pulse that is cut off must not stay on, and the controller's own last word comes too late for this node.
    const relays = this.#rows.filter(({ signal }) => /^relay(Low|High)?$/.test(signal));
    host.onClose(() => this.#drive.stop(new Map(relays.map((row) => [row, switched(row, false)]))));
  }

  /** Resolves with what went wrong, if anything. */
  async write(message: Message): Promise<Error | undefined> {
    const scan = this.#scanIn(message);
    if (!scan) return undefined;
    const stranger = this.#adopt(scan);
    if (stranger) return this.#logOnce(stranger);

    this.isServed = true;
    const outputs = new Map<ActuatorRow, Output>();
    for (const row of this.#rows) {
      const output = outputFor(row, scan);
      if (output !== undefined) outputs.set(row, output);
    }
    const isHeld = (signal: string): boolean => scan.qualityOf(signal) === "held";
    const isAlive = !isHeld("op") && this.#vouched.every((row) => outputs.has(row) && !isHeld(row.signal));
    const freshFor = Math.min(MAX_FRESHNESS, Math.max(LEAST_FRESHNESS, toNumber(message.period) ?? 0));
    const hasOutput = [...outputs.keys()].some(({ signal }) => signal !== "time");
    const failure = hasOutput ? await this.#drive.write({ outputs, isAlive, freshFor }) : undefined;

    if (scan.error || !hasOutput) this.trouble = "bad output";
    else this.trouble = failure && "not sent";
    // The link logs its own outages.
    if (failure?.code === "link-down") this.#keepFromLog(failure);
    if (!this.trouble) this.#logged = new Set(this.#logged.has("second-loop") ? ["second-loop"] : []);
    const error = scan.error ?? failure;
    return error && this.#logOnce(error);
  }

  /** The message as a scan, if it is this loop's and has something for a device. */
  #scanIn(message: Message): Scan | undefined {
    const { payload, topic } = message;
    const { loop } = this.#host.settings;
    const signals = this.#rows.map(({ signal }) => signal).filter((signal) => signal !== "time");
    if (!isPlain(payload)) {
      const signal = keyForTopic(topic === loop ? "" : topic, signals);
      return new Scan(message, { [signal]: payload ?? null }, true);
    }
    if (loop !== "" && String(topic ?? "") !== loop) return undefined;
    return signals.some((signal) => payload[signal] !== undefined) ? new Scan(message, payload, false) : undefined;
  }

  /** Two loops must never drive one device. */
  #adopt({ message, isBare }: Scan): Refusal | undefined {
    if (isBare) return undefined;
    const topic = String(message.topic ?? "");
    this.#adopted ||= topic;
    if (topic === this.#adopted) return undefined;
    const rule = `the actuators serve ${quote(this.#adopted)}. Fill in the node's loop`;
    return new Refusal("second-loop", `topic is ${quote(topic)}, but ${rule}`, { field: "topic" });
  }

  /** Every failure reaches Catch nodes, but the log gets each kind only when it begins. */
  #logOnce(error: Error & { code?: unknown }): Error {
    if (this.#logged.has(error.code)) this.#keepFromLog(error);
    this.#logged.add(error.code);
    return error;
  }
}
