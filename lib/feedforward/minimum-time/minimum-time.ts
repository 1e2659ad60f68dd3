import type { LinearSolver } from "../../numerics/linear-programme.ts";
import { toDigits } from "../../numerics/number-text.ts";
import { Refusal, refuseValue, requirePositive } from "../../refusal.ts";
import type { CoupledPlant } from "./coupled-plant.ts";
import { HorizonProgramme, type Levels, type MoveLimits } from "./horizon-programme.ts";
import { FINE, type Start } from "./sampled-responses.ts";

export const MAX_STEPS = 240;
/** The most samples in the time that a plant takes to settle. */
export const MAX_TAIL_SAMPLES = 4000;
/** How far an output may pass a limit, as a share of its scale. */
const EXCESS = 1e-3;
const MAX_REPLAYS = 25;
const GROWTH = 1.6;

export interface MinimumTimeRequest extends Omit<MoveLimits, "scale"> {
  sampleTime: number;
  scale?: readonly number[];
  /** At rest by default. */
  start?: Start;
  /** The move is given at least this many seconds, and spends them on being calm. */
  shortest?: number;
  /** Keeps the output limits at the samples only. What happens between them is still given as `excess`. */
  samplesOnly?: boolean;
}

export interface MinimumTimePlan {
  steps: number;
  sampleTime: number;
  transitionTime: number;
  finalInput: number[];
  levels: Levels;
  /** The furthest that an output passes a limit on a grid ten times finer, as a share of its scale. */
  excess: number;
}

/**
 * The quickest move of interacting loops within limits (Consolini, Lini, Piazzi and Visioli): a linear programme
 * tests each horizon, and bisection finds the shortest. `onSolve` is called before each programme.
 */
export function planMinimumTime(
  solve: LinearSolver,
  plant: CoupledPlant,
  request: MinimumTimeRequest,
  onSolve?: () => void,
): MinimumTimePlan {
  checkRequest(plant, request);
  const { sampleTime, change, uMin, uMax, yMin, yMax } = request;
  const largest = Math.max(...change.map(Math.abs)) || 1;
  const scale = request.scale ?? change.map((value) => Math.abs(value) || largest);
  const zeros = change.map(() => 0);
  const start = request.start ?? { motion: plant.rest(zeros), inputs: zeros };
  const programme = new HorizonProgramme(solve, plant, start, { ...request, scale }, sampleTime, MAX_STEPS);
  const { finalInput } = programme;
  for (const [j, final] of finalInput.entries()) {
    const rounding = 1e-9 * (uMax[j] - uMin[j]);
    const isInputOut = final < uMin[j] - rounding || final > uMax[j] + rounding;
    if (isInputOut || change[j] < yMin[j] || change[j] > yMax[j]) {
      throw new Refusal(
        "target-outside-limits",
        `${isInputOut ? "input" : "output"} ${j + 1} would end beyond its limits`,
      );
    }
  }
  const attempt = (steps: number, isCalm?: boolean): Levels | undefined => {
    onSolve?.();
    return programme.attempt(steps, isCalm);
  };
  let steps = firstThatFits(attempt, Math.max(1, Math.ceil((request.shortest ?? 0) / sampleTime - 1e-9)), sampleTime);
  for (let round = 0; round < MAX_REPLAYS; round++) {
    const levels = attempt(steps, true);
    if (!levels) steps = firstThatFits(attempt, steps + 1, sampleTime);
    else if (programme.replay(steps, levels, request.samplesOnly ? FINE : 1, EXCESS / 4) <= EXCESS) {
      const excess = programme.replay(steps, levels, 1, Infinity);
      return { steps, sampleTime, transitionTime: steps * sampleTime, finalInput, levels, excess };
    }
  }
  throw new Refusal("limits-between-samples", "no plan was found that keeps the output limits between its samples");
}

function firstThatFits(attempt: (steps: number) => unknown, from: number, sampleTime: number): number {
  let [low, high] = [from - 1, from];
  while (high > MAX_STEPS || !attempt(high)) {
    if (high >= MAX_STEPS) {
      const seconds = toDigits(MAX_STEPS * sampleTime, 3);
      throw new Refusal("horizon-too-long", `no move of up to ${seconds} s keeps within the limits`);
    }
    low = high;
    high = Math.min(MAX_STEPS, from + Math.ceil(GROWTH * (high - from + 1)));
  }
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (attempt(middle)) high = middle;
    else low = middle;
  }
  return high;
}

function checkRequest({ size, tail }: CoupledPlant, request: MinimumTimeRequest): void {
  requirePositive("sampleTime", request.sampleTime);
  const shortest = tail / MAX_TAIL_SAMPLES;
  if (request.sampleTime < shortest) refuseValue("sampleTime", request.sampleTime, `be at least ${shortest}`);
  const rules: [keyof MoveLimits, string, (value: number) => boolean][] = [
    ["change", "finite", Number.isFinite],
    ["uMin", "finite and at most 0", (value) => Number.isFinite(value) && value <= 0],
    ["uMax", "finite and at least 0", (value) => Number.isFinite(value) && value >= 0],
    ["yMin", "at most 0", (value) => value <= 0],
    ["yMax", "at least 0", (value) => value >= 0],
    ["rateMax", "above 0", (value) => value > 0],
    ["settleBand", "above 0", (value) => value > 0],
    ["scale", "above 0", (value) => value > 0],
  ];
  for (const [index, [field, rule, holds]] of rules.entries()) {
    const list = request[field];
    const isOptional = index >= rules.findIndex(([name]) => name === "rateMax");
    if (list === undefined && isOptional) continue;
    if (!Array.isArray(list) || list.length !== size) refuseValue(field, list, `be a list of ${size}`);
    for (const [i, value] of list.entries()) {
      if (value === null ? field !== "rateMax" : !holds(value)) refuseValue(`${field}[${i}]`, value, `be ${rule}`);
    }
  }
}
