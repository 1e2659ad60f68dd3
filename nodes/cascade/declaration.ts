import type { ControlledSettings } from "../../lib/control/controller.ts";
import { PLAIN_CONTROLLED } from "../../lib/control/default-settings.ts";
import { checkNestedTuning } from "../../lib/control/nested-pid.ts";
import { checkOutputSettings } from "../../lib/control/output-settings.ts";
import { channelFields, channelValues } from "../shared/controller/channel-fields.ts";
import {
  alarmFields,
  checkControlledSettings,
  controlledSignals,
  controllerActions,
  FAULT_SECTION,
  FLAG_SIGNALS,
  measurementFields,
  outputSignals,
  SETPOINT_SECTION,
  setpointFields,
  singleLoopFields,
} from "../shared/controller/declaration.ts";
import { spWeightField } from "../shared/controller/pid-fields.ts";
import { declareLoopNode } from "../shared/loop/declaration.ts";
import type { Plain } from "../shared/plain.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { choiceField, configField, flagField, numberField, optionalNumberField } from "../shared/settings/fields.ts";

export const INNER = "Inner";
const INNER_SECTION = "Inner setpoint and measurement";
const DERIVATIVE_SECTION = "Derivative action";
const live = { commandable: true };
const integralTime = { ...live, unit: "s; blank for none", above: 0, placeholder: "no integral" };
const derivativeTime = { ...live, unit: "s; 0 for none", default: 0, min: 0, section: DERIVATIVE_SECTION };
const previewModel = { type: "loopwright-model", required: false, section: "Models for the preview" };
const isAlone = ({ cascade }: Plain): boolean => cascade === false;

const innerFields = {
  sp: { ...setpointFields.sp, label: "Inner setpoint", hint: "Used until a scan brings spInner.", when: isAlone },
  spTracksPv: { ...setpointFields.spTracksPv, when: isAlone },
  spMin: setpointFields.spMin,
  spMax: { ...setpointFields.spMax, hint: "The outer loop never asks for more, or for less than the lowest." },
  ...measurementFields,
  alarmHigh: alarmFields.alarmHigh,
  alarmLow: alarmFields.alarmLow,
};

export const declaration = declareLoopNode({
  name: "cascade",
  ports: { input: "scan, bare value or command", outputs: ["scan with op, spInner and mode"] },
  fields: {
    kp: numberField({ ...live, label: "Outer gain", unit: "inner setpoint per unit of error", default: 1 }),
    ti: optionalNumberField({ ...integralTime, label: "Outer integral time", default: 60 }),
    kpInner: numberField({ ...live, label: "Inner gain", unit: "output per unit of inner error", default: 1 }),
    tiInner: optionalNumberField({ ...integralTime, label: "Inner integral time", default: 10 }),
    modelInner: configField({
      ...previewModel,
      label: "Inner model",
      hint: "How the output moves the inner measurement.",
    }),
    model: configField({ ...previewModel, label: "Outer model", hint: "How the inner measurement moves the outer." }),
    cascade: flagField({
      ...live,
      label: "The outer loop sets the inner setpoint",
      default: true,
      hint: "Untick to run the inner loop alone, as when tuning it.",
      section: INNER_SECTION,
    }),
    ...channelFields(innerFields, INNER, () => ({ section: INNER_SECTION })),
    td: numberField({ ...derivativeTime, label: "Outer time" }),
    tdInner: numberField({ ...derivativeTime, label: "Inner time" }),
    ...singleLoopFields,
    spWeight: spWeightField({ section: SETPOINT_SECTION }),
    onOuterFault: choiceField({
      ...live,
      label: "If only pv is bad",
      options: { fault: "Treat it as any bad measurement", inner: "Keep the inner loop at its last setpoint" },
      default: "fault",
      section: FAULT_SECTION,
    }),
  },
  signals: {
    ...controlledSignals(),
    pvInner: "inner measurement",
    spInner: "inner setpoint",
    targetInner: "inner setpoint when there is no spInner",
    alarmHighInner: "inner high alarm",
    alarmLowInner: "inner low alarm",
    cascade: "whether the outer loop is switched in",
    ...outputSignals(),
    ...FLAG_SIGNALS,
  },
  actions: controllerActions(),
  check(settings) {
    const { kp, ti, td, kpInner, tiInner, tdInner, cascade } = settings;
    const inner = channelValues(innerFields, INNER, settings);
    checkNestedTuning({ kp, ti, td }, "");
    checkNestedTuning({ kp: kpInner, ti: tiInner, td: tdInner }, INNER);
    checkControlledSettings(settings);
    checkControlledSettings({ ...PLAIN_CONTROLLED, ...inner, sp: cascade ? null : inner.sp }, INNER);
    checkOutputSettings(settings);
  },
});

export type CascadeNodeSettings = SettingsOf<typeof declaration>;

export function innerLoop(settings: CascadeNodeSettings): ControlledSettings {
  const { alarmBand, alarmDelay, cascade } = settings;
  const own = channelValues(innerFields, INNER, settings);
  return { ...PLAIN_CONTROLLED, ...own, alarmBand, alarmDelay, isDriven: cascade };
}
