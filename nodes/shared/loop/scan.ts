import { numberRule, toNumber } from "../../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../../lib/refusal.ts";
import { isPlain, type Plain, toFlag } from "../plain.ts";
import type { Message } from "../runtime/host.ts";
import { MAX_UNRECORDED, type WildReadings } from "./wild-readings.ts";

/** The object under `message[property]`, made if need be. */
export function annex(message: Message, property: string): Plain {
  const present = message[property];
  if (isPlain(present)) return present;
  const fresh: Plain = {};
  message[property] = fresh;
  return fresh;
}

/** Whether a signal is an order, which stands until another comes. */
export function isSetpoint(signal: string): boolean {
  return /^(sp|target)(\d*|Inner)$/.test(signal);
}

/** One message on a loop's wire, as a node reads and adds to it. Signals are addressed by their mapped key. */
export class Scan {
  readonly message: Message;
  readonly signals: Plain;
  /** Whether it arrived as a bare value, or will leave as one. */
  readonly isBare: boolean;
  /** Seconds to integrate: 0 for the first scan, a repeated or backward time, a gap, and a node's own messages. */
  dt = 0;
  /** Whether more than the timeout has passed since the previous scan. */
  gap = false;
  /** Whether a signal has come back from a wild value that was believed. What was made of that must be forgotten. */
  isAfterWild = false;
  wildReadings?: WildReadings;
  /** The live time at which it arrived, in epoch milliseconds. */
  arrival = 0;
  /** The first thing found wrong. It is reported after the scan has gone on. */
  error?: Error;
  /** Why the node's outputs are what they are. It goes into `msg.details` under the node's name. */
  details?: Plain;
  /** Set by `hold`. The scan contract fills in `release`. */
  held?: { release?: () => void };

  constructor(message: Message, signals: Plain, isBare: boolean) {
    this.message = message;
    this.signals = signals;
    this.isBare = isBare;
  }

  /** A signal's value: undefined when absent or wild, null when bad. Anything but a number or null is also an error. */
  number(key: string): number | null | undefined {
    const raw = this.signals[key];
    if (raw === undefined) return undefined;
    const value = toNumber(raw);
    if (value === null) return this.reject(key, raw, numberRule(raw));
    return Math.abs(value) > MAX_UNRECORDED && this.wildReadings ? this.wildReadings.judge(this, key, value) : value;
  }

  /** A flag as PLCs hold it: undefined when absent, null when bad. */
  flag(key: string): boolean | null | undefined {
    const raw = this.signals[key];
    if (raw === undefined) return undefined;
    return toFlag(raw) ?? this.reject(key, raw, "be true or false, or a whole number");
  }

  /** Adds a signal. A number that is not finite goes out as bad quality. */
  set(key: string, value: number | string | boolean | null): void {
    if (typeof value === "number" && !Number.isFinite(value)) {
      this.signals[key] = null;
      this.mark(key, "not a finite number");
    } else {
      this.signals[key] = value;
    }
  }

  remove(key: string): void {
    if (key in this.signals) delete this.signals[key];
  }

  /** Puts a reason into `msg.quality`. */
  mark(key: string, reason: string): void {
    annex(this.message, "quality")[key] = reason;
  }

  unmark(key: string): void {
    const { quality } = this.message;
    if (isPlain(quality)) delete quality[key];
  }

  /** The reason that `msg.quality` gives for a signal. */
  qualityOf(key: string): unknown {
    const { quality } = this.message;
    return isPlain(quality) ? quality[key] : undefined;
  }

  /**
   * Keeps the scan from going on until the returned function is called. A node that holds one scan must hold those
   * after it too, release them in order, and release them all when it closes.
   */
  hold(): () => void {
    const held: { release?: () => void } = {};
    this.held = held;
    return () => {
      this.held = undefined;
      held.release?.();
    };
  }

  fail(error: Error): void {
    this.error ??= error;
  }

  /** Reports a value that breaks `rule`. In a scan, null is plain bad quality, which its source has reported. */
  reject(key: string, raw: unknown, rule: string): null {
    if (raw !== null || this.isBare) {
      this.fail(new Refusal("invalid-signal", `${key} is ${quote(raw)}, but must ${rule}`, { field: key }));
    }
    return null;
  }
}
