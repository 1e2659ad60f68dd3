import { shortNumber } from "../../numerics/number-text.ts";
import { duration } from "../wording.ts";
import { levelsOf, SKETCH_LEVELS, type Sketch } from "./sketch.ts";
import { stamp } from "./wording.ts";

type Levels = (number | null)[];

const LEFT = 62;
const TREND_WIDTH = 478;
const SIDE = 2 * SKETCH_LEVELS + 14;

/** A line through points, broken where one is bad. */
function path(style: string, xs: Levels, ys: Levels): string {
  const steps = ys.map((y, point) => {
    const x = xs[point] ?? null;
    if (x === null || y === null) return "";
    const isJoined = point > 0 && xs[point - 1] !== null && ys[point - 1] !== null;
    return `${isJoined ? " " : "M"}${Math.round(x)},${Math.round(y)}`;
  });
  return `<path class="${style}" d="${steps.join("")}"/>`;
}

function scaled(line: string, start: number, length: number): Levels {
  return levelsOf(line).map((level) => (level === null ? null : start + (length * level) / SKETCH_LEVELS));
}

function label(x: number, y: number, text: string, anchor = "end", style = ""): string {
  return `<text x="${x}" y="${y}" text-anchor="${anchor}" class="${style}">${text}</text>`;
}

/** With enough digits to tell the two ends apart. */
function ends([low, high]: [number, number]): string[] {
  const digits = high > low ? 2 + Math.ceil(Math.log10(Math.max(-low, high) / (high - low))) : 4;
  return [low, high].map((value) => shortNumber(value, Math.min(7, Math.max(3, digits))));
}

function frame(top: number, width: number, height: number, range: [number, number], name: string): string {
  const [low, high] = ends(range);
  const box = `<rect x="${LEFT}" y="${top}" width="${width}" height="${height}"/>`;
  const title = label(LEFT - 5, top + height / 2 + 4, name, "end", name);
  return box + label(LEFT - 5, top + 9, high) + title + label(LEFT - 5, top + height, low);
}

function picture(width: number, title: string, parts: string[]): string {
  const size = `viewBox="0 0 ${LEFT + width + 2} ${SIDE + 22}" width="${LEFT + width + 2}"`;
  return `<svg ${size} role="img" aria-label="${title}">${parts.join("")}</svg>`;
}

export function trendPlot({ sp, pv, op, pvRange, opRange, seconds, end }: Sketch): string {
  const xs = Array.from(pv, (_, point) => LEFT + (TREND_WIDTH * point) / Math.max(1, pv.length - 1));
  const lower = SIDE + 2 - SKETCH_LEVELS;
  return picture(TREND_WIDTH, "Trend of pv, sp and op", [
    frame(2, TREND_WIDTH, SKETCH_LEVELS, pvRange, "pv"),
    frame(lower, TREND_WIDTH, SKETCH_LEVELS, opRange, "op"),
    path("sp", xs, scaled(sp, 2 + SKETCH_LEVELS, -SKETCH_LEVELS)),
    path("pv", xs, scaled(pv, 2 + SKETCH_LEVELS, -SKETCH_LEVELS)),
    path("op", xs, scaled(op, SIDE + 2, -SKETCH_LEVELS)),
    label(LEFT, SIDE + 17, sp === "" ? "" : "dashed: sp", "start"),
    label(LEFT + TREND_WIDTH, SIDE + 17, `${duration(seconds)} up to ${stamp(end)}`),
  ]);
}

export function pvAgainstOpPlot({ pv, op, pvRange, opRange }: Sketch): string {
  const [low, high] = ends(opRange);
  return picture(SIDE, "pv against op", [
    frame(2, SIDE, SIDE, pvRange, "pv"),
    path("pv", scaled(op, LEFT, SIDE), scaled(pv, SIDE + 2, -SIDE)),
    label(LEFT, SIDE + 17, low, "start"),
    label(LEFT + SIDE / 2, SIDE + 17, "op", "middle", "op"),
    label(LEFT + SIDE, SIDE + 17, high),
  ]);
}
