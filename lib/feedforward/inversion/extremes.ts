/** The range of a signal and its largest rate, from samples of both. It starts out as the range of a signal at 0. */
export class Extremes {
  min = 0;
  max = 0;
  rate = 0;
  private time = 0;
  private value = 0;
  private slope = 0;

  /** The next sample does not follow on from the last. */
  restart(): void {
    this.slope = 0;
  }

  add(time: number, value: number, slope: number): void {
    this.include(value);
    this.rate = Math.max(this.rate, Math.abs(slope));
    if (slope * this.slope < 0) this.includeTurn(time - this.time, value, slope);
    this.time = time;
    this.value = value;
    this.slope = slope;
  }

  include(value: number): void {
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
  }

  /** The turning point of the cubic through two samples, kept under their tangents in case one slope is a spike. */
  private includeTurn(step: number, value: number, slope: number): void {
    const at = this.slope / (this.slope - slope);
    const rise = value - this.value;
    const cubic =
      this.value + at * at * (3 - 2 * at) * rise + step * at * (1 - at) * ((1 - at) * this.slope - at * slope);
    const bound = this.slope > 0 ? Math.min : Math.max;
    this.include(bound(cubic, this.value + this.slope * step, value - slope * step));
  }
}
