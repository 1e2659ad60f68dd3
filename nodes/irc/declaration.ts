import type { ControllerSettings } from "../../lib/control/controller.ts";
import { checkNestedTuning } from "../../lib/control/nested-pid.ts";
import { checkOutputSettings, type OutputSettings, requireWithinLimits } from "../../lib/control/output-settings.ts";
import { Refusal } from "../../lib/refusal.ts";
import { channelFields, channelValues } from "../shared/controller/channel-fields.ts";
import {
  alarmFields,
  checkControlledSettings,
  controlledSignals,
  controllerActions,
  controllerFields,
  FLAG_SIGNALS,
  measurementFields,
  outputFields,
  outputSignals,
  SETPOINT_SECTION,
  setpointFields,
} from "../shared/controller/declaration.ts";
import { declareLoopNode } from "../shared/loop/declaration.ts";
import type { Plain } from "../shared/plain.ts";
import type { LoopPreview } from "../shared/preview/trial.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  configField,
  numberField,
  optionalNumberField,
  type ValuesOf,
} from "../shared/settings/fields.ts";

const isByHand = ({ tuning }: Plain): boolean => tuning === "hand";
const byHand = { commandable: true, when: isByHand };
const responseTime = {
  commandable: true,
  unit: "s",
  min: 0,
  placeholder: "automatic",
  when: (settings: Plain): boolean => !isByHand(settings),
};
const model = { type: "loopwright-model", required: false };

const fastOutput = channelFields(outputFields, "2", () => ({ section: "Fast actuator, op2" }));

const fields = {
  tuning: choiceField({
    label: "Gains",
    options: { models: "Designed from two models", hand: "Set by hand" },
    default: "models",
  }),
  model1: configField({ ...model, label: "Slow model", hint: "How the slow, strong actuator op1 moves pv." }),
  model2: configField({ ...model, label: "Fast model", hint: "How the fast, small actuator op2 moves pv." }),
  tauC2: optionalNumberField({ ...responseTime, label: "Fast response" }),
  tauC1: optionalNumberField({ ...responseTime, label: "Slow response", hint: "Longer times are calmer and safer." }),
  kp2: numberField({ ...byHand, label: "Fast gain", unit: "op2 per unit of error", default: 1 }),
  ti2: numberField({ ...byHand, label: "Fast integral time", unit: "s", default: 10, above: 0 }),
  kp1: numberField({ ...byHand, label: "Slow gain", unit: "op1 per unit of op2", default: -0.2 }),
  ti1: numberField({ ...byHand, label: "Slow integral time", unit: "s", default: 60, above: 0 }),
  opRest2: numberField({
    commandable: true,
    label: "op2 rests at",
    default: 50,
    hint: "Where the slow actuator brings the fast one back to. Mid-travel leaves it room both ways.",
  }),
  ...channelFields(outputFields, "1", () => ({ section: "Slow actuator, op1" })),
  ...fastOutput,
  opStart2: { ...fastOutput.opStart2, placeholder: "where it rests" },
  ...setpointFields,
  spFilter: numberField({
    commandable: true,
    label: "Setpoint filter",
    unit: "s",
    default: 0,
    min: 0,
    hint: "Softens the kick that a setpoint step gives the fast actuator. 0 is no filter.",
    section: SETPOINT_SECTION,
  }),
  ...measurementFields,
  ...controllerFields,
  ...alarmFields,
};

function outputsOf(settings: ValuesOf<typeof fields>): { slow: OutputSettings; fast: OutputSettings } {
  const { startMode, onFault, safeAfter, transferTime, opStart2, opRest2 } = settings;
  const common = { startMode, onFault, safeAfter, transferTime };
  return {
    slow: { ...common, ...channelValues(outputFields, "1", settings), isSecondary: true },
    fast: { ...common, ...channelValues(outputFields, "2", settings), opStart: opStart2 ?? opRest2 },
  };
}

export function frameOf(settings: ValuesOf<typeof fields>): ControllerSettings {
  const { fast, slow } = outputsOf(settings);
  return { controlled: [settings], outputs: [fast, slow] };
}

export const declaration = declareLoopNode({
  name: "irc",
  ports: { input: "scan, bare value or command", outputs: ["scan with op1, op2 and mode"] },
  fields: { ...fields, transferTime: { ...fields.transferTime, when: () => false } },
  signals: {
    ...controlledSignals(),
    ...outputSignals("1"),
    ...outputSignals("2"),
    mode: "take both modes from here",
    slowAtLimit: "op1 can go no further",
    ...FLAG_SIGNALS,
  },
  actions: controllerActions(["1", "2"]),
  check(settings) {
    if (isByHand(settings)) {
      checkNestedTuning({ kp: settings.kp1, ti: settings.ti1 }, "1");
      checkNestedTuning({ kp: settings.kp2, ti: settings.ti2 }, "2");
    } else {
      const field = (["model1", "model2"] as const).find((name) => settings[name] === "");
      if (field) throw new Refusal("invalid-value", `${field} is not chosen`, { field });
    }
    const { slow, fast } = outputsOf(settings);
    checkControlledSettings(settings);
    checkOutputSettings(slow, "1");
    checkOutputSettings({ ...fast, opStart: settings.opStart2 }, "2");
    requireWithinLimits("opRest2", settings.opRest2, fast);
  },
});

export type IrcSettings = SettingsOf<typeof declaration>;

/** What the runtime makes of a dialog's tuning. */
export interface Review {
  kp1: number;
  ti1: number;
  kp2: number;
  ti2: number;
  /** Those of a design, with the automatic ones filled in. */
  times?: { tauC1: number; tauC2: number };
  verdict: "sound" | "fragile" | "unstable" | "unchecked";
  ms: number | null;
  slower?: { tauC1: number; tauC2: number };
}

export interface IrcPreview extends LoopPreview {
  review: Review;
}
