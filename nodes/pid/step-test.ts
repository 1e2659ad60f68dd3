import { choiceField, numberField, optionalNumberField } from "../shared/settings/fields.ts";

/** What the dialog's tuning rule asks for. None of it is stored. */
export const stepTest = {
  name: "pid",
  fields: {
    slope: numberField({
      label: "Steepest slope",
      unit: "per s, per unit of output",
      default: "",
      hint: "Negative for cooling. From a model, it is the gain divided by the lag.",
    }),
    delay: numberField({ label: "Dead time", unit: "s", default: "", min: 1e-6, max: 1e6 }),
    order: choiceField({ label: "Controller", options: { "0": "PI", "1": "PID", "2": "PIDA" }, default: "2" }),
    filterDelay: optionalNumberField({
      label: "Filter time",
      unit: "s; longer is quieter",
      placeholder: "the dead time",
      min: 0,
      max: 1e6,
    }),
    resetShare: numberField({
      label: "Balance",
      unit: "0.22 for setpoints, 0.33 for loads",
      default: 0.22,
      when: ({ order }) => order === "2",
    }),
  },
};
