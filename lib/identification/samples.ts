import { centred, mean, quantile, rootMeanSquare } from "../numerics/statistics.ts";
import { Refusal, refuseValue, requireFinite } from "../refusal.ts";
import type { HeldInput } from "./response.ts";

/** Columns of equal length, with time in seconds and `null` for a bad cell. */
export interface PlantRecord {
  time: ArrayLike<number>;
  op: ArrayLike<number | null>;
  pv: ArrayLike<number | null>;
  /** Not fitted, but it tells whether a closed loop was excited. */
  sp?: ArrayLike<number | null>;
}

/** A record made ready for fitting. Time counts from its first row, and signals from their base. */
export interface Samples {
  /** The time of every row of the record. */
  clock: Float64Array;
  input: HeldInput;
  /** The rows that have a usable measurement, and their values. */
  rows: number[];
  time: Float64Array;
  op: Float64Array;
  pv: Float64Array;
  opBase: number;
  pvBase: number;
  /** The usual time between rows. */
  period: number;
  duration: number;
  outliers: number;
  /** Measurements before this time are left out, because they answer moves from before the record. */
  opening: number;
  /** How often the output changed during a gap, at a time that is therefore unknown. */
  hiddenMoves: number;
  /** Unknown if the record has no setpoint. */
  setpointMoves?: boolean;
}

export const MAX_ROWS = 200_000;
const MIN_ROWS = 20;
/** In periods. */
const MIN_GAP = 3;

export function prepareSamples(record: PlantRecord, opBefore?: number): Samples {
  checkRecord(record);
  const op = cells("op", record.op);
  const pv = cells("pv", record.pv);
  const sp = cells("sp", record.sp ?? []).filter(Number.isFinite);
  const first = op.findIndex(Number.isFinite);
  const measured = Array.from(pv.keys()).filter((row) => first >= 0 && row >= first && Number.isFinite(pv[row]));
  const clock = spreadStamps(
    Float64Array.from(record.time, (stamp) => stamp - record.time[0]),
    pv,
  );
  const intervals = clock.map((stamp, row) => stamp - clock[row - 1]).filter((interval) => interval > 0);
  const count = Math.min(measured.length, intervals.length + 1);
  if (count < MIN_ROWS) {
    const what = count < measured.length ? "different times" : "usable rows";
    throw new Refusal("too-short", `the record has ${count} ${what}, but a fit needs at least ${MIN_ROWS}`);
  }
  const period = quantile(intervals, 0.5);
  const opBase = opBefore ?? op[first];
  const moves: number[] = [];
  let hiddenMoves = 0;
  for (let row = first, held = opBase, seen = clock[first]; row < op.length; row++) {
    if (Number.isFinite(op[row])) {
      if (op[row] !== held) moves.push(row);
      if (op[row] !== held && clock[row] - seen > MIN_GAP * period) hiddenMoves++;
      held = op[row];
      seen = clock[row];
    }
    op[row] = held;
  }
  if (moves.length === 0) {
    throw new Refusal(
      "no-excitation",
      `op stays at ${opBase} throughout; if it was stepped just before the first row, give its earlier value as opBefore`,
    );
  }
  const rows = withoutWildValues(measured, pv);
  if (rows.filter((row) => row > moves[0]).length < MIN_ROWS / 2) {
    throw new Refusal("too-short", "the record ends too soon after the first move of op to show the response");
  }
  if (rows.every((row) => pv[row] === pv[rows[0]])) {
    throw new Refusal("no-response", `pv stays at ${pv[rows[0]]} throughout; check the sensor, or move op further`);
  }
  const at = (values: Float64Array, which: number[], base = 0): Float64Array =>
    Float64Array.from(which, (row) => values[row] - base);
  const pvBase = mean(at(pv, rows));
  const samples = {
    clock,
    input: { time: at(clock, moves), value: at(op, moves, opBase) },
    rows,
    time: at(clock, rows),
    op: at(op, rows, opBase),
    pv: at(pv, rows, pvBase),
    opBase,
    pvBase,
    period,
    duration: clock[clock.length - 1],
    outliers: measured.length - rows.length,
    opening: 0,
    hiddenMoves,
    setpointMoves: sp.length > 0 ? sp.some((value) => value !== sp[0]) : undefined,
  };
  const sizes = [samples.input.value, samples.pv, intervals].map(rootMeanSquare);
  if (!sizes.every((size) => size > 1e-30 && size < 1e30)) {
    throw new Refusal("invalid-value", "the record's numbers are too large or too small to compute with");
  }
  return samples;
}

/** The same input, with only some of the measurements. */
export function keepSamples(samples: Samples, keep: (index: number) => boolean): Samples {
  const some = (values: Float64Array): Float64Array => values.filter((_, index) => keep(index));
  const rows = samples.rows.filter((_, index) => keep(index));
  return { ...samples, rows, time: some(samples.time), op: some(samples.op), pv: some(samples.pv) };
}

