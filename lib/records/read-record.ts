import { decodeText } from "./decode.ts";
import { mergeSeries } from "./merge.ts";
import { uniqueNames } from "./names.ts";
import { checkOptions, type Reading, type RecordOptions, refuseRecord } from "./options.ts";
import { type PackedRecord, type ProcessRecord, unpackRecord } from "./record.ts";
import { toSeries } from "./series.ts";
import { readTable } from "./table.ts";
import { findTimeSources } from "./time-source.ts";

/** A file's bytes, or its text. */
export type RecordContents = Uint8Array | ArrayBuffer | string;

/** As `readRecord`, in typed arrays and with progress from 0 to 1. */
export function readPackedRecord(
  contents: RecordContents,
  options: RecordOptions = {},
  progress?: (fraction: number) => void,
): PackedRecord {
  const reading: Reading = { options: checkOptions(options), notes: new Set() };
  const table = readTable(decodeText(contents, reading), reading, progress);
  const sources = findTimeSources(table, reading);
  if (new Set(sources.map(({ kind }) => kind.replace("utc", "wall"))).size > 1) {
    refuseRecord("The time columns are of different kinds. Set timeColumn to the one to use");
  }
  const series = toSeries(table, sources, reading);
  if (series.length === 0) refuseRecord("No row has a readable time. Set timeColumn to another column, or to none");
  const { time, columns } = mergeSeries(series, reading);
  if (columns.every(({ words }) => words)) {
    refuseRecord("The file has no column of numbers beside its time. If it should have, set separator");
  }
  const timed = sources.length > 0 || reading.options.period !== undefined;
  if (!timed)
    reading.notes.add("The file has no time, so samples are counted. Set period to the seconds between rows.");
  const gap = table.lines.findIndex((line, row) => line - table.lines[row - 1] > 1);
  if (sources.length === 0 && gap > 0) {
    reading.notes.add(`Lines with no values, such as line ${table.lines[gap] - 1}, were not counted as samples.`);
  }
  const kind = sources[0]?.kind ?? "count";
  const isDated = (kind === "wall" || kind === "utc") && !sources.some(({ isDayUnknown }) => isDayUnknown);
  const names = uniqueNames(columns.map(({ name }) => name));
  // Epoch milliseconds are exact only to a fraction of a microsecond.
  const seconds = kind === "count" ? time : time.map((stamp) => Math.round((stamp - time[0]) * 1000) / 1e6);
  if (!Number.isFinite(seconds[seconds.length - 1] - seconds[0])) {
    refuseRecord("The times are too large to count with. Check period, timeColumn and timeUnit");
  }
  return {
    time: seconds,
    columns: columns.map((column, index) => ({ ...column, name: names[index] })),
    start: isDated ? time[0] : null,
    timed,
    notes: [...reading.notes],
  };
}

/**
 * Reads a file of a historian, logger or spreadsheet. What the file leaves open is refused with the code
 * "ambiguous-record", and the refusal's `field` is the option that settles it.
 */
export function readRecord(contents: RecordContents, options: RecordOptions = {}): ProcessRecord {
  return unpackRecord(readPackedRecord(contents, options));
}
