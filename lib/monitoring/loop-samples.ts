import { toNumber } from "../numerics/number-text.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative } from "../refusal.ts";
import type { LoopFacts, LoopWindow } from "./finding.ts";
import { median, quantiles } from "./series.ts";

/** A checked window. A bad value is NaN. */
export interface LoopSamples {
  readonly time: Float64Array;
  readonly pv: Float64Array;
  readonly op: Float64Array;
  /** Holds its last good value. Null if there is none at all. */
  readonly sp: Float64Array | null;
  /** 1 in automatic. Null if no mode is known. */
  readonly auto: Uint8Array | null;
  /** A longer interval, in seconds, is a gap in the record. */
  readonly maxGap: number;
}

/** Evenly spaced samples with no bad value among them. */
export interface Stretch {
  /** Seconds between samples. */
  readonly period: number;
  readonly pv: Float64Array;
  readonly op: Float64Array;
  /** Without a recorded setpoint, the median of pv. */
  readonly sp: Float64Array;
}

const GAP_INTERVALS = 5;
const SPIKE = 8;
// Squares and their sums must not overflow; historians mark bad values with such numbers, too.
const MAX_VALUE = 1e30;
const TRACK_CODE = 2;
const AUTOMATIC = /^(a|aut|auto.*|c|r?cas.*|remote|rsp|on|true|closed.*)$/;
const NOT_AUTOMATIC = /^(m|i?man.*|hand|track.*|trk|lo|rout|o\/?o?s|off|false|open.*|hold)$/;

function checkList(field: string, list: ArrayLike<unknown> | undefined, length?: number): void {
  if (!(Array.isArray(list) || ArrayBuffer.isView(list))) refuseValue(field, list, "be a list of samples");
  if (length !== undefined && list.length !== length) {
    throw new Refusal("invalid-value", `${field} has ${list.length} samples, but time has ${length}`, { field });
  }
}

function numbers(field: string, list: ArrayLike<unknown>, length: number): Float64Array {
  checkList(field, list, length);
  const values = new Float64Array(length);
  for (let k = 0; k < length; k++) {
    const cell = list[k];
    const value = typeof cell === "number" ? cell : (toNumber(cell) ?? Number.NaN);
    values[k] = Math.abs(value) < MAX_VALUE ? value : Number.NaN;
  }
  return values;
}

/** Fills each bad value with the last good one, or the first. Null if none is good. */
function held(values: Float64Array): Float64Array | null {
  let last = values.find((value) => !Number.isNaN(value));
  if (last === undefined) return null;
  for (let k = 0; k < values.length; k++) {
    if (Number.isNaN(values[k])) values[k] = last;
    last = values[k];
  }
  return values;
}

/** 1 for automatic, 0 for any other mode, and NaN for what names no mode. */
function readMode(mode: unknown): number {
  if (typeof mode === "boolean") return Number(mode);
  const code = toNumber(mode);
  if (code !== null) return Number(code !== 0 && code !== TRACK_CODE);
  const word = typeof mode === "string" ? mode.trim().toLowerCase() : "";
  if (AUTOMATIC.test(word)) return 1;
  return NOT_AUTOMATIC.test(word) ? 0 : Number.NaN;
}

function automaticFlags(mode: ArrayLike<unknown>, length: number): Uint8Array | null {
  checkList("mode", mode, length);
  const flags = new Float64Array(length);
  for (let k = 0; k < length; k++) flags[k] = k > 0 && mode[k] === mode[k - 1] ? flags[k - 1] : readMode(mode[k]);
  return held(flags) && new Uint8Array(flags);
}

export function checkFacts({ opMin, opMax, integrating, delay }: LoopFacts): LoopFacts {
  if (opMin != null) requireFinite("opMin", opMin);
  if (opMax != null) requireFinite("opMax", opMax);
  if (opMin != null && opMax != null && opMax <= opMin) refuseValue("opMax", opMax, `be above opMin (${opMin})`);
  if (delay != null) requireNonNegative("delay", delay);
  if (integrating != null && typeof integrating !== "boolean") {
    refuseValue("integrating", integrating, "be true or false");
  }
  return {
    opMin: opMin ?? undefined,
    opMax: opMax ?? undefined,
    integrating: integrating ?? undefined,
    delay: delay ?? undefined,
  };
}

