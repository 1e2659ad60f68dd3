import { RESET_SHARES } from "../../lib/control/pid-series-design.ts";
import type { Suggestion } from "../../lib/tuning/suggestions.ts";
import { choiceField, numberField, optionalNumberField } from "../shared/settings/fields.ts";

/** Readings that stand in for a model, and what the series rules take. None of it is stored. */
export const stepTestFields = {
  slope: optionalNumberField({
    label: "Steepest slope",
    unit: "per s, per unit of output",
    hint: "Negative for cooling. With the dead time, it stands in for a model.",
    when: ({ hasModel }) => !hasModel,
  }),
  delay: optionalNumberField({ label: "Dead time", unit: "s", min: 1e-6, max: 1e6, when: ({ hasModel }) => !hasModel }),
  filterDelay: optionalNumberField({
    label: "Series filter",
    unit: "s; longer is quieter",
    placeholder: "the dead time",
    min: 0,
    max: 1e6,
  }),
  resetShare: numberField({
    label: "PIDA balance",
    unit: "0.22 for setpoints, 0.33 for loads",
    default: RESET_SHARES.usual,
    min: RESET_SHARES.least,
    max: RESET_SHARES.most,
    hint: "These two shape the series rows. Allow derivative action to see the PID and PIDA.",
  }),
};

export const wishFields = {
  ms: choiceField({
    label: "Response",
    options: { "1.25": "Very calm", "1.4": "Calm", "1.6": "Normal", "1.8": "Brisk", "2.0": "Fast" },
    default: "1.6",
  }),
  derivative: choiceField({
    label: "Derivative",
    options: { needed: "Only if needed", allowed: "Allowed", never: "Never" },
    default: "needed",
  }),
};

/** What the dialog asks beside the node's settings. */
export const tuningChoices = {
  name: "pid",
  fields: { ...stepTestFields, ...wishFields, scheduleAt: optionalNumberField({ label: "Schedule signal" }) },
};

export interface Suggestions {
  suggestions: Suggestion[];
  /** Why the first is recommended, and what they all assume. */
  remarks: string[];
}
