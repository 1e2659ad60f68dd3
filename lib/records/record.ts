/** Recorded signals on one time axis, oldest first. */
export interface ProcessRecord {
  /** Seconds: as the file counts them, or since the first row if it has dates or times of day. It never decreases. */
  readonly time: number[];
  /** One value per time for each column of numbers, by the column's name. A bad or missing value is null. */
  readonly signals: Record<string, (number | null)[]>;
  /** Columns of words, such as a controller's mode. */
  readonly texts: Record<string, (string | null)[]>;
  /** The units that the file states, by column. */
  readonly units: Record<string, string>;
  /** The first row's time in milliseconds since 1970, if the file has dates. */
  readonly start: number | null;
  /** False if the file has no time and no period was given, so that `time` counts samples. */
  readonly timed: boolean;
  /** What was assumed, mended or left out, in sentences for the user. */
  readonly notes: string[];
}

/** One column, with NaN for a bad value. In a column of words, each value is a position in `words`. */
export interface PackedColumn {
  readonly name: string;
  readonly unit: string;
  readonly values: Float64Array;
  readonly words?: readonly string[];
}

/** A record in typed arrays, which take little memory and pass between threads quickly. */
export interface PackedRecord extends Pick<ProcessRecord, "start" | "timed" | "notes"> {
  readonly time: Float64Array;
  readonly columns: readonly PackedColumn[];
}

export function valueAt({ values, words }: PackedColumn, row: number): number | string | null {
  const value = values[row];
  if (Number.isNaN(value)) return null;
  return words ? words[value] : value;
}

export function unpackRecord({ time, columns, start, timed, notes }: PackedRecord): ProcessRecord {
  const signals: [string, (number | null)[]][] = [];
  const texts: [string, (string | null)[]][] = [];
  for (const { name, values, words } of columns) {
    if (words) texts.push([name, Array.from(values, (value) => words[value] ?? null)]);
    else signals.push([name, Array.from(values, (value) => (Number.isNaN(value) ? null : value))]);
  }
  return {
    time: Array.from(time),
    signals: Object.fromEntries(signals),
    texts: Object.fromEntries(texts),
    units: Object.fromEntries(columns.filter(({ unit }) => unit !== "").map(({ name, unit }) => [name, unit])),
    start,
    timed,
    notes,
  };
}
