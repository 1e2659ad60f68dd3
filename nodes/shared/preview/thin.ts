import type { Chart } from "./preview.ts";

/** More than a dialog is wide, in pixels. */
const STRETCHES = 500;

/** Runs of points that are equally wide on the chart, however unevenly the points lie. */
function stretchesOf(x: number[], width: number): [start: number, end: number][] {
  const starts = [0];
  for (let i = 1; i < x.length; i++) if (x[i] - x[starts[starts.length - 1]] > width) starts.push(i);
  return starts.map((start, place) => [start, starts[place + 1] ?? x.length]);
}

/** Where `sign` times the curve is highest. */
function placeOfMost(curve: (number | null)[], sign: number, start: number, end: number): number {
  let place = start;
  let most = Number.NEGATIVE_INFINITY;
  for (let i = start; i < end; i++) {
    const value = sign * (curve[i] ?? Number.NaN);
    if (!(value > most && Number.isFinite(value))) continue;
    place = i;
    most = value;
  }
  return place;
}

/** Each line keeps its extremes in every stretch, so no peak is lost. */
function placesToKeep({ x, lines }: Chart): number[] {
  if (x.length <= 2 * STRETCHES) return [...x.keys()];
  const width = (x[x.length - 1] - x[0]) / STRETCHES;
  const stretches = stretchesOf(x, width);
  const curves = lines.flatMap(({ values }) => (typeof values === "number" ? [] : [values]));
  const kept = new Set([0, x.length - 1]);
  // Both sides of a gap in x stay, or a jump beside it would be drawn as a ramp across it.
  for (const [start] of stretches.slice(1)) if (x[start] - x[start - 1] > width) kept.add(start - 1).add(start);
  for (const curve of curves) {
    for (const [start, end] of stretches) {
      kept.add(placeOfMost(curve, -1, start, end)).add(placeOfMost(curve, 1, start, end));
    }
  }
  return [...kept].sort((a, b) => a - b);
}

/** The chart with no more points than can be seen. A value that is missing or not finite becomes a gap. */
export function thinned(chart: Chart): Chart {
  const { x, lines } = chart;
  const places = placesToKeep(chart);
  return {
    ...chart,
    x: places.map((i) => x[i]),
    lines: lines.map(({ values, ...line }) => ({
      ...line,
      values: typeof values === "number" ? values : places.map((i) => (Number.isFinite(values[i]) ? values[i] : null)),
    })),
  };
}
