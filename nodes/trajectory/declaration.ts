import { toNumber } from "../../lib/numerics/number-text.ts";
import { refuseValue } from "../../lib/refusal.ts";
import { parseDuration } from "../../lib/trajectory/time-text.ts";
import { declareLoopNode, numbered } from "../shared/loop/declaration.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  type Field,
  flagField,
  numberField,
  optionalNumberField,
  type ValuesOf,
} from "../shared/settings/fields.ts";
import { periodField, shaperActions } from "../shared/shaper/declaration.ts";
import { axisLimitsField, MAX_AXES, recipeField, routeOf, usedBy, waypointsField } from "./programme-fields.ts";

const MORE = "More";
const limit = { default: 1, above: 0, commandable: true, when: usedBy("jerk-limited", "waypoints") };

/** Seconds, which may also be typed with a unit, as in "5 min". */
function secondsField(spec: Parameters<typeof numberField>[0]): Field<number> {
  const field = numberField({ ...spec, unit: "s", min: 0.001, max: 1e7, commandable: true });
  return { ...field, parse: (raw, name) => field.parse(toNumber(raw) ?? parseDuration(raw, name), name) };
}

export const declaration = declareLoopNode({
  name: "trajectory",
  ports: { input: "scan or target", outputs: ["scan with sp"] },
  fields: {
    method: choiceField({
      label: "Move",
      options: {
        "jerk-limited": "as fast as the limits allow",
        "no-overshoot": "in a set time, never past the target",
        waypoints: "through waypoints",
        recipe: "by a ramp-and-soak recipe",
      },
      default: "jerk-limited",
    }),
    moveTime: secondsField({
      label: "Arrive within",
      default: 60,
      hint: "Counted from each new target. It may have a unit, as in 5 min.",
      when: usedBy("no-overshoot"),
    }),
    recipe: recipeField,
    holdBack: optionalNumberField({
      label: "Hold back at",
      above: 0,
      placeholder: "never",
      hint: "The recipe waits while the measurement lags by more than this.",
      when: usedBy("recipe"),
      commandable: true,
    }),
    axes: numberField({
      label: "Axes",
      default: 1,
      integer: true,
      min: 1,
      max: MAX_AXES,
      hint: "Several arrive together. Their signals are pv1, sp1, pv2 and so on.",
      when: usedBy("waypoints"),
    }),
    waypoints: waypointsField,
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
    autoStart: flagField({
      label: "Start the first run without a command",
      default: false,
      hint: 'Otherwise send msg.command {"start": true}.',
      when: usedBy("waypoints", "recipe"),
    }),
    axisLimits: axisLimitsField,
    smoothness: choiceField({
      label: "Smoothness",
      options: {
        "2": "no jump in acceleration (quickest)",
        "3": "no jump in jerk",
        "4": "4 derivatives: a hanging load",
        "5": "5 derivatives",
        "6": "6 derivatives (gentlest)",
      },
      default: "3",
      section: MORE,
      when: usedBy("waypoints"),
    }),
    sharpness: optionalNumberField({
      label: "Sharpness",
      integer: true,
      min: 2,
      max: 64,
      placeholder: "automatic",
      hint: "An even number. Higher brakes harder. A fixed one may let a moving setpoint pass its target.",
      section: MORE,
      when: usedBy("no-overshoot"),
      commandable: true,
    }),
    rounding: secondsField({
      label: "Round corners",
      default: 10,
      hint: "The time that a ramp takes to gather its speed, and to lose it.",
      section: MORE,
      when: usedBy("recipe"),
    }),
    spAbort: optionalNumberField({
      label: "On abort go to",
      placeholder: "stay",
      section: MORE,
      when: usedBy("recipe"),
    }),
    spStart: optionalNumberField({
      section: MORE,
      when: ({ method, axes }) => method !== "waypoints" || axes === 1,
      label: "Start at",
      placeholder: "the first target",
      hint: "Used only when no measurement arrives. Otherwise the first move starts from pv.",
    }),
    period: periodField,
  },
  signals: {
    target: "where to end up",
    pv: "the measurement",
    sp: "the setpoint that it gives",
    ...numbered("target", "the waypoint that an axis is heading for", MAX_AXES),
    ...numbered("pv", "the measurement of an axis", MAX_AXES),
    ...numbered("sp", "the setpoint of an axis", MAX_AXES),
  },
  actions: {
    ...shaperActions,
    start: flagField({ label: "Start", default: false }),
    pause: flagField({ label: "Pause", default: false }),
    resume: flagField({ label: "Resume", default: false }),
    abort: flagField({ label: "Abort", default: false }),
  },
  check(settings) {
    const { method, sharpness } = settings;
    if (method === "waypoints") routeOf(settings);
    if (method === "no-overshoot" && sharpness !== null && sharpness % 2 !== 0)
      refuseValue("sharpness", sharpness, "be even");
  },
  caption: ({ method }) => (method === "recipe" || method === "waypoints" ? method : ""),
});

export type Settings = SettingsOf<typeof declaration>;
export type Actions = ValuesOf<typeof declaration.actions>;
