import { clamp } from "../numerics/clamp.ts";
import type { Complex } from "../numerics/polynomial.ts";
import { largestMagnitude } from "../numerics/statistics.ts";
import { dynamicsOf, type EquationsModel } from "./dynamics.ts";
import { EquationProcess } from "./equation-process.ts";
import { polesOf } from "./minimal.ts";
import { horizonOf, type Outcome, type StepResponse, settling, startsTheWrongWay } from "./step-shape.ts";
import { isGrowing } from "./views.ts";

const STEPS = 1000;
const MAX_STEPS = 20_000;
/** States times the longest run, in units of the fastest time constant. It bounds the work on stiff equations. */
const MAX_WORK = 1e7;
/** In units of the fastest time constant: the longest step that the substeps can follow. */
const MAX_STEP = 1000;
const MAX_EXTENSIONS = 6;

export interface EquationStep {
  /** For each output. `alone` is its course with no step, and `values` what each unit of the step adds to that. */
  responses: (StepResponse & { alone: number[] })[];
  isUnstableAtStart: boolean;
  /** When the equations stopped giving numbers, if they did. */
  failsAt?: number;
}

interface Trial {
  time: number[];
  outputs: { alone: number[]; values: number[] }[];
  failsAt?: number;
  isInexact: boolean;
}

/** Of the equations linearised at their start, per second. */
function polesAtStart(model: EquationsModel, inputs: readonly number[]): Complex[] {
  const dynamics = dynamicsOf(model);
  const z = Float64Array.from(dynamics.start);
  const jacobian = new Float64Array(model.states.length * z.length);
  // One Euler step of 1 s has the Jacobian I + A.
  dynamics.stepper(model.period ?? 1, 1, "euler")(z, Float64Array.from(inputs), z.slice(), jacobian);
  if (!jacobian.every(Number.isFinite)) return [];
  const a = model.states.map((_, i) => model.states.map((_, j) => jacobian[i * z.length + j] - Number(i === j)));
  if (!model.isDiscrete) return polesOf(a);
  const period = model.period ?? 1;
  return polesOf(a).map(({ re, im }) => ({
    re: Math.log(Math.max(Math.hypot(1 + re, im), 1e-3)) / period,
    im: Math.atan2(im, 1 + re) / period,
  }));
}

function attempt(model: EquationsModel, stepped: number[], size: number, seconds: number, fastest: number): Trial {
  const period = model.isDiscrete ? (model.period ?? 1) : Math.min(seconds / STEPS, MAX_STEP / fastest);
  const process = new EquationProcess(model, { period });
  const { inputRest } = process.dynamics;
  const [left, moved] = [process.start(inputRest), process.start(stepped)];
  const trial: Trial = { time: [], outputs: model.outputs.map(() => ({ alone: [], values: [] })), isInexact: false };
  for (let k = 0; k <= clamp(Math.round(seconds / period), 10, MAX_STEPS) && !trial.isInexact; k++) {
    const alone = model.outputs.map((_, i) => process.output(left, i));
    const values = alone.map((value, i) => (process.output(moved, i) - value) / size);
    if (!values.every(Number.isFinite)) return { ...trial, failsAt: k * period };
    trial.time.push(k * period);
    for (const [i, output] of trial.outputs.entries()) {
      output.alone.push(alone[i]);
      output.values.push(values[i]);
    }
    process.step(left, inputRest);
    process.step(moved, stepped);
    trial.isInexact = k > STEPS / 10 && moved.inexact !== undefined && left.inexact !== undefined;
  }
  return trial;
}

function quarter(values: readonly number[], which: number): number[] {
  const width = Math.floor((values.length - 1) / 4);
  return values.slice(values.length - 1 - (5 - which) * width, values.length - (4 - which) * width);
}

function swingOf(values: readonly number[]): number {
  return Math.max(...values) - Math.min(...values);
}

function hasSettled(values: readonly number[]): boolean {
  return swingOf(quarter(values, 4)) <= 1e-3 * largestMagnitude(values);
}

function outcomeOf(time: number[], values: number[], isCutShort: boolean): Outcome {
  const final = values[values.length - 1];
  if (hasSettled(values))
    return settling({ time, values }, Math.abs(final) < 1e-3 * largestMagnitude(values) ? 0 : final);
  if (isCutShort) return { kind: "unsettled" };
  const [third, fourth] = [quarter(values, 3), quarter(values, 4)];
  const growth = swingOf(fourth) / swingOf(third);
  const rise = final - fourth[0];
  if (growth > 1.1) return { kind: "runs-away" };
  if (Math.abs(rise) < 0.99 * swingOf(fourth)) return { kind: growth > 0.95 ? "swings" : "unsettled" };
  return Math.abs(growth - 1) < 1e-3 ? { kind: "ramps", rate: rise / time[fourth.length - 1] } : { kind: "unsettled" };
}

/**
 * How equations answer a step of `size` in one input, from their starting values. Those need not be at rest, so the
 * answer is the difference from a run with no step. Difference equations with no sample time count steps as seconds.
 */
export function equationStep(model: EquationsModel, input: number, size: number): EquationStep {
  const stepped = model.inputs.map(({ value }, j) => (j === input ? value + size : value));
  const poles = polesAtStart(model, stepped);
  const isUnstableAtStart = poles.some(isGrowing);
  const fastest = Math.max(0, ...poles.map(({ re, im }) => Math.hypot(re, im)));
  const longest = model.isDiscrete ? MAX_STEPS * (model.period ?? 1) : MAX_WORK / model.states.length / fastest;
  const needed = horizonOf(poles) || 10 * (model.period ?? 1);
  let seconds = Math.min(needed, longest);
  const first = attempt(model, stepped, size, seconds, fastest);
  // Away from the start, equations that are not linear may be much slower.
  let last = first;
  const isOver = ({ outputs }: Trial): boolean =>
    outputs.every(({ alone, values }) => hasSettled(model.inputs.length > 0 ? values : alone));
  const extensions = fastest > 0 ? MAX_EXTENSIONS / 2 : MAX_EXTENSIONS;
  for (let i = 0; i < extensions && last.failsAt === undefined && !isOver(last) && 4 * seconds <= longest; i++) {
    seconds *= 4;
    const longer = attempt(model, stepped, size, seconds, fastest);
    if (longer.isInexact || longer.failsAt !== undefined) break;
    last = longer;
  }
  const isCutShort = needed > longest || first.failsAt !== undefined || first.isInexact;
  const responses = last.outputs.map(({ values }, i) => {
    const outcome: Outcome = values.length < 5 ? { kind: "unsettled" } : outcomeOf(last.time, values, isCutShort);
    if (model.isDiscrete && "settlingTime" in outcome) {
      outcome.settlingTime = last.time.find((moment) => moment >= outcome.settlingTime) ?? outcome.settlingTime;
    }
    const { time, outputs } = "settlingTime" in outcome || outcome.kind === "unmoved" ? last : first;
    const end = "settlingTime" in outcome ? 1.4 * outcome.settlingTime : Number.POSITIVE_INFINITY;
    const count = Math.max(10, time.filter((moment) => moment <= end).length);
    const [alone, shown] = [outputs[i].alone.slice(0, count), outputs[i].values.slice(0, count)];
    const isInverse = startsTheWrongWay(shown, outcome);
    return { time: time.slice(0, count), alone, values: shown, outcome, delay: 0, isInverse };
  });
  return { responses, isUnstableAtStart, failsAt: first.failsAt };
}
