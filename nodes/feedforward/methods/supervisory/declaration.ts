import { type PidTuning, parallelGains } from "../../../../lib/control/pid-forms.ts";
import { gainScale, type Spelling } from "../../../../lib/control/pid-spellings.ts";
import { Refusal, refuseValue } from "../../../../lib/refusal.ts";
import { formField, spellingFields } from "../../../shared/controller/pid-fields.ts";
import type { Plain } from "../../../shared/plain.ts";
import { flagField, numberField, optionalNumberField, textField } from "../../../shared/settings/fields.ts";

const STRUCTURE = "Structure of the PLC's PID";
const BEYOND = "Setpoints beyond the target";
const READ_BACK = "Reading the PLC's setpoint";

const when = ({ method }: Plain): boolean => method === "supervisory";
const isParallel = (settings: Plain): boolean => when(settings) && settings.form === "parallel";
const hasTimes = (settings: Plain): boolean => when(settings) && settings.form !== "parallel";
const hasDerivative = (settings: Plain): boolean =>
  when(settings) && Boolean(settings[isParallel(settings) ? "kd" : "td"]);
const isOnPercent = (settings: Plain): boolean => when(settings) && settings.kpUnit !== "plain";
const live = { when, commandable: true };
const weight = { ...live, min: 0, max: 1, unit: "1: on the error; 0: on the measurement", section: STRUCTURE };

function checkRange({ spMin, spMax, plcReturns }: Plain): void {
  if (spMin === null && spMax === null) return;
  if (typeof spMin !== "number") refuseValue("spMin", spMin, "be given along with spMax");
  if (typeof spMax !== "number") refuseValue("spMax", spMax, "be given along with spMin");
  if (spMax <= spMin) refuseValue("spMax", spMax, `be above spMin (${spMin})`);
  if (plcReturns) return;
  const message =
    "plcReturns must be set before spMin and spMax may be used, or the PLC could be left beyond the target";
  throw new Refusal("invalid-value", message, { field: "plcReturns" });
}

function checkSpan(settings: Plain): void {
  try {
    gainScale(settings as Spelling);
  } catch (error) {
    throw new Refusal("no-range", (error as Refusal).message, {
      field: settings.pvMin === null ? "pvMin" : "pvMax",
    });
  }
}

/** This method's share of the node's declaration. */
export const supervisory = {
  option: { supervisory: "by the PID in the PLC, through its setpoint" },
  fields: {
    kp: numberField({ ...live, label: "PLC's gain", unit: "output per unit of error", default: 1 }),
    ti: optionalNumberField({
      ...live,
      label: "Integral time",
      unit: "s",
      default: 60,
      above: 0,
      placeholder: "no integral",
      when: hasTimes,
    }),
    td: numberField({ ...live, label: "Derivative time", unit: "s", default: 0, min: 0, when: hasTimes }),
    ki: numberField({ ...live, label: "Integral gain", unit: "per s", default: 0, when: isParallel }),
    kd: numberField({ ...live, label: "Derivative gain", unit: "s", default: 0, when: isParallel }),
    ...spellingFields({ when }),
    pvMin: optionalNumberField({ when: isOnPercent, label: "Range from" }),
    pvMax: optionalNumberField({ when: isOnPercent, label: "Range to", hint: "The measurement's range in the PLC." }),
    form: formField({ when, section: STRUCTURE }),
    spWeight: numberField({ ...weight, label: "P acts", default: 1 }),
    spDerivativeWeight: numberField({ ...weight, label: "D acts", default: 0, when: hasDerivative }),
    tf: optionalNumberField({
      ...live,
      label: "Filter time",
      unit: "s",
      above: 0,
      placeholder: "a tenth of D",
      section: STRUCTURE,
    }),
    filtersAll: flagField({
      ...live,
      label: "The filter acts on all terms, not only on D",
      default: false,
      section: STRUCTURE,
    }),
    spMin: optionalNumberField({ ...live, label: "Lowest setpoint", placeholder: "the start", section: BEYOND }),
    spMax: optionalNumberField({
      ...live,
      label: "Highest setpoint",
      placeholder: "the target",
      hint: "More room makes a sluggish loop faster. Targets outside this range are refused.",
      section: BEYOND,
    }),
    plcReturns: flagField({
      when,
      label: "The PLC returns to target when the heartbeat stops",
      default: false,
      hint: "Write target and a heartbeat along with spCommand, and test it.",
      section: BEYOND,
    }),
    appliedBand: numberField({
      ...live,
      label: "Read-back band",
      default: 0.05,
      min: 0,
      hint: "At least half the PLC's last digit, and less than an operator's smallest change.",
      section: READ_BACK,
    }),
    appliedLag: optionalNumberField({
      ...live,
      label: "Read-back lag",
      unit: "s",
      above: 0,
      placeholder: "automatic",
      hint: "The longest that a written setpoint takes to be read back. Automatic is three scans and at least 2 s.",
      section: READ_BACK,
    }),
    modeAuto: textField({
      label: "Value for auto",
      placeholder: "auto, cascade, true or 1",
      hint: "What the mapped mode signal holds in auto. Any other value means manual.",
      when: (settings) => when(settings) && Boolean((settings.signals as Plain | undefined)?.mode),
      section: READ_BACK,
    }),
  },
  signals: {
    spCommand: "the setpoint to write to the PLC",
    spApplied: "the PLC's setpoint, read back",
    mode: "take the PLC's mode from here",
  },
  check(settings: Plain): void {
    if (!when(settings)) return;
    parallelGains(settings as Plain & PidTuning);
    checkSpan(settings);
    checkRange(settings);
  },
};
