import { shortNumber } from "../numerics/number-text.ts";
import type { Index } from "./finding.ts";

export function figure(value: number): string {
  return shortNumber(value, 3);
}

export function percent(share: number): string {
  return `${shortNumber(100 * share, share < 0.1 ? 2 : 3)} %`;
}

export function duration(seconds: number): string {
  if (seconds < 300) return `${figure(seconds)} s`;
  return seconds < 3 * 3600 ? `${figure(seconds / 60)} min` : `${figure(seconds / 3600)} h`;
}

export function unavailable(reason: string): Index {
  return { value: null, reason };
}

/** Rises from a half, where `measure` is at the threshold of a finding, to 1 where it is `certain`. */
export function confidenceOf(measure: number, threshold: number, certain: number): number {
  return Math.round(50 + 50 * Math.max(0, Math.min(1, (measure - threshold) / (certain - threshold)))) / 100;
}
