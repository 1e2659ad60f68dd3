import { declareLoopNode } from "../shared/loop/declaration.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { choiceField, numberField, optionalNumberField, type ValuesOf } from "../shared/settings/fields.ts";
import { periodField, shaperActions } from "../shared/shaper/declaration.ts";

const limit = { default: 1, above: 0, commandable: true };

export const declaration = declareLoopNode({
  name: "trajectory",
  ports: { input: "scan or target", outputs: ["scan with sp"] },
  fields: {
    method: choiceField({
      label: "Move",
      options: { "jerk-limited": "as fast as the limits allow" },
      default: "jerk-limited",
    }),
    speedMax: numberField({
      ...limit,
      label: "Speed",
      unit: "per s",
      hint: "The fastest that the setpoint may change. 6 °C a minute is 0.1.",
    }),
    accelerationMax: numberField({
      ...limit,
      label: "Acceleration",
      unit: "per s²",
      hint: "The speed above, divided by the seconds it may take to reach it.",
    }),
    jerkMax: numberField({
      ...limit,
      label: "Jerk",
      unit: "per s³",
      hint: "The acceleration, divided by the seconds it may take to build up. Lower is gentler.",
    }),
    spStart: optionalNumberField({
      label: "Start at",
      placeholder: "the first target",
      hint: "Used only when no measurement arrives. Otherwise the first move starts from pv.",
    }),
    period: periodField,
  },
  signals: { target: "where to end up", pv: "the measurement", sp: "the setpoint that it gives" },
  actions: shaperActions,
});

export type Settings = SettingsOf<typeof declaration>;
export type Actions = ValuesOf<typeof declaration.actions>;
