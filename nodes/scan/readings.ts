import { toNumber } from "../../lib/numerics/number-text.ts";
import { isPlain } from "../shared/plain.ts";

export type Reading = { value: number | boolean | string } | { value: null; reason: string };

/** Longer text is not looked into, and so reads as bad. */
const MAX_PAYLOAD_LENGTH = 100_000;
const MAX_WORD_LENGTH = 100;
const NUMERIC_SIGNALS = /^(pv|sp|target|op|applied|ff|spApplied)\d*$/;
const WORD_SIGNALS = /^(mode|track|interlock)\d*$/;

/** A payload as the device meant it: drivers hand over buffers, and JSON as text. */
export function decode(payload: unknown): unknown {
  const text = Buffer.isBuffer(payload) && payload.length <= MAX_PAYLOAD_LENGTH ? payload.toString() : payload;
  if (typeof text !== "string" || text.length > MAX_PAYLOAD_LENGTH || !/^\s*[{[]/.test(text)) return text;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function child(parent: unknown, key: string): unknown {
  if (Array.isArray(parent)) return /^\d+$/.test(key) ? parent[Number(key)] : undefined;
  return isPlain(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined;
}

/** What lies under a key, or else along a path such as `sensor.values.0`. PLC tag names often hold dots. */
export function pick(container: unknown, path: string): unknown {
  const whole = child(container, path);
  return whole !== undefined ? whole : path.split(".").reduce(child, container);
}

/** `given` is the driver's own reason, should the value be bad. */
export function readSignal(signal: string, raw: unknown, given?: unknown): Reading {
  const number = toNumber(raw);
  if (number !== null) return { value: number };
  if (typeof raw === "boolean" && !NUMERIC_SIGNALS.test(signal)) return { value: raw };
  const word = typeof raw === "string" && raw.length <= MAX_WORD_LENGTH ? raw.trim() : "";
  if (word !== "" && WORD_SIGNALS.test(signal)) return { value: word };
  return { value: null, reason: typeof given === "string" ? given : "not a number" };
}

/** The words that devices leave as their MQTT will. 0 and false are not among them, since heartbeats toggle. */
export function saysOffline(raw: unknown): boolean {
  return typeof raw === "string" && /^(offline|lost|disconnected)$/i.test(raw.trim());
}
