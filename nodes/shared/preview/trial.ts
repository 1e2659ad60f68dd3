import { MAX_SIGNAL_SIZE } from "../../../lib/control/reading.ts";
import { choiceField, numberField, optionalNumberField } from "../settings/fields.ts";
import type { Preview } from "./preview.ts";

/** The ways in which a preview's plant may differ from the model, as factors. */
export const MISMATCHES = {
  none: { label: "is as the model", gain: 1, delay: 1 },
  stronger: { label: "has 30 % more gain", gain: 1.3, delay: 1 },
  weaker: { label: "has 30 % less gain", gain: 0.7, delay: 1 },
  later: { label: "has 30 % more dead time", gain: 1, delay: 1.3 },
  sooner: { label: "has 30 % less dead time", gain: 1, delay: 0.7 },
  worse: { label: "has 30 % more of both", gain: 1.3, delay: 1.3 },
};

export type Mismatch = keyof typeof MISMATCHES;

const size = { min: -MAX_SIGNAL_SIZE, max: MAX_SIGNAL_SIZE };
const labels = Object.entries(MISMATCHES).map(([name, { label }]) => [name, label]);

/** The controls of a controller's preview. Blank is automatic. They are not saved with the node. */
export const trialControls = {
  name: "trial",
  fields: {
    step: optionalNumberField({ ...size, label: "Setpoint step" }),
    load: optionalNumberField({ ...size, label: "Load step" }),
    period: optionalNumberField({ label: "Scan period", min: 1e-6, max: 1e7 }),
    stepOn: numberField({ label: "Step on", default: 0, min: 0 }),
    loadOn: numberField({ label: "Load on", default: 0, min: 0 }),
    mismatch: choiceField({
      label: "The plant",
      options: Object.fromEntries(labels) as Record<Mismatch, string>,
      default: "none",
    }),
  },
};

export interface NamedChannel {
  name: string;
  unit: string;
}

/** What a loop is put through, with nothing left automatic: a setpoint step, then a load that adds to an actuator. */
export interface Trial {
  step: number;
  load: number;
  period: number;
  /** Which setpoint is stepped and which actuator loaded, counted from 0. */
  stepOn: number;
  loadOn: number;
  mismatch: Mismatch;
  setpoints: NamedChannel[];
  actuators: NamedChannel[];
}

export interface LoopPreview extends Preview {
  trial: Trial;
}
