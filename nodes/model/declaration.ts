import { MAX_EXPRESSION_LENGTH } from "../../lib/model/expression-tokens.ts";
import { refuseValue } from "../../lib/refusal.ts";
import type { Plain } from "../shared/plain.ts";
import { declareNode, type SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  flagField,
  isBlank,
  numberField,
  optionalNumberField,
  textField,
} from "../shared/settings/fields.ts";

const WORKING_POINT = "Working point and units";
const LONGEST_UNIT = 20;
const LONGEST_CAPTION = 40;

const kind = choiceField({
  label: "Described by",
  options: { lags: "Gain, lags and dead time", expression: "A transfer function" },
  default: "lags",
});
const expression = textField({
  label: "Transfer function",
  lines: 2,
  maxLength: MAX_EXPRESSION_LENGTH,
  placeholder: "0.7*exp(-16.6s)/(146.6s+1)",
  hint: "In s, with time in seconds.",
  when: (settings) => settings.kind !== "lags",
});

/** A hand-written flow may leave `kind` out. An expression then wins over the fields. */
export function kindOf(settings: Plain): string {
  if (typeof settings.kind === "string" && settings.kind !== "") return settings.kind;
  return isBlank(settings.expression) ? "lags" : "expression";
}

const usesLags = (settings: Plain): boolean => kindOf(settings) === "lags";
const seconds = { unit: "s", min: 0, placeholder: "none", when: usesLags };

export const declaration = declareNode({
  name: "model",
  fields: {
    kind: { ...kind, default: "", parse: (raw: unknown, name: string) => (isBlank(raw) ? "" : kind.parse(raw, name)) },
    expression: {
      ...expression,
      parse(raw: unknown, name: string): string {
        const trimmed = expression.parse(raw, name);
        // Untrimmed, so that a mistake's position counts in the text as it was typed.
        return typeof raw === "string" ? raw : trimmed;
      },
    },
    gain: numberField({
      label: "Gain",
      unit: "pv units per op unit",
      default: "",
      hint: "How far pv moves in the end when op rises by 1. Negative if it falls.",
      when: usesLags,
    }),
    lag: optionalNumberField({ ...seconds, label: "Lag", hint: "The time to cover 63 % of the way, once pv moves." }),
    lag2: optionalNumberField({ ...seconds, label: "Second lag" }),
    lag3: optionalNumberField({ ...seconds, label: "Third lag" }),
    delay: optionalNumberField({ ...seconds, label: "Dead time", hint: "The wait before pv moves at all." }),
    integrating: flagField({
      label: "pv ramps and never settles, like a level",
      default: false,
      hint: "The gain is then the ramp per second.",
      when: usesLags,
    }),
    opRest: numberField({ label: "With op at", default: 0, section: WORKING_POINT }),
    pvRest: numberField({
      label: "pv rests at",
      default: 0,
      hint: "For a heater: with op at 0 %, pv rests at room temperature.",
      section: WORKING_POINT,
    }),
    opUnit: textField({
      label: "Unit of op",
      placeholder: "such as %",
      maxLength: LONGEST_UNIT,
      section: WORKING_POINT,
    }),
    pvUnit: textField({
      label: "Unit of pv",
      placeholder: "such as °C",
      maxLength: LONGEST_UNIT,
      section: WORKING_POINT,
    }),
  },
  check(settings) {
    if (usesLags(settings) && settings.gain === 0) refuseValue("gain", 0, "be above or below 0");
  },
  caption(settings) {
    if (!usesLags(settings)) {
      const text = settings.expression.trim();
      return text.length > LONGEST_CAPTION ? `${text.slice(0, LONGEST_CAPTION)}…` : text;
    }
    const parts = { gain: settings.gain, lag: settings.lag, "dead time": settings.delay };
    return Object.entries(parts)
      .flatMap(([label, value]) => (value ? [`${label} ${value}`] : []))
      .join(", ");
  },
});

export type ModelSettings = SettingsOf<typeof declaration>;

/** How the runtime understood a dialog's model. */
export interface Reading {
  formula: string;
  description: string;
}
