import { clamp } from "../../../lib/numerics/clamp.ts";
import { toNumber } from "../../../lib/numerics/number-text.ts";
import { type Fit, fitToTag, type Limits, type TagValue } from "./values.ts";

export interface Pacing extends Limits {
  /** The largest change per second. */
  maxRate?: number;
  /** A value nearer than this to the tag's is not written. */
  deadBand?: number;
  /** The raw value that stands for 0. */
  zero?: number;
  /** Passes the rate limit and the dead band. */
  atOnce?: boolean;
}

export const IN_DEAD_BAND = "in dead band";

type Step = (Fit & { rateLimited?: true }) | { status: typeof IN_DEAD_BAND } | { status: string; rule: string };

/** For this long after a write or a read, a tag is taken to hold that value. */
const SURE_MS = 1000;
/** In seconds, for a source that gives none. */
const USUAL_PERIOD = 1;

export function isPaced(type: string, { maxRate, deadBand }: Pacing): boolean {
  return (maxRate ?? deadBand) !== undefined && type !== "Boolean" && type !== "String";
}

/** One tag's rate limit and dead band, for the life of one session. Times are in milliseconds. */
export class Pace {
  /** Whether the tag holds a value that was written from here. Until it does, the dead band skips nothing. */
  isWritten = false;
  private readonly type: string;
  /** What the tag holds, and where the ramp stands before rounding, so that a slow one still moves an integer. */
  private state?: { held: number; position: number };
  private proposed?: Pace["state"];
  private knownAt = -Infinity;
  private steppedAt = -Infinity;

  constructor(type: string) {
    this.type = type;
  }

  /** Whether to read the tag first, since the PLC or an operator may have changed it. */
  isUnsure(now: number): boolean {
    return now - this.knownAt > SURE_MS;
  }

  observe(present: TagValue | null, now: number): void {
    if (typeof present !== "number") {
      // Another hand may have moved the tag, and a ramp from its old value would be a jump.
      this.state = undefined;
      this.isWritten = false;
      return;
    }
    this.knownAt = now;
    const held = this.state?.held;
    if (held !== undefined && present === (this.type === "Float" ? Math.fround(held) : held)) return;
    this.state = { held: present, position: present };
    this.isWritten = false;
  }

  /** What to write now, on the way to `value`. Follow a write with `settle`. */
  next(value: TagValue, pacing: Pacing, now: number, period = USUAL_PERIOD): Step {
    const { min = -Infinity, max = Infinity, maxRate, deadBand = 0, zero = 0, atOnce } = pacing;
    // A pause in the scans earns no larger step.
    const elapsed = (now - this.steppedAt) / 1000;
    const seconds = elapsed > 2 * period ? period : elapsed;
    this.steppedAt = now;

    const goal = fitToTag(this.type, value, pacing);
    if ("rule" in goal) return goal;
    const fitted = Number(goal.value);
    const wanted = clamp(toNumber(value) ?? fitted, min, max);
    this.proposed = { held: fitted, position: wanted };
    if (atOnce) return goal;
    if (this.state && this.isWritten && Math.abs(wanted - this.state.held) < deadBand) {
      // A valve must close fully, however near it is.
      const isEnd = wanted === min || wanted === max || wanted === zero;
      if (!isEnd || fitted === this.state.held) return { status: IN_DEAD_BAND };
    }
    if (maxRate === undefined) return goal;
    if (!this.state) return { status: "BadNotReadable", rule: "a rate limit needs the tag's present value" };

    const from = this.state.position;
    const position = clamp(clamp(wanted, from - maxRate * seconds, from + maxRate * seconds), min, max);
    if (position === wanted) return goal;
    const step = fitToTag(this.type, position, pacing);
    if ("rule" in step) return step;
    this.proposed = { held: Number(step.value), position };
    return { ...goal, value: step.value, rateLimited: true };
  }

  settle(isAccepted: boolean, now: number): void {
    this.isWritten = isAccepted;
    this.knownAt = isAccepted ? now : -Infinity;
    if (isAccepted) this.state = this.proposed;
  }
}
