import { checkOutputSettings } from "../../lib/control/output-settings.ts";
import { parallelGains } from "../../lib/control/pid-forms.ts";
import {
  checkControlledSettings,
  controlledSignals,
  controllerActions,
  FLAG_SIGNALS,
  outputSignals,
  singleLoopFields,
} from "../shared/controller/declaration.ts";
import { declareLoopNode } from "../shared/loop/declaration.ts";
import type { Plain } from "../shared/plain.ts";
import { choiceField, numberField, optionalNumberField } from "../shared/settings/fields.ts";

const RESPONSE_SECTION = "Form and response";
const isParallel = ({ form }: Plain): boolean => form === "parallel";
const hasTimes = (settings: Plain): boolean => !isParallel(settings);
const hasDerivative = (settings: Plain): boolean => (isParallel(settings) ? settings.kd : settings.td) !== 0;
const live = { commandable: true };

export const declaration = declareLoopNode({
  name: "pid",
  ports: { input: "scan, bare value or command", outputs: ["scan with op and mode"] },
  fields: {
    kp: numberField({ ...live, label: "Gain", unit: "output per unit of error", default: 1 }),
    ti: optionalNumberField({
      ...live,
      label: "Integral time",
      unit: "s; blank for none",
      default: 60,
      above: 0,
      placeholder: "no integral",
      when: hasTimes,
    }),
    td: numberField({ ...live, label: "Derivative time", unit: "s; 0 for none", default: 0, min: 0, when: hasTimes }),
    ki: numberField({ ...live, label: "Integral gain", unit: "per s; 0 for none", default: 0, when: isParallel }),
    kd: numberField({ ...live, label: "Derivative gain", unit: "s; 0 for none", default: 0, when: isParallel }),
    form: choiceField({
      ...live,
      label: "Form",
      options: {
        ideal: "Ideal (ISA, standard)",
        series: "Series (interacting)",
        parallel: "Parallel (independent gains)",
      },
      default: "ideal",
      section: RESPONSE_SECTION,
    }),
    tf: optionalNumberField({
      ...live,
      label: "Derivative filter",
      unit: "s",
      above: 0,
      placeholder: "a tenth of td",
      when: hasDerivative,
      section: RESPONSE_SECTION,
    }),
    spWeight: numberField({
      ...live,
      label: "Setpoint weight",
      default: 1,
      min: 0,
      max: 1,
      hint: "Below 1, a setpoint step is answered more gently. Keep it at 1 behind a feedforward node.",
      section: RESPONSE_SECTION,
    }),
    spDerivativeWeight: numberField({
      ...live,
      label: "Derivative weight",
      default: 0,
      min: 0,
      max: 1,
      hint: "0 keeps setpoint steps out of the derivative. Use 1 behind a feedforward node.",
      when: hasDerivative,
      section: RESPONSE_SECTION,
    }),
    ...singleLoopFields,
  },
  signals: { ...controlledSignals(), ...outputSignals(), ...FLAG_SIGNALS },
  actions: controllerActions(),
  check(settings) {
    parallelGains(settings);
    checkControlledSettings(settings);
    checkOutputSettings(settings);
  },
});
