import type { TransferMatrix } from "../../model/transfer-function.ts";
import { clamp } from "../../numerics/clamp.ts";
import { loadLinearSolver } from "../../numerics/linear-programme.ts";
import { Refusal } from "../../refusal.ts";
import { CoupledPlant, type Motion } from "./coupled-plant.ts";
import { endOf, fromLevels, type Schedule, scheduledAt } from "./input-schedule.ts";
import { MAX_TAIL_SAMPLES, type MinimumTimePlan, planMinimumTime } from "./minimum-time.ts";

/** A model that plays schedules of feedforward. Its input is `base` + ff, and its output is added to `offset`. */
export interface Playback {
  motion: Motion;
  base: number[];
  offset: number[];
  schedules: Schedule[];
  /** Seconds into the schedules. */
  elapsed: number;
}

export interface CoupledChannel {
  target: number;
  ffMin: number;
  ffMax: number;
  opRate: number | null;
  pvLow: number | null;
  pvHigh: number | null;
}

export interface MoveStyle {
  /** Shares of each output's change. A band of 0 asks for exact rest, and a null overshoot allows any. */
  settleBand: number;
  overshoot: number | null;
  moveTimeMin: number;
}

export interface CoupledRequest extends MoveStyle {
  transfers: TransferMatrix;
  playback: Playback;
  channels: CoupledChannel[];
  /** The scan period, and the seconds for which the old schedules play on before the new ones take over. */
  period: number;
  wait: number;
}

export interface CoupledMove {
  schedules: Schedule[];
  duration: number;
  /** Nothing was moving, so the schedules may start at any time. */
  isFromRest: boolean;
}

const USUAL_STEPS = 48;
const COARSER = 4;
const MAX_REGRIDS = 2;
const FORECAST_POINTS = 400;
/** An output that is to stay put is scaled by this share of what the inputs would do to it one by one. */
const COUPLING_SHARE = 0.2;
const MIN_SCALE = 1e-6;
const AT_REST = 1e-3;
/** Room for the difference between a plan and its playback in held steps, as a share of the scale. */
const LEEWAY = 1e-4;
const USUAL_SOLVES = 25;

const added = (a: readonly number[], b: readonly number[]): number[] => a.map((value, i) => value + b[i]);

/** The feedforward to hold for the coming `period`: the schedules' value in the middle of it. */
export function feedforwardOf({ schedules, elapsed }: Playback, period: number): number[] {
  return schedules.map((schedule) => scheduledAt(schedule, elapsed + period / 2));
}

export function play(plant: CoupledPlant, playback: Playback, ff: readonly number[], seconds: number): void {
  plant.advance(playback.motion, added(playback.base, ff), seconds);
  playback.elapsed += seconds;
}

export function setpointsOf(plant: CoupledPlant, { motion, offset }: Playback): number[] {
  return added(plant.outputs(motion), offset);
}

export function finalFeedforward(plant: CoupledPlant, { base, offset }: Playback, targets: number[]): number[] {
  return plant.inputFor(targets.map((target, i) => target - offset[i])).map((input, j) => input - base[j]);
}

export function secondsLeft({ schedules, elapsed }: Playback): number {
  return Math.max(0, ...schedules.map((schedule) => endOf(schedule)[0] - elapsed));
}

/** Each output's change over the next `seconds`, if the schedules play on: its lowest and its highest. */
function forecast(plant: CoupledPlant, from: Playback, seconds: number): { low: number; high: number }[] {
  const playback = structuredClone(from);
  const first = plant.outputs(playback.motion);
  const ranges = first.map(() => ({ low: 0, high: 0 }));
  const interval = seconds / FORECAST_POINTS;
  for (let point = 0; point < FORECAST_POINTS; point++) {
    play(plant, playback, feedforwardOf(playback, interval), interval);
    for (const [i, output] of plant.outputs(playback.motion).entries()) {
      ranges[i].low = Math.min(ranges[i].low, output - first[i]);
      ranges[i].high = Math.max(ranges[i].high, output - first[i]);
    }
  }
  return ranges;
}

