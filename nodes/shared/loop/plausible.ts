import { toNumber } from "../../../lib/numerics/number-text.ts";
import { LARGEST_READING } from "./declaration.ts";
import type { Scan } from "./scan.ts";

/** As `scan.number`, with an absurd value rejected as bad. */
export function plausibleNumber(scan: Scan, key: string): number | null | undefined {
  const value = toNumber(scan.signals[key]);
  const isAbsurd = value !== null && Math.abs(value) > LARGEST_READING;
  return isAbsurd ? scan.reject(key, value, `lie within ±${LARGEST_READING.toExponential()}`) : scan.number(key);
}
