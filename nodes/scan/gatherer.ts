import { quote, Refusal } from "../../lib/refusal.ts";
import { lastLevel } from "../shared/mqtt/topics.ts";
import { isPlain } from "../shared/plain.ts";
import { faultInName, MAX_SIGNALS, type SignalRow } from "./declaration.ts";
import { decode, pick, type Reading, readSignal, saysOffline } from "./readings.ts";

/** What a driver delivered. */
export interface Arrival {
  topic: string;
  payload: unknown;
  /** A broker's stored copy, which may be of any age. */
  retained: boolean;
  /** The driver knows it for a stored copy, as it may get again with each subscription. */
  stored?: boolean;
  /** The driver's own reasons for bad values, by key. */
  quality?: unknown;
}

export interface Gathered {
  signals: Record<string, number | boolean | string | null>;
  quality: Record<string, string>;
  sourceTime: Record<string, unknown>;
}

interface Slot extends SignalRow {
  timeout: number;
  reading?: Reading;
  /** When it last arrived, retained or not, and on which topic. */
  arrived: number;
  source?: string;
  /** Whether that arrival showed the value to be current. */
  live: boolean;
  sourceTime?: unknown;
}

const OFFLINE: Reading = { value: null, reason: "offline" };

const isSetting = (signal: string): boolean => /^(target|sp)\d*$/.test(signal);

/** Keeps the newest value of each signal, and judges whether it can still be trusted. Times are in seconds. */
export class Gatherer {
  readonly #slots: Slot[];
  readonly #byName: boolean;
  readonly #timeout: number;
  /** When each device last showed that it was alive. */
  readonly #heard = new Map<string, number>();

  constructor(rows: readonly SignalRow[], timeout: number) {
    this.#timeout = timeout;
    this.#byName = rows.length === 0;
    this.#slots = rows.map((row) => this.#slotFor(row));
  }

  /** Takes all that it can from a message, then refuses the first part that it could not. */
  take(arrival: Arrival, now: number): void {
    const payload = decode(arrival.payload);
    let refusal = this.#byName ? this.#learn(arrival.topic, payload) : undefined;
    let used = false;
    for (const slot of this.#slots) {
      const value = this.#valueFor(slot, arrival.topic, payload);
      if (value === undefined) continue;
      used = true;
      const trouble = this.#store(slot, value, { ...arrival, payload }, now);
      refusal ??= trouble;
    }
    if (refusal) throw refusal;
    // A device that reports only what changed may send an object with none of our keys.
    if (!used && !this.#slots.some((slot) => slot.topic !== "" && slot.topic === arrival.topic)) {
      throw this.#unwanted(arrival.topic);
    }
  }

  /** The driver has lost its link. A value that is sent on change may change unheard, so it has to come again. */
  interrupt(): void {
    this.#heard.clear();
    for (const slot of this.#slots) {
      if (slot.sent !== "change") continue;
      slot.reading = OFFLINE;
      slot.live = false;
    }
  }

  /** While the driver `isOffline`, no measurement is good. */
  gather(now: number, isOffline = false): Gathered {
    const gathered: Gathered = { signals: {}, quality: {}, sourceTime: {} };
    for (const slot of this.#slots) {
      if (slot.sent === "alive" || (slot.sent === "setting" && !slot.reading)) continue;
      const reading = isOffline && slot.sent !== "setting" ? OFFLINE : this.#judge(slot, now);
      gathered.signals[slot.signal] = reading.value;
      if (reading.value === null) gathered.quality[slot.signal] = reading.reason;
      else if (slot.sourceTime !== undefined) gathered.sourceTime[slot.signal] = slot.sourceTime;
    }
    return gathered;
  }

  #slotFor(row: SignalRow): Slot {
    const byName = isSetting(row.signal) ? "setting" : "regularly";
    const sent = row.sent === "auto" ? byName : row.sent;
    return { ...row, sent, timeout: row.timeout ?? this.#timeout, arrived: -Infinity, live: false };
  }

