import { fewerRows, type PackedRows } from "../../lib/identification/fewer-rows.ts";
import type { Identification } from "../../lib/identification/identify.ts";
import { guessColumns } from "../../lib/records/guess-columns.ts";
import type { RecordOptions } from "../../lib/records/options.ts";
import { readPackedRecord } from "../../lib/records/read-record.ts";
import type { PackedColumn, PackedRecord } from "../../lib/records/record.ts";
import { Refusal } from "../../lib/refusal.ts";
import {
  describeTrust,
  identifySoundly,
  RECORDED_IN_AUTO,
  sentence,
} from "../../lib/tuning/experiments/fitted-model.ts";
import type { Chart, Line, Note } from "../shared/preview/preview.ts";
import { thinned } from "../shared/preview/thin.ts";
import { toRecordOptions } from "../shared/records/fields.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import type { Fields, ValuesOf } from "../shared/settings/fields.ts";
import type { FitAnswer, FitQuestion } from "./answers.ts";
import { deadTimeNotes } from "./dead-time-notes.ts";
import { MAX_UNIT_LENGTH } from "./declaration.ts";
import { fitFields } from "./fit-fields.ts";
import { fittedSettings } from "./fitted-settings.ts";
import { titled } from "./step-words.ts";

type Choices = ValuesOf<typeof fitFields>;

/** More would keep a person waiting. */
const MAX_FITTED_ROWS = 50_000;

/** The latest file. It goes with this worker, a minute after the last question. */
let kept: { fileId: string; contents: Uint8Array; format?: string; record?: PackedRecord } | undefined;

function recordOf(file: NonNullable<typeof kept>, options: RecordOptions): PackedRecord {
  const format = JSON.stringify(options);
  if (!file.record || file.format !== format) {
    file.record = readPackedRecord(file.contents, options);
    file.format = format;
  }
  return file.record;
}

/** A message with the labels that the user sees in place of the options' names. */
function worded(message: string): string {
  const label = (name: string): string => (Object.hasOwn(fitFields, name) ? (fitFields as Fields)[name].label : name);
  const text = message.replace(/(?<=\b(?:[Ss]et|as) )\w+(?= to\b|\.?$)|\b\w+(?= sets )|^\w+(?= is )/g, label);
  return /^(op|pv) /.test(text) ? `${text.replace(/\.$/, "")}.` : sentence(text);
}

function warning(message: string): Note {
  return { text: worded(message), isWarning: true };
}

function stretchOf(time: Float64Array, { fitFrom, fitTo }: Choices): (values: Float64Array) => Float64Array {
  const first = time.findIndex((moment) => moment >= (fitFrom ?? moment));
  const last = time.findLastIndex((moment) => moment <= (fitTo ?? moment));
  if (first >= 0 && last >= first) return (values) => values.subarray(first, last + 1);
  const message = `No row lies between From and To. The file runs from ${time[0]} to ${time.at(-1)} s`;
  throw new Refusal("invalid-value", message, { field: "fitFrom" });
}

function chartsOf(rows: PackedRows, op: PackedColumn, pv: PackedColumn, xUnit: string, fitted?: number[]): Chart[] {
  const gapped = (values: Float64Array): Line["values"] =>
    Array.from(values, (value) => (Number.isNaN(value) ? null : value));
  const x = Array.from(rows.time);
  const measured: Line = { label: "measured", values: gapped(rows.pv), role: "data" };
  return [
    { title: titled(pv), x, xUnit, lines: fitted ? [measured, { label: "model", values: fitted }] : [measured] },
    { title: titled(op), x, xUnit, lines: [{ label: "op", values: gapped(rows.op) }] },
  ].map(thinned);
}

function fitNotes(fit: Identification): Note[] {
  const doubts = fit.warnings.map(({ message }) => message);
  if ((fit.parameters.lead?.value ?? 0) < 0) doubts.push("Inverse response: pv first moves the wrong way");
  if (fit.closedLoop) doubts.push(RECORDED_IN_AUTO);
  const text = describeTrust(fit).replace(" lag ", fit.parameters.damping ? " lags together " : " lag ");
  return [{ text }, ...doubts.map(warning)];
}

/** Fills `answer` step by step, so that a refusal still leaves the columns and the data to be seen. */
function fitRecord(record: PackedRecord, choices: Choices, answer: FitAnswer): void {
  const numbers = record.columns.filter(({ words }) => !words);
  const names = numbers.map(({ name }) => name);
  const known = (name: string): string => (names.includes(name) ? name : "");
  const found = guessColumns(numbers, { op: known(choices.opColumn), pv: known(choices.pvColumn) });
  const [op, pv, sp] = [found.op, found.pv, found.sp].map((wanted) => numbers.find(({ name }) => name === wanted));
  answer.columns = { names, op: op?.name ?? "", pv: pv?.name ?? "" };
  if (!op && numbers.length > 1) {
    const message = "No column steps as an actuator does. If the file has one, choose it as op";
    throw new Refusal("missing-column", message, { field: "opColumn" });
  }
  if (!op || !pv || op === pv) {
    throw new Refusal("missing-column", "A fit needs two different columns of numbers, for op and for pv");
  }
  if (found.isGuess) answer.notes.push(warning("The names do not say which columns are op and pv. Check the guess"));
  const part = stretchOf(record.time, choices);
  const all = { time: part(record.time), op: part(op.values), pv: part(pv.values), sp: sp && part(sp.values) };
  const rows = fewerRows(all, MAX_FITTED_ROWS);
  answer.charts = chartsOf(rows, op, pv, record.timed ? "s" : "rows");
  if (!record.timed) {
    const message = "The file has no time column. Set period to the seconds between its rows";
    throw new Refusal("no-time", message, { field: "period" });
  }
  answer.notes.push(...record.notes.map((text) => ({ text: worded(text) })));
  if (rows !== all) {
    const [used, whole] = [rows, all].map(({ time }) => time.length.toLocaleString("en-US"));
    answer.notes.push({ text: `${used} of the ${whole} rows are used. For a quick plant, choose a part of the file.` });
  }
  const signals = [pv, ...numbers.filter((column) => column !== pv && column !== sp)];
  const stretches = signals.map((column) => ({ ...column, values: part(column.values) }));
  answer.notes.push(...deadTimeNotes(all.time, stretches));
  const fit = identifySoundly(rows, { structure: choices.structure, opBefore: choices.opBefore ?? undefined });
  answer.charts = chartsOf(rows, op, pv, "s", fit.fitted);
  answer.notes.unshift(...fitNotes(fit));
  const units = Object.entries({ opUnit: op.unit, pvUnit: pv.unit });
  const stated = units.filter(([, unit]) => unit !== "" && unit.length <= MAX_UNIT_LENGTH);
  answer.settings = { ...fittedSettings(fit), ...Object.fromEntries(stated) };
}

export function fitFile({ fileId, contents, choices }: FitQuestion): FitAnswer {
  if (contents) kept = { fileId, contents: contents.slice() };
  const answer: FitAnswer = { charts: [], notes: [] };
  if (kept?.fileId !== fileId) return { ...answer, needsFile: true };
  try {
    const checked = readSettings({ name: "model", fields: fitFields }, choices);
    fitRecord(recordOf(kept, toRecordOptions(checked)), checked, answer);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    answer.notes.unshift(warning(error.message));
    answer.open = error.code === "no-excitation" ? "opBefore" : error.field;
  }
  return answer;
}
