import { refuseValue } from "../../../lib/refusal.ts";
import { isBlank, parseNumber } from "../settings/fields.ts";
import type { Chart, Line, Preview } from "./preview.ts";
import { thinned } from "./thin.ts";

const LARGEST = 1e12;

/** The preview of a sample move or upset. */
export interface SampledPreview extends Preview {
  /** What was used for each of the panel's boxes. */
  sample: Record<string, number[]>;
}

/** What a box holds, as in "42" or "1; 0,5": one value for each of `count`, or undefined if it is blank. */
export function typedValues(raw: unknown, name: string, count: number): number[] | undefined {
  if (isBlank(raw)) return undefined;
  const cells = typeof raw === "string" ? raw.split(";") : [raw];
  if (cells.length !== count)
    refuseValue(name, raw, count === 1 ? "be one number" : `be ${count} numbers with ; between`);
  return cells.map((cell) => parseNumber(cell, name, { min: -LARGEST, max: LARGEST }));
}

/** A chart against time, in the unit that suits its length. Times and marks are given in seconds. */
export function timeChart(title: string, seconds: number[], lines: Line[], marks: Chart["marks"] = []): Chart {
  const end = seconds[seconds.length - 1];
  const [xUnit, size] = end > 18_000 ? ["h", 3600] : end > 900 ? ["min", 60] : ["s", 1];
  const x = seconds.map((time) => time / size);
  return thinned({ title, x, xUnit, lines, marks: marks.map(({ at, label }) => ({ at: at / size, label })) });
}