export function readSamples(window: LoopWindow): LoopSamples {
  if (typeof window !== "object" || window === null) refuseValue("record", window, "hold time, pv and op");
  checkList("time", window.time);
  const n = window.time.length;
  const time = numbers("time", window.time, n);
  const intervals: number[] = [];
  for (let k = 0; k < n; k++) {
    if (Number.isNaN(time[k])) refuseValue(`time[${k}]`, window.time[k], "be a number of seconds");
    if (k === 0 || time[k] === time[k - 1]) continue;
    if (time[k] < time[k - 1]) refuseValue(`time[${k}]`, time[k], `not be before the one before it (${time[k - 1]})`);
    intervals.push(time[k] - time[k - 1]);
  }
  return {
    time,
    pv: numbers("pv", window.pv, n),
    op: numbers("op", window.op, n),
    sp: window.sp == null ? null : held(numbers("sp", window.sp, n)),
    auto: window.mode == null ? null : automaticFlags(window.mode, n),
    maxGap: intervals.length > 0 ? GAP_INTERVALS * quantiles(intervals, 0.9)[0] : 0,
  };
}

/** How long sample `k` holds: until the next, and not at all before a gap. */
export function holdTime({ time, maxGap }: Pick<LoopSamples, "time" | "maxGap">, k: number): number {
  const interval = time[k + 1] - time[k];
  return interval <= maxGap ? interval : 0;
}

/** Calls `visit` with each run `[from, to)` of equal values. */
export function eachRun(values: ArrayLike<number>, visit: (from: number, to: number) => void): void {
  for (let from = 0, k = 1; k <= values.length; k++) {
    if (k < values.length && values[k] === values[from]) continue;
    visit(from, k);
    from = k;
  }
}

export function partOf({ period, sp, pv, op }: Stretch, from: number, to: number): Stretch {
  return { period, sp: sp.subarray(from, to), pv: pv.subarray(from, to), op: op.subarray(from, to) };
}

/** Bridges single readings that leap away and come straight back, as no process does. Works in place. */
function removeSpikes(pv: Float64Array): void {
  const moves = new Float64Array(pv.length - 1);
  for (let k = 0; k < moves.length; k++) moves[k] = Math.abs(pv[k + 1] - pv[k]);
  const [usual] = quantiles(moves, 0.9);
  for (let k = 1; k < moves.length && usual > 0; k++) {
    const leap = Math.min(moves[k - 1], moves[k]);
    if (leap > SPIKE * Math.max(usual, Math.abs(pv[k + 1] - pv[k - 1]))) pv[k] = (pv[k - 1] + pv[k + 1]) / 2;
  }
}

function resample(samples: LoopSamples, rows: readonly number[]): Stretch {
  const even = onEvenGrid(samples, rows, rows[rows.length - 1] - rows[0] + 1, "interpolated");
  removeSpikes(even.pv);
  if (!samples.sp) even.sp.fill(median(even.pv));
  return even;
}

/** `count` even samples from the first of `rows` to the last. With no setpoint, `sp` is 0. */
export function onEvenGrid(
  { time, pv, op, sp }: LoopSamples,
  rows: readonly number[],
  count: number,
  output: "interpolated" | "held",
): Stretch {
  const start = time[rows[0]];
  const period = (time[rows[rows.length - 1]] - start) / (count - 1);
  const isHeld = output === "held";
  const even = { period, pv: new Float64Array(count), op: new Float64Array(count), sp: new Float64Array(count) };
  for (let k = 0, i = 0; k < count; k++) {
    const now = start + k * period;
    while (i < rows.length - 2 && time[rows[i + 1]] <= now) i++;
    const a = rows[i];
    const b = rows[i + 1];
    const share = Math.min(1, (now - time[a]) / (time[b] - time[a]));
    const nearest = share < 0.5 ? a : b;
    even.pv[k] = pv[a] + share * (pv[b] - pv[a]);
    even.op[k] = isHeld ? op[nearest] : op[a] + share * (op[b] - op[a]);
    // A step of the setpoint must stay one step.
    if (sp) even.sp[k] = sp[nearest];
  }
  return even;
}

export const MIN_STRETCH_LENGTH = 40;

/** The unbroken stretches outside `excluded`. A few bad values in a row are bridged. */
export function evenStretches(samples: LoopSamples, excluded: Uint8Array): Stretch[] {
  const { time, pv, op, maxGap } = samples;
  const stretches: Stretch[] = [];
  let rows: number[] = [];
  const close = (): void => {
    if (rows.length >= MIN_STRETCH_LENGTH) stretches.push(resample(samples, rows));
    rows = [];
  };
  for (let k = 0; k < time.length; k++) {
    if (excluded[k]) close();
    if (excluded[k] || Number.isNaN(pv[k] + op[k])) continue;
    const interval = rows.length > 0 ? time[k] - time[rows[rows.length - 1]] : maxGap;
    if (interval > maxGap) close();
    if (interval > 0) rows.push(k);
  }
  close();
  return stretches;
}
