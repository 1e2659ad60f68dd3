import { DEFAULT_MAX_MISFIT, DEFAULTS } from "../../lib/estimation/defaults.ts";
import { MAX_HORIZON } from "../../lib/estimation/tuning.ts";
import { MAX_CHANNELS } from "../../lib/model/channels.ts";
import { MAX_SUBSTEPS } from "../../lib/model/equation-limits.ts";
import { Refusal } from "../../lib/refusal.ts";
import { declareLoopNode, MAX_READING_SIZE, MAX_TIMEOUT, numbered } from "../shared/loop/declaration.ts";
import type { Plain } from "../shared/plain.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  configField,
  flagField,
  numberField,
  optionalNumberField,
  tableField,
  textField,
} from "../shared/settings/fields.ts";

const MAX_VARIABLES = 100;
const TUNING = "Tuning";
const TRUST = "Trust and time";

const value = { min: -MAX_READING_SIZE, max: MAX_READING_SIZE };
const regularized = { section: TUNING, when: ({ method }: Plain) => method === "regularized" };
const name = textField({ label: "Name", required: true, hint: "As in the model." });

export const declaration = declareLoopNode({
  name: "observer",
  ports: { input: "scan", outputs: ["scan with estimates"] },
  fields: {
    model: configField({ label: "Model", type: "loopwright-model" }),
    method: choiceField({
      label: "Suits",
      options: { kalman: "noise and lab values (kalman)", regularized: "long idle periods (regularized)" },
      default: "kalman",
    }),
    sensors: tableField({
      label: "Sensors",
      hint: "The model's outputs that are measured. Noise is the usual scatter of a reading, as a standard deviation.",
      minRows: 1,
      maxRows: MAX_CHANNELS,
      columns: {
        name: textField({ label: "Output", placeholder: "in order", hint: "As in the model." }),
        signal: textField({ label: "Signal", placeholder: "same name" }),
        noise: numberField({ label: "Noise", default: "", min: 1 / MAX_READING_SIZE, max: MAX_READING_SIZE }),
        lab: flagField({ label: "Lab", default: false, hint: "Comes late, with its own time, and counts once." }),
      },
    }),
    variables: tableField({
      label: "Ranges",
      hint: "Each state's and parameter's physical limits. The estimate stays inside, and the tuning follows from them.",
      maxRows: MAX_VARIABLES,
      columns: {
        name,
        min: optionalNumberField({ ...value, label: "Lowest" }),
        max: optionalNumberField({ ...value, label: "Highest" }),
      },
    }),
    estimateLoad: flagField({
      label: "Estimate a load",
      default: false,
      hint: "For a linear model: finds the unknown load on op, so that an upset leaves no offset in the estimates.",
    }),
    inputSignals: tableField({
      label: "Inputs",
      section: "Inputs from other signals",
      hint: "An input that is not listed is read under its own name. A linear model's op is read from applied.",
      maxRows: MAX_CHANNELS,
      columns: {
        name,
        signal: textField({ label: "Signal", required: true }),
        timing: choiceField({
          label: "It is",
          options: { auto: "by its name", measured: "measured", command: "a command" },
          default: "auto",
          hint: "A measured input has acted up to its scan. A command, such as op, acts from its scan on.",
        }),
      },
    }),
    horizon: optionalNumberField({
      label: "Window",
      unit: "scans",
      placeholder: "automatic",
      integer: true,
      min: 1,
      max: MAX_HORIZON,
      hint: "Blank follows the plant's lag and the lab's delay. A number must cover that delay.",
      section: TUNING,
    }),
    adjustments: tableField({
      label: "By variable",
      section: TUNING,
      hint: "Drift is the unexplained change in one scan, for kalman: more follows faster, less is calmer. Blank is 0.1 % of the range.",
      maxRows: MAX_VARIABLES,
      columns: {
        name,
        start: optionalNumberField({ ...value, label: "Start", placeholder: "model" }),
        drift: optionalNumberField({ label: "Drift", min: 0, max: MAX_READING_SIZE }),
        signal: textField({ label: "Send as", placeholder: "its name" }),
      },
    }),
    smoothing: numberField({
      ...regularized,
      label: "Smoothing",
      default: DEFAULTS.smoothing,
      min: 1e-6,
      max: 1e6,
      hint: "More is calmer and slower. At 1, each scan halves the error.",
    }),
    threshold: numberField({
      ...regularized,
      label: "Threshold",
      unit: "noise levels",
      default: DEFAULTS.threshold,
      above: 0,
      hint: "Raise it if a parameter wanders while the plant is idle.",
    }),
    holdBelow: numberField({
      ...regularized,
      label: "Hold below",
      default: DEFAULTS.holdBelow,
      min: 0,
      max: 1,
      hint: "A parameter stands still while its excitation, from 0 to 1, is below this.",
    }),
    substeps: numberField({
      label: "Substeps",
      default: DEFAULTS.substeps,
      integer: true,
      min: 1,
      max: MAX_SUBSTEPS,
      hint: "The least in each scan. Raise it if the equations get much faster than they are at the start.",
      section: TUNING,
    }),
    maxMisfit: numberField({
      label: "Largest misfit",
      unit: "noise levels",
      default: DEFAULT_MAX_MISFIT,
      above: 0,
      hint: "Estimates are null while the model misses a sensor by more.",
      section: TRUST,
    }),
    spikeLimit: numberField({
      label: "Spikes from",
      unit: "noise levels",
      default: DEFAULTS.spikeLimit,
      min: 0,
      hint: "One or two readings this far off are left out. A third shows that the change is real. 0 keeps them all.",
      section: TRUST,
    }),
    coastTime: optionalNumberField({
      label: "Coast for",
      unit: "s",
      min: 0,
      max: MAX_TIMEOUT,
      placeholder: "one window",
      hint: "Estimates are null after this long with no measurement.",
      section: TRUST,
    }),
    maxSolveTime: numberField({
      label: "Longest solve",
      unit: "s",
      default: 0.5,
      above: 0,
      max: 600,
      hint: "For each scan. The best estimate so far then goes out, marked.",
      section: TRUST,
    }),
    solveIn: choiceField({
      label: "Solve in a worker",
      options: { auto: "If the fit is slow", worker: "Always" },
      default: "auto",
      section: TRUST,
    }),
  },
  signals: {
    pv: "the measurement",
    applied: "what the actuator has",
    ...numbered("pv", "a measurement", MAX_CHANNELS),
    ...numbered("applied", "what an actuator has", MAX_CHANNELS),
  },
  actions: { reset: flagField({ label: "Start again", default: false }) },
  check({ variables }) {
    for (const { name: variable, min, max } of variables) {
      if (min === null || max === null || max > min) continue;
      throw new Refusal("invalid-value", `the highest ${variable} is ${max}, but must be above the lowest, ${min}`, {
        field: "variables",
      });
    }
  },
});

export type Settings = SettingsOf<typeof declaration>;

/** The chosen model's names, for the dialog. */
export interface ModelNames {
  variables: string[];
  outputs: string[];
}
