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

/** Runs the measurements in turn, once to warm up and then `rounds` times, and gives the median of each. */
export async function interleaved(rounds: number, measurements: (() => number | Promise<number>)[]) {
  const results = measurements.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, measure] of measurements.entries()) {
      const result = await measure();
      if (round > 0) results[index].push(result);
    }
  }
  return results.map((values) => percentile(values, 0.5));
}

/** Microseconds for each of the `count` things that `work` does. */
export async function microsecondsEach(count: number, work: () => unknown) {
  const start = performance.now();
  await work();
  return ((performance.now() - start) * 1000) / count;
}
