import { type Reading, refuseAmbiguous, refuseRecord } from "./options.ts";
import { spreadRepeats } from "./repeats.ts";
import { DAY, HOUR } from "./stamp-cell.ts";
import { type TimeSource, typicalStep } from "./time-source.ts";
import { isClockChange, wallToUtc } from "./time-zone.ts";

/** Rows of a table, oldest first, and their times in the unit of their source. */
export interface Timeline {
  readonly rows: Uint32Array;
  readonly time: Float64Array;
}

function gather(values: Float64Array, rows: Uint32Array): Float64Array {
  const gathered = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++) gathered[at] = values[rows[at]];
  return gathered;
}

function isNewestFirst(time: Float64Array, cycle = Number.POSITIVE_INFINITY): boolean {
  let balance = 0;
  for (let at = 1; at < time.length; at++) {
    const step = time[at] - time[at - 1];
    balance += Math.abs(step) > cycle / 2 ? -Math.sign(step) : Math.sign(step);
  }
  return balance < 0;
}

/** Lets times of day run on past midnight. The first is put on the day that brings it nearest to `near`. */
function unwrap(time: Float64Array, cycle: number, near: number): Float64Array {
  let added = Math.abs(near - time[0]) < cycle ? cycle * Math.round((near - time[0]) / cycle) : 0;
  return time.map((value, at) => {
    if (value - time[at - 1] < -cycle / 2) added += cycle;
    return value + added;
  });
}

function toUtc({ rows, time }: Timeline, source: TimeSource, lines: Float64Array, reading: Reading): Float64Array {
  const { offsets } = source;
  const timeZone = source.isDayUnknown ? undefined : reading.options.timeZone;
  const bare = offsets ? rows.find((row) => Number.isNaN(offsets[row])) : rows[0];
  if (offsets && bare !== undefined && !timeZone) {
    refuseAmbiguous("timeZone", `The stamp on line ${lines[bare]} states no zone, unlike others`, "its zone");
  }
  if (!offsets && !timeZone) {
    const step = typicalStep(time);
    const at = source.isDayUnknown ? -1 : time.findIndex((stamp, row) => isClockChange(time[row - 1], stamp, step));
    if (at > 0) {
      const cause = `The time jumps by an hour on line ${lines[rows[at]]}, as it does when the clocks change`;
      refuseAmbiguous(
        "timeZone",
        cause,
        "the plant's zone, such as Europe/Berlin, or to UTC if its clock never changes",
      );
    }
    if (!source.isDayUnknown)
      reading.notes.add("The stamps state no time zone and were read as UTC. timeZone sets another.");
    return time;
  }
  const zoned = timeZone && bare !== undefined ? wallToUtc(time, timeZone) : time;
  const utc = offsets
    ? time.map((stamp, at) => (Number.isNaN(offsets[rows[at]]) ? zoned[at] : stamp - offsets[rows[at]]))
    : zoned;
  const skipped = utc.findIndex(Number.isNaN);
  if (skipped >= 0) {
    const cause = `The time on line ${lines[rows[skipped]]} does not exist in ${timeZone}, whose clocks skip it`;
    refuseAmbiguous("timeZone", cause, "a zone with no summer time, such as UTC");
  }
  return utc;
}

/** Sorts rows that are out of order, unless that would shuffle two runs into one. */
function sortRows({ rows, time }: Timeline, source: TimeSource, lines: Float64Array, { notes }: Reading): Timeline {
  const isBack = (value: number, at: number): boolean => value < time[at - 1];
  const first = time.findIndex(isBack);
  if (first < 0) return { rows, time };
  const where = `The time goes back on line ${lines[rows[first]]}`;
  const isNoon = (value: number, at: number): boolean =>
    Math.floor((time[at - 1] % DAY) / HOUR) === 12 && Math.floor((value % DAY) / HOUR) === 1 && isBack(value, at);
  const backs = time.filter(isBack).length;
  if (source.kind !== "count" && backs < time.length / 4 + 1 && time.some(isNoon)) {
    refuseRecord(`${where}, and from 12 to 1 o'clock with no AM or PM. Export it with a 24-hour clock`);
  }
  const order = rows.map((_, at) => at).sort((a, b) => time[a] - time[b] || a - b);
  if (source.kind === "count" || source.kind === "clock") {
    const breaks = order.filter((from, at) => at > 0 && Math.abs(from - order[at - 1]) > 1).length;
    const sorted = gather(time, order);
    if (breaks > 4 * backs || sorted.some((value, at) => value === sorted[at - 1])) {
      refuseAmbiguous("timeColumn", `${where}, as if a second run began`, "none and give period, or split the file");
    }
  }
  notes.add(`${where}, so the rows were sorted.`);
  return { rows: order.map((at) => rows[at]), time: gather(time, order) };
}

/** Puts rows that have a time in its order. */
export function toTimeline(given: Uint32Array, source: TimeSource, lines: Float64Array, reading: Reading): Timeline {
  const isReversed = isNewestFirst(gather(source.values, given), source.cycle);
  const rows = isReversed ? given.toReversed() : given;
  let time = gather(source.values, rows);
  if (source.cycle) {
    const isTimed = (value: number): boolean => !Number.isNaN(value);
    const near = isReversed ? source.values.findLast(isTimed) : source.values.find(isTimed);
    time = unwrap(time, source.cycle, near ?? time[0]);
  }
  if (source.kind === "wall") time = toUtc({ rows, time }, source, lines, reading);
  const sorted = sortRows({ rows, time }, source, lines, reading);
  // Repeats that sorting has brought together come from exports that overlap, not from stamps cut short.
  if (sorted.time !== time && !time.some((value, at) => value === time[at - 1])) return sorted;
  return { rows: sorted.rows, time: spreadRepeats(sorted.time, source.kind === "count" ? 1 : 1000, reading) };
}
