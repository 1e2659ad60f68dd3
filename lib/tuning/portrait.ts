// The performance portrait method of Huba (2012) and of Huba and Vrancic (2022): a table of simulated responses, free
// of units, that is searched for the fastest tuning within bounds on their shape.
import { findPeak, frequencyResponse } from "../model/frequency.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { magnitude, ONE, plus } from "../numerics/complex.ts";
import { Refusal, refuseValue, requireNonNegative, requirePositive } from "../refusal.ts";
import { type LoopPoint, PortraitRuns, type Resolution, type StepScore } from "./portrait-runs.ts";
import { evenlySpaced } from "./predictor-portrait.ts";
import { requireMs } from "./robustness.ts";

export type Axis = readonly [first: number, last: number, count: number];

export interface PortraitPlan extends Resolution {
  /** How often the plant integrates: once, for a PI, or twice, for a PID, which needs `delta`. */
  order: 1 | 2;
  grid: { kappa: Axis; delta?: Axis; tauI: Axis; b: Axis };
}

export interface PortraitPoint extends LoopPoint {
  /** The setpoint weight. */
  b: number;
  setpoint: StepScore;
  load: StepScore;
}

export interface PerformancePortrait extends PortraitPlan {
  /** The grid points at which the loop settles. */
  points: PortraitPoint[];
}

export interface PortraitWish {
  /** The most needless movement of the measurement and of the output, after a unit step and in the portrait's units. */
  epsY: number;
  epsU: number;
  /** 1 counts only setpoint steps and 0 only loads. 0.5 when absent. */
  weightSetpoint?: number;
  /** The highest sensitivity peak allowed. */
  msMax?: number;
  /** Keeps only PIDs that have a series form. */
  seriesOnly?: boolean;
  /** Other plants, as multiples of gain and dead time, on which the bounds must hold too. The mean IAE then counts. */
  variations?: readonly { gain: number; delay: number }[];
}

const MAX_POINTS = 1e6;
const MAX_STEPS = 1e5;
const MAX_WORK = 5e9;
const MAX_VARIATIONS = 32;
/** Costs closer than this are a tie. */
const TIE = 1e-6;
const FREQUENCIES = evenlySpaced(-2, 1, 60).map((power) => 10 ** power);

function valuesOf(name: string, axis: Axis | undefined, check: typeof requirePositive): number[] {
  if (!Array.isArray(axis) || axis.length !== 3) refuseValue(name, axis, "be [first, last, count]");
  const [first, last, count] = axis;
  check(`${name}[0]`, first);
  check(`${name}[1]`, last);
  if (!(Number.isInteger(count) && count >= 1 && count <= MAX_POINTS)) {
    refuseValue(`${name}[2]`, count, `be a whole number from 1 to ${MAX_POINTS}`);
  }
  return evenlySpaced(first, last, count);
}

/** Simulates a grid. The papers' grids take a good part of a second, so keep this off the event loop. */
export function fillPortrait(plan: PortraitPlan): PerformancePortrait {
  const { order, grid, stepsPerDelay, horizon } = plan;
  if (order !== 1 && order !== 2) refuseValue("order", order, "be 1 or 2");
  if (!(Number.isInteger(stepsPerDelay) && stepsPerDelay > 0)) {
    refuseValue("stepsPerDelay", stepsPerDelay, "be a whole number above 0");
  }
  requirePositive("horizon", horizon);
  const kappas = valuesOf("kappa", grid.kappa, requirePositive);
  const deltas = order === 2 ? valuesOf("delta", grid.delta, requirePositive) : [0];
  const resets = valuesOf("tauI", grid.tauI, requirePositive);
  const weights = valuesOf("b", grid.b, requireNonNegative);
  const [size, steps] = [kappas.length * deltas.length * resets.length * weights.length, stepsPerDelay * horizon];
  if (size > MAX_POINTS || steps > MAX_STEPS || size * steps > MAX_WORK) {
    const limits = `${MAX_POINTS} points, ${MAX_STEPS} steps and ${MAX_WORK} in all`;
    throw new Refusal("too-large", `the grid has ${size} points of ${steps} steps, but the limits are ${limits}`);
  }

  const runs = new PortraitRuns(order, plan);
  const points: PortraitPoint[] = [];
  for (const kappa of kappas) {
    for (const delta of deltas) {
      for (const tauI of resets) {
        if (!runs.run({ kappa, delta, tauI })) continue;
        const load = runs.scoreLoad();
        for (const [k, setpoint] of runs.scoreSetpoints(weights).entries()) {
          points.push({ kappa, delta, tauI, b: weights[k], setpoint, load });
        }
      }
    }
  }
  return { ...plan, points };
}

