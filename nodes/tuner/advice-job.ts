import { toNumber } from "../../lib/numerics/number-text.ts";
import { chooseColumn, findLoopColumns } from "../../lib/records/loop-columns.ts";
import type { RecordOptions } from "../../lib/records/options.ts";
import { type ProcessRecord, unpackRecord } from "../../lib/records/record.ts";
import { Refusal } from "../../lib/refusal.ts";
import { type Advice, type AdviceOptions, advise, type Evidence } from "../../lib/tuning/experiments/advise.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { type RecordSource, readSource } from "../shared/records/load-record.ts";
import type { TunerSettings } from "./declaration.ts";

/** A record, and how to read it. */
export interface RecordInput extends Pick<TunerSettings, "opColumn" | "pvColumn" | "spColumn" | "innerColumn"> {
  from: RecordSource | { object: Plain };
  format: RecordOptions;
}

export interface AdviceInput {
  source: RecordInput | Evidence;
  options: AdviceOptions;
}

type Table = Pick<ProcessRecord, "time" | "signals" | "timed" | "notes">;

/** Takes `{ time, signals }`, or the columns beside `time`. */
function fromObject({ time, signals, timed, ...columns }: Plain, period?: number): Table {
  if (!Array.isArray(time)) throw new Refusal("invalid-value", "a record needs time, as a list of seconds");
  const lists = Object.entries(isPlain(signals) ? signals : columns).flatMap(([name, values]) =>
    Array.isArray(values) ? [[name, values.map(toNumber)] as const] : [],
  );
  const unit = timed === false ? period : 1;
  return {
    time: time.map((stamp) => (toNumber(stamp) ?? Number.NaN) * (unit ?? 1)),
    signals: Object.fromEntries(lists),
    timed: unit !== undefined,
    notes: [],
  };
}

function read({ from, format, opColumn, pvColumn, spColumn, innerColumn }: RecordInput): Evidence {
  const { time, signals, timed, notes } =
    "object" in from ? fromObject(from.object, format.period) : unpackRecord(readSource(from, format));
  if (!timed) throw new Refusal("no-time", "it has no time column. Set period to the seconds between its rows");
  const names = Object.keys(signals);
  const named = (field: string, wanted: string): string => wanted && chooseColumn(names, field, wanted);
  const inner = named("innerColumn", innerColumn);
  const {
    op = "",
    pv = "",
    sp,
  } = findLoopColumns(
    names.filter((name) => name !== inner),
    { op: named("opColumn", opColumn), pv: named("pvColumn", pvColumn), sp: named("spColumn", spColumn) },
    ["op", "pv"],
  );
  const more = { ...(sp && { sp: signals[sp] }), ...(inner && { pvInner: signals[inner] }) };
  return { record: { time, op: signals[op], pv: signals[pv], ...more }, notes };
}

export function adviceJob({ source, options }: AdviceInput): Advice {
  return advise("record" in source ? source : read(source), options);
}
