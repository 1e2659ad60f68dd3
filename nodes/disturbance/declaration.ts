import { refuseValue } from "../../lib/refusal.ts";
import { declareLoopNode } from "../shared/loop/declaration.ts";
import { isReservedKey, type Plain } from "../shared/plain.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { choiceField, configField, numberField, optionalNumberField, textField } from "../shared/settings/fields.ts";

const MAX_TIME = 1e7;
const MAX_GAIN = 1e12;

const byHand = { when: ({ method }: Plain) => method === "hand", commandable: true };
const seconds = { unit: "s", min: 0, max: MAX_TIME, default: 0 };
const model = { type: "loopwright-model", when: ({ method }: Plain) => method !== "hand" };
const upstream = { when: ({ method }: Plain) => method === "upstream" };
const upstreamPid = { ...upstream, section: "PID of the unit before" };
const TRIM = "Strength and noise";

/** The editor marks a node whose required config node is not chosen, even where the field is hidden. */
const modelField = (spec: Omit<Parameters<typeof configField>[0], "type">): ReturnType<typeof configField> =>
  configField({ ...model, ...spec, required: false });

export const MODEL_FIELDS = {
  hand: [],
  models: ["model", "disturbanceModel"],
  upstream: ["model", "disturbanceModel", "upstreamModel", "upstreamDisturbanceModel"],
} as const;

export const declaration = declareLoopNode({
  name: "disturbance",
  ports: { input: "scan or disturbance", outputs: ["scan with ff"] },
  fields: {
    inputSignal: textField({
      label: "Disturbance",
      default: "disturbance",
      required: true,
      hint: "The signal that measures it, such as a feed flow or the pv of the unit before.",
    }),
    method: choiceField({
      label: "Set",
      options: {
        models: "from two models",
        hand: "by hand: gain, lead, lag, delay",
        upstream: "from models, two units upstream",
      },
      default: "models",
    }),
    model: modelField({ label: "Actuator model", hint: "How this loop's pv answers its op." }),
    disturbanceModel: modelField({ label: "Upset model", hint: "How this loop's pv answers the disturbance." }),
    gain: numberField({
      ...byHand,
      label: "Gain",
      default: "",
      min: -MAX_GAIN,
      max: MAX_GAIN,
      hint: "The change of op that makes up for a rise of 1 in the disturbance. Negative if op must fall.",
    }),
    lead: numberField({ ...byHand, ...seconds, label: "Lead", hint: "The lag from op to pv." }),
    lag: numberField({ ...byHand, ...seconds, label: "Lag", hint: "The lag from the disturbance to pv." }),
    delay: numberField({ ...byHand, ...seconds, label: "Delay", hint: "The disturbance's dead time less that of op." }),
    secondSignal: textField({
      ...upstream,
      label: "Two units up",
      default: "disturbance2",
      required: true,
      hint: "The signal that measures the unit two places upstream.",
    }),
    upstreamModel: modelField({
      ...upstream,
      label: "Actuator before",
      hint: "How the unit before answers its own op.",
    }),
    upstreamDisturbanceModel: modelField({
      ...upstream,
      label: "Upset before",
      hint: "How the unit before answers the one two places up.",
    }),
    upstreamKp: optionalNumberField({
      ...upstreamPid,
      label: "Gain",
      placeholder: "no feedback",
      hint: "In ideal form. Negative if more op lowers that unit's pv.",
    }),
    upstreamTi: optionalNumberField({
      ...upstreamPid,
      label: "Integral time",
      unit: "s",
      above: 0,
      placeholder: "none",
    }),
    upstreamTd: numberField({ ...upstreamPid, ...seconds, label: "Derivative time" }),
    strength: numberField({
      label: "Strength",
      unit: "%",
      default: 100,
      min: 0,
      max: 200,
      hint: "Lower it if the correction overdoes it. At 0 the node stands still.",
      section: TRIM,
      commandable: true,
    }),
    maxNoiseGain: numberField({
      label: "Noise limit",
      unit: "times",
      default: 10,
      min: 1,
      max: 1000,
      hint: "How much harder a quick change may move op than a lasting one. Lower is calmer, and later.",
      section: TRIM,
      commandable: true,
    }),
  },
  signals: {
    disturbance: "the measured disturbance",
    disturbance2: "the unit two places upstream",
    ff: "feedforward",
  },
  check(settings) {
    for (const name of ["inputSignal", "secondSignal"] as const) {
      const signal = settings[name];
      if (isReservedKey(signal) || signal === "ff") refuseValue(name, signal, "be the name of a measured signal");
    }
    if (settings.method === "upstream" && settings.secondSignal === settings.inputSignal) {
      refuseValue("secondSignal", settings.secondSignal, "differ from the disturbance's signal");
    }
    if (settings.method === "upstream" && settings.upstreamKp === 0) {
      refuseValue("upstreamKp", 0, "not be 0; leave it blank for no feedback");
    }
    for (const field of MODEL_FIELDS[settings.method]) {
      if (settings[field] === "") refuseValue(field, undefined, "be chosen");
    }
  },
});

export type Settings = SettingsOf<typeof declaration>;
