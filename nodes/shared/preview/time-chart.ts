import type { Chart, Line } from "./preview.ts";
import { thinned } from "./thin.ts";

/** A chart against time, in the unit that suits its length. Times and marks are given in seconds. */
export function timeChart(title: string, seconds: number[], lines: Line[], marks: Chart["marks"] = []): Chart {
  const end = seconds[seconds.length - 1];
  const [xUnit, size] = end > 18_000 ? ["h", 3600] : end > 900 ? ["min", 60] : ["s", 1];
  const chart = thinned({ title, x: seconds, xUnit, lines });
  const x = chart.x.map((time) => time / size);
  return { ...chart, x, marks: marks.map(({ at, label }) => ({ at: at / size, label })) };
}
