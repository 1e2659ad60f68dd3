const WINDOW = 15;
/** A period that is out by less than this share is taken to be the same. */
const SAME = 0.1;

/** The period to design for: the one that the scans state, or else their usual interval, ignoring jitter. */
export class ScanPeriod {
  value: number | null = null;
  private readonly intervals: number[] = [];

  /** Where no period is stated, `least` stands for any shorter interval, so that uneven scans cause no new designs. */
  observe(stated: number | null, dt: number, least = 0): void {
    const usual = stated === null ? this.usualInterval(dt) : null;
    const seen = usual === null ? stated : usual > (1 + SAME) * least ? usual : least;
    if (seen === null) return;
    if (this.value === null || Math.abs(seen / this.value - 1) > (stated === null ? SAME : SAME / 10))
      this.value = seen;
  }

  private usualInterval(dt: number): number | null {
    const { intervals } = this;
    if (dt === 0) return null;
    if (intervals.push(dt) > WINDOW) intervals.shift();
    // The mean of the middle half: steadier than the median under jitter, and as deaf to a lost scan.
    const cut = Math.floor((intervals.length + 1) / 4);
    const middle = intervals.toSorted((p, q) => p - q).slice(cut, intervals.length - cut);
    return middle.reduce((sum, interval) => sum + interval, 0) / middle.length;
  }
}
