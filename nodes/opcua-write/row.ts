import type { Pacing } from "../shared/opcua/pace.ts";
import { type Scale, scaleOf, toRaw } from "../shared/opcua/scale.ts";
import { tagName } from "../shared/opcua/tag.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { type declaration, limitsOf } from "./declaration.ts";

export type TableRow = SettingsOf<typeof declaration>["tags"][number];

/** A row of the tag table, with its limits, rate and dead band in the tag's raw units. */
export interface Row extends Pacing {
  signal: string;
  tag: string;
  scale?: Scale;
}

export function toRow(row: TableRow): Row {
  const scale = scaleOf(row);
  const raw = (value: number): number => (scale ? rawValue(scale, value) : value);
  const slope = scale ? Math.abs((scale.rawHigh - scale.rawLow) / (scale.scaledHigh - scale.scaledLow)) : 1;
  // A falling scale swaps the limits.
  const ends = limitsOf(row).map(raw);
  return {
    signal: row.signal,
    tag: tagName(row),
    scale,
    min: Math.min(...ends),
    max: Math.max(...ends),
    zero: raw(0),
    maxRate: row.maxRate === null ? undefined : row.maxRate * slope,
    deadBand: row.deadBand ? row.deadBand * slope : undefined,
  };
}

/** Without the last digits' noise, which would cost a whole count where an integer's limit moves inwards. */
export function rawValue(scale: Scale, value: number): number {
  return Number(toRaw(scale, value).toPrecision(14));
}
