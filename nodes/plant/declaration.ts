import { MAX_CHANNELS, ranges } from "../../lib/model/channels.ts";
import { MAX_SUBSTEPS } from "../../lib/model/equation-limits.ts";
import { channelsField } from "../model/list-fields.ts";
import { MAX_READING_SIZE, numbered, SCAN_SECTION, signalsField } from "../shared/loop/declaration.ts";
import { declareNode, type SettingsOf } from "../shared/settings/declaration.ts";
import { configField, flagField, numberField, optionalNumberField, textField } from "../shared/settings/fields.ts";

export const DEFAULT_LOOP = "plant";

const RUN = "Start, stop and target";
const UPSETS = "Noise and load";
const VALVE = "Sticky valve";
const EQUATIONS = "For a model of equations";
const LIMITS = "Limits";
const limit = { placeholder: "none", section: LIMITS };

const CHANNEL_SIGNALS = {
  op: "the actuator's command",
  pv: "the measurement",
  applied: "what the actuator has",
  target: "where to end up",
  load: "the upset",
  position: "where a sticky valve is",
};
const NUMBERED_SIGNALS = Object.entries(CHANNEL_SIGNALS).map(([signal, meaning]) =>
  numbered(signal, meaning, MAX_CHANNELS),
);

const node = declareNode({
  name: "plant",
  ports: { input: "op", outputs: ["scans"] },
  fields: {
    model: configField({ label: "Model", type: "loopwright-model" }),
    period: numberField({ label: "Period", unit: "s of simulated time", default: 1, min: 0.001, max: 86_400 }),
    speed: numberField({
      label: "Speed",
      unit: "× real time",
      default: 1,
      min: 1,
      max: 1e6,
      when: (settings) => !settings.lockstep,
    }),
    lockstep: flagField({
      label: "Lockstep",
      hint: "Goes on as soon as each scan is answered.",
      default: false,
      section: RUN,
    }),
    duration: optionalNumberField({
      label: "Stop after",
      unit: "s of simulated time",
      above: 0,
      placeholder: "never",
      section: RUN,
    }),
    opStart: channelsField({
      label: "Start with op at",
      placeholder: "working point",
      hint: "A linear model starts settled there. With several inputs or outputs, give one value for all or a list: 50; 30.",
      section: RUN,
    }),
    target: channelsField({
      label: "Target",
      placeholder: "none",
      hint: "Sent in every scan, for the nodes downstream.",
      section: RUN,
      commandable: true,
    }),
    noise: channelsField({
      label: "Noise",
      unit: "pv units",
      default: 0,
      min: 0,
      hint: "The standard deviation of the measurement.",
      section: UPSETS,
    }),
    seed: numberField({
      label: "Seed",
      default: 1,
      integer: true,
      min: 0,
      max: 2 ** 32 - 1,
      hint: "The same seed gives the same noise.",
      section: UPSETS,
      when: (settings) => settings.noise !== 0,
    }),
    load: channelsField({
      label: "Load",
      unit: "op units",
      default: 0,
      min: -MAX_READING_SIZE,
      max: MAX_READING_SIZE,
      hint: "An upset that adds to what the actuator gives.",
      section: UPSETS,
      commandable: true,
    }),
    stiction: channelsField({
      label: "Stiction",
      unit: "op units",
      default: 0,
      min: 0,
      hint: "How far op must turn back before the valve follows.",
      section: VALVE,
    }),
    slipJump: channelsField({
      label: "Slip jump",
      unit: "op units",
      default: 0,
      min: 0,
      hint: "How far the valve jumps when it breaks free. 0 is plain backlash.",
      section: VALVE,
    }),
    opMin: channelsField({ ...limit, label: "Lowest output" }),
    opMax: channelsField({ ...limit, label: "Highest output", hint: "The actuator's travel." }),
    pvMin: channelsField({ ...limit, label: "Lowest pv" }),
    pvMax: channelsField({ ...limit, label: "Highest pv", hint: "The sensor's range." }),
    startValues: textField({
      label: "Start with",
      placeholder: "the model's values",
      maxLength: 2000,
      hint: "States and parameters that differ from the model's: T = 30; UA = 40.",
      section: EQUATIONS,
    }),
    showStates: flagField({
      label: "Show the true states and parameters",
      default: false,
      hint: "Adds T_true for T, and so on, to compare with an estimate.",
      section: EQUATIONS,
    }),
    substeps: optionalNumberField({
      label: "Substeps",
      unit: "in each period",
      integer: true,
      min: 1,
      max: MAX_SUBSTEPS,
      placeholder: "automatic",
      section: EQUATIONS,
    }),
    loop: textField({
      label: "Loop",
      placeholder: DEFAULT_LOOP,
      hint: "The msg.topic of its scans. When filled in, other loops' scans are ignored.",
      section: SCAN_SECTION,
    }),
    signals: signalsField(Object.assign({ ...CHANNEL_SIGNALS, time: "when the scan was taken" }, ...NUMBERED_SIGNALS)),
  },
  check({ opMin, opMax, pvMin, pvMax }) {
    for (const [signal, low, high] of [
      ["op", opMin, opMax],
      ["pv", pvMin, pvMax],
    ] as const) {
      const lengths = [low, high].map((limits) => [limits].flat().length);
      // Which of two lists has the wrong length only shows beside the model.
      if (lengths.includes(1) || lengths[0] === lengths[1]) ranges(signal, low, high, Math.max(...lengths));
    }
  },
  caption: ({ loop }) => loop,
});

export const declaration = { ...node, actions: { reset: flagField({ label: "Start again", default: false }) } };

export type PlantSettings = SettingsOf<typeof declaration>;
