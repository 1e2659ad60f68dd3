import { requireWithinLimits } from "../../lib/control/output-settings.ts";
import { MAX_SIGNAL_SIZE } from "../../lib/control/reading.ts";
import { MAX_CHANNELS } from "../../lib/model/channels.ts";
import { refuseValue } from "../../lib/refusal.ts";
import { BLEND_MODEL_FIELDS, blendFields, blendSignals, checkBlend } from "../shared/controller/blend-fields.ts";
import {
  actuatorsTable,
  channelSignals,
  checkChannelTables,
  measurementsTable,
} from "../shared/controller/channel-tables.ts";
import { controllerActions, controllerFields, outputFields } from "../shared/controller/declaration.ts";
import { declareLoopNode, numbered } from "../shared/loop/declaration.ts";
import type { LoopPreview } from "../shared/preview/trial.ts";
import { blamingTable, channelSuffix } from "../shared/settings/channel-table.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  configField,
  flagField,
  numberField,
  optionalNumberField,
  type ValuesOf,
} from "../shared/settings/fields.ts";
import { optionalMatrixField } from "../shared/settings/matrix-field.ts";

const UPSETS = "Measured disturbances";
const TUNING = "Period, horizons and estimator";
const MATRICES = "Weight matrices";
const SOLVER = "Solver";

export const MODEL_FIELDS = [...BLEND_MODEL_FIELDS, "disturbanceModel"];

const signal = { commandable: true, min: -MAX_SIGNAL_SIZE, max: MAX_SIGNAL_SIZE, placeholder: "none" };
const derived = { commandable: true, placeholder: "automatic" };
const size = { ...derived, above: 0, max: MAX_SIGNAL_SIZE };
const weight = { ...derived, min: 0, max: MAX_SIGNAL_SIZE, advanced: true };
const periods = { ...derived, unit: "periods", integer: true, min: 1, section: TUNING };
const optionalModel = { type: "loopwright-model", required: false };

