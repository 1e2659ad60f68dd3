import uPlot from "uplot";
import { shortNumber } from "../../../lib/numerics/number-text.ts";
import type { Chart, Line, LineRole } from "../preview/preview.ts";
import { amount } from "../preview/words.ts";

/** Told apart with any colour vision, on a light or a dark theme. */
const COLOURS = ["#1f88d6", "#e08a00", "#009e73", "#cc79a7", "#8a6fdf", "#d55e00", "#56b4e9", "#a39b00"];
const DASHES: Record<LineRole, number[]> = {
  main: [],
  setpoint: [6, 4],
  comparison: [],
  limit: [2, 3],
  data: [],
  points: [],
};
const FONT = "11px sans-serif";

function seriesOf(lines: Line[], ink: string): uPlot.Series[] {
  const fixed = { setpoint: ink, comparison: "#999", limit: "#d9534f", data: "#999", points: COLOURS[1] };
  let mains = 0;
  return lines.map(({ label, role = "main" }) => ({
    label,
    stroke: role === "main" ? COLOURS[mains++ % COLOURS.length] : fixed[role],
    width: role === "main" ? 2 : 1.25,
    dash: DASHES[role].map((length) => length * devicePixelRatio),
    points: { show: role === "points", size: 4, fill: fixed.points },
    ...(role === "points" && { paths: () => null }),
    pxAlign: 0,
    value: (_plot, value) => (value === null ? "" : shortNumber(value)),
  }));
}

function dataOf({ x, lines }: Chart): uPlot.AlignedData {
  return [x, ...lines.map(({ values }) => (typeof values === "number" ? x.map(() => values) : values))];
}

/** A line that differs only by rounding counts as level, or uPlot looks for its ticks until memory runs out. */
function valueRange(_plot: uPlot, min: number | null, max: number | null): uPlot.Range.MinMax {
  if (min === null || max === null) return [null, null];
  return uPlot.rangeNum(min, max - min < 1e-7 * Math.abs(max) ? min : max, 0.1, true);
}

function drawMarks(plot: uPlot, marks: Chart["marks"] = [], ink: string): void {
  const { ctx, bbox } = plot;
  const scale = devicePixelRatio;
  ctx.save();
  ctx.font = FONT.replace("11", String(11 * scale));
  ctx.fillStyle = ink;
  ctx.textBaseline = "bottom";
  for (const [row, { at, label }] of marks.entries()) {
    const left = plot.valToPos(at, "x", true);
    const isRight = left + ctx.measureText(label).width + 4 * scale > bbox.left + bbox.width;
    ctx.globalAlpha = 0.4;
    ctx.fillRect(left, bbox.top, scale, bbox.height);
    ctx.globalAlpha = 1;
    ctx.textAlign = isRight ? "right" : "left";
    ctx.fillText(label, left + (isRight ? -4 : 4) * scale, bbox.top + bbox.height - (2 + 13 * row) * scale);
  }
  ctx.restore();
}

/** A titled chart that follows its box's width and the editor's theme. It must be in the page before `show`. */
export class ChartView {
  readonly root = $("<figure>", { class: "loopwright-chart" });

  private readonly caption = $("<figcaption>").appendTo(this.root);
  private readonly sizes = new ResizeObserver(() => this.fit());
  private readonly height: number;
  private plot?: uPlot;
  private chart?: Chart;
  private shape = "";

  constructor(height = 150) {
    this.height = height;
    this.sizes.observe(this.root[0]);
    // jQuery UI sends this when the box or its dialog is removed. uPlot keeps every chart that is not destroyed.
    this.root.on("remove", () => {
      this.sizes.disconnect();
      this.plot?.destroy();
    });
  }

  show(chart: Chart): void {
    this.chart = chart;
    this.caption.text(chart.title);
    const shape = JSON.stringify([chart.xUnit, chart.lines.map(({ label, role }) => [label, role])]);
    if (this.plot && shape === this.shape) {
      this.plot.setData(dataOf(chart));
      return;
    }
    this.shape = shape;
    this.plot?.destroy();
    this.plot = new uPlot(this.optionsFor(chart), dataOf(chart), this.root[0]);
    this.root.find("canvas").attr({ role: "img", "aria-label": chart.title });
  }

  remove(): void {
    this.root.remove();
  }

  private fit(): void {
    const { clientWidth } = this.root[0];
    if (clientWidth > 0) this.plot?.setSize({ width: clientWidth, height: this.height });
  }

  private optionsFor({ xUnit, lines }: Chart): uPlot.Options {
    const ink = getComputedStyle(this.root[0]).color;
    const faint = { stroke: "rgba(128, 128, 128, 0.2)", width: 1 };
    const axis = { stroke: ink, font: FONT, grid: faint, ticks: { ...faint, size: 4 }, gap: 2 };
    const withUnit = (value: number): string => amount(value, xUnit, 6);
    return {
      width: this.root[0].clientWidth || 360,
      height: this.height,
      padding: [6, 16, 0, 0],
      scales: { x: { time: false }, y: { range: valueRange } },
      cursor: { y: false, points: { size: 5 } },
      axes: [
        { ...axis, size: 24, space: 60, values: (_plot, ticks) => ticks.map(withUnit) },
        { ...axis, size: 50, space: 24, values: (_plot, ticks) => ticks.map((tick) => shortNumber(tick, 8)) },
      ],
      series: [
        { label: "at", value: (_plot, value) => (value === null ? "" : withUnit(value)) },
        ...seriesOf(lines, ink),
      ],
      hooks: { draw: [(plot) => drawMarks(plot, this.chart?.marks, ink)] },
    };
  }
}
