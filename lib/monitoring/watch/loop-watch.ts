import { type Excerpt, History, type Sample } from "./history.ts";
import { GAP_RATIO } from "./look.ts";
import { emptySummary, type Summary } from "./summary.ts";

/** What one message says about a loop. A signal that is absent keeps its value, and a bad one is NaN. */
export interface Reading {
  sp?: number;
  pv?: number;
  op?: number;
  isAuto?: boolean;
}

const INTERVALS_AVERAGED = 16;

/** Turns one loop's readings into samples, and keeps its history and its running totals. */
export class LoopWatch {
  summary: Summary;
  #history?: History;
  readonly #phase: number;
  readonly #onDue: (excerpt: Excerpt) => void;
  readonly #held: Omit<Sample, "time" | "pv"> = { sp: Number.NaN, op: Number.NaN, isAuto: undefined };
  /** The newest sample. It stays open until the next, since signals sent one by one may trail their measurement. */
  readonly #open: Sample = { time: Number.NaN, sp: Number.NaN, pv: Number.NaN, op: Number.NaN, isAuto: undefined };
  #isOpen = false;
  /** The usual milliseconds between samples. */
  #interval = 0;
  /** The previous measurement's time if it lay in the past. */
  #behind = Number.NaN;

  constructor(phase: number, onDue: (excerpt: Excerpt) => void, summary: Summary = emptySummary()) {
    this.#phase = phase;
    this.#onDue = onDue;
    this.summary = summary;
  }

  /** `time` is in milliseconds. Each measurement makes a sample. */
  read(time: number, { sp, pv, op, isAuto }: Reading): void {
    const held = this.#held;
    const open = this.#open;
    if (pv !== undefined && time !== open.time && !this.#begin(time)) return;
    if (sp !== undefined) held.sp = sp;
    if (op !== undefined) held.op = op;
    if (isAuto !== undefined) held.isAuto = isAuto;
    if (pv !== undefined) open.pv = pv;
    if (Math.abs(time - open.time) > this.#interval / 2) return;
    open.sp = held.sp;
    open.op = held.op;
    open.isAuto = held.isAuto;
  }

  /** Hands over all that has not been looked at. */
  flush(): void {
    this.#close();
    this.#history?.flush(this.#onDue);
  }

  #begin(time: number): boolean {
    const latest = this.#isOpen ? this.#open.time : this.summary.to;
    if (latest !== null && time <= latest) {
      // One late sample is passed over. A second that follows on from it means that the clock was set back.
      const previous = this.#behind;
      this.#behind = time;
      if (!(time > previous) || time === latest) return false;
      this.#rewind(previous);
    }
    this.#close();
    this.#behind = Number.NaN;
    this.#open.time = time;
    this.#isOpen = true;
    return true;
  }

  #rewind(time: number): void {
    this.#isOpen = false;
    this.#history = undefined;
    // Back at the very start, it is the same record played again, which must not count twice.
    if (time <= (this.summary.from ?? time)) this.summary = emptySummary();
    else this.summary.to = null;
  }

  #close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    const { summary } = this;
    const { totals } = summary;
    const sample = this.#open;
    const step = this.#history && summary.to !== null ? sample.time - summary.to : 0;
    const isGap = this.#interval > 0 && step > GAP_RATIO * this.#interval;
    if (this.#interval === 0) this.#interval = step;
    // Gap after gap is a slower pace.
    else this.#interval += isGap ? this.#interval : (step - this.#interval) / INTERVALS_AVERAGED;
    const seconds = isGap ? 0 : step / 1000;
    totals.samples += 1;
    totals.seconds += seconds;
    if (Number.isNaN(sample.pv)) totals.badSeconds += seconds;
    if (sample.isAuto === false) totals.manualSeconds += seconds;
    summary.from ??= sample.time;
    summary.to = sample.time;
    this.#history ??= new History(this.#phase);
    this.#history.add(sample, this.#onDue);
  }
}
