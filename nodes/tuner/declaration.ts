import { refuseValue } from "../../lib/refusal.ts";
import { STRUCTURE_OPTIONS } from "../model/fit-fields.ts";
import { declareLoopNode, SCAN_SECTION } from "../shared/loop/declaration.ts";
import { isPlain, type Plain, toFlag } from "../shared/plain.ts";
import { recordFields } from "../shared/records/fields.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import {
  choiceField,
  type Field,
  flagField,
  numberField,
  optionalNumberField,
  textField,
} from "../shared/settings/fields.ts";

const TEST_SECTION = "Test size and further limits";
const ADVICE_SECTION = "Model and advice";
const RECORD_SECTION = "Columns of a record";
const MAX_TEST_SECONDS = 7 * 86_400;
const live = { commandable: true };
const isTest =
  (...tests: string[]) =>
  ({ test }: Plain): boolean =>
    tests.includes(test as string);
const isLive = ({ test }: Plain): boolean => test !== "record";
const limit = { ...live, section: TEST_SECTION, placeholder: "the controller's", when: isLive };
const column = { ...live, section: RECORD_SECTION };
const range = {
  ...live,
  unit: "% either way",
  min: 0,
  max: 90,
  section: ADVICE_SECTION,
  when: ({ rule }: Plain): boolean => rule === "robust-pi",
};

export const HOW_TO_START = 'open its loop in the Loops sidebar (View ▸ Loops), or send it the command {"start": true}';

export const TESTS = {
  step: "Step the output and return",
  relay: "Relay: swing about the present value",
  setpoint: "Step the setpoint, with the loop closed",
  cascade: "One step for both loops of a cascade",
  plc: "Step the setpoint of a PID in the PLC",
  record: "None: use a recorded file",
};

/** The rules that can suit a fitted model. */
export const RULES = {
  auto: "Whichever is best",
  "optimal-pi": "Optimal PI",
  "simc-pi": "SIMC PI",
  "simc-pid": "SIMC PID",
  "improved-pi": "Improved SIMC PI",
  "simc-oscillatory": "SIMC for a plant that rings",
  "tyreus-luyben": "Tyreus-Luyben, for a level",
  haalman: "Haalman",
  "setpoint-overshoot": "Setpoint overshoot",
  "magnitude-optimum": "Magnitude optimum PI",
  "magnitude-optimum-pid": "Magnitude optimum PID",
  "robust-pi": "Robust PI, for a plant that varies",
  "performance-portrait": "Performance portrait, for a level",
  "measured-overshoot": "From the setpoint test's overshoot",
  "measured-areas": "From the areas under the step",
  "kappa-tau": "Cascade: kappa-tau",
  "ziegler-nichols": "Cascade: Ziegler-Nichols",
};

/** A file's name or contents, or a record. */
export type GivenRecord = string | Uint8Array | Plain;

const record: Field<GivenRecord> = {
  ...textField({ label: "Record" }),
  parse(raw, name) {
    if (ArrayBuffer.isView(raw)) return new Uint8Array(raw.buffer, raw.byteOffset, raw.byteLength);
    if (isPlain(raw) || (typeof raw === "string" && raw.trim() !== "")) return raw;
    return refuseValue(name, raw, "be a file's name, a file's contents, or an object with time and signals");
  },
};

const ruleName = textField({ label: "Apply", required: true, maxLength: 100 });
const apply: Field<string | boolean> = { ...ruleName, parse: (raw, name) => toFlag(raw) ?? ruleName.parse(raw, name) };

