import { channelsOf } from "../../../lib/model/views.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { type ClosedLoop, extentOf, type LoopRun, runLoop } from "./loop-run.ts";
import { namedChannels } from "./plan-trial.ts";
import type { Chart, Line, Note } from "./preview.ts";
import { responseNotes } from "./response-words.ts";
import { timeChart } from "./time-chart.ts";
import type { LoopPreview, NamedChannel, Trial } from "./trial.ts";
import { amount, titled } from "./words.ts";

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

function extentWith(rest: number, values: number[]): [low: number, high: number] {
  return extentOf([rest, ...extentOf(values)]);
}

/** A rival's curve with gaps where it strays so far that it would flatten the main one. */
function withinSight(values: number[], main: number[], rest: number): number[] {
  const [low, high] = extentWith(rest, main);
  const margin = 2 * (high - low);
  return values.map((value) => (value >= low - margin && value <= high + margin ? value : Number.NaN));
}

/** The limits that a curve comes near, so that a far one does not flatten it. */
function nearLimits(curve: number[], rest: number, limits: Record<string, number>): Line[] {
  const [low, high] = extentWith(rest, curve);
  const margin = (high - low) / 4;
  return Object.entries(limits)
    .filter(([, level]) => level >= low - margin && level <= high + margin)
    .map(([label, level]) => ({ label, values: level, role: "limit" }));
}

/** Added after thinning, which would slant the step. */
function withLeadIn({ x, lines, ...chart }: Chart, rest: number): Chart {
  const end = x[x.length - 1] || 1;
  return {
    ...chart,
    x: [-LEAD_IN * end, -1e-6 * end, ...x],
    lines: lines.map(({ values, ...line }) => ({
      ...line,
      values: typeof values === "number" ? values : [rest, rest, ...values],
    })),
  };
}

function chartsOf(loop: ClosedLoop, trial: Trial, run: LoopRun, rival?: { run: LoopRun; label: string }): Chart[] {
  const { inputs, outputs } = channelsOf(loop.model);
  const { pv, op } = namedChannels(loop.model, loop.names);
  // A response counts as at rest once its last third is flat, and that third need not be seen.
  const shown = run.pv[0].length - (run.endings[1] === "at rest" ? Math.floor(run.scans[1] / 3) : 0);
  const seconds: number[] = [];
  for (let k = 0; k < shown; k++) seconds.push(k * trial.period);
  const marks = run.scans[1] > 0 ? [{ at: seconds[run.scans[0]], label: "load" }] : [];
  const line = (label: string, values: number[], role?: Line["role"]): Line => ({ label, role, values });
  const chart = (noun: string, { name, unit }: NamedChannel, rest: number, lines: Line[]): Chart =>
    withLeadIn(timeChart(titled(`${noun} ${name}`, unit), seconds, lines, marks), rest);
  const compared = (signal: "pv" | "op", index: number, rest: number): Line[] =>
    rival ? [line(rival.label, withinSight(rival.run[signal][index], run[signal][index], rest), "comparison")] : [];
  return [
    ...run.pv.map((values, i) => {
      const { rest } = outputs[i];
      const setpoint = run.sp[i]?.some(Number.isFinite) ? [line("setpoint", run.sp[i], "setpoint")] : [];
      return chart("Measurement", pv[i], rest, [...setpoint, ...compared("pv", i, rest), line(pv[i].name, values)]);
    }),
    ...run.op.map((values, j) => {
      const { rest } = inputs[j];
      const { opMin, opMax } = loop.frame.outputs[j];
      const limits = nearLimits(values, rest, { lowest: opMin, highest: opMax });
      return chart("Output", op[j], rest, [...compared("op", j, rest), line(op[j].name, values), ...limits]);
    }),
  ];
}

/** Settings that keep the loop from the model's working point, or from the step. */
function obstacles({ model, frame }: ClosedLoop, { actuators, setpoints, step, stepOn }: Trial): Note[] {
  const { inputs, outputs } = channelsOf(model);
  const texts = inputs.flatMap(({ rest }, j) => {
    const { name, unit } = actuators[j];
    const isInside = rest >= frame.outputs[j].opMin && rest <= frame.outputs[j].opMax;
    return isInside ? [] : [`The model rests at ${name} = ${amount(rest, unit)}, outside the output limits.`];
  });
  const { pvMin, pvMax, spMin, spMax } = frame.controlled[stepOn];
  const ends = [outputs[stepOn].rest, outputs[stepOn].rest + step];
  const span = `The step from ${ends.map((end) => amount(end, setpoints[stepOn].unit, 5)).join(" to ")}`;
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
