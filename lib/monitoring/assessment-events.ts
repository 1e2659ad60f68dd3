// Finds setpoint steps and load upsets that begin and end at rest.
import { hiddenNoise, levelOf, MIN_STEP, type TimedStretch } from "./timed-stretches.ts";

/** Positions are samples of the stretch. */
export interface LoopEvent {
  readonly kind: "setpoint" | "load";
  /** Where the rest before it began, where it was first seen, and where it had died out. */
  readonly rest: number;
  readonly seen: number;
  readonly end: number;
  /** The deviation of the error at rest. */
  readonly noise: number;
  /** Why it cannot be assessed. */
  readonly flaw?: string;
}

const REST = { fewest: 50, most: 400 };
const MIN_SAMPLES = 60;
/** An upset shows in the mean of this many errors. */
const RECENT = 5;

/** The mean and deviation of the error between any two samples, each in constant time. */
class ErrorSums {
  readonly #sums: Float64Array;
  readonly #squares: Float64Array;

  constructor({ sp, pv }: TimedStretch) {
    this.#sums = new Float64Array(pv.length + 1);
    this.#squares = new Float64Array(pv.length + 1);
    for (let i = 0; i < pv.length; i++) {
      this.#sums[i + 1] = this.#sums[i] + (sp[i] - pv[i]);
      this.#squares[i + 1] = this.#squares[i] + (sp[i] - pv[i]) ** 2;
    }
  }

  mean(from: number, to: number): number {
    return (this.#sums[to] - this.#sums[from]) / (to - from);
  }

  deviation(from: number, to: number): number {
    return Math.sqrt(Math.max(0, (this.#squares[to] - this.#squares[from]) / (to - from) - this.mean(from, to) ** 2));
  }
}

/** Oldest first. An error below `floor`, in the measurement's units, is no upset. */
export function findEvents(stretch: TimedStretch, floor: number): LoopEvent[] {
  const { sp, pv } = stretch;
  const errors = new ErrorSums(stretch);
  const leastNoise = hiddenNoise(pv);
  const events: LoopEvent[] = [];
  let quietFrom = 0;
  for (let i = 1; i < sp.length; i++) {
    const rest = Math.max(quietFrom, i - REST.most);
    let event: LoopEvent | undefined;
    if (sp[i] !== sp[i - 1]) {
      event = setpointEvent(stretch, errors, rest, i, leastNoise);
    } else if (i - RECENT - rest >= REST.fewest) {
      const noise = Math.max(errors.deviation(rest, i - RECENT), leastNoise);
      if (Math.abs(errors.mean(i - RECENT, i) - errors.mean(rest, i - RECENT)) > Math.max(3 * noise, floor)) {
        event = loadEvent(stretch, errors, { kind: "load", rest, seen: i, end: i, noise }, floor);
      }
    }
    if (!event) continue;
    // A ramp is one event, not one for each of its samples.
    if (!(event.flaw && i - quietFrom <= 1 && events.length > 0)) events.push(event);
    // The settled end of one event is the start of the rest before the next.
    quietFrom = event.flaw ? event.seen : event.end - ((event.end - event.seen) >> 2);
    i = Math.max(i, event.end - 1);
  }
  return events;
}

function nextChange(sp: Float64Array, from: number): number {
  let i = from;
  while (i < sp.length && sp[i] === sp[from]) i++;
  return i;
}

function setpointEvent(
  stretch: TimedStretch,
  errors: ErrorSums,
  earliest: number,
  seen: number,
  least: number,
): LoopEvent {
  const { sp } = stretch;
  const flawed = (flaw: string): LoopEvent => ({ kind: "setpoint", rest: earliest, seen, end: seen, noise: 0, flaw });
  // Averaged samples spread a step over two.
  const limit = nextChange(sp, Math.min(seen + 1, sp.length - 1));
  if (seen - earliest < REST.fewest) return flawed("the loop was not at rest for long enough before the setpoint step");
  if (limit < sp.length && limit - seen < MIN_SAMPLES) return flawed("the setpoint ramps or keeps moving");
  // The tail of an earlier response is no part of the rest.
  let rest = earliest;
  const latest = errors.deviation(seen - REST.fewest, seen);
  while (seen - rest > REST.fewest && errors.deviation(rest, seen) > 2 * latest) {
    rest = Math.min(rest + 10, seen - REST.fewest);
  }
  const noise = Math.max(errors.deviation(rest, seen), least);
  const size = Math.abs(sp[limit - 1] - sp[seen - 1]);
  if (size <= MIN_STEP * noise) return flawed("the setpoint step is too small beside the noise");
  if (Math.abs(errors.mean(rest, seen)) > noise + 0.02 * size)
    return flawed("the loop was off its setpoint before the step");
  const end = findEnd(errors, seen, limit, noise, size);
  return end
    ? { kind: "setpoint", rest, seen, end, noise }
    : flawed("the loop has not settled after the setpoint step");
}

function loadEvent(
  { sp, op }: TimedStretch,
  errors: ErrorSums,
  start: LoopEvent,
  floor: number,
): LoopEvent | undefined {
  const { rest, seen, noise } = start;
  const limit = nextChange(sp, seen);
  let peak = 0;
  let top = seen;
  // The first swing of the error tells an upset from a chance excursion.
  for (let i = seen; i <= limit; i++) {
    const error = Math.abs(errors.mean(i - RECENT, i));
    if (error < Math.max(peak / 2, noise)) break;
    if (error > peak) top = i;
    peak = Math.max(peak, error);
  }
  if (peak <= Math.max(MIN_STEP * noise, floor)) return undefined;
  const end = findEnd(errors, seen, limit, noise, peak);
  if (!end) return { ...start, end: top, flaw: "the loop has not settled after a load upset" };
  const [before, after] = [levelOf(op, rest, seen - RECENT), levelOf(op, end - ((end - seen) >> 2), end)];
  const lasts = Math.abs(after.mean - before.mean) > 3 * Math.min(before.deviation, after.deviation);
  return lasts
    ? { ...start, end }
    : { ...start, end, flaw: "the upset passed by itself, so it was no step of the load" };
}

/** The first sample at which the last quarter of the event is as quiet as the rest before it, or 0 for none. */
function findEnd(errors: ErrorSums, seen: number, limit: number, noise: number, size: number): number {
  for (let end = seen + MIN_SAMPLES; end <= limit; end++) {
    const block = Math.floor((end - seen) / 12);
    const band = Math.max(0.001 * size, (2 * noise) / Math.sqrt(block));
    let quiet = 0;
    while (quiet < 3 && Math.abs(errors.mean(end - (quiet + 1) * block, end - quiet * block)) <= band) quiet++;
    if (quiet === 3 && errors.deviation(end - 3 * block, end) <= 1.5 * noise + 0.002 * size) return end;
  }
  return 0;
}