export const declaration = declareLoopNode({
  name: "tuner",
  ports: { input: "scan, file contents or command", outputs: ["scan, to the controller", "result"] },
  fields: {
    test: choiceField({
      ...live,
      label: "Test",
      options: TESTS,
      default: "step",
    }),
    filename: textField({ ...live, label: "File", placeholder: "or send it in a message", when: isTest("record") }),
    pvLow: optionalNumberField({ ...live, label: "Stop if pv is below", placeholder: "low alarm", when: isLive }),
    pvHigh: optionalNumberField({
      ...live,
      label: "or above",
      placeholder: "high alarm",
      hint: "A test needs both. Blank takes the controller's alarm limit, or else the end of its range. Leave a margin: dead time carries pv further.",
      when: isLive,
    }),
    timeLimit: numberField({
      ...live,
      label: "Stop after",
      unit: "s",
      default: 3600,
      above: 0,
      max: MAX_TEST_SECONDS,
      hint: "A test ends by itself once it has seen enough, usually after ten times the plant's lag.",
      when: isLive,
    }),
    ms: numberField({
      ...live,
      label: "Robustness",
      unit: "Ms: 1.3 calm, 1.6 usual, 1.9 fast",
      default: 1.6,
      min: 1.2,
      max: 2,
    }),
    opStep: optionalNumberField({
      ...limit,
      label: "Output step",
      unit: "negative for down",
      placeholder: "10 % of span",
      when: isTest("step", "relay", "cascade"),
    }),
    spStep: optionalNumberField({
      ...limit,
      label: "Setpoint step",
      unit: "negative for down",
      placeholder: "automatic",
      when: isTest("setpoint", "plc"),
    }),
    testGain: optionalNumberField({
      ...limit,
      label: "Test gain",
      hint: "Negative if pv falls when the output rises. The relay uses only the sign.",
      when: isTest("setpoint", "relay"),
    }),
    opMin: optionalNumberField({ ...limit, label: "Lowest output" }),
    opMax: optionalNumberField({ ...limit, label: "Highest output" }),
    pvLowInner: optionalNumberField({ ...limit, label: "Lowest pvInner", when: isTest("cascade") }),
    pvHighInner: optionalNumberField({ ...limit, label: "Highest pvInner", when: isTest("cascade") }),
    structure: choiceField({
      ...live,
      label: "Response",
      options: STRUCTURE_OPTIONS,
      default: "auto",
      section: ADVICE_SECTION,
    }),
    rule: choiceField({ ...live, label: "Rule", options: RULES, default: "auto", section: ADVICE_SECTION }),
    gainUncertainty: numberField({ ...range, label: "Gain varies by", default: 10 }),
    delayUncertainty: numberField({ ...range, label: "Dead time varies by", default: 20 }),
    derivative: flagField({ ...live, label: "Allow derivative action", default: false, section: ADVICE_SECTION }),
    pvSpan: optionalNumberField({
      ...live,
      label: "Span of pv",
      above: 0,
      placeholder: "the controller's",
      hint: "Gives the gain also in per cent and as a band, as many PLCs want it.",
      section: ADVICE_SECTION,
    }),
    opColumn: textField({ ...column, label: "Output", placeholder: "by its usual name" }),
    pvColumn: textField({ ...column, label: "Measurement", placeholder: "by its usual name" }),
    spColumn: textField({ ...column, label: "Setpoint", placeholder: "by its usual name, if any" }),
    innerColumn: textField({ ...column, label: "Inner measurement", placeholder: "only for a cascade" }),
    ...recordFields,
    modeAuto: textField({
      label: "Value for auto",
      placeholder: "auto, cascade, true or 1",
      hint: "What the PLC's mode signal holds in auto. Any other value means manual.",
      maxLength: 64,
      section: SCAN_SECTION,
      when: ({ signals }) => isPlain(signals) && Boolean(signals.mode),
    }),
  },
  signals: {
    pv: "measurement, for a PID in the PLC",
    applied: "the PLC's output",
    op: "the PLC's output when there is no applied",
    spApplied: "the PLC's setpoint, read back",
    spCommand: "the setpoint to write to the PLC",
    mode: "the PLC's mode",
    track: "stops a test in the PLC",
    interlock: "stops a test in the PLC",
    testProgress: "how far the test has come, in per cent",
  },
  actions: {
    start: flagField({ label: "Start", default: false }),
    abort: flagField({ label: "Abort", default: false }),
    record,
    apply,
    undo: flagField({ label: "Undo", default: false }),
  },
  check(settings) {
    for (const [low, high] of [
      ["pvLow", "pvHigh"],
      ["opMin", "opMax"],
      ["pvLowInner", "pvHighInner"],
    ] as const) {
      const [least, most] = [settings[low], settings[high]];
      if (least !== null && most !== null && most <= least)
        refuseValue(high, most, `be above ${low}, which is ${least}`);
    }
    for (const name of ["opStep", "spStep", "testGain"] as const) {
      if (settings[name] === 0) refuseValue(name, 0, "be above or below 0, or blank");
    }
  },
});

export type TunerSettings = SettingsOf<typeof declaration>;
export type TunerActions = SettingsOf<{ fields: typeof declaration.actions }>;