/** Without the first dead time, where op moves so often that it may have done so just before the record too. */
export function withoutOpening(samples: Samples, delay: number): Samples {
  const { input, time, period } = samples;
  const first = time.findIndex((stamp) => stamp > delay + period);
  if (input.time.length < 5 || first < 0 || first > 0.3 * time.length) return samples;
  return { ...keepSamples(samples, (index) => index >= first), opening: time[first] };
}

/** Leaves out spikes: readings whose misfit stands far from that of their neighbours (Hampel, 1974). */
export function withoutSpikes(samples: Samples, misfit: Float64Array): Samples {
  const { pv } = samples;
  const resolution = quantile(
    pv.map((value, i) => Math.abs(value - pv[i - 1])).filter((change) => change > 0),
    0,
  );
  const jumps = misfit.map((value, i) => {
    const from = Math.max(0, Math.min(i - 3, misfit.length - 7));
    return Math.abs(value - misfit.slice(from, from + 7).sort()[3]);
  });
  // For normal noise, three quarters of the jumps are below 1.1 standard deviations.
  const limit = Math.max(6 * quantile(jumps, 0.75), 1.5 * resolution, 0.1 * rootMeanSquare(centred(pv)));
  const kept = keepSamples(samples, (index) => jumps[index] <= limit);
  return { ...kept, outliers: samples.outliers + pv.length - kept.pv.length };
}

function checkRecord(record: PlantRecord): void {
  if (typeof record !== "object" || record === null) refuseValue("record", record, "be { time, op, pv }");
  for (const field of ["time", "op", "pv", "sp"] as const) {
    const column = field === "sp" ? (record.sp ?? record.time) : record[field];
    if (!Array.isArray(column) && !ArrayBuffer.isView(column)) refuseValue(field, column, "be a list of numbers");
    if (column.length !== record.time.length) {
      throw new Refusal("invalid-value", `${field} has ${column.length} rows, but time has ${record.time.length}`, {
        field,
      });
    }
  }
  const { time } = record;
  if (time.length > MAX_ROWS) {
    throw new Refusal("too-large", `the record has ${time.length} rows, but must have at most ${MAX_ROWS}`);
  }
  for (let row = 0; row < time.length; row++) {
    requireFinite(`time[${row}]`, time[row]);
    if (time[row] < time[row - 1]) refuseValue(`time[${row}]`, time[row], "not be earlier than the row before it");
  }
}

function cells(field: string, column: ArrayLike<number | null>): Float64Array {
  return Float64Array.from(column, (cell, row) => {
    const value = cell ?? Number.NaN;
    return typeof value === "number" ? value : refuseValue(`${field}[${row}]`, cell, "be a number or null");
  });
}

/** Where the stamps are coarser than the sampling, rows that share one are spread up to the next. */
function spreadStamps(time: Float64Array, pv: Float64Array): Float64Array {
  const repeats = time.filter((stamp, row) => stamp === time[row - 1] && pv[row] !== pv[row - 1]).length;
  const starts = Array.from(time.keys()).filter((row) => time[row] !== time[row - 1]);
  if (repeats < 0.1 * time.length || starts.length < 3) return time;
  const tick = quantile(
    starts.slice(1).map((row) => time[row] - time[row - 1]),
    0.5,
  );
  const counts = starts.map((row, i) => (starts[i + 1] ?? time.length) - row);
  const usual = quantile(counts, 0.5);
  const spread = time.slice();
  for (const [i, row] of starts.entries()) {
    // The first and the last stamp may hold only part of their rows.
    const slots = i === 0 || i === starts.length - 1 ? Math.max(usual, counts[i]) : counts[i];
    const span = i + 1 < starts.length ? Math.min(tick, time[starts[i + 1]] - time[row]) : tick;
    const skipped = i === 0 ? slots - counts[i] : 0;
    for (let k = 0; k < counts[i]; k++) spread[row + k] += (span * (skipped + k)) / slots;
  }
  return spread.map((stamp) => stamp - spread[0]);
}

/** Values such as −9999 would swamp the first fit, from which smaller spikes are found. */
function withoutWildValues(rows: number[], pv: Float64Array): number[] {
  const values = rows.map((row) => pv[row]);
  const [low, high] = [quantile(values, 0.03), quantile(values, 0.97)];
  const reach = 2 * (high - low);
  const isWild = values.map((value) => reach > 0 && (value < low - reach || value > high + reach));
  // A brief real excursion, as after a pulse, is continuous with the readings beside it.
  const isSmooth = (i: number): boolean =>
    [values[i - 1], values[i + 1]].some(
      (other) => other !== values[i] && Math.abs(other - values[i]) < 0.5 * Math.abs(values[i] - low),
    );
  return rows.filter((_, i) => !isWild[i] || isSmooth(i));
}
