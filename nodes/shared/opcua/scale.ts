import { quote } from "../../../lib/refusal.ts";
import { optionalNumberField } from "../settings/fields.ts";
import { refuseTags } from "./fields.ts";

export const scaleColumns = {
  rawLow: optionalNumberField({ label: "Raw low", hint: "Such as 0", advanced: true }),
  rawHigh: optionalNumberField({ label: "Raw high", hint: "Such as 27648", advanced: true }),
  scaledLow: optionalNumberField({ label: "Scaled low", hint: "What raw low stands for", advanced: true }),
  scaledHigh: optionalNumberField({ label: "Scaled high", hint: "What raw high stands for", advanced: true }),
};

/** A straight line through two points, between a tag's raw counts and engineering units. Either range may fall. */
export type Scale = Record<keyof typeof scaleColumns, number>;

/** A row's scale, if it has one. Refuses one that is incomplete or flat. */
export function scaleOf(row: Record<keyof Scale, number | null> & { nodeId: string }): Scale | undefined {
  const { rawLow, rawHigh, scaledLow, scaledHigh } = row;
  if ((rawLow ?? rawHigh ?? scaledLow ?? scaledHigh) === null) return undefined;
  if (rawLow === null || rawHigh === null || scaledLow === null || scaledHigh === null) {
    refuseTags(`scales ${quote(row.nodeId)}, which needs all of raw low, raw high, scaled low and scaled high`);
  }
  const slope = (rawHigh - rawLow) / (scaledHigh - scaledLow);
  if (slope === 0 || !Number.isFinite(slope)) {
    refuseTags(`scales ${quote(row.nodeId)}, but each low must differ from its high`);
  }
  return { rawLow, rawHigh, scaledLow, scaledHigh };
}

export function toScaled({ rawLow, rawHigh, scaledLow, scaledHigh }: Scale, raw: number): number {
  return scaledLow + ((raw - rawLow) * (scaledHigh - scaledLow)) / (rawHigh - rawLow);
}

export function toRaw({ rawLow, rawHigh, scaledLow, scaledHigh }: Scale, scaled: number): number {
  return rawLow + ((scaled - scaledLow) * (rawHigh - rawLow)) / (scaledHigh - scaledLow);
}
