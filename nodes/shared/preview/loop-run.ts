import { Controller } from "../../../lib/control/controller.ts";
import type { ControlLaw } from "../../../lib/control/law.ts";
import type { PlantModel } from "../../../lib/model/plant-model.ts";
import { ProcessSimulator } from "../../../lib/model/process.ts";
import { asTransferMatrix, channelsOf } from "../../../lib/model/views.ts";
import { mismatched, type TrialSubject } from "./plan-trial.ts";
import type { Trial } from "./trial.ts";

const MAX_SCANS = 200_000;
/** Scans at rest before the step, in which the controller takes over. */
export const FIRST_SCANS = 3;
/** A signal is at rest when its latest third moves by less than this share of all that it has moved. */
const AT_REST = 0.003;
const MAX_SWINGS = 16;
/** A measurement has run away at this many times the setpoint step, if an actuator is then at its limit. */
const RUNAWAY = 30;

export interface ClosedLoop extends TrialSubject {
  /** Makes a new law. */
  law: () => ControlLaw;
  /** Answers a law's `problem`, as its worker would. */
  solve?(problem: unknown): unknown;
  /** The value of each optional signal that the law reads. */
  extras?: number[];
  /** The most scans for each of the two steps. A slow law wants fewer than the default. */
  maxScans?: number;
  /** Stands in for a plant that `model` describes only roughly. */
  process?: (trial: Pick<Trial, "period" | "mismatch">) => SteppedProcess;
}

/** A plant that starts at rest, in changes from its working point. */
export interface SteppedProcess {
  output(index: number): number;
  step(moves: number[]): void;
}

/** Why a response was followed no further. */
export type Ending = "at rest" | "swinging" | "ran away" | "unfinished";

/** A list for each channel, with a value for each scan from the setpoint step on. */
export interface LoopRun {
  pv: number[][];
  /** The working setpoints, NaN where there is none. */
  sp: number[][];
  op: number[][];
  /** The scans given to the setpoint step and to the load. A step of size 0 gets none. */
  scans: [number, number];
  endings: [Ending, Ending];
  /** Whether each actuator was held back by a limit. */
  wasLimited: boolean[];
  failure?: string;
}

/** The lowest and the highest of `values`, from an index on. */
export function extentOf(values: number[], from = 0): [low: number, high: number] {
  let low = Number.POSITIVE_INFINITY;
  let high = Number.NEGATIVE_INFINITY;
  for (let k = from; k < values.length; k++) {
    low = Math.min(low, values[k]);
    high = Math.max(high, values[k]);
  }
  return [low, high];
}

function rangeOf(values: number[], from: number): number {
  const [low, high] = extentOf(values, from);
  return high - low;
}

/** How often a signal has turned back by a tenth of its range. */
function swingsOf(values: number[], from: number): number {
  const least = rangeOf(values, from) / 10;
  let swings = 0;
  let direction = 1;
  let extreme = values[from];
  for (let k = from; k < values.length; k++) {
    const gain = direction * (values[k] - extreme);
    if (gain > 0 || gain < -least) extreme = values[k];
    if (!(gain < -least)) continue;
    swings += 1;
    direction = -direction;
  }
  return swings;
}

function endingOf({ pv, op }: LoopRun, from: number): Ending | undefined {
  const late = Math.floor((from + 2 * pv[0].length) / 3);
  const isAtRest = (values: number[]): boolean =>
    rangeOf(values, late) <= AT_REST * rangeOf(values, from) + 1e-12 * Math.abs(values[from]);
  if ([...pv, ...op].every(isAtRest)) return "at rest";
  return pv.some((values) => swingsOf(values, from) > MAX_SWINGS) ? "swinging" : undefined;
}

/** The controller as it is deployed, but in auto at the model's working point. */
export function controllerAtRest({ model, frame, law }: ClosedLoop): Controller {
  const { inputs } = channelsOf(model);
  return new Controller(
    {
      ...frame,
      controlled: frame.controlled.map((each) => ({ ...each, spSource: "remote", spTracksPv: false })),
      outputs: frame.outputs.map((each, j) => ({ ...each, startMode: "auto", opStart: inputs[j].rest })),
    },
    law(),
  );
}

export function processOf(loop: ClosedLoop, trial: Pick<Trial, "period" | "mismatch">): SteppedProcess {
  if (loop.process) return loop.process(trial);
  const simulator = new ProcessSimulator(mismatched(loop.model, trial.mismatch), trial.period);
  const state = simulator.start(channelsOf(loop.model).inputs.map(() => 0));
  return { output: (index) => simulator.output(state, index), step: (moves) => simulator.step(state, moves) };
}

