import { Matrix } from "ml-matrix";
import { solveDiscreteRiccati } from "../../numerics/discrete-riccati.ts";
import { spectralRadius } from "../../numerics/eigenvalues.ts";
import { matrixOf } from "../../numerics/matrices.ts";
import { Refusal } from "../../refusal.ts";
import { stateWeight, withIntegrators } from "./augmented.ts";
import { openLoop } from "./closed-loop.ts";
import { filterOf, filterWithout, type NoisyPlant, type SteadyFilter } from "./filter.ts";
import {
  ifSolvable,
  isStabilisable,
  refuseUndetectable,
  refuseUnstabilisable,
  refuseUnstableWorstCase,
  requireUsablePeriod,
} from "./obstacles.ts";
import { integratedOf, type LqProblem } from "./problem.ts";
import { delayDepths, type SampledPlant, samplePlant } from "./sampling.ts";
import { requireReachableSetpoints, type Targets, targetsOf } from "./steady-state.ts";
import { covariancesOf, type Derived, derive, type Weights, weightsOf } from "./weights.ts";
import { type WorstCaseGain, worstCaseGain } from "./worst-case.ts";

/** The period grows until the dead times together span no more samples than this. */
const MAX_DELAY_STATES = 100;
const MAX_STATES = 200;
/** Rounding scatters a pole at 1 by about this much. */
const ON_THE_CIRCLE = 1e-6;

/** The law u = -Kx·x - Ki·z with z⁺ = z + period·(y - r), and all that it needs to run. Plain data. */
export interface LqDesign extends Derived {
  readonly period: number;
  readonly sampled: SampledPlant;
  readonly Kx: number[][];
  readonly Ki: number[][];
  readonly targets: Targets;
  /** Absent where the states are read. */
  readonly filter?: SteadyFilter;
  /** For each measurement, how to go on without it; null where the loop would not be stable. */
  readonly spares: ({ readonly filter?: SteadyFilter } | null)[];
  /** The closed loop's spectral radius. A Kalman filter's own poles are not counted. */
  readonly radius: number;
  /** The inputs that cannot be put in manual alone, since the others would then be unstable. */
  readonly vitalInputs: number[];
  /** Of an H-infinity design. */
  readonly gamma?: number;
  readonly leastGamma?: number;
  readonly fastStates?: number[];
}

/** The design's period: a whole number of scans, as near to the one asked for as the dead times allow. */
export function periodFor({ plant, period }: LqProblem, scanPeriod: number): number {
  const unit = plant.step === null ? scanPeriod : plant.step * Math.max(1, Math.round(scanPeriod / plant.step));
  const delays = plant.inputRest.map((_, j) => Math.max(0, ...plant.delays.filter((_, k) => plant.sources[k] === j)));
  const shortest = delays.reduce((sum, delay) => sum + delay, 0) / MAX_DELAY_STATES;
  return unit * Math.max(1, Math.round((period ?? 0) / unit), Math.ceil(shortest / unit - 1e-9));
}

/** The size of the Riccati equation, which decides how long a design takes. */
export function orderOf(problem: LqProblem, period: number): number {
  const own = problem.plant.a.length + integratedOf(problem).length;
  return delayDepths(problem.plant, period).reduce((sum, depth) => sum + depth, own);
}

export function requireModestOrder(order: number): void {
  if (order <= MAX_STATES) return;
  throw new Refusal("too-large", `the design has ${order} states, but may have ${MAX_STATES}`, { field: "model" });
}

function gainOf(
  problem: LqProblem,
  derived: Derived,
  weights: Weights,
  [a, b]: [Matrix, Matrix],
  period: number,
): { K: number[][] } & Partial<WorstCaseGain> {
  // It also tells why an H-infinity design, which needs all that this one does, would fail.
  const solution = ifSolvable(() =>
    solveDiscreteRiccati(a.to2DArray(), b.to2DArray(), stateWeight(weights, a.rows), weights.r.to2DArray()),
  );
  if (solution) return problem.worstCase ? worstCaseGain(problem, derived, weights, a, period) : { K: solution.K };
  if (!isStabilisable(a, b)) refuseUnstabilisable(period);
  if (!problem.Q) refuseUndetectable(problem.hasStates ? "Give that mode a weight in Q" : "Measure more");
  throw new Refusal("no-stabilising-solution", "Q gives no weight to a mode that does not die away", { field: "Q" });
}

