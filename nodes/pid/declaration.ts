import { checkOutputSettings } from "../../lib/control/output-settings.ts";
import { MAX_FILTER_ORDER } from "../../lib/control/pid-series.ts";
import { checkSplitRange } from "../../lib/control/split-range.ts";
import { leastTimes } from "../../lib/control/time-proportioner.ts";
import {
  checkControlledSettings,
  controlledSignals,
  controllerActions,
  FLAG_SIGNALS,
  outputSignals,
  singleLoopFields,
} from "../shared/controller/declaration.ts";
import { formField, spellingFields, spWeightField } from "../shared/controller/pid-fields.ts";
import { declareLoopNode } from "../shared/loop/declaration.ts";
import type { Plain } from "../shared/plain.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { configField, type Field, flagField, numberField, optionalNumberField } from "../shared/settings/fields.ts";
import { lawFor } from "./law.ts";
import { outputStageFields, scheduleFields } from "./option-fields.ts";

const RESPONSE_SECTION = "Form and response";
const isParallel = ({ form }: Plain): boolean => form === "parallel";
const hasTimes = (settings: Plain): boolean => !isParallel(settings);
const isSeries = ({ form }: Plain): boolean => form === "series";
const hasPrefilter = (settings: Plain): boolean => isSeries(settings) && settings.prefilter === true;
const rowsOf = ({ scheduleOn, schedule }: Plain): Plain[] => (scheduleOn === "none" ? [] : (schedule as Plain[]));

function hasDerivative(settings: Plain): boolean {
  return [settings, ...rowsOf(settings)].some((row) => Boolean(row[isParallel(settings) ? "kd" : "td"]));
}

/** A gain applies in its own forms, unless every row of a schedule replaces it. */
function applies(name: string, isInForm: (settings: Plain) => boolean = () => true): (settings: Plain) => boolean {
  return (settings) => {
    const rows = rowsOf(settings);
    return isInForm(settings) && (rows.length === 0 || rows.some((row) => row[name] === null));
  };
}

const live = { commandable: true };

/** Only the dialog uses it, so no value of it may stop the node. */
const model: Field<string> = {
  ...configField({ label: "Model", type: "loopwright-model", required: false }),
  parse: (raw) => (typeof raw === "string" && raw !== "_ADD_" ? raw : ""),
};

export const declaration = declareLoopNode({
  name: "pid",
  ports: { input: "scan, bare value or command", outputs: ["scan with op and mode"] },
  fields: {
    model,
    kp: numberField({ ...live, label: "Gain", unit: "output per unit of error", default: 1, when: applies("kp") }),
    ti: optionalNumberField({
      ...live,
      label: "Integral time",
      unit: "s; blank for none",
      default: 60,
      above: 0,
      placeholder: "no integral",
      when: applies("ti", hasTimes),
    }),
    td: numberField({
      ...live,
      label: "Derivative time",
      unit: "s; 0 for none",
      default: 0,
      min: 0,
      when: applies("td", hasTimes),
    }),
    ki: numberField({
      ...live,
      label: "Integral gain",
      unit: "per s; 0 for none",
      default: 0,
      when: applies("ki", isParallel),
    }),
    kd: numberField({
      ...live,
      label: "Derivative gain",
      unit: "s; 0 for none",
      default: 0,
      when: applies("kd", isParallel),
    }),
    ...spellingFields(),
    form: formField({ section: RESPONSE_SECTION }),
    deadBand: numberField({
      ...live,
      label: "Dead band",
      unit: "either side of the setpoint",
      default: 0,
      min: 0,
      hint: "An error this small leaves the output still, which spares a valve.",
      section: RESPONSE_SECTION,
    }),
    ta2: numberField({
      ...live,
      label: "Acceleration",
      unit: "s²; above 0 makes a PIDA",
      default: 0,
      min: 0,
      when: isSeries,
      section: RESPONSE_SECTION,
    }),
    filterOrder: optionalNumberField({
      ...live,
      label: "Filter stages",
      placeholder: "automatic",
      integer: true,
      min: 0,
      max: MAX_FILTER_ORDER,
      when: isSeries,
      section: RESPONSE_SECTION,
    }),
    tf: optionalNumberField({
      ...live,
      label: "Derivative filter",
      unit: "s",
      above: 0,
      placeholder: "automatic",
      when: (settings) => hasDerivative(settings) || (isSeries(settings) && Boolean(settings.filterOrder)),
      section: RESPONSE_SECTION,
    }),
    prefilter: flagField({
      ...live,
      label: "Prefilter the setpoint against overshoot",
      default: false,
      when: isSeries,
      section: RESPONSE_SECTION,
    }),
    prefilterLead: numberField({
      ...live,
      label: "Prefilter lead",
      unit: "s",
      default: 0,
      min: 0,
      hint: "Above 0 is faster, but less safe near the limits.",
      when: hasPrefilter,
      section: RESPONSE_SECTION,
    }),
    spWeight: spWeightField({ when: (settings) => !hasPrefilter(settings), section: RESPONSE_SECTION }),
    spDerivativeWeight: optionalNumberField({
      ...live,
      label: "Derivative weight",
      placeholder: "automatic",
      min: 0,
      max: 1,
      hint: "0 keeps setpoint steps out of the derivative. Automatic is 0, but 1 behind a feedforward node.",
      when: (settings) => hasDerivative(settings) && !hasPrefilter(settings),
      section: RESPONSE_SECTION,
    }),
    ...singleLoopFields,
    ...scheduleFields,
    ...outputStageFields,
  },
  signals: {
    ...controlledSignals(),
    ...outputSignals(),
    ...FLAG_SIGNALS,
    opLow: "low actuator of a split range",
    opHigh: "high actuator of a split range",
    relay: "relay",
    relayLow: "low relay of a split range",
    relayHigh: "high relay of a split range",
  },
  actions: controllerActions(),
  check(settings) {
    lawFor(settings);
    checkControlledSettings(settings);
    checkOutputSettings(settings);
    checkSplitRange(settings);
    if (settings.relay) leastTimes(settings);
  },
});

export type PidNodeSettings = SettingsOf<typeof declaration>;
