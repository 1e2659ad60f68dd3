import { checkOutputSettings } from "../../lib/control/output-settings.ts";
import {
  checkControlledSettings,
  controlledSignals,
  controllerActions,
  FLAG_SIGNALS,
  outputSignals,
  singleLoopFields,
} from "../shared/controller/declaration.ts";
import { declareLoopNode } from "../shared/loop/declaration.ts";
import type { LoopPreview } from "../shared/preview/trial.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { choiceField, configField, numberField, optionalNumberField } from "../shared/settings/fields.ts";

const TOLERANCE_SECTION = "Loads and model error";
const time = { commandable: true, unit: "s", min: 1e-6, max: 1e9, placeholder: "automatic" };

export const declaration = declareLoopNode({
  name: "predictor",
  ports: { input: "scan, bare value or command", outputs: ["scan with op and mode"] },
  fields: {
    model: configField({ label: "Model", type: "loopwright-model" }),
    tauC: optionalNumberField({
      ...time,
      label: "Response time",
      hint: "After the dead time, how long pv takes to cover 63 % of a setpoint step.",
    }),
    delayUncertainty: numberField({
      label: "Dead time varies by",
      unit: "% either way",
      default: 20,
      min: 0,
      max: 100,
    }),
    tf: optionalNumberField({
      ...time,
      label: "Filter time",
      hint: "Shorter removes a load sooner. Longer tolerates more noise and model error.",
      section: TOLERANCE_SECTION,
    }),
    filter: choiceField({
      label: "Load response",
      options: { F0: "Most tolerant (F0)", F1: "Balanced (F1)", F2: "Fastest (F2)" },
      default: "F1",
      commandable: true,
      section: TOLERANCE_SECTION,
    }),
    gainFactor: numberField({
      label: "Gain factor",
      unit: "times the model's gain",
      default: 1,
      min: 1,
      max: 100,
      hint: "Above 1, the controller expects a stronger plant and acts more gently.",
      commandable: true,
      section: TOLERANCE_SECTION,
    }),
    scanPeriod: optionalNumberField({
      label: "Scan period",
      unit: "s",
      above: 0,
      max: 1e6,
      placeholder: "short",
      hint: "Only for this dialog's checks. The running node takes its time from the scans.",
      section: TOLERANCE_SECTION,
    }),
    gainUncertainty: numberField({
      label: "Gain varies by",
      unit: "% either way",
      default: 20,
      min: 0,
      max: 60,
      section: TOLERANCE_SECTION,
    }),
    ...singleLoopFields,
  },
  signals: { ...controlledSignals(), ...outputSignals(), ...FLAG_SIGNALS },
  actions: controllerActions(),
  check(settings) {
    checkControlledSettings(settings);
    checkOutputSettings(settings);
  },
});

export type PredictorSettings = SettingsOf<typeof declaration>;

/** What the dialog says about a tuning. The texts are empty where there is nothing to say. */
export interface Review {
  tauC: number;
  tf: number;
  reduction: string;
  margin: string;
  warning: string;
}

/** Settings for the dialog to take over, and what they give. */
export interface Retuning {
  settings: Pick<PredictorSettings, "gainFactor" | "filter">;
  summary: string;
}

export type PredictorPreview = LoopPreview & Pick<Review, "tauC" | "tf">;
