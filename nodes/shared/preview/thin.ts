import type { Chart } from "./preview.ts";

/** More than a dialog is wide, in pixels. */
const STRETCHES = 500;

/** The chart with no more points than can be seen. Each line keeps its extremes in every stretch, so no peak is lost. */
export function thinned(chart: Chart): Chart {
  const { x, lines } = chart;
  const width = Math.ceil(x.length / STRETCHES);
  if (width <= 2) return chart;
  const curves = lines.flatMap(({ values }) => (typeof values === "number" ? [] : [values]));
  const kept = new Set([0, x.length - 1]);
  for (const curve of curves) {
    for (let start = 0; start < x.length; start += width) {
      let [lowest, highest] = [start, start];
      for (let i = start; i < Math.min(start + width, x.length); i++) {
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
