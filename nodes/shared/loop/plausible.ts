import { LARGEST_READING } from "./declaration.ts";
import type { Scan } from "./scan.ts";

/** As `scan.number`, with an absurd value rejected as bad. */
export function plausibleNumber(scan: Scan, key: string): number | null | undefined {
  const value = scan.number(key);
  const isAbsurd = typeof value === "number" && Math.abs(value) > LARGEST_READING;
  return isAbsurd ? scan.reject(key, value, `lie within ±${LARGEST_READING.toExponential()}`) : value;
}
