/** A multiplier smaller than this, against its column's length, is rounding. */
const MIN_PULL = 1e-9;

function isInside(
  point: Float64Array,
  step: Float64Array,
  lower: Float64Array,
  upper: Float64Array,
  count: number,
): boolean {
  for (let i = 0; i < count; i++) if (step[i] < lower[i] - point[i] || step[i] > upper[i] - point[i]) return false;
  return true;
}

/**
 * Least squares within bounds, min |J·d − b|², for unknowns that come in stages: `size` for each stage, then `shared`
 * that all stages have in common. A row touches one stage, the next and the shared unknowns, so the QR factor is
 * banded and the work is linear in the number of stages.
 */
export class StagedLeastSquares {
  /** A row is laid out as [its stage, the next stage, the shared unknowns, b]. */
  readonly rows: Float64Array;
  readonly width: number;
  /** The solution d. */
  readonly step: Float64Array;

  private readonly size: number;
  private readonly shared: number;
  private readonly stageOfRow: Int32Array;
  /** One triangle for each stage, laid out like the rows. */
  private readonly factor: Float64Array;
  private readonly row: Float64Array;
  private readonly goal: Float64Array;
  private readonly pull: Float64Array;
  private readonly length: Float64Array;
  /** −1 or 1 for an unknown held at its lower or upper bound. */
  private readonly held: Int8Array;
  private stages = 0;
  private rowCount = 0;
  /** |Qᵀb|², which is the fall in cost when no unknown is held. */
  private explained = 0;

  constructor(size: number, shared: number, maxStages: number, maxRows: number) {
    const unknowns = size * maxStages + shared;
    this.size = size;
    this.shared = shared;
    this.width = 2 * size + shared + 1;
    this.rows = new Float64Array(maxRows * this.width);
    this.stageOfRow = new Int32Array(maxRows);
    this.factor = new Float64Array(maxStages * this.width ** 2);
    this.row = new Float64Array(this.width);
    this.step = new Float64Array(unknowns);
    this.goal = new Float64Array(unknowns);
    this.pull = new Float64Array(unknowns);
    this.length = new Float64Array(unknowns);
    this.held = new Int8Array(unknowns);
  }

  clear(stages: number): void {
    this.rows.fill(0, 0, this.rowCount * this.width);
    this.stages = stages;
    this.rowCount = 0;
  }

  /** Where a new row of zeros starts in `rows`. Stages must come in order. */
  addRow(stage: number): number {
    this.stageOfRow[this.rowCount] = stage;
    return this.width * this.rowCount++;
  }

  /**
   * Finds `step` with lower ≤ point + step ≤ upper by an active set (Stark and Parker, 1995), and returns the fall in
   * cost that it promises. Each pass lowers the cost, so one that `isLate` cuts short still leaves a useful step.
   */
  solve(point: Float64Array, lower: Float64Array, upper: Float64Array, isLate: () => boolean): number {
    const { step, goal, held } = this;
    const count = this.size * this.stages + this.shared;
    for (let i = 0; i < count; i++) {
      step[i] = 0;
      held[i] = point[i] <= lower[i] ? -1 : point[i] >= upper[i] ? 1 : 0;
    }
    for (let pass = 0; pass < 4 * count + 10; pass++) {
      const isFree = !this.holdsAny(count);
      this.factorize(isFree);
      this.substitute();
      if (isFree && isInside(point, goal, lower, upper, count)) {
        for (let i = 0; i < count; i++) step[i] = goal[i];
        return this.explained;
      }
      let reach = 1;
      for (let i = 0; i < count; i++) {
        const bound = goal[i] < lower[i] - point[i] ? lower[i] : goal[i] > upper[i] - point[i] ? upper[i] : Number.NaN;
        this.pull[i] = held[i] === 0 ? (bound - point[i] - step[i]) / (goal[i] - step[i]) : Number.NaN;
        if (this.pull[i] < reach) reach = this.pull[i];
      }
      let isBlocked = false;
      for (let i = 0; i < count; i++) {
        if (this.pull[i] <= reach) {
          held[i] = goal[i] < step[i] ? -1 : 1;
          step[i] = (held[i] < 0 ? lower[i] : upper[i]) - point[i];
          isBlocked = true;
        } else if (held[i] === 0) {
          step[i] += reach * (goal[i] - step[i]);
        }
      }
      if ((!isBlocked && !this.release(count, lower, upper)) || isLate()) break;
    }
    return this.promisedFall();
  }

  /** The standard deviations of the last stage's and the shared unknowns, bounds aside: the row lengths of R⁻¹. */
  deviations(): number[] {
    const { size, shared, width, factor, row, held } = this;
    if (this.holdsAny(size * this.stages + shared)) {
      held.fill(0);
      this.factorize(true);
    }
    const base = (this.stages - 1) * width * width;
    const deviations: number[] = [];
    for (let i = 0; i < width - 1; i++) {
      if (i >= size && i < 2 * size) continue;
      let variance = 0;
      for (let j = i; j < width - 1; j++) {
        let sum = j === i ? 1 : 0;
        for (let k = i; k < j; k++) sum -= row[k] * factor[base + k * width + j];
        row[j] = j >= size && j < 2 * size ? 0 : sum / factor[base + j * width + j];
        variance += row[j] * row[j];
      }
      deviations.push(Math.sqrt(variance));
    }
    return deviations;
  }