/** The scores of a point's controller on a plant with this gain and dead time, in that plant's units; null if unsettled. */
export function scoreOnPlant(
  runs: PortraitRuns,
  order: 1 | 2,
  { kappa, delta, tauI, b }: LoopPoint & { b: number },
  { gain, delay }: { gain: number; delay: number },
): { setpoint: StepScore; load: StepScore } | null {
  const reach = gain * delay ** order;
  if (!runs.run({ kappa: kappa * reach, delta: delta * gain * delay, tauI: tauI / delay })) return null;
  const [setpoint, load, size] = [runs.scoreSetpoints([b])[0], runs.scoreLoad(), Math.abs(reach)];
  return {
    setpoint: { iae: setpoint.iae * delay, tvY: setpoint.tvY, tvU: setpoint.tvU / size },
    load: { iae: load.iae * size * delay, tvY: load.tvY * size, tvU: load.tvU },
  };
}

function sensitivityPeak(order: 1 | 2, { kappa, delta, tauI }: LoopPoint, gain: number, delay: number): number {
  const num = [delta * gain, kappa * gain, (kappa * gain) / tauI];
  const loop: TransferFunction = { num, den: order === 1 ? [1, 0, 0] : [1, 0, 0, 0], delay };
  return findPeak((omega) => 1 / magnitude(plus(ONE, frequencyResponse(loop, omega))), FREQUENCIES).value;
}

function checkWish({ epsY, epsU, weightSetpoint = 0.5, msMax, variations = [] }: PortraitWish): void {
  requirePositive("epsY", epsY);
  requirePositive("epsU", epsU);
  if (!(weightSetpoint >= 0 && weightSetpoint <= 1)) refuseValue("weightSetpoint", weightSetpoint, "be from 0 to 1");
  if (msMax !== undefined) requireMs(msMax);
  if (variations.length > MAX_VARIATIONS)
    refuseValue("variations", variations, `have at most ${MAX_VARIATIONS} entries`);
  for (const [i, { gain, delay }] of variations.entries()) {
    requirePositive(`variations[${i}].gain`, gain);
    requirePositive(`variations[${i}].delay`, delay);
  }
}

/** The fastest point that obeys the wish, or null for none. No bound is ever relaxed. */
export function searchPortrait(portrait: PerformancePortrait, wish: PortraitWish): PortraitPoint | null {
  checkWish(wish);
  const { epsY, epsU, weightSetpoint = 0.5, msMax, seriesOnly = false, variations = [] } = wish;
  const { order } = portrait;
  const runs = new PortraitRuns(order, portrait);
  const obeys = ({ tvY, tvU }: StepScore): boolean => tvY <= epsY && tvU <= epsU;
  // Points that differ only in b are the same loop, and share their load score.
  const verdicts = new Map<StepScore, boolean>();
  const isRobust = (point: PortraitPoint): boolean => {
    if (msMax === undefined) return true;
    const plants = [{ gain: 1, delay: 1 }, ...variations];
    const verdict =
      verdicts.get(point.load) ??
      plants.every(({ gain, delay }) => sensitivityPeak(order, point, gain, delay) <= msMax);
    verdicts.set(point.load, verdict);
    return verdict;
  };

  const admissible = portrait.points.flatMap((point) => {
    if (seriesOnly && point.tauI * point.kappa < 4 * point.delta - 1e-9) return [];
    if (!(obeys(point.setpoint) && obeys(point.load) && isRobust(point))) return [];
    const sums = { point, setpoint: point.setpoint.iae, load: point.load.iae };
    for (const variation of variations) {
      const scores = scoreOnPlant(runs, order, point, variation);
      if (!(scores && obeys(scores.setpoint) && obeys(scores.load))) return [];
      sums.setpoint += scores.setpoint.iae;
      sums.load += scores.load.iae;
    }
    return [sums];
  });
  if (admissible.length === 0) return null;
  const [leastSetpoint, leastLoad] = (["setpoint", "load"] as const).map((step) =>
    admissible.reduce((least, sums) => Math.min(least, sums[step]), Number.POSITIVE_INFINITY),
  );
  const cost = ({ setpoint, load }: { setpoint: number; load: number }, weight: number): number =>
    (weight * setpoint) / leastSetpoint + ((1 - weight) * load) / leastLoad;
  return admissible.reduce((best, next) => {
    const saving = cost(best, weightSetpoint) - cost(next, weightSetpoint);
    return saving > TIE || (saving > -TIE && cost(next, 0.5) < cost(best, 0.5)) ? next : best;
  }).point;
}
