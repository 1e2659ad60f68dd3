import type { Identification } from "./identify.ts";

/** A fit's two lags, the longer first and 0 for none. Undefined if it has a zero or rings, which lags cannot describe. */
export function fittedLags({ lag, damping, lead }: Identification["parameters"]): [number, number] | undefined {
  if (lead || (damping && damping.value < 1)) return undefined;
  const sum = lag?.value ?? 0;
  // Two lags with the sum T and the damping ζ are T·(1 ± √(1 − 1/ζ²))/2.
  const longer = damping ? (1 + Math.sqrt(1 - damping.value ** -2)) / 2 : 1;
  return [longer * sum, (1 - longer) * sum];
}
