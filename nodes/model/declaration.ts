import { MAX_CHANNELS, type PerChannel, spread } from "../../lib/model/channels.ts";
import { readEquations } from "../../lib/model/equation-text.ts";
import type { Channel, Channels } from "../../lib/model/plant-model.ts";
import { parseStateSpace } from "../../lib/model/state-space-text.ts";
import { refuseValue } from "../../lib/refusal.ts";
import type { Plain } from "../shared/plain.ts";
import { declareNode, type SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  type Field,
  flagField,
  isBlank,
  numberField,
  optionalNumberField,
  textField,
} from "../shared/settings/fields.ts";
import { channelsField, listAsText, matrixField } from "./list-fields.ts";

const WORKING_POINT = "Working point and units";
const workingPoint = { section: WORKING_POINT, when: (settings: Plain): boolean => !usesEquations(settings) };
export const MAX_UNIT_LENGTH = 20;
const MAX_CAPTION_LENGTH = 40;

const kind = choiceField({
  label: "Described by",
  options: {
    lags: "Gain, lags and dead time",
    expression: "A transfer function, or a matrix of them",
    "state-space": "State space",
    equations: "Differential or difference equations",
  },
  default: "lags",
});

/** A hand-written flow may leave `kind` out. The first that is given then counts: equations, state space, expression. */
export function kindOf(settings: Plain): string {
  if (typeof settings.kind === "string" && settings.kind !== "") return settings.kind;
  if (!isBlank(settings.equations)) return "equations";
  if (!isBlank(settings.matrixA)) return "state-space";
  return isBlank(settings.expression) ? "lags" : "expression";
}

const usesLags = (settings: Plain): boolean => kindOf(settings) === "lags";
const usesStates = (settings: Plain): boolean => kindOf(settings) === "state-space";
const usesEquations = (settings: Plain): boolean => kindOf(settings) === "equations";
const matrix = { lines: 2, when: usesStates };
const seconds = { unit: "s", min: 0, placeholder: "none", when: usesLags };

function unitsField(label: string, placeholder: string): Field<string> {
  const field = textField({ label, placeholder, maxLength: MAX_CHANNELS * (MAX_UNIT_LENGTH + 2), ...workingPoint });
  return {
    ...field,
    parse(raw, name) {
      const text = field.parse(Array.isArray(raw) ? listAsText(raw) : raw, name);
      const long = splitUnits(text).find((unit) => unit.length > MAX_UNIT_LENGTH);
      return long === undefined ? text : refuseValue(name, long, `be at most ${MAX_UNIT_LENGTH} characters long`);
    },
  };
}

function splitUnits(text: string): string[] {
  return text.split(text.includes(";") ? ";" : ",").map((unit) => unit.trim().replace(/^none$/, ""));
}

export const declaration = declareNode({
  name: "model",
  fields: {
    kind: { ...kind, default: "", parse: (raw: unknown, name: string) => (isBlank(raw) ? "" : kind.parse(raw, name)) },
    expression: matrixField({
      label: "Transfer function",
      lines: 5,
      placeholder: "0.7*exp(-16.6s)/(146.6s+1)",
      hint: "In s, with time in seconds. A matrix, [a, b; c, d], has a row for each pv and a column for each op.",
      when: (settings) => kindOf(settings) === "expression",
    }),
    equations: matrixField({
      label: "Equations",
      lines: 12,
      placeholder: "input P\nparameter UA = 50\nC = 20000\ndT/dt = (P - UA*(T - 20))/C\nT(0) = 20\noutput T",
      hint: "Write dT/dt = … or x[k+1] = … for each state, with time in seconds. Start a line with input, parameter or output to declare one. Comments follow a #.",
      when: usesEquations,
    }),
    matrixA: matrixField({
      ...matrix,
      lines: 4,
      label: "A",
      placeholder: "[0, 1; -2, -3]",
      hint: "x′ = A·x + B·op and pv = C·x + D·op, with time in seconds.",
    }),
    matrixB: matrixField({ ...matrix, label: "B", placeholder: "[0; 1]" }),
    matrixC: matrixField({ ...matrix, label: "C", placeholder: "every state is measured" }),
    matrixD: matrixField({ ...matrix, label: "D", placeholder: "0" }),
    inputDelay: channelsField({ ...seconds, label: "Dead time", unit: "s, for each op: 2; 0.5", when: usesStates }),
    stateStart: channelsField({
      label: "Starting state",
      unit: "for each state: 0.1; 0",
      placeholder: "settled",
      when: usesStates,
    }),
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
    opRest: channelsField({ label: "With op at", default: 0, ...workingPoint }),
    pvRest: channelsField({
      label: "pv rests at",
      default: 0,
      hint: "For a heater: with op at 0 %, pv rests at room temperature. For several, list values and units: 50; 30.",
      ...workingPoint,
    }),
    opUnit: unitsField("Unit of op", "such as %"),
    pvUnit: unitsField("Unit of pv", "such as °C"),
  },
  check(settings) {
    if (usesLags(settings)) {
      if (settings.gain === 0) refuseValue("gain", 0, "be above or below 0");
      channelsFrom(settings, 1, 1);
    } else if (usesStates(settings)) {
      const { a, c, delays } = parseStateSpace(settings);
      spread("stateStart", settings.stateStart, a.length, "state");
      channelsFrom(settings, delays.length, c.length);
    } else if (usesEquations(settings)) {
      readEquations(settings.equations);
    }
  },
  caption(settings) {
    if (usesEquations(settings)) return "equations";
    if (usesStates(settings)) return "state space";
    if (!usesLags(settings)) {
      const text = settings.expression.trim();
      return text.length > MAX_CAPTION_LENGTH ? `${text.slice(0, MAX_CAPTION_LENGTH)}…` : text;
    }
    const parts = { gain: settings.gain, lag: settings.lag, "dead time": settings.delay };
    return Object.entries(parts)
      .flatMap(([label, value]) => (value ? [`${label} ${value}`] : []))
      .join(", ");
  },
});

export type ModelSettings = SettingsOf<typeof declaration>;

type WorkingPoint = Record<"opRest" | "pvRest", PerChannel<number | null>> & Record<"opUnit" | "pvUnit", string>;

/** The working point and units, for a model of this size. */
export function channelsFrom(settings: WorkingPoint, inputs: number, outputs: number): Channels {
  const side = (signal: "op" | "pv", count: number, noun: string): Channel[] => {
    const text = settings[`${signal}Unit`];
    const units = spread(`${signal}Unit`, count > 1 ? splitUnits(text) : text, count, noun);
    return spread(`${signal}Rest`, settings[`${signal}Rest`], count, noun).map((rest, i) => ({
      rest: rest ?? 0,
      unit: units[i],
    }));
  };
  return { inputs: side("op", inputs, "input"), outputs: side("pv", outputs, "output") };
}
