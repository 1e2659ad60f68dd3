import { ChartView } from "../../editor/chart.ts";
import { thinned } from "../../preview/thin.ts";
import type { Sample, TrendChart } from "../protocol.ts";
import { part } from "./parts.ts";

const SPANS = { "1 min": 60, "10 min": 600, "1 h": 3600 };
const KEPT_MS = 3_600_000;
/** Longer than the samples that Node-RED keeps between two looks, so nobody knows what happened meanwhile. */
const GAP_MS = 6000;

/** A loop's signals since it was opened. They are kept in the browser, so a deploy does not lose them. */
export class Trend {
  readonly root = part("trend");

  private readonly span = $('<select aria-label="Time shown">');
  private views: ChartView[] = [];
  private charts: TrendChart[] = [];
  private samples: Sample[] = [];

  constructor() {
    for (const [label, seconds] of Object.entries(SPANS)) this.span.append($("<option>").val(seconds).text(label));
    this.root.append(this.span.on("change", () => this.draw()));
  }

  get latest(): number | undefined {
    return this.samples.at(-1)?.[0];
  }

  add(charts: TrendChart[], fresh: Sample[]): void {
    if (JSON.stringify(charts) !== JSON.stringify(this.charts)) {
      this.clear();
      this.charts = charts;
      this.views = charts.map((_, index) => new ChartView(index === 0 ? 110 : 90));
      this.root.append(...this.views.map(({ root }) => root));
    }
    this.root.prop("hidden", charts.length === 0);
    const { latest } = this;
    if (latest !== undefined && fresh.length > 0 && fresh[0][0] - latest > GAP_MS) this.samples.push([latest + 1]);
    this.samples.push(...fresh);
    const oldest = (this.latest ?? 0) - KEPT_MS;
    this.samples.splice(
      0,
      this.samples.findIndex(([time]) => time >= oldest),
    );
    this.draw();
  }

  clear(): void {
    for (const view of this.views) view.remove();
    this.views = [];
    this.charts = [];
    this.samples = [];
  }

  private draw(): void {
    const seconds = Number(this.span.val());
    const now = this.latest ?? 0;
    const start = now - 1000 * seconds;
    // An empty first sample keeps the axis at its full length.
    const shown: Sample[] = [[start], ...this.samples.filter(([time]) => time > start)];
    const [xUnit, unitMs] = seconds > 60 ? ["min", 60_000] : ["s", 1000];
    const x = shown.map(([time]) => (time - now) / unitMs);
    let column = 0;
    for (const [index, { title, lines }] of this.charts.entries()) {
      const filled = lines.map((line) => {
        column += 1;
        return { ...line, values: shown.map((sample) => sample[column] ?? null) };
      });
      this.views[index].show(thinned({ title, x, xUnit, lines: filled }));
    }
  }
}
