import { quote, refuseValue } from "../refusal.ts";
import { isCounterName, isTimeName, plainName, timeUnitInName, toTimeUnit } from "./names.ts";
import { type Reading, refuseAmbiguous, SECONDS_IN } from "./options.ts";
import { DAY, HOUR } from "./stamp-cell.ts";
import { midnightOf, StampColumn } from "./stamp-column.ts";
import type { Column, Table } from "./table.ts";
import { ValueColumn } from "./value-column.ts";

/** The serial date of 1 January 1970, and the span of those from 1990 to 2070. */
const SERIAL_1970 = 25_569;
const SERIAL_RANGE = [32_874, 62_094];
/** Epoch seconds from 1995 to 2070. */
const EPOCH_RANGE = [7.9e8, 3.2e9];
/** A first column with no name that rises on this many rows, and never rests, is a time even if it is uneven. */
const MIN_RISING_ROWS = 20;
const USUAL_PERIODS = [0.1, 0.2, 0.25, 0.5, 1, 2, 3, 5, 6, 10, 12, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600];

/** The time of each row of a table, with NaN where it has none. */
export interface TimeSource {
  /** "count" is in seconds. The others are in milliseconds: since midnight, or since 1970 on a wall clock or in UTC. */
  readonly kind: "count" | "clock" | "wall" | "utc";
  readonly values: Float64Array;
  readonly columns: Column[];
  readonly offsets?: Float64Array;
  /** Where a clock starts again. */
  readonly cycle?: number;
  readonly isDayUnknown?: boolean;
}

export function findColumn(columns: Column[], field: string, wanted: string): Column {
  const names = columns.map(({ heading }) => heading.name);
  const found = columns[names.indexOf(wanted)] ?? columns[names.map(plainName).indexOf(plainName(wanted))];
  return found ?? refuseValue(field, wanted, `be none or one of ${names.slice(0, 20).join(", ")}`);
}

/** The median size of the steps that are not zero, among the first few thousand. */
export function typicalStep(values: Float64Array): number {
  const sample = values.subarray(0, 5000);
  const steps = sample.map((value, row) => Math.abs(value - sample[row - 1])).filter((step) => step > 0);
  return steps.sort()[(steps.length - 1) >> 1] ?? Number.NaN;
}

/** Whether numbers run one way in even steps, as a time does and a measurement does not. */
function isEven(values: Float64Array): boolean {
  const step = typicalStep(values) * Math.sign(values[values.length - 1] - values[0]);
  let [even, moving] = [0, 0];
  for (let row = 1; row < values.length; row++) {
    const ratio = (values[row] - values[row - 1]) / step;
    if (ratio < 0) return false;
    if (ratio > 0) moving++;
    if (Math.abs(ratio - 1) < 0.25) even++;
  }
  return even >= 0.8 * moving && moving >= Math.max(2, 0.8 * (values.length - 1));
}

function isWithin(value: number, [low, high]: number[]): boolean {
  return value >= low && value <= high;
}

/** A number that lies beyond the year 9999, or as far back, is no time. */
function onCalendar(milliseconds: number): number {
  return Math.abs(milliseconds) < Date.UTC(10_000, 0) ? milliseconds : Number.NaN;
}

function hasAtMostDecimals(values: Float64Array, decimals: number): boolean {
  const scale = 10 ** decimals;
  return values.every((value) => !(Math.abs(value * scale - Math.round(value * scale)) > 1e-3));
}

/** Days as milliseconds, rounded to whole seconds where the digits that were saved allow that. */
function daysToMilliseconds(days: Float64Array): Float64Array {
  const decimals = [5, 6, 7].find((count) => hasAtMostDecimals(days, count)) ?? 8;
  const slack = 0.51 * 86_400 * 10 ** -decimals;
  const areWhole = days.every((day) => !(Math.abs(day * 86_400 - Math.round(day * 86_400)) > slack));
  return days.map((day) => (areWhole ? 1000 * Math.round(day * 86_400) : Math.round(day * DAY)));
}