/** The past inputs are known, so only the plant's own states are estimated. */
function noisyPlantOf(problem: LqProblem, derived: Derived, sampled: SampledPlant): NoisyPlant {
  const last = problem.plant.a.length - 1;
  const a = new Matrix(sampled.a).subMatrix(0, last, 0, last);
  return { a, c: matrixOf(problem.plant.c), ...covariancesOf(problem, derived, sampled.pushes) };
}

/** Without a measurement its integrator stands still, and the filter makes do with the others. */
function sparesOf(
  problem: LqProblem,
  closedWith: (filter?: SteadyFilter) => Matrix,
  noisy?: NoisyPlant,
): LqDesign["spares"] {
  const integrated = integratedOf(problem);
  return problem.measurements.map((_, lost, { length }) => {
    if (length === 1) return null;
    const filter = noisy && filterWithout(noisy, lost);
    if (noisy && !(filter && filter.radius < 1)) return null;
    const closed = closedWith(filter);
    const stopped = closed.rows - integrated.length + integrated.indexOf(lost);
    if (integrated.includes(lost)) closed.removeRow(stopped).removeColumn(stopped);
    return spectralRadius(closed.to2DArray()) > 1 + ON_THE_CIRCLE ? null : { filter };
  });
}

/**
 * Designs for scans that come every `scanPeriod` seconds; with null, for the period asked for or else the advised one.
 * Refuses a gain that does not make the sampled loop stable.
 */
export function designLq(problem: LqProblem, scanPeriod: number | null = null): LqDesign {
  // The period decides the rest of the order, but finding it is slow on a plant that is too large already.
  requireModestOrder(problem.plant.a.length + integratedOf(problem).length);
  requireReachableSetpoints(problem);
  const derived = derive(problem);
  const scans = scanPeriod ?? problem.period ?? derived.advisedPeriod;
  const period = periodFor(problem, scans);
  requireUsablePeriod(problem.plant, derived, scans, period);
  requireModestOrder(orderOf(problem, period));
  const sampled = samplePlant(problem.plant, period);
  const rows = integratedOf(problem).map((i) => sampled.c[i]);
  const [a, b] = withIntegrators(new Matrix(sampled.a), new Matrix(sampled.b), rows, period, 1);
  const { K, noise, ...facts } = gainOf(problem, derived, weightsOf(problem, derived), [a, b], period);
  const noisy = problem.hasStates ? undefined : { ...noisyPlantOf(problem, derived, sampled), ...noise };
  const filter = noisy && filterOf(noisy);
  const split = (gain: number[][]): Pick<LqDesign, "Kx" | "Ki"> => ({
    Kx: gain.map((row) => row.slice(0, sampled.a.length)),
    Ki: gain.map((row) => row.slice(sampled.a.length)),
  });
  const closedBy = (gain: number[][], used = filter): Matrix => {
    // A Kalman filter leaves the regulator's poles where they are. One that leans does not.
    const regulator = { sampled, ...split(gain), filter: used?.lean && used };
    const loop = openLoop(sampled, [regulator], integratedOf(problem), period);
    return loop.a.sub(loop.b.mmul(loop.gains[0]));
  };
  const radius = spectralRadius(closedBy(K).to2DArray());
  if (problem.worstCase && !(Math.max(radius, filter?.radius ?? 0) < 1)) refuseUnstableWorstCase(problem.plant, period);
  const { Kx, Ki } = split(K);
  const idle = K[0].map(() => 0);
  const isVital = (j: number): boolean =>
    K.length > 1 && spectralRadius(closedBy(K.with(j, idle)).to2DArray()) > 1 + ON_THE_CIRCLE;
  return {
    ...derived,
    ...facts,
    period,
    sampled,
    Kx,
    Ki,
    targets: targetsOf(problem, sampled, new Matrix(Kx)),
    filter,
    spares: sparesOf(problem, (spare) => closedBy(K, spare), noisy),
    radius,
    vitalInputs: K.flatMap((_, j) => (isVital(j) ? [j] : [])),
  };
}
