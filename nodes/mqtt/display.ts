import { toNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { toTime } from "../shared/loop/scan-clock.ts";
import { isPlain, isReservedKey, type Plain } from "../shared/plain.ts";

export const MAX_SIGNALS = 200;
const MAX_TEXT_LENGTH = 200;
/** Signals whose changes an operator must see, however brief. */
const STATES = /^(mode|track|interlock)\d*$/;

type Value = number | string | boolean | null;

/** A scan as it is published: each signal with the reason, if any, that it is not plainly good. */
export interface DisplayScan {
  time: number;
  signals: Map<string, { value: Value; quality?: string }>;
}

function displayValue(raw: unknown): Value {
  if (typeof raw === "boolean") return raw;
  return toNumber(raw) ?? (typeof raw === "string" && raw.trim() !== "" ? raw.slice(0, MAX_TEXT_LENGTH) : null);
}

/** A copy of a scan's signals, since later nodes may change the message. `now` stands in for a missing time. */
export function toDisplayScan(payload: Plain, quality: unknown, now: number): DisplayScan {
  const signals: DisplayScan["signals"] = new Map();
  const reasons = isPlain(quality) ? quality : {};
  for (const name of Object.keys(payload)) {
    const raw = payload[name];
    const isNested = typeof raw === "object" && raw !== null;
    if (name === "time" || raw === undefined || isNested || isReservedKey(name)) continue;
    if (signals.size >= MAX_SIGNALS) {
      throw new Refusal("too-many-signals", `The scan holds more than the ${MAX_SIGNALS} signals that are published`);
    }
    const value = displayValue(raw);
    const reason = reasons[name];
    const unexplained = value === null ? "bad" : undefined;
    signals.set(name, { value, quality: typeof reason === "string" ? reason.slice(0, MAX_TEXT_LENGTH) : unexplained });
  }
  if (signals.size === 0) throw new Refusal("empty-scan", "payload must be a value, or a flat object of signals");
  return { time: toTime(payload.time) ?? now, signals };
}

/** The newest value of each signal in either scan. It may reuse `older`. */
export function mergeScans(older: DisplayScan, newer: DisplayScan): DisplayScan {
  for (const [name, signal] of newer.signals) older.signals.set(name, signal);
  return older.signals.size > MAX_SIGNALS ? newer : { time: newer.time, signals: older.signals };
}

/** Whether a scan changes a state or a quality from what `known` holds, which is then brought up to date. */
export function newsIn(scan: DisplayScan, known: Map<string, unknown>): boolean {
  let isNews = false;
  for (const [name, { value, quality }] of scan.signals) {
    const condition = quality ?? (STATES.test(name) ? value : undefined);
    if (known.get(name) === condition) continue;
    isNews = true;
    if (condition === undefined) known.delete(name);
    else known.set(name, condition);
  }
  if (known.size > MAX_SIGNALS) known.clear();
  return isNews;
}

/** Flat JSON, with the reason for a doubtful `pv` in `pvQuality`. */
export function encodeScan({ time, signals }: DisplayScan): string {
  const flat: Plain = { time };
  for (const [name, { value, quality }] of signals) {
    flat[name] = value;
    if (quality !== undefined) flat[`${name}Quality`] = quality;
  }
  return JSON.stringify(flat);
}
