import { shortNumber } from "../../../lib/numerics/number-text.ts";
import { durationText } from "../../../lib/trajectory/time-text.ts";

/** A figure as notes and remarks give it. */
export function short(value: number): string {
  return shortNumber(value, 3);
}

export function amount(value: number, unit = "", digits = 3): string {
  return `${shortNumber(value, digits)} ${unit}`.trim();
}

export function timeText(seconds: number): string {
  if (seconds >= 3600) return durationText(seconds);
  return seconds < 600 ? amount(seconds, "s") : amount(seconds / 60, "min");
}

export function titled(title: string, unit?: string): string {
  return unit ? `${title} (${unit})` : title;
}
