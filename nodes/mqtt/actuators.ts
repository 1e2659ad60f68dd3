import { toNumber } from "../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { keyForTopic } from "../shared/loop/bare.ts";
import { isHeartbeat, isRelay, vouchedSignals } from "../shared/loop/outputs.ts";
import { Scan } from "../shared/loop/scan.ts";
import type { MqttLink } from "../shared/mqtt/link.ts";
import { isPlain } from "../shared/plain.ts";
import type { Message } from "../shared/runtime/host.ts";
import { Rivals, TWO_WRITERS } from "../shared/runtime/rivals.ts";
import { unloggedErrors } from "../shared/runtime/unlogged.ts";
import type { ActuatorRow } from "./device-fields.ts";
import { Drive } from "./drive.ts";
import type { MqttHost } from "./listen.ts";
import { type Output, outputFor, switched } from "./outputs.ts";

/** An output is worth sending for one period, within these bounds in seconds. */
const MIN_FRESHNESS = 1;
const MAX_FRESHNESS = 5;

/** Nodes that set different keys on one topic, as for two channels of a device, are no rivals. */
function targetOf({ topic, key }: ActuatorRow): string {
  return key === "" ? topic : `${key} on ${topic}`;
}

/** Writes one loop's scans to its devices: only what each scan holds, and only if that is good. */
export class Actuators {
  /** What is wrong, as a status text. */
  trouble?: string;
  /** Whether any scan has been for these devices. With a mistyped loop or signal, none is. */
  isServed = false;
  readonly #host: MqttHost;
  readonly #rows: ActuatorRow[];
  readonly #vouched: ActuatorRow[];
  readonly #drive: Drive;
  readonly #rivals: Rivals;
  readonly #keepFromLog: (error: Error) => void;
  /** The topic that is served while the `loop` setting is blank, once a scan has named one. */
  #adopted = "";
  #logged = new Set<unknown>();

  constructor(host: MqttHost, link: MqttLink) {
    const { actuators, repeat } = host.settings;
    this.#host = host;
    this.#rows = actuators.filter((row) => !isHeartbeat(row));
    const vouched = vouchedSignals(this.#rows.map(({ signal }) => signal));
    this.#vouched = this.#rows.filter(({ signal }) => vouched.has(signal));
    this.#rivals = new Rivals(host, link.url, actuators.map(targetOf));
    this.#drive = new Drive(link, actuators.filter(isHeartbeat), repeat ?? 0);
    this.#keepFromLog = unloggedErrors(host.node);
    host.onClose(link.watch(() => this.#drive.forget()));
    // A pulse that is cut off must not stay on, and the controller's own last word comes too late for this node.
    const relays = this.#rows.filter(({ signal }) => isRelay(signal));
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
    const freshFor = Math.min(MAX_FRESHNESS, Math.max(MIN_FRESHNESS, toNumber(message.period) ?? 0));
    const driven = [...outputs.keys()].filter(({ signal }) => signal !== "time");
    const hasOutput = driven.length > 0;
    const isContested = this.#rivals.isPossible && this.#rivals.note(driven.map(targetOf), freshFor);
    const failure = hasOutput ? await this.#drive.write({ outputs, isAlive, freshFor }) : undefined;

    if (scan.error || !hasOutput) this.trouble = "bad output";
    else this.trouble = failure && "not sent";
    // The link logs its own outages.
    if (failure?.code === "link-down") this.#keepFromLog(failure);
    if (!this.trouble) this.#logged = new Set(this.#logged.has("second-loop") ? ["second-loop"] : []);
    if (isContested) this.trouble ??= TWO_WRITERS;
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
