/** Recorded signals on one time axis, oldest first. */
export interface ProcessRecord {
  /** Seconds since the first row. It never decreases; a file that counts its own time may repeat a value. */
  readonly time: Float64Array;
  /** One value per time for each column of numbers, by the column's name. NaN marks a bad or missing value. */
  readonly signals: Readonly<Record<string, Float64Array>>;
  /** Columns of words, such as a controller's mode. An empty text marks a missing value. */
  readonly texts: Readonly<Record<string, readonly string[]>>;
  /** The units that the file states, by column. */
  readonly units: Readonly<Record<string, string>>;
  /** The first row's time in milliseconds since 1970, if the file has dates. */
  readonly start: number | undefined;
  /** False if the file has no time and no sample time was given, so that `time` counts rows. */
  readonly timed: boolean;
  /** What was assumed, mended or left out, in sentences for the user. */
  readonly notes: readonly string[];
}
