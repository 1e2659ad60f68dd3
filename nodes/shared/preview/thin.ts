import type { Chart } from "./preview.ts";

/** More than a dialog is wide, in pixels. */
const STRETCHES = 500;

/** Runs of points that are equally wide on the chart, however unevenly the points lie. */
function stretchesOf(x: number[], width: number): [start: number, end: number][] {
  const starts = [0];
  for (let i = 1; i < x.length; i++) if (x[i] - x[starts[starts.length - 1]] > width) starts.push(i);
  return starts.map((start, place) => [start, starts[place + 1] ?? x.length]);
}

/** The chart with no more points than can be seen. Each line keeps its extremes in every stretch, so no peak is lost. */
export function thinned(chart: Chart): Chart {
  const { x, lines } = chart;
  if (x.length <= 2 * STRETCHES) return chart;
  const width = (x[x.length - 1] - x[0]) / STRETCHES;
  const stretches = stretchesOf(x, width);
  const curves = lines.flatMap(({ values }) => (typeof values === "number" ? [] : [values]));
  const kept = new Set([0, x.length - 1]);
  // Both sides of a gap in x stay, or a jump beside it would be drawn as a ramp across it.
  for (const [start] of stretches.slice(1)) if (x[start] - x[start - 1] > width) kept.add(start - 1).add(start);
  for (const curve of curves) {
    for (const [start, end] of stretches) {
      let [lowest, highest] = [start, start];
      for (let i = start; i < end; i++) {
        const value = curve[i];
        if (value === null) continue;
        if (value < (curve[lowest] ?? Number.POSITIVE_INFINITY)) lowest = i;
        if (value > (curve[highest] ?? Number.NEGATIVE_INFINITY)) highest = i;
      }
      kept.add(lowest).add(highest);
    }
  }
  const places = [...kept].sort((a, b) => a - b);
  return {
    ...chart,
    x: places.map((i) => x[i]),
    lines: lines.map(({ values, ...line }) => ({
      ...line,
      values: typeof values === "number" ? values : places.map((i) => values[i]),
    })),
  };
}
