import type { FindingKind } from "../finding.ts";

export const TITLES: Record<FindingKind, string> = {
  "bad-readings": "Bad readings",
  "frozen-sensor": "Frozen sensor",
  "quantised-sensor": "Coarse sensor",
  "compressed-data": "Compressed data",
  manual: "Left in manual",
  saturation: "Output at its limit",
  stiction: "Sticky valve",
  oscillation: "Oscillation",
  sluggish: "Sluggish",
  "poor-tuning": "Poor tuning",
  "model-mismatch": "Model out of date",
};

/** In UTC, to the second. Blank for a time that is unknown or beyond the calendar. */
export function stamp(time: number | null): string {
  return time === null ? "" : (new Date(time).toJSON()?.replace(/\.\d+Z$/, "Z") ?? "");
}