function isSerial(values: Float64Array, first: number, name: string, { notes }: Reading): boolean {
  if (!isWithin(first, SERIAL_RANGE)) return false;
  if (/dat[eu]|serial|excel|fecha|дата/i.test(name)) return true;
  const seconds = typicalStep(values) * 86_400;
  if (!(seconds < 43_200) || hasAtMostDecimals(values, 3)) {
    notes.add(`${name} was read as seconds. If it holds spreadsheet dates, set timeUnit to serial.`);
    return false;
  }
  const isUsual = USUAL_PERIODS.some((period) => Math.abs(seconds - period) < Math.min(0.02 * period + 0.14, 0.7));
  // Five decimals of a day are so coarse that any number would pass for whole seconds.
  const areWholeSeconds = !hasAtMostDecimals(values, 5) && daysToMilliseconds(values).every((ms) => !(ms % 1000));
  if (isUsual || areWholeSeconds) return true;
  return refuseAmbiguous(
    "timeUnit",
    `${name} starts at ${first}, which may be seconds or a spreadsheet date`,
    "s or serial",
  );
}

function fromNumbers(column: ValueColumn, count: number, reading: Reading): TimeSource {
  const values = column.numbers.view(count);
  const { name, unit: stated } = column.heading;
  const columns = [column];
  const first = values.find((value) => !Number.isNaN(value)) ?? Number.NaN;
  const inCells = column.pick(Uint32Array.of(Math.max(0, values.indexOf(first))), name, reading).unit;
  const unit = reading.options.timeUnit ?? toTimeUnit(inCells === "m" ? "min" : inCells) ?? timeUnitInName(name);
  if (unit === "serial" || ((unit ?? "d") === "d" && isSerial(values, first, name, reading))) {
    return {
      kind: "wall",
      columns,
      values: daysToMilliseconds(values.map((day) => day - SERIAL_1970)).map(onCalendar),
    };
  }
  if (!unit && /dat[eu]/i.test(name) && isWithin(first, [19_700_101, 20_991_231])) {
    const midnight = (day: number): number =>
      midnightOf({ parts: [Math.floor(day / 1e4), Math.floor(day / 100) % 100, day % 100], isCertain: true }, "ymd");
    return { kind: "wall", columns, values: values.map(midnight) };
  }
  const scale = (unit ? [SECONDS_IN[unit]] : [1, 1e-3, 1e-6, 1e-9]).find((size) => isWithin(first * size, EPOCH_RANGE));
  if (scale) return { kind: "utc", columns, values: values.map((value) => onCalendar(value * (scale * 1000))) };
  if (!unit && hasAtMostDecimals(values, 4) === false && values.every((value) => !(value < 0 || value > 1))) {
    const isDayFraction = USUAL_PERIODS.some((period) => Math.abs((typicalStep(values) * 86_400) / period - 1) < 0.01);
    if (isDayFraction) refuseAmbiguous("timeUnit", `${name} may hold seconds or fractions of a day`, "s or d");
  }
  if (!unit && stated && !/^(?:utc|-)$/i.test(stated)) {
    refuseAmbiguous("timeUnit", `${name} is in ${quote(stated)}, which is no known unit of time`, "ms, s, min, h or d");
  }
  const size = SECONDS_IN[unit ?? "s"];
  const seconds = values.map((value) => (size < 1 ? value / Math.round(1 / size) : value * size));
  return { kind: "count", columns, values: seconds };
}

