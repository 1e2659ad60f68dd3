import { Refusal, refuseValue } from "../refusal.ts";
import { counted } from "./matrix-text.ts";

/** The most inputs, and the most outputs, of a model. */
export const MAX_CHANNELS = 12;

/** One value for all channels, or a list with one for each. */
export type PerChannel<T> = T | readonly T[];

/** A value for each of `count` channels. `noun` says what they are, such as "input". */
export function spread<T>(field: string, value: PerChannel<T>, count: number, noun: string): T[] {
  const list: readonly T[] = Array.isArray(value) ? value : [value as T];
  if (list.length === 1) return Array.from({ length: count }, () => list[0]);
  if (list.length === count) return [...list];
  const message = `${field} has ${counted(list.length, "value")}, but the model has ${counted(count, noun)}`;
  throw new Refusal("invalid-value", message, { field });
}

/** The reverse of `spread`: the value of a single channel, or else a copy of the list. */
export function oneOrList<T>(values: readonly T[]): T | T[] {
  return values.length === 1 ? values[0] : [...values];
}

/** `pv` for one channel; `pv1`, `pv2` and so on for several. */
export function channelNames(signal: string, count: number): string[] {
  return count === 1 ? [signal] : Array.from({ length: count }, (_, i) => `${signal}${i + 1}`);
}

export function requireAtMost(field: string, count: number, most: number, noun: string): void {
  if (count <= most) return;
  throw new Refusal("too-large", `${field} gives ${counted(count, noun)}, but a model may have at most ${most}`, {
    field,
  });
}

export interface Range {
  readonly min: number;
  readonly max: number;
}

/** The limits of each `op` or `pv`. Refuses a highest value that is not above the lowest. */
export function ranges(
  signal: "op" | "pv",
  low: PerChannel<number | null> | undefined,
  high: PerChannel<number | null> | undefined,
  count: number,
): Range[] {
  const noun = signal === "op" ? "input" : "output";
  const highs = spread(`${signal}Max`, high ?? null, count, noun);
  return spread(`${signal}Min`, low ?? null, count, noun).map((lowest, i) => {
    const range = { min: lowest ?? Number.NEGATIVE_INFINITY, max: highs[i] ?? Number.POSITIVE_INFINITY };
    if (!(range.max > range.min)) refuseValue(`${signal}Max`, highs[i], `be above the lowest, ${lowest}`);
    return range;
  });
}
