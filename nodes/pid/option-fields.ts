import { refuseValue } from "../../lib/refusal.ts";
import { isReservedKey, type Plain } from "../shared/plain.ts";
import {
  choiceField,
  type Field,
  flagField,
  numberField,
  optionalNumberField,
  tableField,
  textField,
} from "../shared/settings/fields.ts";

const MAX_SCHEDULE_ROWS = 100;
const MAX_CYCLE_SECONDS = 86_400;
const MIN_PULSE_SECONDS = 0.002;

const scheduled = { section: "Gain schedule", when: ({ scheduleOn }: Plain): boolean => scheduleOn !== "none" };
const inherited = { placeholder: "as above" };
const signalName = textField({
  ...scheduled,
  label: "Signal",
  default: "schedule",
  required: true,
  maxLength: 256,
  hint: "Its payload key, or the topic of its bare values. While it is bad, the gains are held.",
  when: ({ scheduleOn }) => scheduleOn === "signal",
});
const scheduleSignal: Field<string> = {
  ...signalName,
  parse(raw, name) {
    const key = signalName.parse(raw, name);
    return isReservedKey(key) ? refuseValue(name, key, "be a payload key or topic") : key;
  },
};

export const scheduleFields = {
  scheduleOn: choiceField({
    label: "Gains depend on",
    options: { none: "Nothing", pv: "The measurement", sp: "The setpoint", op: "The output", signal: "Another signal" },
    default: "none",
    section: scheduled.section,
  }),
  scheduleSignal,
  schedule: tableField({
    ...scheduled,
    label: "Operating points",
    hint: "Gains are in output per unit of error, and negative for cooling. They slide between rows, and the ends are held.",
    commandable: true,
    maxRows: MAX_SCHEDULE_ROWS,
    columns: {
      at: numberField({ label: "At", default: "" }),
      kp: numberField({ label: "Gain", default: "" }),
      ti: optionalNumberField({ ...inherited, label: "Integral", unit: "s", above: 0 }),
      td: optionalNumberField({ ...inherited, label: "Derivative", unit: "s", min: 0 }),
      ki: optionalNumberField({ ...inherited, label: "Integral gain", unit: "per s" }),
      kd: optionalNumberField({ ...inherited, label: "Derivative gain", unit: "s" }),
    },
  }),
  scheduleFilter: numberField({
    ...scheduled,
    label: "Filter",
    unit: "s",
    default: 0,
    min: 0,
    commandable: true,
    hint: "Use it for a noisy or fast signal, such as the output.",
  }),
};

const splitPoint = {
  section: "Split range",
  placeholder: "mid-span",
  unit: "output",
  when: ({ split }: Plain): boolean => split !== "none",
};
const relayTime = {
  section: "Relay output",
  unit: "s",
  min: MIN_PULSE_SECONDS,
  max: MAX_CYCLE_SECONDS,
  when: ({ relay }: Plain): boolean => relay === true,
};

export const outputStageFields = {
  split: choiceField({
    label: "Actuators",
    options: { none: "One", opposed: "Two, opposed (cooling and heating)", sequence: "Two, one after the other" },
    default: "none",
    section: splitPoint.section,
  }),
  splitLowTo: optionalNumberField({ ...splitPoint, label: "opLow works up to" }),
  splitHighFrom: optionalNumberField({
    ...splitPoint,
    label: "opHigh works from",
    hint: "Set the two apart for a gap, or crossed for an overlap.",
  }),
  relay: flagField({ label: "Pulse a relay in proportion to the output", default: false, section: relayTime.section }),
  relayPeriod: numberField({ ...relayTime, label: "Cycle time", default: 10, min: 0.1 }),
  relayMinOn: optionalNumberField({ ...relayTime, label: "Least time on", placeholder: "2 % of cycle" }),
  relayMinOff: optionalNumberField({
    ...relayTime,
    label: "Least time off",
    placeholder: "2 % of cycle",
    hint: "Shorter pulses and pauses are saved up, not lost.",
  }),
};