function fromClock(column: StampColumn, count: number, { options, notes }: Reading): TimeSource {
  const { name, unit } = column.heading;
  const values = column.clocks.view(count);
  const columns = [column];
  if (column.lacksHours) return { kind: "clock", columns, values, cycle: HOUR };
  if (column.isShort && options.timeUnit !== "min") {
    if (options.timeUnit === "s" || /(?<!h:)\bm+:s/i.test(`${name} ${unit}`)) {
      return { kind: "clock", columns, values: values.map((value) => value / 60), cycle: HOUR };
    }
    const cause = `${name} may be hours:minutes or minutes:seconds`;
    if (!/h:m/i.test(`${name} ${unit}`)) {
      if (values.some((value) => value > DAY))
        refuseAmbiguous("timeUnit", cause, "min or s, the unit of its last number");
      notes.add(`${name} was read as hours:minutes. If it is minutes:seconds, set timeUnit to s.`);
    }
  }
  return { kind: "clock", columns, values, cycle: DAY };
}

/** The time of day that belongs to a column of bare dates. */
function clockBeside(
  date: Column,
  columns: Column[],
  count: number,
): { column: Column; clocks: Float64Array } | undefined {
  const place = columns.indexOf(date);
  for (const column of [columns[place + 1], columns[place - 1], ...columns]) {
    if (column instanceof StampColumn && !column.hasDates) return { column, clocks: column.clocks.view(count) };
  }
  const column = columns.find((other) => other !== date && isTimeName(other.heading.name));
  if (!(column instanceof ValueColumn)) return undefined;
  const fractions = column.numbers.view(count);
  if (fractions.every((fraction) => !(fraction < 0 || fraction > 1)))
    return { column, clocks: daysToMilliseconds(fractions) };
  const cause = `${column.heading.name} is not a time of day to go with ${date.heading.name}`;
  return refuseAmbiguous("timeColumn", cause, `${column.heading.name} if it counts the time by itself`);
}

function toSource(column: Column, { columns, lines }: Table, reading: Reading): TimeSource {
  const count = lines.length;
  if (column instanceof ValueColumn) {
    const source = fromNumbers(column, count, reading);
    const isBareDate = source.kind === "wall" && source.values.every((value) => !(value % DAY > 0));
    const beside = isBareDate ? clockBeside(column, columns, count) : undefined;
    if (!beside) return source;
    const values = source.values.map((midnight, row) => midnight + beside.clocks[row]);
    return { kind: "wall", values, columns: [column, beside.column] };
  }
  if (!column.hasDates) return fromClock(column, count, reading);
  const own = column.clocks.view(count).map((clock) => clock || 0);
  const beside = own.every((clock) => clock === 0) ? clockBeside(column, columns, count) : undefined;
  const { values, isDayKnown } = column.stamps(beside?.clocks ?? own, reading);
  const { offsets } = beside?.column instanceof StampColumn ? beside.column : column;
  const isUtc =
    /\b(?:utc|gmt)$/.test(plainName(`${column.heading.name} ${column.heading.unit}`)) && offsets.length === 0;
  return {
    kind: isUtc ? "utc" : "wall",
    values,
    columns: beside ? [column, beside.column] : [column],
    offsets: offsets.length > 0 ? offsets.view(count) : undefined,
    isDayUnknown: !isDayKnown,
  };
}

/** Some loggers give the milliseconds a column of their own. */
function withMilliseconds(source: TimeSource, { columns }: Table): TimeSource {
  const column = columns.find(({ heading }) => /^(?:millitm|ms|msec|millis|milliseconds?)$/i.test(heading.name));
  if (!(column instanceof ValueColumn) || source.kind === "count" || source.columns.includes(column)) return source;
  const extra = column.numbers.view(source.values.length);
  if (extra.some((value) => value >= 1000) || source.values.some((value) => value % 1000 > 0)) return source;
  const values = source.values.map((value, row) => value + (extra[row] || 0));
  return { ...source, values, columns: [...source.columns, column] };
}

