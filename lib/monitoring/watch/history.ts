import type { LoopWindow } from "../finding.ts";

/** One moment of a loop. A bad or unknown value is NaN. */
export interface Sample {
  /** Milliseconds. */
  time: number;
  sp: number;
  pv: number;
  op: number;
  /** Absent while the loop has never said. */
  isAuto?: boolean;
}

/**
 * Each scale averages `ratio` rows of the one before it. A cycle too slow to repeat six times in one scale still has
 * 13 rows or more in the next. The finest is looked at once per filling, and the cheap coarse ones twice.
 */
const SCALES = [
  { rows: 1024, ratio: 1, firstLook: 400, stride: 1024 },
  { rows: 768, ratio: 6, firstLook: 200, stride: 384 },
  { rows: 640, ratio: 6, firstLook: 160, stride: 320 },
  { rows: 640, ratio: 8, firstLook: 120, stride: 320 },
];
/**
 * A row holds the milliseconds since the one before, negated outside automatic, then sp, pv and op. It is in single
 * precision, as a PLC's values are.
 */
const WIDTH = 4;
const SIGNALS = 3;
const MIN_COARSE_ROWS = 100;

/** A copy of one scale, compact enough to queue and to hand to a worker. */
export interface Excerpt {
  scale: number;
  rows: Float32Array;
  /** The newest row's time in milliseconds. */
  end: number;
  /** How many of the rows no earlier excerpt held. */
  fresh: number;
  /** Whether it reaches back to the first sample. */
  isWhole: boolean;
  hasMode: boolean;
}

class Scale {
  readonly rows: Float32Array;
  count = 0;
  lookedAt = 0;
  due: number;
  end = 0;
  /** The row being averaged: the sum and the number of good values of each signal. */
  readonly sums = [0, 0, 0];
  readonly good = [0, 0, 0];
  gathered = 0;
  isAuto = true;

  constructor(rows: Float32Array, due: number) {
    this.rows = rows;
    this.due = due;
  }
}

/** The recent past of one loop at four time scales, in fixed memory. */
export class History {
  readonly #scales: Scale[];
  #hasMode = false;

  /** `phase`, from 0 to 1, shifts the looks, so that loops which start together do not fall due together. */
  constructor(phase: number) {
    const memory = new Float32Array(WIDTH * SCALES.reduce((sum, { rows }) => sum + rows, 0));
    let used = 0;
    this.#scales = SCALES.map(({ rows, firstLook }) => {
      used += WIDTH * rows;
      return new Scale(memory.subarray(used - WIDTH * rows, used), Math.round(firstLook * (1 + phase)));
    });
  }

  /** Adds a sample later than the last, and hands over each scale that is due for a look. */
  add({ time, sp, pv, op, isAuto }: Sample, onDue: (excerpt: Excerpt) => void): void {
    this.#hasMode ||= isAuto !== undefined;
    this.#write(0, time, sp, pv, op, isAuto ?? true, onDue);
  }

  /** Hands over each scale that holds rows which have not been looked at. */
  flush(onDue: (excerpt: Excerpt) => void): void {
    for (const [level, { count, lookedAt }] of this.#scales.entries()) {
      // While a finer scale holds everything, a coarser one has nothing to add.
      const adds = level === 0 || (count >= MIN_COARSE_ROWS && this.#scales[level - 1].count > SCALES[level - 1].rows);
      if (adds && count > lookedAt) onDue(this.#excerpt(level));
    }
  }

  #write(
    level: number,
    time: number,
    sp: number,
    pv: number,
    op: number,
    isAuto: boolean,
    onDue: (excerpt: Excerpt) => void,
  ): void {
    const scale = this.#scales[level];
    const { rows } = scale;
    const at = (scale.count * WIDTH) % rows.length;
    const step = scale.count === 0 ? 1 : time - scale.end;
    rows[at] = isAuto ? step : -step;
    rows[at + 1] = sp;
    rows[at + 2] = pv;
    rows[at + 3] = op;
    scale.end = time;
    scale.count += 1;
    if (scale.count >= scale.due) onDue(this.#excerpt(level));
    if (level + 1 === SCALES.length) return;

    const next = this.#scales[level + 1];
    const { sums, good } = next;
    for (let signal = 0; signal < SIGNALS; signal++) {
      const value = rows[at + 1 + signal];
      if (!Number.isFinite(value)) continue;
      sums[signal] += value;
      good[signal] += 1;
    }
    next.isAuto &&= isAuto;
    if (++next.gathered < SCALES[level + 1].ratio) return;
    this.#write(level + 1, time, sums[0] / good[0], sums[1] / good[1], sums[2] / good[2], next.isAuto, onDue);
    sums.fill(0);
    good.fill(0);
    next.gathered = 0;
    next.isAuto = true;
  }

  #excerpt(level: number): Excerpt {
    const scale = this.#scales[level];
    const { count, end } = scale;
    const held = Math.min(count, SCALES[level].rows);
    const split = (count * WIDTH) % scale.rows.length;
    const rows = new Float32Array(held * WIDTH);
    rows.set(scale.rows.subarray(split, held * WIDTH));
    rows.set(scale.rows.subarray(0, split), held * WIDTH - split);
    const fresh = count - scale.lookedAt;
    scale.lookedAt = count;
    scale.due = count + Math.min(SCALES[level].stride, Math.max(count, SCALES[level].firstLook));
    return { scale: level, rows, end, fresh, isWhole: held === count, hasMode: this.#hasMode };
  }
}

export interface Columns extends LoopWindow {
  readonly time: Float64Array;
  readonly pv: Float64Array;
  readonly op: Float64Array;
  readonly sp?: Float64Array;
}

/** An excerpt as the diagnosis takes it, in seconds from its first row. */
export function toWindow({ rows, hasMode }: Excerpt): Columns {
  const length = rows.length / WIDTH;
  const [time, sp, pv, op] = Array.from({ length: WIDTH }, () => new Float64Array(length));
  const mode = new Uint8Array(length);
  for (let row = 0, elapsed = 0; row < length; row++) {
    const at = row * WIDTH;
    if (row > 0) elapsed += Math.abs(rows[at]);
    time[row] = elapsed / 1000;
    mode[row] = rows[at] > 0 ? 1 : 0;
    sp[row] = rows[at + 1];
    pv[row] = rows[at + 2];
    op[row] = rows[at + 3];
  }
  return { time, sp: sp.some(Number.isFinite) ? sp : undefined, pv, op, mode: hasMode ? mode : undefined };
}
