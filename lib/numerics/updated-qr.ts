/**
 * A = Q R for a set of independent columns that come and go, kept up to date by plane rotations (Gill, Golub, Murray
 * and Saunders, 1974). A change costs size² operations, where factoring afresh would cost size³.
 */
export class UpdatedQr {
  /** The number of columns of A. */
  count = 0;
  private readonly size: number;
  /** Q and R, each column by column. */
  private readonly q: Float64Array;
  private readonly r: Float64Array;

  constructor(size: number) {
    this.size = size;
    this.q = new Float64Array(size * size);
    this.r = new Float64Array(size * size);
    this.clear();
  }

  clear(): void {
    this.count = 0;
    this.q.fill(0);
    for (let i = 0; i < this.size; i++) this.q[i * this.size + i] = 1;
  }

  /** out ← Q′ x, where x begins at `offset`. Returns the squared length of the part of x outside the span of A. */
  project(x: Float64Array, offset: number, out: Float64Array): number {
    const { size, q, count } = this;
    let outside = 0;
    for (let j = 0; j < size; j++) {
      const column = j * size;
      let sum = 0;
      for (let k = 0; k < size; k++) sum += q[column + k] * x[offset + k];
      out[j] = sum;
      if (j >= count) outside += sum * sum;
    }
    return outside;
  }

  /** out ← Q x */
  combine(x: Float64Array, out: Float64Array): void {
    const { size, q } = this;
    out.fill(0);
    for (let j = 0; j < size; j++) {
      const column = j * size;
      const weight = x[j];
      if (weight !== 0) for (let k = 0; k < size; k++) out[k] += weight * q[column + k];
    }
  }

  /** x ← R⁻¹ x, on the first `count` entries. */
  solve(x: Float64Array): void {
    const { size, r } = this;
    for (let j = this.count - 1; j >= 0; j--) {
      const column = j * size;
      const value = x[j] / r[column + j];
      x[j] = value;
      for (let k = 0; k < j; k++) x[k] -= r[column + k] * value;
    }
  }

  /** x ← R′⁻¹ x, on the first `count` entries. */
  solveTransposed(x: Float64Array): void {
    const { size, r, count } = this;
    for (let j = 0; j < count; j++) {
      const column = j * size;
      let rest = x[j];
      for (let k = 0; k < j; k++) rest -= r[column + k] * x[k];
      x[j] = rest / r[column + j];
    }
  }

  /** Appends the column of which `project` gave `projected`, which is used up. */
  append(projected: Float64Array): void {
    const { size, r, count } = this;
    for (let j = size - 1; j > count; j--) {
      const length = Math.sqrt(projected[j - 1] ** 2 + projected[j] ** 2);
      // What is left out here is far too small to square without underflow, let alone to matter.
      if (projected[j] === 0 || length < 1e-100) continue;
      this.rotate(j - 1, projected[j - 1] / length, projected[j] / length);
      projected[j - 1] = length;
    }
    for (let k = 0; k <= count; k++) r[count * size + k] = projected[k];
    this.count++;
  }

  remove(position: number): void {
    const { size, r } = this;
    r.copyWithin(position * size, (position + 1) * size, this.count * size);
    const count = --this.count;
    // Each column that moved left now has one entry below the diagonal.
    for (let j = position; j < count; j++) {
      const diagonal = j * size + j;
      const length = Math.sqrt(r[diagonal] ** 2 + r[diagonal + 1] ** 2);
      const cos = r[diagonal] / length;
      const sin = r[diagonal + 1] / length;
      for (let at = diagonal; at < count * size; at += size) {
        const above = r[at];
        r[at] = cos * above + sin * r[at + 1];
        r[at + 1] = cos * r[at + 1] - sin * above;
      }
      this.rotate(j, cos, sin);
    }
  }

  /** Turns columns j and j + 1 of Q. */
  private rotate(j: number, cos: number, sin: number): void {
    const { size, q } = this;
    for (let at = j * size, end = at + size; at < end; at++) {
      const left = q[at];
      const right = q[at + size];
      q[at] = cos * left + sin * right;
      q[at + size] = cos * right - sin * left;
    }
  }
}
