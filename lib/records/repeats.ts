import { toDigits } from "../numerics/number-text.ts";
import { type Reading, refuseAmbiguous } from "./options.ts";

/** What stamps get cut to, in seconds. */
const RESOLUTIONS = [1, 60, 3600, 86_400];
/** With fewer repeats than this share, stamps to the second belong to events that came close together. */
const MIN_REPEAT_SHARE = 0.1;

/** Even steps that put every row inside its own stamp's interval, if there are such. */
function evenGrid(time: Float64Array, step: number, resolution: number): Float64Array | undefined {
  let [earliest, latest] = [0, resolution];
  for (let row = 0; row < time.length; row++) {
    const start = time[row] - time[0] - row * step;
    earliest = Math.max(earliest, start);
    latest = Math.min(latest, start + resolution);
  }
  return latest - earliest > 1e-6 * step ? time.map((_, row) => time[0] + earliest + row * step) : undefined;
}

function spreadEach(time: Float64Array, starts: number[], resolution: number, usual: number): Float64Array {
  const spread = new Float64Array(time.length);
  for (let group = 0; group + 1 < starts.length; group++) {
    const [from, to] = [starts[group], starts[group + 1]];
    const follows = time[from] - time[from - 1] === resolution;
    const isFollowed = time[to] - time[from] === resolution;
    // At an end or a gap, the rows fill only part of their interval.
    const step = follows && isFollowed ? resolution / (to - from) : Math.min(usual, resolution / (to - from));
    const lead = isFollowed && !follows ? resolution - (to - from) * step : 0;
    for (let row = from; row < to; row++) spread[row] = time[from] + lead + (row - from) * step;
  }
  return spread;
}

/** Gives rows their own times where stamps repeat because they were cut short. `second` is a second in `time`'s unit. */
export function spreadRepeats(time: Float64Array, second: number, { options, notes }: Reading): Float64Array {
  const repeats = time.reduce((count, value, row) => count + Number(value === time[row - 1]), 0);
  if (repeats === 0) return time;
  const starts = [0];
  let smallest = Number.POSITIVE_INFINITY;
  for (let row = 1; row < time.length; row++) {
    if (time[row] === time[row - 1]) continue;
    starts.push(row);
    smallest = Math.min(smallest, time[row] - time[row - 1]);
  }
  const isCommon = repeats >= Math.max(2, MIN_REPEAT_SHARE * time.length);
  const isCut = starts.length === 1 || RESOLUTIONS.includes(smallest / second);
  if (!isCommon || !isCut) {
    notes.add(`${repeats} row(s) have the same time as the row before.`);
    return time;
  }
  if (starts.length < 3 && !options.period) {
    const cause = `${time.length} rows share ${starts.length} time stamp(s), too few to tell how far apart they are`;
    refuseAmbiguous("period", cause, "the seconds between rows");
  }
  notes.add("Stamps repeat because they were cut short, so the rows of each were spread evenly.");
  if (starts.length === 1) return time.map((value, row) => value + row * (options.period ?? 0) * second);
  const last = starts[starts.length - 1];
  const mean = (time[last] - time[starts[1]]) / (last - starts[1]) / second;
  const periods = options.period ? [options.period] : [1, 2, 3].map((digits) => toDigits(mean, digits));
  const exact = options.period ? [] : [mean];
  const isWhole = Number.isInteger(Number((smallest / second / mean).toFixed(9)));
  for (const period of isWhole ? [...exact, ...periods] : [...periods, ...exact]) {
    const grid = evenGrid(time, period * second, smallest);
    if (grid) return grid;
  }
  starts.push(time.length);
  const sizes = Float64Array.from(starts.slice(1), (start, group) => start - starts[group]).sort();
  return spreadEach(
    time,
    starts,
    smallest,
    options.period ? options.period * second : smallest / sizes[sizes.length >> 1],
  );
}
