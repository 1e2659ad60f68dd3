import { MAX_CELLS, type Reading, requireAtMost } from "./options.ts";
import type { Series } from "./series.ts";

/** Both lists of times in one. A time that repeats occurs as often as in the list that has it most. */
function union(first: Float64Array, second: Float64Array): Float64Array {
  const merged = new Float64Array(first.length + second.length);
  let [a, b, count] = [0, 0, 0];
  while (a < first.length || b < second.length) {
    const next = Math.min(first[a] ?? Number.POSITIVE_INFINITY, second[b] ?? Number.POSITIVE_INFINITY);
    if (first[a] === next) a++;
    if (second[b] === next) b++;
    merged[count++] = next;
  }
  return merged.slice(0, count);
}

/** Puts all series on one time axis. Each holds its last value until its next, as a historian means it to. */
export function mergeSeries(all: Series[], { notes }: Reading): Series {
  const width = all.reduce((sum, { columns }) => sum + columns.length, 0);
  let { time } = all[0];
  for (const series of all.slice(1)) {
    time = union(time, series.time);
    requireAtMost(time.length * width, MAX_CELLS, "cells once its tags share one time axis");
  }
  const columns = all.flatMap((series) => {
    if (series.time.length === time.length) return series.columns;
    notes.add("The tags have different times. Each holds its last value until its next.");
    let latest = -1;
    const places = time.map((now) => (series.time[latest + 1] <= now ? ++latest : latest));
    return series.columns.map((column) => ({ ...column, values: places.map((at) => column.values[at] ?? Number.NaN) }));
  });
  return { time, columns };
}
