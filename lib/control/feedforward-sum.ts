import type { FeedforwardParts } from "./feedforward-part.ts";
import { Reading, type StepTime } from "./reading.ts";

export interface FeedforwardSumState {
  parts: FeedforwardParts | null;
  unmarked: number;
  absorbed: number;
  lowestExcess: number;
  highestExcess: number;
}

/** The `ff` that one output receives: parts marked by the nodes that made them, and an unmarked rest. */
export class FeedforwardSum {
  readonly ff = new Reading();
  /** The marks that came with this scan's `ff`. */
  marks?: FeedforwardParts;

  /** The `ff` in force. */
  value = 0;
  /** What has been taken in to offset parts that appeared, vanished or restarted. */
  absorbed = 0;
  /** How far the moves in progress are from their final value. */
  excess = 0;
  /** Their peak's distance from it, and the range of excess that they cover. All 0 at rest. */
  peakExcess = 0;
  lowestExcess = 0;
  highestExcess = 0;
  /** What this step added to `value + absorbed`, in all and by marked parts alone. */
  change = 0;
  markedChange = 0;
  /** Counts the moves that began or ended, and the parts that came or went: each must be saved at once. */
  events = 0;
  isInUse = false;

  private parts: FeedforwardParts | null = null;
  private unmarked = 0;
  private age = 0;
  private wasRedirected = false;
  private startsAfresh = false;

  /** Takes the marks of the `ff` just put. One that is too large makes it bad. */
  takeMarks(marks: FeedforwardParts | undefined): void {
    const { ff } = this;
    this.marks = marks;
    for (const id in marks)
      if (Math.max(Math.abs(marks[id].value), Math.abs(marks[id].final)) > ff.largest) ff.put(null);
  }

  step(time: StepTime): void {
    const { ff } = this;
    const before = this.value + this.absorbed;
    const unmarkedBefore = this.unmarked;
    if (ff.isGood) {
      this.age = 0;
      this.isInUse = true;
      this.value = ff.value;
      if (this.marks || this.parts) this.replaceParts(this.marks ?? null);
      else this.unmarked = ff.value;
    } else {
      this.age += time.dt;
      if (this.age > time.timeout) this.endMoves();
    }
    this.change = this.value + this.absorbed - before;
    this.markedChange = this.change - (this.unmarked - unmarkedBefore);
    if (this.startsAfresh) {
      this.absorbed = this.excess + this.unmarked - this.value;
      this.change = this.markedChange = 0;
      this.startsAfresh = false;
    }
    this.marks = undefined;
    ff.clear();
  }

  get isMoving(): boolean {
    return this.lowestExcess !== 0 || this.highestExcess !== 0;
  }

  /** Takes every part to its final value. */
  endMoves(): void {
    if (!this.isMoving) return;
    const rested = Object.entries(this.parts ?? {}).map(([id, { run, final }]) => [
      id,
      { run, value: final, final, peak: final },
    ]);
    this.value -= this.excess;
    this.replaceParts(Object.fromEntries(rested));
  }

  /** The next step counts every part as new, which drops what has been absorbed so far, and reports no change. */
  startAfresh(): void {
    this.startsAfresh = true;
  }

  save(): FeedforwardSumState {
    const { parts, unmarked, absorbed, lowestExcess, highestExcess } = this;
    return { parts, unmarked, absorbed, lowestExcess, highestExcess };
  }

  restore({ parts, unmarked, absorbed, lowestExcess, highestExcess }: FeedforwardSumState): void {
    this.parts = parts;
    this.value = Object.values(parts ?? {}).reduce((sum, part) => sum + part.value, unmarked);
    this.replaceParts(parts);
    Object.assign(this, { absorbed, lowestExcess, highestExcess });
  }

  private replaceParts(parts: FeedforwardParts | null): void {
    const earlier = this.parts;
    const wasMoving = this.isMoving;
    let hasNews = false;
    let isRedirected = false;
    for (const id in earlier) {
      if (parts?.[id]?.run === earlier[id].run) continue;
      this.absorbed += earlier[id].final;
      hasNews = true;
    }
    this.unmarked = this.value;
    this.excess = 0;
    this.peakExcess = 0;
    for (const id in parts) {
      const { run, value, final, peak } = parts[id];
      const isNew = earlier?.[id]?.run !== run;
      if (isNew) this.absorbed -= final;
      hasNews ||= isNew;
      isRedirected ||= value !== final && earlier?.[id]?.final !== final;
      this.unmarked -= value;
      this.excess += value - final;
      this.peakExcess += peak - final;
    }
    const isAtRest = this.excess === 0 && this.peakExcess === 0;
    this.lowestExcess = isAtRest ? 0 : Math.min(this.lowestExcess, this.excess, this.peakExcess);
    this.highestExcess = isAtRest ? 0 : Math.max(this.highestExcess, this.excess, this.peakExcess);
    // A part that follows a stream changes its final value with every scan, and only the first change is news.
    if (hasNews || wasMoving === isAtRest || (isRedirected && !this.wasRedirected)) this.events += 1;
    this.wasRedirected = isRedirected;
    this.parts = parts;
  }
}