const fields = {
  model: configField({ type: "loopwright-model", label: "Model", hint: "How each actuator moves each measurement." }),
  measurements: measurementsTable(
    {
      acceptableError: optionalNumberField({ ...size, label: "Acceptable error", hint: "Smaller holds it tighter." }),
      pvLow: optionalNumberField({ ...signal, label: "Keep above", hint: "Given up only if it cannot be kept." }),
      pvHigh: optionalNumberField({ ...signal, label: "Keep below", hint: "Given up only if it cannot be kept." }),
      limitsOnly: flagField({
        label: "Limits only, no setpoint",
        default: false,
        hint: "It may drift anywhere between its limits.",
        advanced: true,
      }),
      pvNoise: optionalNumberField({
        ...size,
        label: "Noise",
        hint: "Its standard deviation, for the Kalman filter. Automatic is half the acceptable error.",
        advanced: true,
      }),
      errorWeight: optionalNumberField({ ...weight, label: "Error weight", hint: "Replaces 1 / acceptable error²." }),
      limitWeight: optionalNumberField({
        ...weight,
        label: "Limit weight",
        hint: "The cost of each unit past a limit. Automatic is 100 × horizon / acceptable error.",
      }),
    },
    { carriesOn: true, hint: "In each measurement's own units. A setpoint in the scan replaces the one here." },
  ),
  actuators: actuatorsTable(
    {
      acceptableMove: optionalNumberField({
        ...size,
        label: "Acceptable move",
        hint: "In one period. Smaller is calmer.",
      }),
      opRate: { ...outputFields.opRate, unit: "per s" },
      opPreferred: optionalNumberField({
        ...signal,
        label: "Preferred value",
        hint: "Where a spare actuator returns to. On one that is needed, it leaves an offset.",
        advanced: true,
      }),
      moveWeight: optionalNumberField({ ...weight, label: "Move weight", hint: "Replaces 1 / acceptable move²." }),
      preferredWeight: optionalNumberField({
        ...weight,
        label: "Preferred weight",
        hint: "Larger returns it sooner. Automatic is 0.01 / acceptable move².",
      }),
    },
    { hint: "An acceptable move in one period costs as much as an acceptable error. These limits are never broken." },
  ),
  disturbanceModel: configField({
    ...optionalModel,
    label: "Disturbance model",
    hint: "How each disturbance moves each measurement. Its inputs are the signals disturbance, or disturbance1, disturbance2 and so on.",
    section: UPSETS,
  }),
  ...blendFields,
  period: optionalNumberField({
    ...derived,
    label: "Period",
    unit: "s",
    min: 1e-4,
    max: 1e6,
    hint: "The time between moves. It is never shorter than the scans' period.",
    section: TUNING,
  }),
  horizon: optionalNumberField({ ...periods, label: "Horizon", hint: "How far ahead it predicts." }),
  controlHorizon: optionalNumberField({ ...periods, label: "Moves planned", unit: "for each actuator" }),
  terminalCost: choiceField({
    label: "Terminal cost",
    options: { auto: "Automatic", on: "On", off: "Off" },
    default: "auto",
    hint: "Counts all that follows the horizon. Automatic uses it for a plant that runs away or rings.",
    commandable: true,
    section: TUNING,
  }),
  terminalSet: flagField({
    label: "Terminal set",
    default: false,
    hint: "Ends each plan where every limit can be kept for ever, if the horizon is long enough. It can move harder.",
    commandable: true,
    section: TUNING,
  }),
  estimator: choiceField({
    label: "Estimator",
    options: { auto: "Automatic", bias: "A bias on each measurement", kalman: "Kalman filter: loads on the actuators" },
    default: "auto",
    hint: "How it explains what the model did not predict. A plant that rings or never settles needs the Kalman filter.",
    commandable: true,
    section: TUNING,
  }),
  biasTime: optionalNumberField({
    ...size,
    label: "Bias time",
    unit: "s",
    hint: "Longer is slower against upsets, but bears more noise and model error.",
    when: ({ estimator }) => estimator !== "kalman",
    section: TUNING,
  }),
  matrixQ: optionalMatrixField({ label: "Q, on errors", section: MATRICES }),
  matrixR: optionalMatrixField({
    label: "R, on moves",
    hint: "A matrix that you type replaces the derived one. One row is read as a diagonal.",
    section: MATRICES,
  }),
  maxIterations: optionalNumberField({ ...derived, label: "Most iterations", integer: true, min: 1, section: SOLVER }),
  maxSolveTime: numberField({
    label: "Longest solve",
    unit: "s",
    default: 2,
    above: 0,
    max: 30,
    hint: "At either limit the outputs are held, and the next period carries on the search.",
    commandable: true,
    section: SOLVER,
  }),
  solveIn: choiceField({
    label: "Solve in a worker",
    options: { auto: "If the problem is large", worker: "Always" },
    default: "auto",
    section: SOLVER,
  }),
  ...controllerFields,
  transferTime: { ...controllerFields.transferTime, when: () => false },
};

function checkRows(settings: ValuesOf<typeof fields>): void {
  const { measurements, actuators } = settings;
  blamingTable("measurements", () => {
    for (const [index, { pvLow, pvHigh }] of measurements.entries()) {
      const suffix = channelSuffix(index, measurements.length);
      if (pvLow !== null && pvHigh !== null && pvHigh < pvLow)
        refuseValue(`pvHigh${suffix}`, pvHigh, `be at least pvLow${suffix}, which is ${pvLow}`);
    }
  });
  blamingTable("actuators", () => {
    for (const [index, row] of actuators.entries()) {
      const field = `opPreferred${channelSuffix(index, actuators.length)}`;
      if (row.opPreferred !== null) requireWithinLimits(field, row.opPreferred, { ...settings, ...row });
    }
  });
}

export const declaration = declareLoopNode({
  name: "mpc",
  ports: { input: "scan, bare value or command", outputs: ["scan with each op and mode"] },
  fields,
  signals: {
    ...channelSignals(),
    disturbance: "measured disturbance",
    ...numbered("disturbance", "measured disturbance", MAX_CHANNELS),
    ...blendSignals,
  },
  actions: controllerActions(),
  check(settings) {
    checkChannelTables(settings);
    checkRows(settings);
    checkBlend(settings, settings.measurements[0]?.limitsOnly === true);
  },
});

export type MpcSettings = SettingsOf<typeof declaration>;

/** What the runtime derives from a dialog's settings. */
export interface Review {
  period: number;
  horizon: number;
  controlHorizon: number;
  terminalCost: boolean;
  terminalSet: boolean;
  estimator: "bias" | "kalman";
  biasTime: number;
  acceptableErrors: number[];
  acceptableMoves: number[];
  errorWeights: number[];
  moveWeights: number[];
  limitWeights: number[];
  isLarge: boolean;
  warnings: string[];
}

export interface MpcPreview extends LoopPreview {
  review: Review;
}
