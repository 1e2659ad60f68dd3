import { Refusal } from "../refusal.ts";

/** The most changes of input that a dead time can hold. */
export const MAX_DELAY_SAMPLES = 100_000;

/** Inputs on their way through a dead time: a ring of `count` stretches, oldest at `head`, each at one value. */
export interface DelayLine {
  seconds: number[];
  values: number[];
  head: number;
  count: number;
}

export function requireDelayFits(delay: number, period: number): void {
  if (delay / period <= MAX_DELAY_SAMPLES) return;
  throw new Refusal(
    "too-large",
    `a dead time of ${delay} s is more than ${MAX_DELAY_SAMPLES} periods of ${period} s; use a longer period`,
    { field: "period" },
  );
}

export function filledDelayLine(delay: number, value: number): DelayLine {
  return { seconds: [delay, 0], values: [value, 0], head: 0, count: delay > 0 ? 1 : 0 };
}

/** Adds a stretch at the entrance. The ring doubles until it fits the traffic, and then allocates no more. */
export function enter(line: DelayLine, value: number, seconds: number): void {
  if (line.count > 0) {
    const last = (line.head + line.count - 1) % line.values.length;
    if (line.values[last] === value) {
      line.seconds[last] += seconds;
      return;
    }
  }
  if (line.count > MAX_DELAY_SAMPLES + 1) thin(line);
  if (line.count === line.values.length) {
    // In two copies end to end, the stretches from `head` on stand in order.
    line.seconds = line.seconds.concat(line.seconds);
    line.values = line.values.concat(line.values);
  }
  const next = (line.head + line.count++) % line.values.length;
  line.seconds[next] = seconds;
  line.values[next] = value;
}

/** A line that is fed far faster than planned averages its stretches in pairs, which keeps the input's area. */
function thin(line: DelayLine): void {
  const { seconds, values, head, count } = line;
  line.count = Math.ceil(count / 2);
  for (let i = 0; i < line.count; i++) {
    const first = (head + 2 * i) % values.length;
    const second = (first + 1) % values.length;
    const added = 2 * i + 1 < count ? seconds[second] : 0;
    const total = seconds[first] + added;
    const to = (head + i) % values.length;
    values[to] = values[first] + ((values[second] - values[first]) * added) / total;
    seconds[to] = total;
  }
}

export function dropOldest(line: DelayLine): void {
  line.head = (line.head + 1) % line.values.length;
  line.count--;
}

/** Whether data read back from storage is a sound line that holds this much time. */
export function isDelayLine(data: unknown, delay: number): data is DelayLine {
  if (typeof data !== "object" || data === null) return false;
  const { seconds, values, head = -1, count = -1 } = data as Partial<DelayLine>;
  if (!isNumberList(seconds) || !isNumberList(values) || seconds.length !== values.length) return false;
  if (!Number.isInteger(head) || head < 0 || head >= values.length) return false;
  if (!Number.isInteger(count) || count < 0 || count > values.length) return false;
  let total = 0;
  for (let i = 0; i < count; i++) total += seconds[(head + i) % seconds.length];
  return seconds.every((stretch) => stretch >= 0) && Math.abs(total - delay) <= 1e-3 * (delay + 1);
}

export function isNumberList(data: unknown): data is number[] {
  return Array.isArray(data) && data.every(Number.isFinite);
}
