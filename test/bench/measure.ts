/** One line of the report. A bench file exports `run(): Promise<Figure[]>`, and gets a process of its own. */
export interface Figure {
  what: string;
  value: number;
  baseline: number;
  baselineName: string;
  unit: string;
  /** Bounds on value / baseline. */
  atMost?: number;
  atLeast?: number;
}

export function percentile(values: number[], fraction: number) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(fraction * values.length))];
}

type Measurement = () => number | Promise<number>;

/** Runs the measurements in turn, once to warm up and then `count` times. */
async function takeRounds(count: number, measurements: Measurement[]) {
  const rounds: number[][] = [];
  while (rounds.length <= count) {
    const round = [];
    for (const measure of measurements) round.push(await measure());
    rounds.push(round);
  }
  return rounds.slice(1);
}

/** The median of each measurement. */
export async function interleaved(count: number, measurements: Measurement[]) {
  const rounds = await takeRounds(count, measurements);
  return measurements.map((_, index) =>
    percentile(
      rounds.map((round) => round[index]),
      0.5,
    ),
  );
}

/**
 * The round with the median ratio of the first measurement to the second. A virtual machine can halve its speed for
 * a second or so, and two separate medians may then fall on either side of that.
 */
export async function paired(count: number, measurements: Measurement[]) {
  const rounds = await takeRounds(count, measurements);
  return rounds.sort((a, b) => a[0] / a[1] - b[0] / b[1])[count >> 1];
}

/** Microseconds for each of the `count` things that `work` does. */
export async function microsecondsEach(count: number, work: () => unknown) {
  const start = performance.now();
  await work();
  return ((performance.now() - start) * 1000) / count;
}
