import type { LoopRow } from "../protocol.ts";

const SVG = "http://www.w3.org/2000/svg";
const SPAN_MS = 60_000;
/** The list is asked for once a second, so a longer pause means that it was hidden. */
const GAP_MS = 5000;
/** The least height, as a share of the value, so that rounding does not look like a swing. */
const MIN_RANGE = 0.01;
const SIGNALS = ["sp", "pv"];

/** The last minute of a row's first measurement and setpoint, from the values that the list gets anyway. */
export class Sparkline {
  readonly root = document.createElementNS(SVG, "svg");

  private readonly paths = SIGNALS.map(() => document.createElementNS(SVG, "path"));
  private samples: { time: number; values: (number | null)[] }[] = [];

  constructor() {
    $(this.root).attr({ class: "loopwright-loops-sparkline", "aria-hidden": "true" });
    this.root.setAttribute("viewBox", "0 0 1 1");
    this.root.setAttribute("preserveAspectRatio", "none");
    this.root.append(...this.paths);
  }

  add({ figures: [first = []] }: LoopRow): void {
    const now = performance.now();
    const values = SIGNALS.map((signal) => first.find(({ label }) => label.startsWith(signal))?.value ?? null);
    this.samples = [...this.samples.filter(({ time }) => time > now - SPAN_MS), { time: now, values }];
    const all = this.samples.flatMap((sample) => sample.values.filter((value) => value !== null));
    const [low, high] = [Math.min(...all), Math.max(...all)];
    const middle = (low + high) / 2;
    const range = Math.max(high - low, MIN_RANGE * Math.abs(middle)) || 1;
    for (const [index, path] of this.paths.entries()) {
      let drawnAt = Number.NEGATIVE_INFINITY;
      const moves = this.samples.map(({ time, values: { [index]: value } }) => {
        const pen = time - drawnAt < GAP_MS ? "L" : "M";
        drawnAt = value === null ? Number.NEGATIVE_INFINITY : time;
        return value === null ? "" : `${pen}${1 + (time - now) / SPAN_MS} ${0.5 - (value - middle) / range}`;
      });
      path.setAttribute("d", moves.join(""));
    }
  }
}
