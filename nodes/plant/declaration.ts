import { refuseValue } from "../../lib/refusal.ts";
import { SCAN_SECTION, signalsField } from "../shared/loop/declaration.ts";
import { declareNode, type SettingsOf } from "../shared/settings/declaration.ts";
import { configField, flagField, numberField, optionalNumberField, textField } from "../shared/settings/fields.ts";

export const DEFAULT_LOOP = "plant";

const UPSETS = "Noise and load";
const LIMITS = "Limits";
const LARGEST_LOAD = 1e15;
const limit = { placeholder: "none", section: LIMITS };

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
    lockstep: flagField({ label: "Lockstep", hint: "Goes on as soon as each scan is answered.", default: false }),
    duration: optionalNumberField({ label: "Stop after", unit: "s of simulated time", above: 0, placeholder: "never" }),
    opStart: optionalNumberField({
      label: "Start with op at",
      placeholder: "working point",
      hint: "The plant starts settled there.",
    }),
    target: optionalNumberField({
      label: "Target",
      placeholder: "none",
      hint: "Sent in every scan, for the nodes downstream.",
      commandable: true,
    }),
    noise: numberField({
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
    load: numberField({
      label: "Load",
      unit: "op units",
      default: 0,
      min: -LARGEST_LOAD,
      max: LARGEST_LOAD,
      hint: "An upset that adds to what the actuator gives.",
      section: UPSETS,
      commandable: true,
    }),
    opMin: optionalNumberField({ ...limit, label: "Lowest op" }),
    opMax: optionalNumberField({ ...limit, label: "Highest op", hint: "The actuator's travel." }),
    pvMin: optionalNumberField({ ...limit, label: "Lowest pv" }),
    pvMax: optionalNumberField({ ...limit, label: "Highest pv", hint: "The sensor's range." }),
    loop: textField({
      label: "Loop",
      placeholder: DEFAULT_LOOP,
      hint: "The msg.topic of its scans. When filled in, other loops' scans are ignored.",
      section: SCAN_SECTION,
    }),
    signals: signalsField({
      op: "the actuator's command",
      pv: "the measurement",
      applied: "what the actuator has",
      target: "where to end up",
      load: "the upset",
      time: "when the scan was taken",
    }),
  },
  check({ opMin, opMax, pvMin, pvMax }) {
    if (opMin !== null && opMax !== null && opMax <= opMin)
      refuseValue("opMax", opMax, `be above the lowest, ${opMin}`);
    if (pvMin !== null && pvMax !== null && pvMax <= pvMin)
      refuseValue("pvMax", pvMax, `be above the lowest, ${pvMin}`);
  },
  caption: ({ loop }) => loop,
});

export const declaration = { ...node, actions: { reset: flagField({ label: "Start again", default: false }) } };

export type PlantSettings = SettingsOf<typeof declaration>;
