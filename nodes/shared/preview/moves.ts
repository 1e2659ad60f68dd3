import { refuseValue } from "../../../lib/refusal.ts";
import { isBlank, parseNumber } from "../settings/fields.ts";
import type { Preview } from "./preview.ts";

const MAX_VALUE = 1e12;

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
  return cells.map((cell) => parseNumber(cell, name, { min: -MAX_VALUE, max: MAX_VALUE }));
}