  #learn(topic: string, payload: unknown): Refusal | undefined {
    const names = isPlain(payload) ? Object.keys(payload).filter((key) => key !== "time") : [lastLevel(topic) || "pv"];
    let refusal: Refusal | undefined;
    for (const signal of names) {
      if (this.#slots.some((slot) => slot.signal === signal)) continue;
      if (this.#slots.length >= MAX_SIGNALS) {
        const advice = `${quote(signal)} is one too many: a scan takes ${MAX_SIGNALS} signals. List those you need`;
        return new Refusal("too-many-signals", advice);
      }
      const fault = faultInName(signal);
      if (fault) refusal ??= fault;
      else this.#slots.push(this.#slotFor({ signal, topic: "", key: "", sent: "auto", timeout: null, device: "" }));
    }
    return refusal;
  }

  /** The part of a message that is meant for a slot, if any. */
  #valueFor(slot: Slot, topic: string, payload: unknown): unknown {
    if (slot.topic !== "" && slot.topic !== topic) return undefined;
    if (slot.key !== "") {
      // A driver that failed sends a bare null in place of its object.
      const failed = slot.topic !== "" && (typeof payload !== "object" || payload === null);
      return failed ? null : pick(payload, slot.key);
    }
    if (slot.sent === "alive" && slot.topic !== "") return payload ?? null;
    if (isPlain(payload)) return Object.hasOwn(payload, slot.signal) ? payload[slot.signal] : undefined;
    const named = slot.topic !== "" || topic === slot.signal || (lastLevel(topic) || "pv") === slot.signal;
    return named ? (payload ?? null) : undefined;
  }

  #store(slot: Slot, value: unknown, arrival: Arrival, now: number): Refusal | undefined {
    const { topic, payload } = arrival;
    // A stored copy may be older than what has been heard live, and as a setting it would be an old command.
    if (arrival.stored && (slot.sent === "setting" || (slot.live && slot.sent !== "alive"))) return undefined;
    const recent = now - slot.arrived <= slot.timeout;
    if (slot.sent === "setting") {
      const reading = readSignal(slot.signal, value);
      if (reading.value === null) {
        return new Refusal("invalid-value", `${slot.signal} is ${quote(value)}, but must be a number`);
      }
      slot.reading = reading;
      return undefined;
    }
    const namesDevice = (source = ""): boolean => source !== "" && source !== slot.signal;
    if (recent && slot.source !== topic && namesDevice(slot.source) && namesDevice(topic)) {
      const sources = `${quote(slot.source)} and ${quote(topic)}`;
      return new Refusal("two-sources", `${slot.signal} arrives on both ${sources}. Name its topic in the table`);
    }

    // MQTT 5 keeps the retain flag on live messages. A stored copy comes alone, so a run of them is live.
    slot.live = !arrival.retained || (recent && !arrival.stored);
    slot.arrived = now;
    slot.source = topic;
    if (slot.sent === "alive") {
      if (saysOffline(value)) this.#lose(slot.device);
      else if (slot.live && value !== null) this.#heard.set(slot.device, now);
      return undefined;
    }
    slot.reading = readSignal(slot.signal, value, pick(arrival.quality, slot.key || slot.signal));
    slot.sourceTime = pick(payload, "time");
    if (slot.live && slot.reading.value !== null) this.#heard.set(slot.device, now);
    return undefined;
  }

  /** Its values may change unheard while a device is away, so each has to be sent again. */
  #lose(device: string): void {
    this.#heard.delete(device);
    for (const slot of this.#slots) {
      if (slot.device === device && slot.sent !== "setting") slot.reading = OFFLINE;
    }
  }

  #judge(slot: Slot, now: number): Reading {
    const { reading } = slot;
    if (!reading) return { value: null, reason: "waiting" };
    if (reading.value === null || slot.sent === "setting") return reading;
    const own = slot.live ? slot.arrived : -Infinity;
    const confirmed = slot.sent === "change" ? (this.#heard.get(slot.device) ?? -Infinity) : own;
    if (now - confirmed <= slot.timeout) return reading;
    return { value: null, reason: confirmed === -Infinity ? "retained" : "stale" };
  }

  #unwanted(topic: string): Refusal {
    const accepted = [...new Set(this.#slots.map((slot) => slot.topic || slot.key || slot.signal))].join(", ");
    const hint = accepted ? `This node takes: ${accepted}` : "Send a value, or an object of values";
    return new Refusal("unknown-topic", `The message with topic ${quote(topic)} holds no signal. ${hint}`);
  }
}