/** Plans a minimum-time move from wherever the playback will be after `wait`. It blocks its thread. */
export async function planCoupledMove(
  request: CoupledRequest,
  progress?: (fraction: number) => void,
): Promise<CoupledMove> {
  const { channels, period, wait, settleBand, overshoot, moveTimeMin } = request;
  const plant = new CoupledPlant(request.transfers);
  const playback = structuredClone(request.playback);
  const isHeld = secondsLeft(playback) === 0;
  for (let scan = Math.round(wait / period); scan > 0; scan--)
    play(plant, playback, feedforwardOf(playback, period), period);
  const origin = playback.schedules.map((schedule) => scheduledAt(schedule, playback.elapsed - 1e-6 * period));
  const present = setpointsOf(plant, playback);
  const targets = channels.map(({ target }) => target);
  const travel = finalFeedforward(plant, playback, targets).map((final, j) => final - origin[j]);
  const change = targets.map((target, i) => target - present[i]);
  const ahead = forecast(plant, playback, secondsLeft(playback) + plant.tail);
  const uMin = channels.map(({ ffMin }, j) => Math.min(0, travel[j], ffMin - origin[j]));
  const uMax = channels.map(({ ffMax }, j) => Math.max(0, travel[j], ffMax - origin[j]));
  const ownTravel = plant.inputFor(change);
  const scale = plant.gains.map((row, i) => {
    const effect = (sizes: number[]): number => row.reduce((sum, gain, j) => sum + Math.abs(gain * sizes[j]), 0);
    const coupling = COUPLING_SHARE * Math.max(effect(ownTravel), ahead[i].high - ahead[i].low);
    return Math.max(Math.abs(change[i]), coupling, MIN_SCALE * (effect(uMax) + effect(uMin)), Number.EPSILON);
  });
  const bounds = channels.map(({ pvLow, pvHigh }, i) => {
    const margin = overshoot === null ? Infinity : Math.max(overshoot, LEEWAY) * scale[i];
    // What is already in the dead time cannot be stopped, even if it lies beyond a limit.
    const delay = Math.min(...plant.paths.map(({ output, transfer }) => (output === i ? transfer.delay : Infinity)));
    const committed = forecast(plant, playback, delay)[i];
    const low = Math.max(Math.min(ahead[i].low, change[i]) - margin, (pvLow ?? -Infinity) - present[i]);
    const high = Math.min(Math.max(ahead[i].high, change[i]) + margin, (pvHigh ?? Infinity) - present[i]);
    const leeway = LEEWAY * scale[i];
    return [Math.min(low, committed.low - leeway), Math.max(high, committed.high + leeway)];
  });
  const limits = {
    start: { motion: playback.motion, inputs: added(playback.base, origin) },
    change,
    scale,
    uMin,
    uMax,
    yMin: bounds.map(([low]) => low),
    yMax: bounds.map(([, high]) => high),
    rateMax: channels.map(({ opRate }) => opRate),
    settleBand: settleBand > 0 ? scale.map((size) => settleBand * size) : undefined,
    shortest: moveTimeMin,
  };
  const solve = await loadLinearSolver();
  let solves = 0;
  // The number of programmes is not known beforehand.
  const onSolve = (): void => progress?.(1 - Math.exp(-++solves / USUAL_SOLVES));
  const slewing = Math.max(...travel.map((size, j) => Math.abs(size) / (channels[j].opRate ?? Infinity)));
  const { levels, sampleTime, transitionTime } = onSuitableGrid(plant, period, Math.max(slewing, moveTimeMin), (time) =>
    planMinimumTime(solve, plant, { ...limits, sampleTime: time }, onSolve),
  );
  return {
    schedules: levels.map((list, j) => fromLevels(origin[j], list, sampleTime, channels[j].opRate !== null)),
    duration: transitionTime,
    isFromRest:
      isHeld &&
      forecast(plant, request.playback, plant.tail).every(({ low, high }, i) => high - low <= AT_REST * scale[i]),
  };
}

/** Finds a sample time, a whole number of scans, at which the move has some tens of steps. */
function onSuitableGrid(
  plant: CoupledPlant,
  period: number,
  atLeast: number,
  plan: (sampleTime: number) => MinimumTimePlan,
): MinimumTimePlan {
  const finest = Math.max((1.01 * plant.tail) / MAX_TAIL_SAMPLES, atLeast / (2 * USUAL_STEPS));
  const inScans = (seconds: number): number =>
    period * Math.max(1, Math.round(seconds / period), Math.ceil(finest / period));
  const tryAt = (sampleTime: number): MinimumTimePlan | Refusal => {
    try {
      return plan(sampleTime);
    } catch (error) {
      if (error instanceof Refusal) return error;
      throw error;
    }
  };
  let sampleTime = inScans(clamp((plant.tail + atLeast) / USUAL_STEPS, 0, 1 / plant.fastestRinging));
  let best = tryAt(sampleTime);
  for (let round = 0; round < MAX_REGRIDS && best instanceof Refusal; round++) {
    if (best.code === "target-outside-limits") break;
    // A plant that is already moving may need quicker action than the grid allowed, and a slow move more time.
    const finer =
      round === 0 && inScans(sampleTime / COARSER) < sampleTime ? tryAt(inScans(sampleTime / COARSER)) : best;
    sampleTime *= COARSER;
    best = finer instanceof Refusal ? tryAt(sampleTime) : finer;
  }
  if (best instanceof Refusal) throw best;
  for (let round = 0; round < MAX_REGRIDS && best.steps < USUAL_STEPS / 2; round++) {
    const next = inScans(best.transitionTime / USUAL_STEPS);
    const finer: MinimumTimePlan | Refusal = next < best.sampleTime ? tryAt(next) : best;
    if (finer instanceof Refusal || finer.transitionTime >= best.transitionTime) break;
    best = finer;
  }
  return best;
}