export function longestDelay(model: PlantModel): number {
  if (model.kind === "state-space") return Math.max(0, ...model.system.delays);
  return Math.max(...asTransferMatrix(model).flatMap((row) => row.map(({ delay }) => delay)));
}

/** Steps the live controller against the plant. Each step is followed until it has ended, or for `scans` if given. */
export function runLoop(loop: ClosedLoop, trial: Trial, scans?: [number, number]): LoopRun {
  const { period, stepOn, loadOn } = trial;
  const { inputs, outputs } = channelsOf(loop.model);
  const process = processOf(loop, trial);
  const moves = inputs.map(() => 0);
  const controller = controllerAtRest(loop);
  const { measurements, setpoints, situation, law } = controller;
  const lists = (channels: readonly unknown[]): number[][] => channels.map(() => []);
  const run: LoopRun = {
    pv: lists(measurements),
    sp: lists(setpoints),
    op: lists(inputs),
    scans: [0, 0],
    endings: ["at rest", "at rest"],
    wasLimited: inputs.map(() => false),
  };

  // Plain loops, which make no garbage: the collector's threads would compete with running loops.
  function scan(step: number, load: number): void {
    for (let i = 0; i < measurements.length; i++) {
      const pv = outputs[i].rest + process.output(i);
      run.pv[i].push(pv);
      measurements[i].pv.set(pv);
    }
    for (let i = 0; i < setpoints.length; i++) {
      const { needsNoSetpoint, sp: own } = loop.frame.controlled[i];
      if (i === stepOn || !needsNoSetpoint || own !== null)
        setpoints[i].sp.set(outputs[i].rest + (i === stepOn ? step : 0));
    }
    for (let i = 0; i < controller.extras.length; i++) controller.extras[i].put(loop.extras?.[i]);
    law.problem = undefined;
    controller.step();
    if (law.problem !== undefined && loop.solve && controller.isOpenToAnswer)
      controller.conclude({ answer: loop.solve(law.problem) });
    if (!law.isPreparing) run.failure ??= law.failure;
    for (let i = 0; i < setpoints.length; i++) run.sp[i].push(setpoints[i].value);
    for (let j = 0; j < controller.outputs.length; j++) {
      const { op, activeLimit } = controller.outputs[j];
      const given = Number.isNaN(op) ? inputs[j].rest : op;
      run.op[j].push(given);
      run.wasLimited[j] ||= activeLimit !== null;
      moves[j] = given - inputs[j].rest + (j === loadOn ? load : 0);
    }
    process.step(moves);
    // No time has passed before the first scan.
    situation.dt = period;
  }

  function hasRunAway(from: number): boolean {
    const last = run.pv[0].length - 1;
    if (run.pv.some((values) => !(Math.abs(values[last]) < 1e20))) return true;
    const isStuck = controller.outputs.some(({ activeLimit }) => activeLimit === "opMin" || activeLimit === "opMax");
    const distance = Math.abs(run.pv[stepOn][last] - run.pv[stepOn][from]);
    return isStuck && trial.step !== 0 && distance > RUNAWAY * Math.abs(trial.step);
  }

  function follow(load: number, fixed?: number): Ending {
    const from = run.pv[0].length;
    const most = fixed ?? loop.maxScans ?? MAX_SCANS;
    let review = 20 + (3 * longestDelay(mismatched(loop.model, trial.mismatch))) / period;
    for (let count = 1; count <= most; count++) {
      scan(trial.step, load);
      if (hasRunAway(from)) return "ran away";
      if (count < review || fixed !== undefined) continue;
      const ending = endingOf(run, from);
      if (ending) return ending;
      review *= 1.1;
    }
    return (most > 0 && endingOf(run, from)) || "unfinished";
  }

  for (let count = 0; count < FIRST_SCANS; count++) scan(0, 0);
  for (const values of [...run.pv, ...run.sp, ...run.op]) values.length = 0;
  run.wasLimited.fill(false);
  if (trial.step !== 0) run.endings[0] = follow(0, scans?.[0]);
  run.scans[0] = run.pv[0].length;
  if (trial.load !== 0 && run.endings[0] !== "ran away") run.endings[1] = follow(trial.load, scans?.[1]);
  run.scans[1] = run.pv[0].length - run.scans[0];
  return run;
}
