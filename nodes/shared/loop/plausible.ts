import { toNumber } from "../../../lib/numerics/number-text.ts";
import { MAX_READING_SIZE } from "./declaration.ts";
import type { Scan } from "./scan.ts";

/** As `scan.number`, with an absurd value rejected as bad. */
export function plausibleNumber(scan: Scan, key: string): number | null | undefined {
  const value = toNumber(scan.signals[key]);
  const isAbsurd = value !== null && Math.abs(value) > MAX_READING_SIZE;
  return isAbsurd ? scan.reject(key, value, `lie within ±${MAX_READING_SIZE.toExponential()}`) : scan.number(key);
}
