import { ALARMS } from "../../../lib/control/alarms.ts";
import type { Controller } from "../../../lib/control/controller.ts";
import type { Output } from "../../../lib/control/output.ts";
import type { Mode } from "../../../lib/control/output-settings.ts";
import { shortNumber } from "../../../lib/numerics/number-text.ts";
import type { Status } from "../runtime/host.ts";

const FAULT_WORDS = { bad: "bad pv", "out of range": "pv range", missing: "no pv" };
const ALARM_WORDS = { alarmHigh: "high alarm", alarmLow: "low alarm", alarmDeviation: "deviation alarm" };
const LIMIT_WORDS = { opMin: "at min", opMax: "at max", opRate: "rate limit" };

/** The mode that a scan reports: the operator's, unless something else has the actuator. */
export function reportedMode(controller: Controller, output: Output): Mode {
  return controller.situation.isTracking ? "track" : output.mode;
}

function whyNoControl(controller: Controller): string {
  for (const { condition } of controller.measurements) {
    if (condition !== "good" && condition !== "waiting") return FAULT_WORDS[condition];
  }
  return controller.hasLawFailed ? "law failed" : "no setpoint";
}

/** Why an output is what it is, in under 20 characters. */
export function reasonFor(controller: Controller, output: Output): string {
  const hasOutput = !Number.isNaN(output.op);
  switch (output.regime) {
    case "auto":
      return output.readBack.isOverride ? "overridden" : output.activeLimit ? LIMIT_WORDS[output.activeLimit] : "auto";
    case "manual":
      return hasOutput ? "manual" : "manual: set op";
    case "track":
      return output.readBack.isUsable ? "track" : "track: no read-back";
    case "waiting":
      return output.mode === "manual" ? "manual: waiting" : "waiting for pv";
    case "interlock":
      return "interlock";
    default:
      return hasOutput ? `${output.regime}: ${whyNoControl(controller)}` : whyNoControl(controller);
  }
}

function raisedAlarm({ alarms }: Controller): string | undefined {
  const raised = alarms.flatMap(({ isRaised }) => ALARMS.filter((_name, index) => isRaised[index]));
  return raised.length > 0 ? ALARM_WORDS[raised[0]] : undefined;
}

export function controllerStatus(controller: Controller): Status {
  const { outputs } = controller;
  const output = outputs.find(({ regime, activeLimit }) => regime !== "auto" || activeLimit) ?? outputs[0];
  const reason = reasonFor(controller, output);
  const { regime } = output;
  if (regime === "waiting") return { fill: "grey", shape: "ring", text: reason };
  if (Number.isNaN(output.op))
    return { fill: controller.situation.isFaulty ? "red" : "yellow", shape: "ring", text: reason };
  if (regime === "held" || regime === "safe") return { fill: "red", shape: "ring", text: reason };
  if (regime === "track" && !output.readBack.isUsable) return { fill: "red", shape: "ring", text: reason };
  const text = `${reason} ${shortNumber(output.op, 3)}`;
  if (regime === "interlock") return { fill: "red", shape: "dot", text };
  const alarm = raisedAlarm(controller);
  if (regime !== "auto") return { fill: alarm ? "red" : "blue", shape: "dot", text };
  if (alarm) return { fill: "red", shape: "dot", text: alarm };
  return { fill: reason === "auto" ? "green" : "yellow", shape: "dot", text };
}
