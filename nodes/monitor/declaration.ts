import { quote, Refusal, refuseValue } from "../../lib/refusal.ts";
import { signalsField } from "../shared/loop/declaration.ts";
import { MAX_NAME_LENGTH } from "../shared/mqtt/topics.ts";
import type { Plain } from "../shared/plain.ts";
import { declareNode, type SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  configField,
  flagField,
  numberField,
  optionalNumberField,
  tableField,
  textField,
} from "../shared/settings/fields.ts";

const MAX_ROWS = 2000;
const FACTS = "What you know about the loops";
const SHARING = "MQTT and several instances";
const LIMITS = "Limits";

const loop = textField({ label: "Loop", required: true, maxLength: MAX_NAME_LENGTH, placeholder: "FIC101 or LIC*" });
const withBroker = (settings: Plain): boolean => settings.broker !== "";

const signals = signalsField({
  pv: "the measurement",
  sp: "the setpoint",
  op: "the controller's output",
  mode: "auto or manual",
  time: "when the scan was taken",
});

export const declaration = declareNode({
  name: "monitor",
  ports: {
    input: "scans of any number of loops",
    outputs: ["ranking", "findings raised and cleared", "CSV report", "HTML report"],
  },
  fields: {
    interval: numberField({
      label: "Report every",
      unit: "s",
      default: 60,
      min: 0,
      max: 7 * 86_400,
      hint: "With 0, it reports only on command and at the end of a replay.",
    }),
    listed: numberField({
      label: "List the worst",
      unit: "loops",
      default: 100,
      min: 1,
      max: 1000,
      integer: true,
      hint: "In the ranking and on the page. The CSV has every loop.",
    }),
    facts: tableField({
      label: "Facts",
      hint: "All are optional. * in a name stands for any text, and where rows overlap the lower one counts.",
      section: FACTS,
      maxRows: MAX_ROWS,
      columns: {
        loop,
        opMin: optionalNumberField({ label: "Lowest output" }),
        opMax: optionalNumberField({ label: "Highest output" }),
        integrating: choiceField({
          label: "Integrates",
          hint: "Yes for a level, which keeps moving after a step in op",
          options: { auto: "find out", yes: "yes", no: "no" },
          default: "auto",
        }),
        delay: optionalNumberField({ label: "Dead time", unit: "s", min: 0 }),
        importance: optionalNumberField({
          label: "Importance",
          hint: "Its importance, which multiplies the score",
          placeholder: "1",
          min: 0,
          max: 100,
        }),
      },
    }),
    tunings: tableField({
      label: "Models and present tuning",
      hint: "A model node's name, or a formula such as 2*exp(-3s)/(20s+1). The tuning is in the ideal form.",
      section: FACTS,
      maxRows: MAX_ROWS,
      columns: {
        loop,
        model: textField({ label: "Model" }),
        kp: optionalNumberField({ label: "Gain" }),
        ti: optionalNumberField({ label: "Ti", unit: "s", above: 0, hint: "The integral time; blank for none" }),
        td: optionalNumberField({ label: "Td", unit: "s", min: 0, hint: "The derivative time" }),
      },
    }),
    signals: {
      ...signals,
      section: "Signals",
      hint: "Where a signal has another payload key, or its topics end in another word.",
    },
    modeAuto: textField({
      label: "Value for auto",
      section: "Signals",
      placeholder: "auto, cascade, true or 1",
      hint: "The value of mode that means automatic, if your PLC has its own.",
    }),
    broker: configField({
      label: "Broker",
      type: "loopwright-broker",
      required: false,
      section: SHARING,
      hint: "Publishes each loop's health and the ranking as retained messages.",
    }),
    subscribe: flagField({
      label: "Watch the scans that mqtt nodes publish there",
      default: true,
      section: SHARING,
      when: withBroker,
    }),
    shares: numberField({
      label: "Instances",
      default: 1,
      min: 1,
      max: 64,
      integer: true,
      section: SHARING,
      hint: "How many monitors divide the loops between them.",
      when: withBroker,
    }),
    share: numberField({
      label: "This one is",
      default: 1,
      min: 1,
      integer: true,
      section: SHARING,
      hint: "Give each instance its own number, counting from 1.",
      when: (settings) => withBroker(settings) && settings.shares !== 1,
    }),
    maxLoops: numberField({
      label: "Most loops",
      default: 10_000,
      min: 1,
      max: 20_000,
      integer: true,
      section: LIMITS,
      hint: "Each takes about 60 kB of memory.",
    }),
    forgetAfter: numberField({
      label: "Forget after",
      unit: "days",
      default: 7,
      above: 0,
      max: 3650,
      section: LIMITS,
      hint: "A loop that sends nothing for this long is dropped.",
    }),
  },
  check({ facts, tunings, broker, share, shares }) {
    if (broker !== "" && shares > 1 && share > shares)
      refuseValue("share", share, `be at most ${shares}, the number of instances`);
    for (const { loop, opMin, opMax } of facts) {
      if (opMin === null || opMax === null || opMin < opMax) continue;
      throw new Refusal("invalid-value", `${quote(loop)} needs its highest op above its lowest`, { field: "facts" });
    }
    for (const { loop, kp, ti, td } of tunings) {
      if (kp !== 0 && (kp !== null || (ti === null && td === null))) continue;
      throw new Refusal("invalid-value", `The tuning of ${quote(loop)} needs a gain other than 0`, {
        field: "tunings",
      });
    }
  },
});

export type MonitorSettings = SettingsOf<typeof declaration>;
