import { MAX_COUPLED_LOOPS } from "../../../../lib/feedforward/minimum-time/limits.ts";
import { refuseValue } from "../../../../lib/refusal.ts";
import type { Plain } from "../../../shared/plain.ts";
import { numberField, optionalNumberField, tableField, type ValuesOf } from "../../../shared/settings/fields.ts";

const SECTION = "Limits of each loop";

const isMinimumTime = ({ method }: Plain): boolean => method === "minimum-time";
const shown = { when: isMinimumTime, commandable: true };
const cell = (label: string, above?: number): ReturnType<typeof optionalNumberField> =>
  optionalNumberField({ label, above, placeholder: "as above" });

const fields = {
  pvLow: optionalNumberField({ label: "Keep above", placeholder: "no limit", ...shown }),
  pvHigh: optionalNumberField({
    label: "Keep below",
    placeholder: "no limit",
    hint: "No move is planned that takes the measurement beyond these.",
    ...shown,
  }),
  settleBand: numberField({
    label: "Settling band",
    unit: "%",
    default: 2,
    min: 0,
    max: 50,
    hint: "Of each change. 0 ends exactly at rest, which can take much longer.",
    ...shown,
  }),
  overshoot: optionalNumberField({
    label: "Overshoot",
    unit: "%",
    default: 2,
    min: 0,
    max: 1000,
    placeholder: "any",
    hint: "How far a measurement may pass its target, or start the wrong way.",
    ...shown,
  }),
  loopLimits: tableField({
    label: "Limits",
    columns: {
      channel: numberField({ label: "Loop", default: "", integer: true, min: 1, max: MAX_COUPLED_LOOPS }),
      opMin: cell("Lowest output"),
      opMax: cell("Highest output"),
      opRate: cell("Rate limit, per s", 0),
      pvLow: cell("Keep above"),
      pvHigh: cell("Keep below"),
    },
    maxRows: MAX_COUPLED_LOOPS,
    hint: "Loop 1 is op1 and pv1. A blank cell takes the node's own setting.",
    section: SECTION,
    ...shown,
  }),
};

export interface LoopLimits {
  opMin: number;
  opMax: number;
  opRate: number | null;
  pvLow: number | null;
  pvHigh: number | null;
}

type LimitSettings = LoopLimits & Pick<ValuesOf<typeof fields>, "loopLimits">;

/** The limits of the loop numbered `channel`, counting from 1. */
export function limitsOf(settings: LimitSettings, channel: number): LoopLimits {
  const row = settings.loopLimits.find((candidate) => candidate.channel === channel);
  return {
    opMin: row?.opMin ?? settings.opMin,
    opMax: row?.opMax ?? settings.opMax,
    opRate: row?.opRate ?? settings.opRate,
    pvLow: row?.pvLow ?? settings.pvLow,
    pvHigh: row?.pvHigh ?? settings.pvHigh,
  };
}

/** This method's share of the node's declaration. */
export const minimumTime = {
  option: { "minimum-time": "in the least time within limits, 1 to 4 loops" },
  fields,
  check(settings: LimitSettings & Plain): void {
    if (!isMinimumTime(settings)) return;
    const { pvLow, pvHigh, loopLimits } = settings;
    if ((pvHigh ?? Infinity) <= (pvLow ?? -Infinity)) refuseValue("pvHigh", pvHigh, `be above pvLow (${pvLow})`);
    for (const [index, { channel }] of loopLimits.entries()) {
      const own = limitsOf(settings, channel);
      const refuse = (rule: string): never => refuseValue("loopLimits", loopLimits, `give loop ${channel} ${rule}`);
      if (loopLimits.findIndex((row) => row.channel === channel) < index) refuse("only one row");
      if (own.opMax <= own.opMin) refuse(`an opMax (${own.opMax}) above its opMin (${own.opMin})`);
      if ((own.pvHigh ?? Infinity) <= (own.pvLow ?? -Infinity)) refuse(`a pvHigh above its pvLow (${own.pvLow})`);
    }
  },
};
