import type { ControlledSettings } from "../../../lib/control/controller.ts";
import { PLAIN_OUTPUT } from "../../../lib/control/default-settings.ts";
import { MAX_SIGNAL_SIZE } from "../../../lib/control/reading.ts";
import { refuseValue } from "../../../lib/refusal.ts";
import { SCAN_SECTION, type Signals } from "../loop/declaration.ts";
import {
  choiceField,
  type Fields,
  flagField,
  numberField,
  optionalNumberField,
  textField,
} from "../settings/fields.ts";

export const SETPOINT_SECTION = "Setpoint";
const MEASUREMENT_SECTION = "Measurement";
const OUTPUT_SECTION = "Output and start-up";
export const FAULT_SECTION = "Faults";
const ALARM_SECTION = "Alarms";

const live = { commandable: true, min: -MAX_SIGNAL_SIZE, max: MAX_SIGNAL_SIZE };
const blankIsNone = { ...live, placeholder: "none" };

export const setpointFields = {
  sp: optionalNumberField({
    ...live,
    label: "Setpoint",
    placeholder: "from the scan",
    hint: "Used until a scan brings sp or target.",
  }),
  spSource: choiceField({
    label: "Source",
    options: { remote: "Remote: the scan's sp or target", local: "Local: only this node's setpoint" },
    default: "remote",
    commandable: true,
    section: SETPOINT_SECTION,
  }),
  spMin: optionalNumberField({ ...blankIsNone, label: "Lowest setpoint", section: SETPOINT_SECTION }),
  spMax: optionalNumberField({ ...blankIsNone, label: "Highest setpoint", section: SETPOINT_SECTION }),
  spRate: optionalNumberField({
    ...blankIsNone,
    label: "Ramp rate",
    unit: "per s",
    above: 0,
    section: SETPOINT_SECTION,
  }),
  spTracksPv: flagField({
    label: "Follow the measurement while not in auto",
    default: false,
    commandable: true,
    section: SETPOINT_SECTION,
  }),
};

export const measurementFields = {
  pvMin: optionalNumberField({ ...blankIsNone, label: "Range from", section: MEASUREMENT_SECTION }),
  pvMax: optionalNumberField({
    ...blankIsNone,
    label: "Range to",
    hint: "A reading outside the range is a fault.",
    section: MEASUREMENT_SECTION,
  }),
  pvFilter: numberField({
    ...live,
    label: "Filter",
    unit: "s",
    default: 0,
    min: 0,
    hint: "Smooths noise, but slows the loop. 0 is no filter.",
    section: MEASUREMENT_SECTION,
  }),
};

export const alarmFields = {
  alarmHigh: optionalNumberField({ ...blankIsNone, label: "High alarm", section: ALARM_SECTION }),
  alarmLow: optionalNumberField({ ...blankIsNone, label: "Low alarm", section: ALARM_SECTION }),
  alarmDeviation: optionalNumberField({
    ...blankIsNone,
    label: "Deviation alarm",
    unit: "from the setpoint, in auto",
    above: 0,
    section: ALARM_SECTION,
  }),
  alarmBand: numberField({
    ...live,
    label: "Dead band",
    default: 0,
    min: 0,
    hint: "How far the measurement must come back before an alarm clears.",
    section: ALARM_SECTION,
  }),
  alarmDelay: numberField({ ...live, label: "Delay", unit: "s", default: 0, min: 0, section: ALARM_SECTION }),
};

/** The settings that each actuator has for itself. */
export const outputFields = {
  opMin: numberField({ ...live, label: "Lowest output", default: PLAIN_OUTPUT.opMin }),
  opMax: numberField({ ...live, label: "Highest output", default: PLAIN_OUTPUT.opMax }),
  opRate: optionalNumberField({
    ...blankIsNone,
    label: "Rate limit",
    unit: "per s",
    above: 0,
    section: OUTPUT_SECTION,
  }),
  opStart: optionalNumberField({
    ...live,
    label: "Starting output",
    placeholder: "0",
    hint: "Where a new node starts when no read-back says what the actuator has. Without integral action, the output at zero error.",
    section: OUTPUT_SECTION,
  }),
  appliedBand: optionalNumberField({
    ...live,
    label: "Read-back band",
    min: 0,
    placeholder: "1 % of span",
    section: OUTPUT_SECTION,
  }),
  appliedLag: optionalNumberField({
    ...live,
    label: "Read-back lag",
    unit: "s",
    min: 0,
    placeholder: "automatic",
    hint: "applied counts as an override when it is more than the band away from every output in this time. Automatic is three scans and at least 2 s.",
    section: OUTPUT_SECTION,
  }),
  opSafe: optionalNumberField({
    ...live,
    label: "Safe output",
    placeholder: "0",
    hint: "Also given while the interlock signal is true or bad.",
    section: FAULT_SECTION,
  }),
};

