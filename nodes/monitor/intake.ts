import type { Reading } from "../../lib/monitoring/watch/loop-watch.ts";
import { numberRule, toNumber } from "../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { toMode } from "../shared/controller/mode-signal.ts";
import { toTime } from "../shared/loop/scan-clock.ts";
import { loopInTopic } from "../shared/mqtt/topics.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Message } from "../shared/runtime/host.ts";
import type { MonitorSettings } from "./declaration.ts";

const SIGNALS = ["pv", "sp", "op", "mode"] as const;
type Signal = (typeof SIGNALS)[number];

const UNNAMED_LOOP = "default";
const SEPARATORS = "/._:- ";
const MAX_JSON_LENGTH = 100_000;
const LATEST_TIME = 8.64e15;

/** Finds the loops and their signals in a message, however its source lays them out. */
export class Intake {
  readonly #keys: Record<Signal | "time", string>;
  readonly #endings: [string, Signal][];
  readonly #modeAuto: string;
  readonly #take: (loop: string, time: number, reading: Reading) => void;
  readonly #onWarning: (text: string) => void;
  #hasWarned = false;
  #error?: Error;

  constructor(
    { signals, modeAuto }: MonitorSettings,
    take: (loop: string, time: number, reading: Reading) => void,
    warn: (text: string) => void,
  ) {
    this.#keys = { pv: "pv", sp: "sp", op: "op", mode: "mode", time: "time", ...signals };
    this.#endings = SIGNALS.map((signal) => [this.#keys[signal].toLowerCase(), signal]);
    this.#endings.sort(([a], [b]) => b.length - a.length);
    this.#modeAuto = modeAuto;
    this.#take = take;
    this.#onWarning = warn;
  }

  /** Takes all that is usable. It gives or throws the first thing found wrong. */
  read(message: Message): Error | undefined {
    // A retained message may be of any age.
    const isOld = message.retain === true;
    const name =
      typeof message.topic === "string" || typeof message.topic === "number" ? String(message.topic).trim() : "";
    const payload =
      typeof message.payload === "object" && !Buffer.isBuffer(message.payload)
        ? message.payload
        : parsed(message.payload);
    this.#error = undefined;
    if (!isPlain(payload)) this.#readBare(name, payload, message.time, isOld);
    else if (!isOld) this.#readScan(name.endsWith("/scan") ? loopInTopic(name) : name, payload);
    return this.#error;
  }

  /** Takes the JSON of one loop's scan. */
  readJson(loop: string, json: Buffer): Error | undefined {
    const scan = parsed(json);
    if (!isPlain(scan)) return new Refusal("invalid-signal", `A scan of ${quote(loop)} is not a JSON object`);
    this.#error = undefined;
    this.#readScan(loop, scan);
    return this.#error;
  }

