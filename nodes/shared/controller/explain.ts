import { ALARMS } from "../../../lib/control/alarms.ts";
import type { Controller } from "../../../lib/control/controller.ts";
import type { Measurement } from "../../../lib/control/measurement.ts";
import type { Output } from "../../../lib/control/output.ts";
import type { Mode } from "../../../lib/control/output-settings.ts";
import { shortNumber } from "../../../lib/numerics/number-text.ts";
import type { Status } from "../runtime/host.ts";

export const ALARM_WORDS = { alarmHigh: "high alarm", alarmLow: "low alarm", alarmDeviation: "deviation alarm" };
const LIMIT_WORDS = { opMin: "at min", opMax: "at max", opRate: "rate limit" };

/** The mode that a scan reports: the operator's, unless something else has the actuator. */
export function reportedMode(controller: Controller, output: Output): Mode {
  return controller.situation.isTracking || output.isLent ? "track" : output.mode;
}

/** What a controller's kind adds to the explanation of its outputs. */
export interface Wording {
  /** The signal of each measurement. */
  measurements: string[];
  /** The signal of each output. */
  outputs: string[];
  /** The channels are a model's, and equal in rank, so what is said of one names it. */
  isCoupled?: boolean;
  remark?(controller: Controller, output: number): Remark | undefined;
}

/** What the law has to say about an output that is in auto and within its limits, in under 20 characters. */
export interface Remark {
  text: string;
  fill: Status["fill"];
}

/** What is wrong with a measurement whose signal is `name`, if anything. */
export function faultOf({ condition }: Measurement, name: string): string | undefined {
  if (condition === "good" || condition === "waiting") return undefined;
  return condition === "bad" ? `bad ${name}` : condition === "missing" ? `no ${name}` : `${name} range`;
}

function whyNoControl(controller: Controller, { measurements: names, isCoupled }: Wording): string {
  for (const [index, measurement] of controller.measurements.entries()) {
    const fault = measurement.isNeeded && faultOf(measurement, names[index]);
    if (fault) return fault;
  }
  if (controller.hasLawFailed) return "law failed";
  if (controller.situation.canControl && controller.law.failure !== undefined) return controller.law.failure;
  const awaited = controller.setpoints.findIndex(({ isAwaited }) => isAwaited);
  return isCoupled && names.length > 1 ? `no sp${awaited + 1}` : "no setpoint";
}

/** The first faulty measurement that control is going on without. */
function toleratedFault({ measurements }: Controller, wording: Wording): string | undefined {
  const index = measurements.findIndex(({ isDispensedWith }) => isDispensedWith);
  return index < 0 ? undefined : `auto: ${faultOf(measurements[index], wording.measurements[index])}`;
}

/** Why an output is what it is, in under 20 characters. */
export function reasonFor(controller: Controller, index: number, wording: Wording): string {
  const output = controller.outputs[index];
  const names = wording.measurements;
  const hasOutput = !Number.isNaN(output.op);
  switch (output.regime) {
    case "auto":
      if (output.readBack.isOverride) return "overridden";
      if (output.activeLimit) return LIMIT_WORDS[output.activeLimit];
      return (
        wording.remark?.(controller, index)?.text ??
        (wording.isCoupled ? toleratedFault(controller, wording) : undefined) ??
        "auto"
      );
    case "manual":
      return hasOutput ? "manual" : "manual: set op";
    case "track":
      return output.readBack.isUsable ? "track" : "track: no read-back";
    case "waiting": {
      const awaited = controller.measurements.findIndex((each) => each.isNeeded && each.condition === "waiting");
      return output.mode === "manual" ? "manual: waiting" : `waiting for ${names[awaited] ?? names[0]}`;
    }
    case "test":
      return "plant test";
    case "interlock":
      return "interlock";
    default:
      return hasOutput ? `${output.regime}: ${whyNoControl(controller, wording)}` : whyNoControl(controller, wording);
  }
}

function raisedAlarm({ alarms }: Controller, { isCoupled, measurements }: Wording): string | undefined {
  const index = alarms.findIndex(({ isRaised }) => isRaised.includes(true));
  if (index < 0) return undefined;
  const words = ALARM_WORDS[ALARMS[alarms[index].isRaised.indexOf(true)]];
  return isCoupled && alarms.length > 1 ? `${measurements[index]} ${words}` : words;
}

export function controllerStatus(controller: Controller, wording: Wording): Status {
  const { outputs } = controller;
  const output =
    (wording.isCoupled && outputs.find(({ regime }) => regime === "held" || regime === "safe")) ||
    (outputs.find(({ regime, activeLimit, readBack }) => regime !== "auto" || activeLimit || readBack.isOverride) ??
      outputs[0]);
  const index = outputs.indexOf(output);
  const reason = reasonFor(controller, index, wording);
  const { regime } = output;
  if (regime === "waiting") return { fill: "grey", shape: "ring", text: reason };
  if (regime === "held" && controller.law.isPreparing && !controller.situation.isFaulty)
    return { fill: "yellow", shape: "ring", text: reason };
  if (Number.isNaN(output.op))
    return {
      fill: controller.situation.isFaulty || controller.law.failure ? "red" : "yellow",
      shape: "ring",
      text: reason,
    };
  if (regime === "held" || regime === "safe") return { fill: "red", shape: "ring", text: reason };
  if (regime === "track" && !output.readBack.isUsable) return { fill: "red", shape: "ring", text: reason };
  const isOwnAffair = regime === "manual" || (regime === "auto" && reason !== "auto");
  const name = outputs.length > 1 && isOwnAffair ? `${wording.outputs[index]} ` : "";
  const text = `${name}${reason} ${shortNumber(output.op, 3)}`;
  if (regime === "interlock") return { fill: "red", shape: "dot", text };
  const fault = outputs.some((each) => each.regime === "auto") && toleratedFault(controller, wording);
  if (fault) return { fill: "red", shape: "dot", text: fault };
  const alarm = raisedAlarm(controller, wording);
  if (regime !== "auto") return { fill: alarm ? "red" : "blue", shape: "dot", text };
  if (alarm) return { fill: "red", shape: "dot", text: alarm };
  const remark = wording.remark?.(controller, index);
  if (remark?.text === reason) return { ...remark, shape: "dot" };
  if (reason === "auto" && wording.isCoupled && outputs.length > 1)
    return { fill: "green", shape: "dot", text: reason };
  return { fill: reason === "auto" ? "green" : "yellow", shape: "dot", text };
}
