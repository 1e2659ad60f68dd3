import { DAY, HOUR } from "./stamp-cell.ts";

/** Makes a function that gives how far a zone's clocks are ahead of UTC at an instant, in milliseconds. */
function offsetFinder(timeZone: string): (instant: number) => number {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  const known = new Map<number, number>();
  // Clocks change on a quarter of an hour.
  return (instant) => {
    const quarter = Math.floor(instant / (HOUR / 4));
    let offset = known.get(quarter);
    if (offset === undefined) {
      const [, sign, hours = 0, minutes = 0] = /GMT([+−-])(\d+):(\d+)/.exec(format.format(instant)) ?? [];
      offset = (sign === "+" ? 1 : -1) * (60 * Number(hours) + Number(minutes)) * 60_000;
      known.set(quarter, offset);
    }
    return offset;
  };
}

/**
 * Turns wall-clock stamps, oldest first, into UTC. The hour that occurs twice in autumn is told apart by the order of
 * the rows. A time that the zone's clocks skip gives NaN.
 */
export function wallToUtc(wall: Float64Array, timeZone: string): Float64Array {
  const offsetAt = offsetFinder(timeZone);
  let previous = Number.NEGATIVE_INFINITY;
  return wall.map((stamp, row) => {
    const day = Math.floor(stamp / DAY) * DAY;
    const [before, after] = [offsetAt(day - DAY), offsetAt(day + 2 * DAY)];
    if (before === after) previous = stamp - before;
    else {
      const instants = [before, after]
        .filter((offset) => offsetAt(stamp - offset) === offset)
        .map((offset) => stamp - offset);
      const isHourly = wall[row + 1] - stamp >= HOUR;
      previous =
        instants.find((instant) => (isHourly ? instant > previous : instant >= previous)) ??
        instants.at(-1) ??
        Number.NaN;
    }
    return previous;
  });
}

/** Whether two stamps, `step` apart on most rows, look as if the clocks changed between them. */
export function isClockChange(before: number, after: number, step: number): boolean {
  const jump = after - before;
  const isBack = jump < 0 && jump >= -HOUR && jump <= -HOUR + Math.max(2 * step, HOUR / 6);
  const isForward = step < HOUR / 2 && jump > HOUR && jump <= HOUR + 1.5 * step;
  if (!isBack && !isForward) return false;
  const date = new Date(after);
  const isNight =
    date.getUTCDay() === 0 && date.getUTCHours() <= 4 && after % HOUR <= Math.max(step, isBack ? HOUR / 6 : 0);
  return isNight && [2, 3, 8, 9, 10].includes(date.getUTCMonth());
}
