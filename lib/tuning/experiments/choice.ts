import type { PidTuning } from "../../control/pid-forms.ts";
import { type Spelling, toSpelling } from "../../control/pid-spellings.ts";
import { toDigits } from "../../numerics/number-text.ts";
import { Refusal } from "../../refusal.ts";
import { type PlcSettings, toPlcSettings } from "../plc-settings.ts";
import type { TunedSettings } from "../rule.ts";

export type ControllerTuning = TunedSettings & { kpInner?: number; tiInner?: number; tdInner?: number };
type Figures = Record<string, number>;

/** One controller in each form that it has, with each figure in every usual spelling. */
export interface PlcSpellings {
  loop?: "outer" | "inner";
  ideal?: Figures;
  series?: Figures;
  parallel?: Figures;
}

/** One rule's settings, graded on the fitted model. */
export interface Choice {
  rule: string;
  /** A command for the pid or cascade node. */
  settings: ControllerTuning;
  /** The sensitivity peak; of a cascade, the higher of its two. */
  ms: number;
  summary: string;
  words: string;
  plc: PlcSpellings[];
  /** What to doubt about this rule's settings. */
  warnings: string[];
}

/** The spans that a gain in per cent needs. */
export interface Spans {
  opSpan: number;
  pvSpan: number | null;
}

type Gains = { kp?: unknown; ki?: unknown; kpInner?: unknown };

/** Whether advice would turn either of a controller's loops the other way. */
export function reversesDirection(advised: Gains, present: Gains): boolean {
  const signs = ({ kp, ki, kpInner }: Gains): number[] => [Number(kp) || Number(ki), Number(kpInner)];
  return signs(advised).some((gain, loop) => gain * signs(present)[loop] < 0);
}

function spell(tuning: PlcSettings, { opSpan, pvSpan }: Spans): Figures {
  const { form, kp = null, ti = null, td = null, ki = null, kd = null, tf } = tuning;
  const percent: Spelling | undefined =
    pvSpan === null ? undefined : { kpUnit: "percent", pvMin: 0, pvMax: pvSpan, opMin: 0, opMax: opSpan };
  const figures = {
    kp,
    kpPercent: percent && toSpelling("kp", kp, percent),
    bandPercent: percent && kp !== 0 ? toSpelling("kp", kp, { ...percent, kpUnit: "band" }) : null,
    ...(form === "parallel"
      ? {
          ki,
          kiPerMinute: toSpelling("ki", ki, { kiUnit: "1/min" }),
          kiPercent: percent && toSpelling("ki", ki, percent),
          kd,
          kdMinutes: toSpelling("kd", kd, { kdUnit: "min" }),
          kdPercent: percent && toSpelling("kd", kd, percent),
        }
      : {
          ti,
          tiMinutes: toSpelling("ti", ti, { tiUnit: "min" }),
          repeatsPerMinute: toSpelling("ti", ti, { tiUnit: "repeats/min" }),
          td,
          tdMinutes: toSpelling("td", td, { tdUnit: "min" }),
        }),
    tf,
  };
  return Object.fromEntries(
    Object.entries(figures).flatMap(([name, value]) => (typeof value === "number" ? [[name, toDigits(value)]] : [])),
  );
}

function spellInEachForm(tuning: TunedSettings, spans: Spans): PlcSpellings {
  const spellings: PlcSpellings = {};
  for (const form of ["ideal", "series", "parallel"] as const) {
    try {
      spellings[form] = spell(toPlcSettings(tuning, { form }), spans);
    } catch (error) {
      if (!(error instanceof Refusal && error.code === "no-such-form")) throw error;
    }
  }
  return spellings;
}

function summarise({ form, kp, ti, td, ki, kd }: PidTuning): string {
  const parts =
    form === "parallel"
      ? [ki && `integral gain ${ki} per s`, kd && `derivative gain ${kd} s`]
      : [ti && `integral time ${ti} s`, td && `derivative time ${td} s${form === "series" ? " in series form" : ""}`];
  return [`gain ${kp}`, ...parts.filter(Boolean)].join(", ");
}

export function makeChoice(
  { rule, label, suits }: { rule: string; label: string; suits: string },
  exact: ControllerTuning,
  ms: number,
  spans: Spans,
): Choice {
  const entries = Object.entries(exact).map(([name, value]) => [
    name,
    typeof value === "number" ? toDigits(value) : value,
  ]);
  const settings = Object.fromEntries(entries) as ControllerTuning;
  const words = `Ms ${ms.toFixed(2)}, by ${label}. ${suits}`.trim();
  const graded = { rule, settings, ms: toDigits(ms, 3), words, warnings: [] };
  if (settings.kpInner === undefined) {
    const plc = [spellInEachForm(settings, spans)];
    return { ...graded, summary: `${summarise(settings).replace("g", "G")}.`, plc };
  }
  const inner = { kp: settings.kpInner, ti: settings.tiInner, td: settings.tdInner };
  const plain = { ...spans, pvSpan: null };
  return {
    ...graded,
    summary: `Outer ${summarise(settings)}; inner ${summarise(inner)}.`,
    plc: [
      { loop: "outer", ...spellInEachForm(settings, plain) },
      { loop: "inner", ...spellInEachForm(inner, plain) },
    ],
  };
}
