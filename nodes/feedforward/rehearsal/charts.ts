import type { Chart, Line } from "../../shared/preview/preview.ts";
import { timeChart } from "../../shared/preview/time-chart.ts";
import { titled } from "../../shared/preview/words.ts";
import type { Recording } from "./recording.ts";
import type { Sample } from "./sample.ts";

const levels = (entries: Record<string, number | null>): Line[] =>
  Object.entries(entries).flatMap(([label, values]): Line[] =>
    values === null ? [] : [{ label, values, role: "limit" }],
  );

/** For each loop, its measurement and its output. */
export function chartsOf(sample: Sample, { rehearsal, times, frames, plain }: Recording): Chart[] {
  const { settings, limits, start, target, inputs, outputs } = sample;
  const { lead, arrival, hasRoom } = rehearsal;
  const isSupervised = settings.method === "supervisory";
  const marks = [...(lead > 0 ? [{ at: lead, label: "lead" }] : []), { at: arrival, label: "arrived" }];
  return limits.flatMap(({ opMin, opMax, pvLow, pvHigh }, i) => {
    const number = limits.length > 1 ? `${i + 1}` : "";
    const curves = (signal: "sp" | "op", label: string): Line[] => [
      { label: label + number, values: frames.map((frame) => frame[signal][i]) },
      ...(plain
        ? [{ label: "plain step", values: plain.map((frame) => frame[signal][i]), role: "comparison" as const }]
        : []),
    ];
    const measurement: Line[] = [
      ...curves("sp", isSupervised ? "pv" : "sp"),
      isSupervised
        ? { label: "spCommand", values: frames.map(({ spCommand }) => spCommand ?? null) }
        : { label: "target", values: times.map((time) => (time < 0 ? start[i] : target[i])), role: "setpoint" },
      ...(isSupervised ? [] : levels({ "keep above": pvLow, "keep below": pvHigh })),
    ];
    const output = [...curves("op", "op"), ...levels({ lowest: opMin, highest: opMax })];
    return [
      timeChart(titled(`Move ${number}`.trim(), outputs[i].unit), times, measurement, hasRoom ? marks : []),
      timeChart(titled(`${isSupervised ? "PLC's output" : "Output"} ${number}`.trim(), inputs[i].unit), times, output),
    ];
  });
}
