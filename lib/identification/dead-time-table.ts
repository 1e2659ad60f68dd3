import { unlessRefused } from "../refusal.ts";
import { estimateDelays } from "./delays.ts";

interface NamedSignal {
  readonly name: string;
  readonly values: Float64Array;
}

/** Between the signals of a test in which actuators were switched to and fro. Times are in seconds. */
export interface DeadTimeTable {
  period: number;
  /** The longest dead time that was looked for. */
  longest: number;
  inputs: string[];
  /** For each input: a link, or null where none is clear. */
  rows: { output: string; links: ({ delay: number; raises: boolean } | null)[] }[];
}

const MAX_SIGNALS = 6;
const MAX_ROWS = 20_000;
const MAX_LEVELS = 10;
const MIN_SWITCHES = 20;
const LAGS = { least: 8, most: 256 };
/** Leaves at least 15 half-overlapping segments of four times the longest dead time, and 4 for each input. */
const ROWS_PER_LAG = { least: 32, perInput: 10 };
const CLEAR_SCORE = 0.8;

const isStepped = ({ values }: NamedSignal): boolean => new Set(values).size <= MAX_LEVELS;

function switches({ values }: NamedSignal): number {
  return values.reduce((count, value, row) => count + Number(row > 0 && value !== values[row - 1]), 0);
}

/**
 * Columns that switch often between a few values are the inputs, and those with many values the outputs.
 * Undefined unless the record is such a test, evenly sampled, with more than one input or output.
 */
export function deadTimeTable(times: Float64Array, all: readonly NamedSignal[]): DeadTimeTable | undefined {
  const time = times.subarray(0, MAX_ROWS);
  const period = (time[time.length - 1] - time[0]) / (time.length - 1);
  if (!time.every((moment, row) => Math.abs(moment - time[0] - row * period) < period / 2)) return undefined;
  const columns = all
    .map((column) => ({ ...column, values: column.values.subarray(0, MAX_ROWS) }))
    .filter(({ values }) => values.every(Number.isFinite));
  const inputs = columns.filter((column) => isStepped(column) && switches(column) >= MIN_SWITCHES);
  if (inputs.length === 0 || inputs.length > MAX_SIGNALS) return undefined;
  const outputs = columns.filter((column) => !isStepped(column)).slice(0, MAX_SIGNALS);
  const rowsPerLag = Math.max(ROWS_PER_LAG.least, ROWS_PER_LAG.perInput * inputs.length);
  const maxSamples = Math.min(LAGS.most, Math.floor(time.length / rowsPerLag));
  if (inputs.length * outputs.length < 2 || maxSamples < LAGS.least) return undefined;
  const signal = ({ values }: NamedSignal): Float64Array => values;
  const found = unlessRefused(() =>
    estimateDelays({ period, inputs: inputs.map(signal), outputs: outputs.map(signal) }, { maxSamples }),
  );
  const rows = (found ?? []).map((estimates, row) => ({
    output: outputs[row].name,
    links: estimates.map(({ delay, score }) =>
      delay !== null && Math.abs(score) >= CLEAR_SCORE ? { delay, raises: score > 0 } : null,
    ),
  }));
  const linked = rows.filter(({ links }) => links.some(Boolean));
  if (linked.length === 0) return undefined;
  return { period, longest: (maxSamples - 1) * period, inputs: inputs.map(({ name }) => name), rows: linked };
}