  #readScan(name: string, scan: Plain): void {
    const keys = this.#keys;
    const [pv, op, mode] = [scan[keys.pv], scan[keys.op], scan[keys.mode]];
    const sp = scan[keys.sp] === undefined ? scan.target : scan[keys.sp];
    if (pv === undefined) {
      if (this.#readColumns(name || UNNAMED_LOOP, scan)) return;
      if (sp === undefined && op === undefined && mode === undefined)
        throw this.#unknown("payload has no key that is or ends in", "payload");
    }
    this.#take(name || UNNAMED_LOOP, this.#time(scan[keys.time]), {
      pv: this.#number(keys.pv, pv),
      sp: this.#number(keys.sp, sp),
      op: this.#number(keys.op, op),
      isAuto: this.#isAuto(mode),
    });
  }

  /** Takes a historian's row, with keys such as FIC101.PV or just PV, and says whether it was one. */
  #readColumns(name: string, row: Plain): boolean {
    const readings = new Map<string, Reading>();
    for (const key of Object.keys(row)) {
      const [loop, signal] = this.#split(key) ?? [];
      if (loop === undefined || signal === undefined) continue;
      readings.set(loop, this.#set(readings.get(loop) ?? {}, signal, key, row[key]));
    }
    if (readings.size === 0) return false;
    const time = this.#time(row[this.#keys.time]);
    for (const [loop, reading] of readings) {
      if (loop !== "" || readings.size === 1 || reading.pv !== undefined) this.#take(loop || name, time, reading);
      else
        this.#warn(
          `The ${Object.keys(reading).join(", ").replace("isAuto", "mode")} in this row of several loops names no loop, and is left out. In a replay node, list the columns`,
        );
    }
    return true;
  }

  #readBare(topic: string, value: unknown, stamp: unknown, isOld: boolean): void {
    const [loop, signal] = topic === "" ? ["", "pv" as const] : (this.#split(topic) ?? []);
    if (signal === undefined)
      throw this.#unknown(`topic is ${quote(topic)}, but that of a bare value must end in`, "topic");
    if (isOld && signal === "pv") return;
    this.#take(loop || UNNAMED_LOOP, this.#time(stamp), this.#set({}, signal, topic, value));
  }

  #unknown(start: string, field: string): Refusal {
    const names = SIGNALS.map((signal) => this.#keys[signal]).join(", ");
    return new Refusal("unknown-topic", `${start} one of ${names}. Other names can be set under Signals`, { field });
  }

  #split(name: string): [string, Signal] | undefined {
    for (const [ending, signal] of this.#endings) {
      const at = name.length - ending.length;
      if (at < 0 || (at > 0 && !SEPARATORS.includes(name[at - 1]))) continue;
      if (name.slice(at).toLowerCase() === ending) return [name.slice(0, Math.max(0, at - 1)).trim(), signal];
    }
    return undefined;
  }

  #set(reading: Reading, signal: Signal, key: string, raw: unknown): Reading {
    if (signal === "mode") reading.isAuto = this.#isAuto(raw);
    else reading[signal] = this.#number(key, raw);
    return reading;
  }

  #number(key: string, raw: unknown): number | undefined {
    if (raw === undefined) return undefined;
    const value = toNumber(raw);
    if (value === null && raw !== null) this.#reject(key, raw, numberRule(raw));
    return value ?? Number.NaN;
  }

  #isAuto(raw: unknown): boolean | undefined {
    if (raw === undefined || raw === null) return undefined;
    if (raw === "auto" && this.#modeAuto === "") return true;
    const mode = toMode(raw, this.#modeAuto);
    if (mode !== null) return mode === "auto";
    this.#reject(this.#keys.mode, raw, "be auto, manual or track, or a flag. Set modeAuto for another spelling");
    return undefined;
  }

  #time(raw: unknown): number {
    if (raw === undefined) return liveTime();
    const time = toTime(raw);
    if (time === null || Math.abs(time) > LATEST_TIME) {
      throw new Refusal(
        "invalid-signal",
        `${this.#keys.time} is ${quote(raw)}, but must be epoch milliseconds or an ISO date`,
        { field: "time" },
      );
    }
    if (time > 1e9 && time < 1e10) {
      this.#warn(`time is ${time}, which looks like epoch seconds. It must be milliseconds`);
    }
    return time;
  }

  #warn(text: string): void {
    if (!this.#hasWarned) this.#onWarning(text);
    this.#hasWarned = true;
  }

  #reject(key: string, raw: unknown, rule: string): void {
    this.#error ??= new Refusal("invalid-signal", `${key} is ${quote(raw)}, but must ${rule}`, { field: key });
  }
}

/** The object that a text or a buffer holds as JSON, or else the bare value. */
function parsed(payload: unknown): unknown {
  if (typeof payload !== "string" && !Buffer.isBuffer(payload)) return payload;
  if (payload.length > MAX_JSON_LENGTH)
    throw new Refusal("too-large", `payload is longer than ${MAX_JSON_LENGTH} characters`);
  const text = payload.toString().trim();
  if (!text.startsWith("{")) return text;
  try {
    return JSON.parse(text);
  } catch {
    throw new Refusal("invalid-signal", `payload is ${quote(text)}, which is not whole JSON`, { field: "payload" });
  }
}
