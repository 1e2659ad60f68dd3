import { Matrix } from "ml-matrix";
import { polesOf } from "../../model/minimal.ts";
import { isGrowing } from "../../model/views.ts";
import { spectralRadius } from "../../numerics/eigenvalues.ts";
import { matrixOf, symmetricPart, toQuadraticForm } from "../../numerics/matrices.ts";
import { toDigits } from "../../numerics/number-text.ts";
import { Refusal } from "../../refusal.ts";
import type { LinearPlant } from "./plant.ts";
import { integratedOf, type LqProblem } from "./problem.ts";
import { transition } from "./sampling.ts";

const MIN_TIME = 1e-5;
const DOUBLINGS = 44;
const SAMPLES_PER_RESPONSE = 10;
const RESPONSES_PER_INTEGRAL_TIME = 2;
const NOISE_PER_ERROR = 0.1;

/** What follows from the acceptable errors and moves, whatever the period. */
export interface Derived {
  /** The rate per second at which the plant runs away by itself; 0 if it does not. */
  readonly growth: number;
  /** A scan period that is short enough for this loop. */
  readonly advisedPeriod: number;
  readonly integralTimes: number[];
  readonly noises: number[];
  readonly upsets: number[];
}

/** The seconds in which an error doubles if the plant is left alone; infinite if it does not run away. */
export function doublingTime({ growth }: Derived): number {
  return Math.LN2 / growth;
}

function growthOf({ a, step }: LinearPlant): number {
  if (step === null) return Math.max(0, ...polesOf(a).flatMap((pole) => (isGrowing(pole) ? [pole.re] : [])));
  // Rounding scatters a repeated pole at 1 by about this much.
  const radius = spectralRadius(a);
  return radius > 1 + 1e-5 ? Math.log(radius) / step : 0;
}

/**
 * For each measurement, the seconds that the acceptable swings take to shift it by its acceptable error, or by 63 % of
 * all that they can; dead time apart. Infinite for one that they do not shift.
 */
function responseTimes({ plant, measurements, actuators, effort = 1 }: LqProblem): number[] {
  const n = plant.a.length;
  const first = plant.step ?? MIN_TIME;
  const c = matrixOf(plant.c);
  const moves = plant.sources.map((input) => effort * actuators[input].acceptableSwing);
  const shifts: number[][] = [];
  for (let held = transition(plant, first); shifts.length < DOUBLINGS; held = held.mmul(held)) {
    const steps = c.mmul(held.subMatrix(0, n - 1, n, held.columns - 1));
    const shift = steps.abs().mulRowVector(moves).sum("row");
    if (!shift.every(Number.isFinite)) break;
    shifts.push(shift);
  }
  return measurements.map(({ acceptableError }, i) => {
    const path = shifts.map((shift) => shift[i]);
    const wanted = Math.min(acceptableError, 0.63 * Math.max(0, ...path));
    if (wanted === 0) return Number.POSITIVE_INFINITY;
    const k = path.findIndex((shift) => shift >= wanted);
    return k === 0 ? first : first * 2 ** (k - 1) * (1 + (wanted - path[k - 1]) / (path[k] - path[k - 1]));
  });
}

export function derive(problem: LqProblem): Derived {
  const { plant, measurements, actuators } = problem;
  const growth = growthOf(plant);
  const responses = responseTimes(problem);
  if (!responses.some(Number.isFinite)) {
    throw new Refusal("zero-gain", "model cannot be used: no input moves any measurement", { field: "model" });
  }
  const delay = Math.max(...plant.delays);
  const quickest = Math.min(Math.min(...responses) + Math.min(...plant.delays), 1 / growth);
  return {
    growth,
    advisedPeriod: plant.step ?? toDigits(quickest / SAMPLES_PER_RESPONSE, 1),
    integralTimes: measurements.map(
      ({ integralTime }, i) => integralTime ?? RESPONSES_PER_INTEGRAL_TIME * (responses[i] + delay),
    ),
    noises: measurements.map(({ noise, acceptableError }) => noise ?? NOISE_PER_ERROR * acceptableError),
    upsets: actuators.map(({ upset, acceptableSwing }) => upset ?? acceptableSwing),
  };
}

function inverseSquares(sizes: readonly number[]): number[][] {
  return Matrix.diag(sizes.map((size) => size ** -2)).to2DArray();
}

export interface Weights {
  readonly q: Matrix;
  readonly r: Matrix;
  /** Absent with no integrator. */
  readonly qi?: Matrix;
}

/** Each weight is one over the square of what is acceptable: Bryson's rule. */
export function weightsOf(problem: LqProblem, derived: Derived): Weights {
  const { plant, measurements, actuators, effort = 1 } = problem;
  const errors = measurements.map(({ acceptableError }) => acceptableError);
  const seen = matrixOf(plant.c).divColumnVector(errors);
  const areas = integratedOf(problem).map((i) => errors[i] * derived.integralTimes[i]);
  const q = problem.Q ?? seen.transpose().mmul(seen).to2DArray();
  const r = problem.R ?? inverseSquares(actuators.map(({ acceptableSwing }) => acceptableSwing));
  return {
    q: toQuadraticForm("Q", q, plant.a.length, "semidefinite"),
    r: toQuadraticForm("R", r, actuators.length, "definite").div(effort ** 2),
    qi:
      areas.length > 0
        ? toQuadraticForm("Qi", problem.Qi ?? inverseSquares(areas), areas.length, "definite")
        : undefined,
  };
}

/** The covariances per sample: the upsets act where the inputs do, and each sensor has its own noise. */
export function covariancesOf(problem: LqProblem, derived: Derived, pushes: number[][]): { w: Matrix; v: Matrix } {
  const upsets = new Matrix(pushes).mulRowVector(problem.plant.sources.map((input) => derived.upsets[input]));
  return {
    w: problem.W ? matrixOf(problem.W) : symmetricPart(upsets.mmul(upsets.transpose())),
    v: problem.V ? matrixOf(problem.V) : Matrix.diag(derived.noises.map((noise) => noise ** 2)),
  };
}
