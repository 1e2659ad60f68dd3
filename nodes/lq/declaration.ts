import { refuseValue } from "../../lib/refusal.ts";
import { blendFields, blendSignals, checkBlend } from "../shared/controller/blend-fields.ts";
import {
  actuatorsTable,
  channelSignals,
  checkChannelTables,
  type MeasurementRow,
  measurementsTable,
} from "../shared/controller/channel-tables.ts";
import { controllerActions, controllerFields, outputFields, setpointFields } from "../shared/controller/declaration.ts";
import { declareLoopNode } from "../shared/loop/declaration.ts";
import type { Plain } from "../shared/plain.ts";
import type { LoopPreview } from "../shared/preview/trial.ts";
import { blamingTable, channelSuffix } from "../shared/settings/channel-table.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  configField,
  type Field,
  isBlank,
  numberField,
  optionalNumberField,
  type Presentation,
  textField,
} from "../shared/settings/fields.ts";
import { optionalMatrixField } from "../shared/settings/matrix-field.ts";

const METHOD_SECTION = "Method and states";
const MATRIX_SECTION = "Weights and gains";

const size = { commandable: true, min: 1e-12, max: 1e12 };
const derived = { ...size, advanced: true, placeholder: "automatic" };
const worstCase = { section: METHOD_SECTION, commandable: true };
const isWorstCase = ({ design }: Plain): boolean => design === "h-infinity";
const hasFilter = ({ stateSource }: Plain): boolean => stateSource === "filter";
const hasKalmanFilter = (settings: Plain): boolean =>
  hasFilter(settings) && !(isWorstCase(settings) && settings.estimator === "h-infinity");

function matrixField(spec: Presentation): Field<number[][] | null> {
  return optionalMatrixField({ ...spec, section: MATRIX_SECTION });
}

/** A blend's stability is checked only with all of them. */
function requireEveryMeasurement(rows: readonly MeasurementRow[]): void {
  const index = rows.findIndex(({ pvOptional }) => pvOptional);
  if (index < 0) return;
  const field = `pvOptional${channelSuffix(index, rows.length)}`;
  blamingTable("measurements", () =>
    refuseValue(field, "on", "be off for a blend of models, which needs every measurement"),
  );
}

export const declaration = declareLoopNode({
  name: "lq",
  ports: { input: "scan, bare value or command", outputs: ["scan with op and mode"] },
  fields: {
    model: configField({ label: "Model", type: "loopwright-model" }),
    measurements: measurementsTable(
      {
        sp: { ...setpointFields.sp, placeholder: "scan's" },
        goal: choiceField({
          label: "Keep it",
          options: { exact: "on the setpoint", near: "near the setpoint", rest: "near rest" },
          default: "exact",
          hint: "Only on the setpoint leaves no offset under a load. Near rest needs no setpoint.",
        }),
        acceptableError: numberField({ ...size, label: "Acceptable error", default: 1 }),
        pvNoise: optionalNumberField({ ...derived, label: "Noise", hint: "The usual scatter of a reading." }),
        integralTime: optionalNumberField({
          ...derived,
          label: "Error may last",
          unit: "s",
          hint: "Shorter removes an offset sooner.",
        }),
      },
      { hint: "A smaller acceptable error holds that measurement more tightly." },
    ),
    actuators: actuatorsTable(
      {
        acceptableSwing: numberField({ ...size, label: "Acceptable swing", default: 10 }),
        upset: optionalNumberField({
          ...derived,
          label: "Upset",
          hint: "The size of unmeasured loads, in this actuator's units.",
        }),
        opStart: { ...outputFields.opStart, placeholder: "at rest", advanced: true },
      },
      { hint: "How far from rest you would swing it against an acceptable error. More acts harder." },
    ),
    period: optionalNumberField({
      label: "Period",
      unit: "s between moves",
      min: 1e-6,
      max: 1e6,
      placeholder: "each scan",
      commandable: true,
    }),
    effort: numberField({
      label: "Effort",
      unit: "times every acceptable swing",
      default: 1,
      min: 1e-6,
      max: 1e6,
      commandable: true,
      section: METHOD_SECTION,
    }),
    design: choiceField({
      label: "Best for",
      options: { lq: "the average upset (LQ)", "h-infinity": "the worst upset (H-infinity)" },
      default: "lq",
      section: METHOD_SECTION,
    }),
    gamma: optionalNumberField({
      ...size,
      ...worstCase,
      label: "Bound γ",
      placeholder: "automatic",
      hint: "The most that errors and swings may grow, in acceptable sizes, for an upset of any frequency.",
      when: isWorstCase,
    }),
    gammaMargin: numberField({
      ...worstCase,
      label: "Margin",
      unit: "times the least γ",
      default: 1.2,
      above: 1,
      max: 1000,
      hint: "Nearer to 1 gives higher gains. A large margin gives the LQ design.",
      when: (settings) => isWorstCase(settings) && isBlank(settings.gamma),
    }),
    stateSource: choiceField({
      label: "States from",
      options: { filter: "this node's filter", signals: "an observer node, or sensors" },
      default: "filter",
      section: METHOD_SECTION,
    }),
    estimator: choiceField({
      label: "Filter for",
      options: { kalman: "random noise (Kalman)", "h-infinity": "the worst noise (H-infinity)" },
      default: "kalman",
      hint: "With the Kalman filter, γ holds only as far as the estimate is right. With the H-infinity one, it also covers the filter and the sensors' noise.",
      when: (settings) => isWorstCase(settings) && hasFilter(settings),
      section: METHOD_SECTION,
    }),
    stateSignals: textField({
      label: "State signals",
      placeholder: "the states' own names",
      hint: "One for each state, in order, parted by commas. Leave it blank after an observer with the same model.",
      maxLength: 10_000,
      when: (settings) => !hasFilter(settings),
      section: METHOD_SECTION,
    }),
    ...blendFields,
    matrixQ: matrixField({ label: "Q, on states" }),
    matrixR: matrixField({
      label: "R, on swings",
      hint: "A matrix that you type replaces the derived one. One row is read as a diagonal.",
    }),
    matrixQi: matrixField({ label: "Qi, on integrals" }),
    matrixW: matrixField({ label: "W, process noise", placeholder: "auto: from the upsets", when: hasKalmanFilter }),
    matrixV: matrixField({
      label: "V, sensor noise",
      hint: "W and V are covariances per sample.",
      when: hasKalmanFilter,
    }),
    matrixG: matrixField({
      label: "G, disturbance",
      placeholder: "auto: B times the upsets",
      hint: "Where upsets enter, in x′ = Ax + Bu + Gw.",
      when: isWorstCase,
    }),
    ...controllerFields,
  },
  signals: { ...channelSignals(), ...blendSignals },
  actions: controllerActions(),
  check(settings) {
    checkChannelTables(settings);
    checkBlend(settings, settings.measurements[0]?.goal === "rest");
    if (settings.scheduleOn !== "none") requireEveryMeasurement(settings.measurements);
  },
});

export type LqSettings = SettingsOf<typeof declaration>;

/** What the dialog shows of a design. A text is empty where there is nothing to say. */
export interface Review {
  summary: string;
  warning: string;
  /** The sizes that stand in for blank cells. */
  assumptions: string;
  gains: string;
  /** What stands in for each blank field, by its name. */
  placeholders: Record<string, string>;
}

export interface LqPreview extends LoopPreview {
  review: Review;
}
