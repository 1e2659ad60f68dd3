import { channelNames, MAX_CHANNELS } from "../../lib/model/channels.ts";
import { refuseValue } from "../../lib/refusal.ts";
import { declareLoopNode, numbered, SCAN_SECTION } from "../shared/loop/declaration.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  configField,
  numberField,
  optionalNumberField,
  type ValuesOf,
} from "../shared/settings/fields.ts";
import { periodField, shaperActions } from "../shared/shaper/declaration.ts";
import { minimumTime } from "./methods/minimum-time/declaration.ts";
import { regimes } from "./methods/regimes/declaration.ts";
import { stream } from "./methods/stream/declaration.ts";
import { supervisory } from "./methods/supervisory/declaration.ts";

const GENTLER = "Gentler moves";

const numberedTargets: Record<`target${number}`, typeof shaperActions.target> = Object.fromEntries(
  channelNames("target", MAX_CHANNELS).map((name) => [name, shaperActions.target]),
);

export const declaration = declareLoopNode({
  name: "feedforward",
  ports: { input: "scan or target", outputs: ["scan with sp and ff"] },
  fields: {
    model: configField({ label: "Model", type: "loopwright-model" }),
    method: choiceField({
      label: "Move",
      options: {
        inversion: "as fast as the actuator allows",
        ...regimes.option,
        ...stream.option,
        ...minimumTime.option,
        ...supervisory.option,
      },
      default: "inversion",
      hint: "The first and last choices follow the plan of a trajectory node before this one.",
    }),
    ...regimes.fields,
    opMin: numberField({ label: "Lowest output", default: 0, commandable: true }),
    opMax: numberField({
      label: "Highest output",
      default: 100,
      hint: "The actuator's range, as in the controller.",
      commandable: true,
    }),
    reserve: numberField({
      label: "Reserve",
      unit: "%",
      default: 5,
      min: 0,
      max: 90,
      hint: "The share of the range kept for feedback, at the limit that a move pushes towards.",
      section: GENTLER,
      commandable: true,
    }),
    opRate: optionalNumberField({
      label: "Rate limit",
      unit: "per s",
      above: 0,
      placeholder: "no limit",
      hint: "The fastest that the output may change. A valve that strokes in 20 s gives 5.",
      section: GENTLER,
      commandable: true,
    }),
    moveTimeMin: optionalNumberField({
      label: "Shortest move",
      unit: "s",
      min: 0,
      max: 1e7,
      placeholder: "a few scans",
      hint: "Keeps small moves from using the whole actuator.",
      section: GENTLER,
      commandable: true,
    }),
    axis: optionalNumberField({
      label: "Axis",
      integer: true,
      min: 1,
      max: 100,
      placeholder: "the only one",
      hint: "Which axis of a trajectory with several to follow. With 2, the signals are pv2, sp2, ff2 and so on.",
      section: SCAN_SECTION,
      when: ({ method }) => method === "inversion",
    }),
    ...stream.fields,
    ...minimumTime.fields,
    ...supervisory.fields,
    period: periodField,
  },
  signals: {
    target: "where to end up",
    pv: "the measurement",
    applied: "the output read back",
    sp: "the setpoint that it gives",
    ff: "the feedforward that it adds to",
    ...numbered("target", "where one of several loops is to end up", MAX_CHANNELS),
    ...numbered("pv", "the measurement of one of several loops", MAX_CHANNELS),
    ...numbered("applied", "one of several outputs, read back", MAX_CHANNELS),
    ...numbered("sp", "the setpoint of one of several loops", MAX_CHANNELS),
    ...numbered("ff", "the feedforward of one of several loops", MAX_CHANNELS),
    ...supervisory.signals,
  },
  actions: { ...shaperActions, ...numberedTargets },
  check(settings) {
    const { opMin, opMax } = settings;
    if (opMax <= opMin) refuseValue("opMax", opMax, `be above opMin (${opMin})`);
    minimumTime.check(settings);
    supervisory.check(settings);
  },
});

export type Settings = SettingsOf<typeof declaration>;
export type Actions = ValuesOf<typeof declaration.actions>;
