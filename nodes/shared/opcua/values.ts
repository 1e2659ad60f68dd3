// Between the values of a scan and the built-in types of OPC UA Part 6.
import { clamp } from "../../../lib/numerics/clamp.ts";
import { toNumber } from "../../../lib/numerics/number-text.ts";
import { toFlag } from "../plain.ts";

export type TagValue = number | boolean | string;

/** A tag's value, or null and the reason. */
export interface Reading {
  value: TagValue | null;
  quality?: string;
  /** The device's own stamp, in epoch milliseconds. */
  sourceTime?: number;
}

export interface Limits {
  min?: number;
  max?: number;
}

const WORD = 2 ** 32;
const MAX_FLOAT = 3.4028234663852886e38;
/** 64-bit integers end where JavaScript's numbers stop being exact. */
const INTEGER_RANGES: Record<string, [number, number] | undefined> = {
  SByte: [-128, 127],
  Byte: [0, 255],
  Int16: [-32768, 32767],
  UInt16: [0, 65535],
  Int32: [-(2 ** 31), 2 ** 31 - 1],
  UInt32: [0, WORD - 1],
  Int64: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
  UInt64: [0, Number.MAX_SAFE_INTEGER],
};

function isWide(type: string): boolean {
  return type === "Int64" || type === "UInt64";
}

/** A single value as node-opcua decodes it. */
export function fromTag(type: string, raw: unknown): Reading {
  if (raw === null || raw === undefined) return { value: null, quality: "no value" };
  if (isWide(type) && Array.isArray(raw)) {
    const value = (type === "Int64" ? raw[0] | 0 : raw[0]) * WORD + raw[1];
    return Number.isSafeInteger(value) ? { value } : { value: null, quality: "too large to hold exactly" };
  }
  if (typeof raw === "number") return Number.isFinite(raw) ? { value: raw } : { value: null, quality: "not finite" };
  if (typeof raw === "boolean" || typeof raw === "string") return { value: raw };
  return { value: null, quality: `unsupported type ${type}` };
}

/** A fitted value as node-opcua encodes it: 64-bit integers go as their high and low words. */
export function toVariantValue(type: string, value: TagValue): TagValue | [number, number] {
  if (!isWide(type) || typeof value !== "number") return value;
  return [Math.floor(value / WORD) >>> 0, value >>> 0];
}

export type Fit = { value: TagValue; limited?: true } | { status: "BadOutOfRange" | "BadTypeMismatch"; rule: string };

/** The value that a tag of this type gets: limited, and rounded for an integer, but never wrapped. */
export function fitToTag(type: string, value: TagValue, { min = -Infinity, max = Infinity }: Limits = {}): Fit {
  // Scaling can overflow, and a String tag would take the result as a word.
  if (typeof value === "number" && !Number.isFinite(value))
    return { status: "BadOutOfRange", rule: "it is not finite" };
  const number = toNumber(value);
  if (type === "String") {
    const isBeyond = number !== null && (number < min || number > max);
    return isBeyond ? { value: String(clamp(number, min, max)), limited: true } : { value: String(value) };
  }
  const flag = toFlag(value);
  const amount = number ?? (flag === null ? undefined : Number(flag));
  const range = INTEGER_RANGES[type];
  if (type === "Boolean") {
    if (amount !== 0 && amount !== 1)
      return { status: "BadTypeMismatch", rule: "a Boolean tag takes true, false, 0 or 1" };
    if (amount < min || amount > max) return { status: "BadOutOfRange", rule: `${amount} is beyond the row's limits` };
    return { value: amount === 1 };
  }
  if (!range && type !== "Float" && type !== "Double") {
    return { status: "BadTypeMismatch", rule: `a tag of type ${type} cannot be written` };
  }
  if (amount === undefined) return { status: "BadTypeMismatch", rule: `a tag of type ${type} takes a number` };

  // Rounding must not carry the value past a limit, so an integer's limits move inwards.
  const fitted = range ? clamp(Math.round(amount), Math.ceil(min), Math.floor(max)) : clamp(amount, min, max);
  if (fitted < min || fitted > max) {
    return { status: "BadOutOfRange", rule: `no whole number lies between ${min} and ${max}` };
  }
  const [lowest, highest] = range ?? (type === "Float" ? [-MAX_FLOAT, MAX_FLOAT] : [-Infinity, Infinity]);
  if (fitted < lowest || fitted > highest) {
    return { status: "BadOutOfRange", rule: `a tag of type ${type} takes ${lowest} to ${highest}` };
  }
  return amount < min || amount > max ? { value: fitted + 0, limited: true } : { value: fitted + 0 };
}

/** The largest INT of IEC 61131-3, so the count fits whichever type the PLC program copies it to. */
const LAST_BEAT = 32767;

/** The heartbeat after `previous`: a Boolean toggles, and a number counts up and wraps to 0. */
export function nextBeat(type: string, previous: TagValue | null): TagValue {
  if (type === "Boolean") return previous !== true;
  const count = Math.floor(Number(previous));
  return count >= 0 && count < Math.min(INTEGER_RANGES[type]?.[1] ?? LAST_BEAT, LAST_BEAT) ? count + 1 : 0;
}