/** The settings that a controller has once. */
export const controllerFields = {
  onFault: choiceField({
    label: "Bad measurement",
    options: { hold: "Hold the output", safe: "Go to the safe output" },
    default: "hold",
    commandable: true,
    section: FAULT_SECTION,
  }),
  safeAfter: numberField({
    ...live,
    label: "Hold first for",
    unit: "s",
    default: 0,
    min: 0,
    when: ({ onFault }) => onFault === "safe",
    section: FAULT_SECTION,
  }),
  startMode: choiceField({
    label: "First mode",
    options: { auto: "Auto", manual: "Manual" },
    default: "auto",
    section: OUTPUT_SECTION,
  }),
  transferTime: numberField({
    ...live,
    label: "Transfer time",
    unit: "s",
    default: PLAIN_OUTPUT.transferTime,
    above: 0,
    hint: "Without integral action, how slowly the output goes over from manual to what the controller asks.",
    section: OUTPUT_SECTION,
  }),
  staleAfter: numberField({
    label: "Forget output after",
    unit: "s out of service",
    default: 3600,
    above: 0,
    hint: "After a longer stop, auto starts afresh. The mode and a manual output are always kept.",
    section: OUTPUT_SECTION,
  }),
  modeAuto: textField({
    label: "Value for auto",
    placeholder: "true, 1 or auto",
    hint: "What the mapped mode signal holds in auto. Any other value then means manual.",
    maxLength: 64,
    when: ({ signals }) => Object.keys(signals ?? {}).some((signal) => signal.startsWith("mode")),
    section: SCAN_SECTION,
  }),
};

/** Every shared setting of a controller with one setpoint and one output. */
export const singleLoopFields = {
  ...setpointFields,
  ...measurementFields,
  ...outputFields,
  ...controllerFields,
  ...alarmFields,
};

const modeAction = choiceField({
  label: "Mode",
  options: { auto: "Auto", manual: "Manual", track: "Track" },
  default: "auto",
});

/** The commands of a controller whose outputs' signals end in `suffixes`. `mode` sets them all. */
export function controllerActions(suffixes = [""]): Fields {
  const actions: Fields = { mode: modeAction };
  for (const suffix of suffixes) {
    actions[`mode${suffix}`] = modeAction;
    actions[`op${suffix}`] = numberField({ label: "Manual output", default: "" });
  }
  return { ...actions, reset: flagField({ label: "Reset", default: false }) };
}

export function controlledSignals(suffix = ""): Signals {
  return {
    [`pv${suffix}`]: "measurement",
    [`sp${suffix}`]: "setpoint",
    [`target${suffix}`]: "setpoint when there is no sp",
    [`alarmHigh${suffix}`]: "high alarm",
    [`alarmLow${suffix}`]: "low alarm",
    [`alarmDeviation${suffix}`]: "deviation alarm",
  };
}

export function outputSignals(suffix = ""): Signals {
  return {
    [`op${suffix}`]: "output",
    [`applied${suffix}`]: "actuator read-back",
    [`ff${suffix}`]: "feedforward",
    [`ffUsed${suffix}`]: "feedforward, once added",
    [`mode${suffix}`]: "take the mode from here",
  };
}

export const FLAG_SIGNALS: Signals = { track: "follow the read-back", interlock: "force the safe output" };

function requireOrdered(low: string, lowValue: number | null, high: string, highValue: number | null): void {
  if (lowValue === null || highValue === null || highValue > lowValue) return;
  refuseValue(high, highValue, `be above ${low}, which is ${lowValue}`);
}

export function checkControlledSettings(settings: ControlledSettings, suffix = ""): void {
  const { pvMin, pvMax, sp, spMin, spMax, alarmLow, alarmHigh, alarmDeviation, alarmBand } = settings;
  requireOrdered(`pvMin${suffix}`, pvMin, `pvMax${suffix}`, pvMax);
  requireOrdered(`spMin${suffix}`, spMin, `spMax${suffix}`, spMax);
  requireOrdered(`alarmLow${suffix}`, alarmLow, `alarmHigh${suffix}`, alarmHigh);
  if (sp !== null && spMin !== null && sp < spMin)
    refuseValue(`sp${suffix}`, sp, `be at least spMin${suffix}, which is ${spMin}`);
  if (sp !== null && spMax !== null && sp > spMax)
    refuseValue(`sp${suffix}`, sp, `be at most spMax${suffix}, which is ${spMax}`);
  if (alarmDeviation !== null && alarmBand >= alarmDeviation) {
    refuseValue(
      `alarmBand${suffix}`,
      alarmBand,
      `be below alarmDeviation, which is ${alarmDeviation}, or that alarm never clears`,
    );
  }
}