function candidates({ columns, lines }: Table, { notes }: Reading): Column[] {
  const stamps = columns.filter((column) => column instanceof StampColumn);
  const numbers = columns.filter((column) => column instanceof ValueColumn).filter(({ numbers }) => numbers.length > 0);
  const named = numbers.filter(({ heading }) => isTimeName(heading.name.replace(/_\d+$/, "")));
  const dated = stamps.filter(({ hasDates }) => hasDates);
  if (dated.length > 0) return dated;
  if (stamps.length > 0) {
    const dates = named.filter(({ heading }) => /dat[eu]/i.test(heading.name));
    return dates.length > 0 ? dates : stamps;
  }
  if (named.length > 0) return named;
  const unread = columns.find(({ heading }) => heading.kind === "word" && isTimeName(heading.name));
  if (unread instanceof ValueColumn) {
    const cause = `${quote(unread.labelAt(0))} on line ${lines[0]} is no known form of time`;
    refuseAmbiguous("timeColumn", cause, "none and give period, or export times as 2024-11-27 23:59:00");
  }
  const first = numbers.find(({ heading }) => !isCounterName(heading.name));
  if (!first || numbers.length < 2) return [];
  const { name, unit, isNamed } = first.heading;
  const all = first.numbers.view(lines.length);
  // With a row for each tag, the time runs evenly only within one tag.
  const tags = columns.find(({ heading }) => !isNamed && heading.kind === "word");
  const own = tags instanceof ValueColumn ? all.filter((_, row) => tags.labelAt(row) === tags.labelAt(0)) : all;
  const values = isEven(own) ? own : all;
  const isCalledTime = name === "t" || toTimeUnit(unit) !== undefined;
  const rises = values.every((value, row) => !(value < values[row - 1])) && typicalStep(values) > 0;
  const isStamp = !isNamed && [1, 1e-3].some((size) => isWithin(values[0] * size, EPOCH_RANGE));
  const neverRests = values.length >= MIN_RISING_ROWS && values.every((value, row) => value !== values[row - 1]);
  if (!(isEven(values) || isStamp || (rises && (isCalledTime || (!isNamed && neverRests))))) return [];
  if (isNamed && !isCalledTime && !/^(?:ts?|x)$|time|zeit/i.test(name)) {
    notes.add(`${name} moves in even steps. If it is the time, set timeColumn to ${name}.`);
    return [];
  }
  notes.add(`${name} was taken as the time. If it is a signal, set timeColumn to none.`);
  return [first];
}

/** The table's time: none, one for all columns, or one at the head of each equal group of columns. */
export function findTimeSources(table: Table, reading: Reading): TimeSource[] {
  const { columns } = table;
  const { timeColumn } = reading.options;
  if (timeColumn?.toLowerCase() === "none") return [];
  if (timeColumn) {
    const chosen = findColumn(columns, "timeColumn", timeColumn);
    const before = columns[columns.indexOf(chosen) - 1];
    const isHalf = chosen instanceof StampColumn && !chosen.hasDates && before instanceof StampColumn;
    return [toSource(isHalf && before.hasDates && before.clocks.length === 0 ? before : chosen, table, reading)];
  }
  const found = candidates(table, reading);
  if (found.length === 0) return [];
  const places = found.map((column) => columns.indexOf(column));
  const stride = places[1] - places[0];
  const isPerTag =
    stride > 1 &&
    places.every((place, index) => place === places[0] + index * stride) &&
    places[places.length - 1] < columns.length - 1 &&
    columns.slice(places[0], places[1]).some((column) => column instanceof ValueColumn) &&
    found.every(
      ({ heading }) => !heading.isNamed || /time|zeit|dat[eu]|temps/i.test(heading.name) || isTimeName(heading.name),
    );
  if (isPerTag) return found.map((column) => toSource(column, table, reading));
  const best =
    found.find((column) => column instanceof StampColumn && column.offsets.length > 0) ??
    found.find((column) => column instanceof StampColumn && column.clocks.length > 0) ??
    found[0];
  return [withMilliseconds(toSource(best, table, reading), table)];
}
