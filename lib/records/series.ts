import { isCounterName, isTagName, plainName } from "./names.ts";
import { MAX_COLUMNS, type Reading, refuseRecord, requireAtMost } from "./options.ts";
import { applyQuality } from "./quality.ts";
import type { PackedColumn } from "./record.ts";
import type { Table } from "./table.ts";
import { findColumn, type TimeSource } from "./time-source.ts";
import { toTimeline } from "./timeline.ts";
import { ValueColumn } from "./value-column.ts";

const VALUE_NAME = /^(?:(?:var |tag |real |float )?value|val|wert|messwert|valeur|valor|reading)$/;
/** More rows than this share with no time means that the time was not understood. */
const MAX_UNTIMED = 0.2;

/** Columns that share their times. */
export interface Series {
  readonly time: Float64Array;
  readonly columns: PackedColumn[];
}

function allRows(count: number): Uint32Array {
  return new Uint32Array(count).map((_, row) => row);
}

function isRowCounter({ heading, numbers }: ValueColumn, count: number): boolean {
  if (!isCounterName(heading.name) && (heading.isNamed || heading.name !== "column1")) return false;
  const values = numbers.view(count).filter((value) => !Number.isNaN(value));
  const direction = Math.sign(values[values.length - 1] - values[0]);
  return (
    values.length > count / 2 &&
    values.every((value, row) => Number.isInteger(value) && (row === 0 || (value - values[row - 1]) * direction > 0))
  );
}

/** Whether most times occur again with another label in this column. */
function sharesTimes(column: ValueColumn, rows: Uint32Array, { values }: TimeSource): boolean {
  const first = column.labelAt(rows[0]);
  const own = rows.filter((row) => column.labelAt(row) === first);
  const times = new Set(Array.from(own.subarray(0, 1000), (row) => values[row]));
  const shared = new Set<number>();
  for (const row of rows) if (times.has(values[row]) && column.labelAt(row) !== first) shared.add(values[row]);
  // With stamps cut short, a label that changes once also shares a time or two.
  return shared.size > times.size / 2 && (shared.size > 2 || own.length === times.size);
}

/** Whether the label changes on most rows, as a tag does and a state does not. */
function takesTurns(column: ValueColumn, rows: Uint32Array): boolean {
  const labels = Array.from(rows.subarray(0, 1000), (row) => column.labelAt(row));
  const changes = labels.filter((label, at) => at > 0 && label !== labels[at - 1]).length;
  return changes > Math.max(5, labels.length / 2) && new Set(labels).size < labels.length / 2;
}

function findTagColumn(
  columns: ValueColumn[],
  rows: Uint32Array,
  source: TimeSource,
  { options }: Reading,
): ValueColumn | undefined {
  if (options.tagColumn?.toLowerCase() === "none") return undefined;
  if (options.tagColumn) {
    const chosen = findColumn(columns, "tagColumn", options.tagColumn);
    return columns.find((column) => column === chosen);
  }
  const hasValue = columns.some(({ heading }) => VALUE_NAME.test(plainName(heading.name)));
  const named = columns.filter(({ heading }) => isTagName(heading.name));
  const words = columns.filter(({ heading }) => heading.kind === "word" && !/mode|state|status/i.test(heading.name));
  if (hasValue && named.length > 0) return named.find((column) => words.includes(column)) ?? named[0];
  const ids = columns.filter(({ heading }) => hasValue && /^id$/i.test(heading.name));
  const hasOneNumber = columns.filter(({ heading }) => heading.kind === "number").length === 1;
  return (
    [...named, ...words, ...ids].find((column) => sharesTimes(column, rows, source)) ??
    words.find((column) => hasOneNumber && takesTurns(column, rows))
  );
}

function rowsByTag(tags: ValueColumn, rows: Uint32Array): Map<string, number[]> {
  const groups = new Map<string, number[]>();
  for (const row of rows) {
    const tag = tags.labelAt(row) || tags.heading.name;
    const group = groups.get(tag);
    if (group) group.push(row);
    else requireAtMost(groups.set(tag, [row]).size, MAX_COLUMNS, "tags");
  }
  return groups;
}

function timedRows(source: TimeSource, columns: ValueColumn[], { lines }: Table, { notes }: Reading): Uint32Array {
  const all = allRows(lines.length);
  const rows = all.filter((row) => !Number.isNaN(source.values[row]));
  const lost = all.filter(
    (row) => Number.isNaN(source.values[row]) && columns.some((column) => column.labelAt(row) !== ""),
  );
  const message = `${lost.length} row(s) have no readable time in ${source.columns[0].heading.name}, from line ${lines[lost[0]]}`;
  if (lost.length > Math.max(3, MAX_UNTIMED * lines.length)) refuseRecord(`${message}. Mend them, or set timeColumn`);
  if (lost.length > 0) notes.add(`${message}, and were left out.`);
  return rows;
}

function timedSeries(source: TimeSource, given: ValueColumn[], table: Table, reading: Reading): Series[] {
  const timed = timedRows(source, given, table, reading);
  if (timed.length === 0) return [];
  const columns = applyQuality(given, timed, reading);
  const tags = findTagColumn(columns, timed, source, reading);
  if (!tags) {
    const { rows, time } = toTimeline(timed, source, table.lines, reading);
    return [{ time, columns: columns.map((column) => column.pick(rows, column.heading.name, reading)) }];
  }
  const units = columns.find(({ heading }) => /^(?:(?:eng )?units?|uom|einheit)$/.test(plainName(heading.name)));
  const others = columns.filter((column) => column !== tags && column !== units);
  const value = others.find(({ heading }) => VALUE_NAME.test(plainName(heading.name)));
  const kept = value ? [value] : applyQuality(others, timed, reading, true);
  return Array.from(rowsByTag(tags, timed), ([tag, own]) => {
    const { rows, time } = toTimeline(Uint32Array.from(own), source, table.lines, reading);
    const picked = kept.map((column) =>
      column.pick(rows, kept.length > 1 ? `${tag}.${column.heading.name}` : tag, reading),
    );
    return { time, columns: picked.map((column) => ({ ...column, unit: units?.wordAt(rows[0]) ?? column.unit })) };
  });
}

/** Divides a table by its time columns and its tags. */
export function toSeries(table: Table, sources: TimeSource[], reading: Reading): Series[] {
  const count = table.lines.length;
  const hasHeader = table.columns.some(({ heading }) => heading.isNamed);
  const rows = allRows(count);
  const columns = table.columns
    .filter((column) => column instanceof ValueColumn)
    .filter((column) => !sources.some((source) => source.columns.includes(column)))
    .filter((column) => column.heading.isNamed || rows.some((row) => column.labelAt(row) !== ""))
    .filter((column) => !((hasHeader || sources.length > 0) && isRowCounter(column, count)));
  if (sources.length === 0) {
    const time = new Float64Array(count).map((_, row) => row * (reading.options.period ?? 1));
    const kept = applyQuality(columns, rows, reading);
    return [{ time, columns: kept.map((column) => column.pick(rows, column.heading.name, reading)) }];
  }
  const places = sources.map((source) => table.columns.indexOf(source.columns[0]));
  const owners = columns.map((column) => {
    const own = table.columns.indexOf(column);
    return Math.max(
      0,
      places.findLastIndex((place) => place < own),
    );
  });
  return sources.flatMap((source, index) =>
    timedSeries(
      source,
      columns.filter((_, at) => owners[at] === index),
      table,
      reading,
    ),
  );
}
