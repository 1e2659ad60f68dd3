import { toNumber } from "../../../lib/numerics/number-text.ts";

const TIMEOUT_PERIODS = 5;
const MIN_TIMEOUT = 1;
const TIMEOUT_WITHOUT_PERIOD = 60;
const GAPS_BEFORE_WARNING = 3;
const ISO_STAMP = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/i;

/** Epoch milliseconds from a number, an ISO string or a Date; otherwise null. */
export function toTime(value: unknown): number | null {
  if (typeof value === "string" && ISO_STAMP.test(value.trim())) return toNumber(Date.parse(value.trim()));
  // By tag, since a Function node's Date is not an instance of ours.
  if (typeof value === "object" && Object.prototype.toString.call(value) === "[object Date]") {
    return toNumber(Number(value));
  }
  return toNumber(value);
}

/** The timeout in seconds when none is set. */
export function defaultTimeout(period: number | null): number {
  return period === null ? TIMEOUT_WITHOUT_PERIOD : Math.max(MIN_TIMEOUT, TIMEOUT_PERIODS * period);
}

export interface ClockState {
  /** The latest time reached, in milliseconds. */
  time: number | null;
  isStamped: boolean;
  period: number | null;
}

/** Turns the times of one loop's scans into steps that are safe to integrate. */
export class ScanClock implements ClockState {
  time: number | null = null;
  isStamped = false;
  period: number | null = null;
  /** Seconds to integrate for the latest scan: 0 for the first, a repeated or backward time, and a gap. */
  dt = 0;
  /** Whether the latest scan came after a gap. */
  gap = false;

  private readonly setTimeout: number | null;
  private readonly warn: (text: string) => void;
  /** The previous scan's time if it lay behind `time`. */
  private behind: number | null = null;
  private stampArrival = Number.NEGATIVE_INFINITY;
  private gapsInARow = 0;
  private hasWarned = false;

  constructor(timeout: number | null, warn: (text: string) => void) {
    this.setTimeout = timeout;
    this.warn = warn;
  }

  get timeout(): number {
    return this.setTimeout ?? defaultTimeout(this.period);
  }

  save(): ClockState {
    return { time: this.time, isStamped: this.isStamped, period: this.period };
  }

  restore(state: ClockState, now: number): void {
    this.time = state.time;
    this.isStamped = state.isStamped;
    this.period = state.period;
    this.stampArrival = now;
  }

  /** Takes a scan's own time. `arrival` is the live time. */
  stamp(time: number, arrival: number): void {
    this.stampArrival = arrival;
    if (!this.isStamped) {
      if (time > 1e9 && time < 1e10)
        this.warn(`time is ${time}, which looks like epoch seconds. It must be milliseconds`);
      this.rebase(time, true);
    } else {
      this.advance(time);
    }
  }

  /** Takes a message with no time. Among stamped scans, as a new target from a dashboard is, no time passes. */
  arrive(arrival: number): void {
    if (!this.isStamped) this.advance(arrival);
    else if (arrival - this.stampArrival <= this.timeout * 1000) this.stand();
    else this.rebase(arrival, false);
  }

  stand(): void {
    this.dt = 0;
    this.gap = false;
  }

  private rebase(time: number, isStamped: boolean): void {
    this.dt = 0;
    this.gap = this.time !== null;
    this.time = time;
    this.behind = null;
    this.isStamped = isStamped;
  }

  private advance(time: number): void {
    let from = this.time ?? time;
    if (time < from) {
      // One late scan is passed over. A second that follows on from it means that the source's clock was set back.
      const previous = this.behind;
      if (previous === null || time <= previous) {
        this.behind = time;
        this.stand();
        return;
      }
      from = previous;
    }
    const interval = (time - from) / 1000;
    this.time = time;
    this.behind = null;
    this.gap = interval > this.timeout;
    this.dt = this.gap ? 0 : interval;
    if (this.gap) this.countGap(interval);
    else if (interval > 0) this.gapsInARow = 0;
  }

  private countGap(interval: number): void {
    this.gapsInARow += 1;
    if (this.gapsInARow < GAPS_BEFORE_WARNING || this.hasWarned) return;
    this.hasWarned = true;
    this.warn(
      `Scans come ${interval} s apart, so each is a gap and no time is counted. Set timeout, now ${this.timeout} s, above that`,
    );
  }
}
