import type { Columns } from "./history.ts";

/** A small picture of a stretch of a loop: one character for each point of each signal. */
export interface Sketch {
  /** When it ends, in epoch milliseconds. */
  end: number;
  seconds: number;
  /** The range of pv and sp together. */
  pvRange: [number, number];
  opRange: [number, number];
  sp: string;
  pv: string;
  op: string;
}

export const SKETCH_POINTS = 240;
export const SKETCH_LEVELS = 90;
const LOWEST = "#".charCodeAt(0);
const BAD = " ";
const CYCLES_SHOWN = 6;
const MIN_ROWS = 120;

function rangeOf(values: number[]): [number, number] {
  const good = values.filter(Number.isFinite);
  return good.length > 0 ? [Math.min(...good), Math.max(...good)] : [0, 0];
}

function encode(values: number[], [low, high]: [number, number]): string {
  const level = (value: number): number =>
    Math.round(SKETCH_LEVELS * (high > low ? (value - low) / (high - low) : 0.5));
  return values.map((value) => (Number.isFinite(value) ? String.fromCharCode(LOWEST + level(value)) : BAD)).join("");
}

/** Each point's height from 0 to `SKETCH_LEVELS`, or null where the value is bad. */
export function levelsOf(line: string): (number | null)[] {
  return Array.from(line, (character) => (character === BAD ? null : character.charCodeAt(0) - LOWEST));
}

/** Pictures the whole window, or its last few cycles if it has a `period`. */
export function sketchOf({ time, sp, pv, op }: Columns, end: number, period?: number): Sketch {
  const last = time.length - 1;
  const cyclesFrom = period ? time.findIndex((moment) => moment >= time[last] - CYCLES_SHOWN * period) : 0;
  const first = Math.max(0, Math.min(cyclesFrom, last - MIN_ROWS));
  const count = Math.min(SKETCH_POINTS, last - first + 1);
  const rows = Array.from(
    { length: count },
    (_, point) => first + Math.round((point * (last - first)) / Math.max(1, count - 1)),
  );
  const [sps, pvs, ops] = [sp, pv, op].map((column) => (column ? rows.map((row) => column[row]) : []));
  const pvRange = rangeOf([...pvs, ...sps]);
  const opRange = rangeOf(ops);
  const seconds = time[last] - time[first];
  return {
    end,
    seconds,
    pvRange,
    opRange,
    sp: encode(sps, pvRange),
    pv: encode(pvs, pvRange),
    op: encode(ops, opRange),
  };
}
