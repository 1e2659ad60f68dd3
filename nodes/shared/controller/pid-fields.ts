import { SPELLINGS } from "../../../lib/control/pid-spellings.ts";
import type { Plain } from "../plain.ts";
import { choiceField, numberField } from "../settings/fields.ts";

interface Placing {
  section?: string;
  when?: (settings: Plain) => boolean;
}

export const formField = (placing: Placing) =>
  choiceField({
    ...placing,
    commandable: true,
    label: "Form",
    options: {
      ideal: "Ideal (ISA, standard)",
      series: "Series (interacting)",
      parallel: "Parallel (independent gains)",
    },
    default: "ideal",
  });

/** The units in which a dialog shows the gains. */
export const spellingFields = (placing: Placing = {}) => ({
  kpUnit: choiceField({ ...placing, label: "Gain as", options: SPELLINGS.kp, default: "plain" }),
  tiUnit: choiceField({ ...placing, label: "Integral time in", options: SPELLINGS.ti, default: "s" }),
  tdUnit: choiceField({ ...placing, label: "Derivative time in", options: SPELLINGS.td, default: "s" }),
  kiUnit: choiceField({ ...placing, label: "Integral gain in", options: SPELLINGS.ki, default: "1/s" }),
  kdUnit: choiceField({ ...placing, label: "Derivative gain in", options: SPELLINGS.kd, default: "s" }),
});

export const spWeightField = (placing: Placing) =>
  numberField({
    ...placing,
    commandable: true,
    label: "Setpoint weight",
    default: 1,
    min: 0,
    max: 1,
    hint: "Below 1, a setpoint step is answered more gently. Keep it at 1 behind a feedforward node.",
  });
