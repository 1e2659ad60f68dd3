/** A list of numbers that grows outside the JavaScript heap. A place that was never set holds NaN. */
export class NumberList {
  length = 0;
  private store = new Float64Array(0);

  set(index: number, value: number): void {
    this.reserve(index + 1);
    this.store[index] = value;
    if (index >= this.length) this.length = index + 1;
  }

  push(value: number): void {
    this.set(this.length, value);
  }

  at(index: number): number {
    return index < this.length ? this.store[index] : Number.NaN;
  }

  /** The first `length` places, not copied. */
  view(length = this.length): Float64Array {
    this.reserve(length);
    return this.store.subarray(0, length);
  }

  private reserve(length: number): void {
    if (length <= this.store.length) return;
    const larger = new Float64Array(Math.ceil(1.5 * length) + 16).fill(Number.NaN, this.store.length);
    larger.set(this.store);
    this.store = larger;
  }
}
