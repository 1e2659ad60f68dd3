import { channelsOf } from "../../../lib/model/views.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { type ClosedLoop, type LoopRun, runLoop } from "./loop-run.ts";
import { namedChannels } from "./plan-trial.ts";
import type { Chart, Line, Note } from "./preview.ts";
import { responseNotes, withUnit } from "./response-words.ts";
import { thinned } from "./thin.ts";
import type { LoopPreview, NamedChannel, Trial } from "./trial.ts";

/** The share of a chart that shows the rest before the step. */
const LEAD_IN = 0.03;

/** Another controller for the same plant, drawn in grey. */
export interface Rival {
  loop: ClosedLoop;
  label: string;
}

/** Both runs, with the load at the same moment. A rival that never settles does not stretch the chart. */
function runTogether(loop: ClosedLoop, rival: ClosedLoop, trial: Trial): [LoopRun, LoopRun] {
  const [own, other] = [runLoop(loop, trial), runLoop(rival, trial)];
  const length = (phase: number): number => {
    const wanted = other.endings[phase] === "at rest" ? other.scans[phase] : 0;
    return Math.max(own.scans[phase], Math.min(wanted, 2 * own.scans[phase]));
  };
  const scans: [number, number] = [length(0), length(1)];
  return [{ ...runLoop(loop, trial, scans), endings: own.endings }, runLoop(rival, trial, scans)];
}

/** The limits that the curves come near, so that a far one does not flatten them. */
function nearLimits(curves: number[][], limits: Record<string, number>): Line[] {
  const values = curves.flat();
  const low = values.reduce((least, value) => Math.min(least, value));
  const high = values.reduce((most, value) => Math.max(most, value));
  const margin = (high - low) / 4;
  return Object.entries(limits)
    .filter(([, level]) => level >= low - margin && level <= high + margin)
    .map(([label, level]) => ({ label, values: level, role: "limit" }));
}

function chartsOf(loop: ClosedLoop, trial: Trial, run: LoopRun, rival?: { run: LoopRun; label: string }): Chart[] {
  const { inputs, outputs } = channelsOf(loop.model);
  const { pv, op } = namedChannels(loop.model, loop.names);
  const seconds = run.pv[0].length * trial.period;
  const [xUnit, size] = seconds > 36_000 ? ["h", 3600] : seconds > 1800 ? ["min", 60] : ["s", 1];
  const times = run.pv[0].map((_, k) => k * trial.period);
  const x = [-LEAD_IN * seconds, -1e-6 * seconds, ...times].map((time) => time / size);
  const marks = run.scans[1] > 0 ? [{ at: times[run.scans[0]] / size, label: "load" }] : [];
  const line = (label: string, values: number[], rest: number, role?: Line["role"]): Line => ({
    label,
    role,
    values: [rest, rest, ...times.map((_, k) => (Number.isFinite(values[k]) ? values[k] : null))],
  });
  const chart = (noun: string, { name, unit }: NamedChannel, lines: Line[]): Chart =>
    thinned({ title: `${noun} ${name}${unit && ` (${unit})`}`, x, xUnit, marks, lines });
  const compared = (signal: "pv" | "op", index: number, rest: number): Line[] =>
    rival ? [line(rival.label, rival.run[signal][index], rest, "comparison")] : [];
  return [
    ...run.pv.map((values, i) => {
      const { rest } = outputs[i];
      const setpoint = run.sp[i]?.some(Number.isFinite) ? [line("setpoint", run.sp[i], rest, "setpoint")] : [];
      return chart("Measurement", pv[i], [...setpoint, ...compared("pv", i, rest), line(pv[i].name, values, rest)]);
    }),
    ...run.op.map((values, j) => {
      const { rest } = inputs[j];
      const { opMin, opMax } = loop.frame.outputs[j];
      const limits = nearLimits([values, [rest]], { lowest: opMin, highest: opMax });
      return chart("Output", op[j], [...compared("op", j, rest), line(op[j].name, values, rest), ...limits]);
    }),
  ];
}

/** Settings that keep the loop from the model's working point, or from the step. */
function obstacles({ model, frame }: ClosedLoop, { actuators, setpoints, step, stepOn }: Trial): Note[] {
  const { inputs, outputs } = channelsOf(model);
  const texts = inputs.flatMap(({ rest }, j) => {
    const { name, unit } = actuators[j];
    const isInside = rest >= frame.outputs[j].opMin && rest <= frame.outputs[j].opMax;
    return isInside ? [] : [`The model rests at ${name} = ${withUnit(rest, unit)}, outside the output limits.`];
  });
  const { pvMin, pvMax, spMin, spMax } = frame.controlled[stepOn];
  const ends = [outputs[stepOn].rest, outputs[stepOn].rest + step];
  const span = `The step from ${ends.map((end) => withUnit(end, setpoints[stepOn].unit, 5)).join(" to ")}`;
  const leaves = (low: number | null, high: number | null): boolean =>
    ends.some((end) => end < (low ?? end) || end > (high ?? end));
  if (leaves(pvMin, pvMax)) texts.push(`${span} leaves the measurement's range, which counts as a fault.`);
  if (leaves(spMin, spMax)) texts.push(`${span} leaves the setpoint limits.`);
  return texts.map((text) => ({ text, isWarning: true }));
}

/** A chart for each measurement and output through a setpoint step and a load, and what they show in words. */
export function previewLoop(loop: ClosedLoop, trial: Trial, rival?: Rival): LoopPreview {
  if (trial.step === 0 && trial.load === 0)
    throw new Refusal("invalid-value", "the setpoint step and the load step are both 0");
  const [run, other] = rival ? runTogether(loop, rival.loop, trial) : [runLoop(loop, trial)];
  const { rest } = channelsOf(loop.model).outputs[trial.stepOn];
  return {
    charts: chartsOf(loop, trial, run, rival && other && { run: other, label: rival.label }),
    notes: [...obstacles(loop, trial), ...responseNotes(run, trial, rest)],
    trial,
  };
}
