import { ALARMS } from "../../../lib/control/alarms.ts";
import { orNull } from "../../../lib/control/reading.ts";
import { ALARM_WORDS, faultOf, reasonFor, reportedMode } from "../controller/explain.ts";
import { editorIdOf, nameOf, placeOf } from "./naming.ts";
import type { Figure, LoopRow, TrendChart } from "./protocol.ts";
import type { RunningLoop } from "./running.ts";

/** A loop's signals: each measurement after its setpoint, if it has one, and the outputs. */
interface Signals {
  measured: Figure[][];
  outputs: Figure[];
}

/** The indices of channels as people count them. An irc works out `op2` before `op1`. */
export function inNameOrder(suffixes: string[]): number[] {
  return [...suffixes.keys()].sort((a, b) => Number(suffixes[a]) - Number(suffixes[b]));
}

function signalsOf({ behaviour }: RunningLoop): Signals {
  const parts = behaviour.controllerParts?.();
  if (!parts) {
    const values = behaviour.tunerParts?.().plcSignals() ?? [];
    const [sp, pv, op] = ["sp", "pv", "op"].map((label, index) => ({ label, value: values[index] ?? null }));
    return { measured: [[sp, pv]], outputs: [op] };
  }
  const { controller, channels } = parts;
  const { wording } = parts.wiring;
  return {
    measured: controller.measurements.map(({ condition, value }, index) => {
      const pv = { label: wording.measurements[index], value: condition === "good" ? value : null };
      const setpoint = controller.setpoints.at(index);
      return setpoint ? [{ label: `sp${channels.controlled[index]}`, value: orNull(setpoint.value) }, pv] : [pv];
    }),
    outputs: inNameOrder(channels.outputs).map((index) => ({
      label: wording.outputs[index],
      value: orNull(controller.outputs[index].op),
    })),
  };
}

/** Measurements differ in unit, so each has a chart of its own. */
export function chartsOf(loop: RunningLoop): TrendChart[] {
  const { measured, outputs } = signalsOf(loop);
  return [...measured, outputs].map((figures) => ({
    title: figures === outputs ? "Output" : "Measurement",
    lines: figures.map(({ label }) => ({ label, role: label.startsWith("sp") ? "setpoint" : "main" })),
  }));
}

/** In the order of the charts' lines. */
export function valuesOf(loop: RunningLoop): (number | null)[] {
  const { measured, outputs } = signalsOf(loop);
  return [...measured.flat(), ...outputs].map(({ value }) => value);
}

export function stateOf({ behaviour }: RunningLoop): Pick<LoopRow, "mode" | "remarks" | "alarms"> {
  const parts = behaviour.controllerParts?.();
  if (!parts) return { mode: "tuner", remarks: [behaviour.status().text ?? ""], alarms: [] };
  const { controller } = parts;
  const { wording } = parts.wiring;
  const modes = controller.outputs.map((output) => reportedMode(controller, output));
  const reasons = modes.map((_, index) => reasonFor(controller, index, wording));
  const isShared = new Set(reasons).size === 1;
  const remarks = reasons.flatMap((reason, index) =>
    reason === modes[index] ? [] : isShared ? reason : `${wording.outputs[index]} ${reason}`,
  );
  const faults = controller.measurements
    .flatMap((measurement, index) => faultOf(measurement, wording.measurements[index]) ?? [])
    .filter((fault) => !remarks.some((remark) => remark.includes(fault)));
  const alarms = controller.alarms.flatMap(({ isRaised }, index) =>
    ALARMS.filter((_, alarm) => isRaised[alarm]).map((alarm) => `${wording.measurements[index]} ${ALARM_WORDS[alarm]}`),
  );
  return { mode: [...new Set(modes)].join(" / "), remarks: [...new Set(remarks)], alarms: [...faults, ...alarms] };
}

/** The colour of the node's status, but red for any fault or alarm, even one that the status has no room for. */
export function fillOf({ behaviour }: RunningLoop): string {
  const { measurements = [], alarms = [] } = behaviour.controllerParts?.().controller ?? {};
  const isAlarmed =
    measurements.some((each) => faultOf(each, "")) || alarms.some(({ isRaised }) => isRaised.includes(true));
  return isAlarmed ? "red" : (behaviour.status().fill ?? "grey");
}

export function rowOf(loop: RunningLoop): LoopRow {
  const { measured, outputs } = signalsOf(loop);
  return {
    id: loop.host.node.id,
    name: nameOf(loop),
    place: placeOf(loop),
    editorId: editorIdOf(loop),
    fill: fillOf(loop),
    figures: Array.from({ length: Math.max(measured.length, outputs.length) }, (_, index) => [
      ...(measured[index] ?? []),
      ...outputs.slice(index, index + 1),
    ]),
    ...stateOf(loop),
  };
}
