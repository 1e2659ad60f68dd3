import { Reading, type StepTime } from "./reading.ts";

const SLOTS = 16;
const MIN_AUTOMATIC_LAG = 2;
const AUTOMATIC_LAG_STEPS = 3;

/** Compares `applied` with the recent outputs. They are kept as ranges in a few slots, so memory is fixed. */
export class ReadBack {
  readonly applied = new Reading();
  band = 0;
  /** Seconds, or null for three steps and at least 2 s. */
  lag: number | null = null;
  /** The latest output, or NaN before there is one. Call `record` after setting it. */
  output = Number.NaN;

  /** Whether `applied.value` can be used: it was good, and is no older than the timeout. */
  isUsable = false;
  /** It differs from every recent output, so something else has the actuator. */
  isOverride = false;
  /** It shows an earlier output, and has yet to catch up with the latest. */
  isLagging = false;

  private readonly lows = new Float64Array(SLOTS);
  private readonly highs = new Float64Array(SLOTS);
  /** Until when each slot's last output was in force. */
  private readonly ends = new Float64Array(SLOTS).fill(Number.NEGATIVE_INFINITY);
  private newest = 0;
  private newestStart = Number.NEGATIVE_INFINITY;
  private now = 0;
  private window = MIN_AUTOMATIC_LAG;
  private age = 0;

  step(time: StepTime): void {
    const { applied } = this;
    if (time.dt > 0) this.window = this.lag ?? Math.max(MIN_AUTOMATIC_LAG, AUTOMATIC_LAG_STEPS * time.dt);
    this.now += time.gap ? 2 * this.window + 1 : time.dt;
    this.age = applied.isGood ? 0 : this.age + time.dt;
    this.isUsable = applied.isGood || (this.isUsable && !applied.isBad && !time.gap && this.age <= time.timeout);
    if (time.gap) this.record();
    if (!Number.isNaN(this.output)) this.ends[this.newest] = this.now;
    // An absent read-back keeps its verdict. Judged anew, it would seem an override as soon as the output moved on.
    if (applied.isGood) {
      const isRecent = this.matchesRecent();
      // Before the first output there is nothing to override.
      this.isOverride = !isRecent && !Number.isNaN(this.output);
      this.isLagging = isRecent && Math.abs(applied.value - this.output) > this.band;
    } else if (!this.isUsable) {
      this.isOverride = false;
      this.isLagging = false;
    }
  }

  record(): void {
    const { output } = this;
    if (Number.isNaN(output)) return;
    if (this.now - this.newestStart >= this.window / (SLOTS - 2)) {
      this.newest = (this.newest + 1) % SLOTS;
      this.newestStart = this.now;
      this.lows[this.newest] = output;
      this.highs[this.newest] = output;
    } else {
      this.lows[this.newest] = Math.min(this.lows[this.newest], output);
      this.highs[this.newest] = Math.max(this.highs[this.newest], output);
    }
    this.ends[this.newest] = this.now;
  }

  private matchesRecent(): boolean {
    const { value } = this.applied;
    for (let back = 0; back < SLOTS; back++) {
      const slot = (this.newest + SLOTS - back) % SLOTS;
      if (this.ends[slot] < this.now - this.window) return false;
      if (value >= this.lows[slot] - this.band && value <= this.highs[slot] + this.band) return true;
    }
    return false;
  }
}
