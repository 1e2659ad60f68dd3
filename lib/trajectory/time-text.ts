import { toNumber } from "../numerics/number-text.ts";
import { refuseValue } from "../refusal.ts";
import type { RecipeStep } from "./recipe.ts";

const UNITS: [RegExp, number][] = [
  [/^(s|secs?|seconds?)$/, 1],
  [/^(m|mins?|minutes?)$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
];
const MAX_TEXT_LENGTH = 60;
const MAX_DAYS = 366;

function secondsIn(unit: string): number {
  return UNITS.find(([pattern]) => pattern.test(unit))?.[1] ?? Number.NaN;
}

function tidy(raw: unknown): string {
  return typeof raw === "string" && raw.length <= MAX_TEXT_LENGTH ? raw.trim().toLowerCase() : "?";
}

/** A number in a text needs its unit: "30" could as well be minutes as seconds, and "1:30" hours as minutes. */
function toSeconds(raw: unknown): number {
  if (typeof raw === "number") return raw;
  const text = tidy(raw);
  const clock = /^(\d+):([0-5]\d):([0-5]\d)$/.exec(text);
  if (clock) return 3600 * Number(clock[1]) + 60 * Number(clock[2]) + Number(clock[3]);
  let seconds = 0;
  const rest = text.replace(/([\d.,]+)\s*([a-z]+)\s*/g, (_all, amount: string, unit: string) => {
    seconds += (toNumber(amount) ?? Number.NaN) * secondsIn(unit);
    return "";
  });
  return rest === "" || text === "0" ? seconds : Number.NaN;
}

/** Seconds from a number, or from a text such as "90 s", "1,5 h", "1 h 30 min" or "1:30:00". */
export function parseDuration(raw: unknown, name: string, examples = '"45 min" or "1 h 30 min"'): number {
  const seconds = toSeconds(raw);
  if (!(seconds >= 0)) refuseValue(name, raw, `have a unit and no sign, as in ${examples}`);
  if (seconds > MAX_DAYS * 86_400) refuseValue(name, raw, `be at most ${MAX_DAYS} days`);
  return seconds;
}

/** A rate such as "2/min" or "120 °C per hour", whose sign is ignored, or a time. */
export function parseRamp(raw: unknown, name: string): RecipeStep["ramp"] {
  const parts = /^[-+−]?([\d.,]+)[^\d/]*?(?:\/|\bper\b)\s*([a-z]+)$/.exec(tidy(raw));
  if (!parts) return { time: parseDuration(raw, name, '"2/min" or "45 min"') };
  const rate = (toNumber(parts[1]) ?? Number.NaN) / secondsIn(parts[2]);
  if (!(rate > 0)) refuseValue(name, raw, "be a rate above 0, per s, min, h or day");
  return { rate };
}

/** A time as people say it, rounded up: "45 s", "12 min", "2 h 5 min". */
export function durationText(seconds: number): string {
  if (seconds <= 300) return `${Math.ceil(seconds - 1e-6) + 0} s`;
  const minutes = Math.ceil(seconds / 60 - 1e-6);
  if (minutes < 60) return `${minutes} min`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 === 0 ? "" : ` ${minutes % 60} min`}`;
}