  /** The unknown that a column of a stage's rows stands for. The last stage has no next one, which gives −1. */
  private unknown(stage: number, column: number): number {
    const { size, stages } = this;
    if (column >= 2 * size) return size * (stages - 2) + column;
    return column >= size && stage === stages - 1 ? -1 : size * stage + column;
  }

  private holdsAny(count: number): boolean {
    for (let i = 0; i < count; i++) if (this.held[i] !== 0) return true;
    return false;
  }

  private factorize(isFree: boolean): void {
    const { size, width, stages, factor, rows, row } = this;
    const last = width - 1;
    const area = width * width;
    factor.fill(0, 0, stages * area);
    for (let stage = 0, r = 0; stage < stages; stage++) {
      const base = stage * area;
      // What the stage before has left about this stage and the shared unknowns is triangular already.
      for (let i = size; stage > 0 && i < last; i++) {
        const to = base + (i < 2 * size ? i - size : i) * width;
        for (let j = i; j < width; j++)
          factor[to + (j < 2 * size ? j - size : j)] = factor[base - area + i * width + j];
      }
      for (; r < this.rowCount && this.stageOfRow[r] === stage; r++) {
        for (let j = 0; j < width; j++) row[j] = rows[r * width + j];
        if (!isFree) this.takeOutHeld(stage);
        this.rotateIn(base);
      }
    }
  }

  /** Moves the held unknowns of `row` to its right-hand side. */
  private takeOutHeld(stage: number): void {
    const { width, row, held, step } = this;
    for (let j = 0; j < width - 1; j++) {
      const unknown = this.unknown(stage, j);
      if (row[j] === 0 || held[unknown] === 0) continue;
      row[width - 1] -= row[j] * step[unknown];
      row[j] = 0;
    }
  }

  /** Givens rotations take `row` into the triangle at `base`. */
  private rotateIn(base: number): void {
    const { width, factor, row } = this;
    for (let i = 0; i < width - 1; i++) {
      const entry = row[i];
      if (entry === 0) continue;
      const at = base + i * width;
      const pivot = factor[at + i];
      if (pivot === 0) {
        for (let j = i; j < width; j++) factor[at + j] = row[j];
        return;
      }
      const radius = Math.sqrt(pivot * pivot + entry * entry);
      const cos = pivot / radius;
      const sin = entry / radius;
      factor[at + i] = radius;
      for (let j = i + 1; j < width; j++) {
        const above = factor[at + j];
        factor[at + j] = cos * above + sin * row[j];
        row[j] = cos * row[j] - sin * above;
      }
    }
  }

  private substitute(): void {
    const { size, width, stages, factor, goal, held, step } = this;
    const last = width - 1;
    const sharedAt = size * (stages - 2);
    let explained = 0;
    for (let stage = stages - 1; stage >= 0; stage--) {
      const isLast = stage === stages - 1;
      const first = size * stage;
      for (let i = (isLast ? last : size) - 1; i >= 0; i--) {
        if (i >= size && i < 2 * size) continue;
        const unknown = i < size ? first + i : sharedAt + i;
        const at = (stage * width + i) * width;
        let sum = factor[at + last];
        explained += sum * sum;
        for (let j = i + 1, end = isLast ? size : 2 * size; j < end; j++) sum -= factor[at + j] * goal[first + j];
        for (let j = Math.max(i + 1, 2 * size); j < last; j++) sum -= factor[at + j] * goal[sharedAt + j];
        goal[unknown] = held[unknown] === 0 ? sum / factor[at + i] : step[unknown];
      }
    }
    this.explained = explained;
  }

  /** Row `r` of J·step. */
  private change(r: number): number {
    const { rows, width, step } = this;
    let sum = 0;
    for (let j = 0; j < width - 1; j++) {
      const entry = rows[r * width + j];
      if (entry !== 0) sum += entry * step[this.unknown(this.stageOfRow[r], j)];
    }
    return sum;
  }

  /** Frees the held unknowns that the cost pulls inwards, and says whether there were any. */
  private release(count: number, lower: Float64Array, upper: Float64Array): boolean {
    const { rows, width, held, pull, length } = this;
    if (!this.holdsAny(count)) return false;
    pull.fill(0, 0, count);
    length.fill(0, 0, count);
    for (let r = 0; r < this.rowCount; r++) {
      const residual = rows[r * width + width - 1] - this.change(r);
      for (let j = 0; j < width - 1; j++) {
        const entry = rows[r * width + j];
        if (entry === 0) continue;
        const unknown = this.unknown(this.stageOfRow[r], j);
        pull[unknown] += entry * residual;
        length[unknown] += entry * entry;
      }
    }
    let hasFreed = false;
    for (let i = 0; i < count; i++) {
      if (lower[i] < upper[i] && -held[i] * pull[i] > MIN_PULL * Math.sqrt(length[i])) {
        held[i] = 0;
        hasFreed = true;
      }
    }
    return hasFreed;
  }

  private promisedFall(): number {
    let fall = 0;
    for (let r = 0; r < this.rowCount; r++) {
      const change = this.change(r);
      fall += change * (2 * this.rows[(r + 1) * this.width - 1] - change);
    }
    return fall;
  }
}
