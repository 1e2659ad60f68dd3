import { sumOfProducts } from "../numerics/statistics.ts";
import { typicalShape } from "./half-cycle-shape.ts";
import { eachRun, MIN_STRETCH_LENGTH, partOf, type Stretch } from "./loop-samples.ts";
import { difference, median, movingAverage, noiseLevel, pieces, quantiles, withoutDrift } from "./series.ts";
import { valveTravel } from "./service.ts";
import { fitValve, type ValveFit } from "./valve-fit.ts";
import { confidenceOf } from "./wording.ts";

export interface Stiction {
  /** How far the output must move back before the valve follows, in the output's units. */
  readonly band: number;
  /** Which test found it. */
  readonly sign: "fit" | "shape";
  readonly confidence: number;
  /** What the way it sticks says of the process. */
  readonly integrating: boolean | null;
}

const MIN_IMPROVEMENT = 0.04;
const MIN_CONSISTENCY = 1.75;
// The best of many valves removes the error of several rows by chance alone, which counts in a short fit.
const CHANCE_ROWS = 16;
const IN_PHASE = 0.95;
const SINE_LIKE = 0.4;
const TRIANGLE_LIKE = 0.75;
// An error of this many times the usual is an upset, and spoils this many samples on each side.
const UPSET = 2;
const UPSET_REACH = 20;
const MIN_ROWS = 2 * MIN_STRETCH_LENGTH;
const ROWS_PER_CYCLE = 14;
const USUAL_ROWS = 200;
const MAX_ROWS = 600;
const MAX_PIECES = 8;

/** Samples per swing of an output that keeps no regular time. */
function usualPeriod(op: Float64Array): number {
  const [low, high] = quantiles(withoutDrift(op, Math.round(Math.min(200, op.length / 8))), 0.05, 0.95);
  return (2 * op.length) / (valveTravel(withoutDrift(op, 200), 0.4 * (high - low)).reversals + 1);
}

/** Fits a valve to pieces spread over the stretches, on the time scale of the loop's swings, and pools the fits. */
export function pooledFit(stretches: readonly Stretch[], cycleSeconds?: number): ValveFit | null {
  const jobs = stretches
    .filter(({ op }) => op.length >= MIN_ROWS)
    .flatMap((stretch) => {
      const { op } = stretch;
      const period = cycleSeconds ? cycleSeconds / stretch.period : usualPeriod(op);
      const size = Math.max(1, Math.round(Math.min(period / ROWS_PER_CYCLE, op.length / USUAL_ROWS)));
      return pieces(op.length, size * MAX_ROWS).map(
        ([from, to]) =>
          (): ValveFit | null =>
            fitValve(partOf(stretch, from, to), size, Math.min(period, 1.5 * ROWS_PER_CYCLE * size)),
      );
    });
  const stride = Math.ceil(jobs.length / MAX_PIECES);
  const fits = jobs.flatMap((job, i) => (i % stride === 0 && job()) || []);
  if (fits.length === 0) return null;
  const rows = fits.reduce((sum, fit) => sum + fit.rows, 0);
  const overall = (key: keyof ValveFit): number => fits.reduce((sum, fit) => sum + fit[key] * fit.rows, 0) / rows;
  const improvement = overall("improvement");
  const telling = fits.filter((fit) => fit.improvement >= improvement / 2);
  return {
    rows,
    improvement,
    consistency: overall("consistency"),
    band: median(telling.map(({ band }) => band)),
    memory: median(telling.map(({ memory }) => memory)),
  };
}

function convincing(fit: ValveFit | null): ValveFit | null {
  if (!fit || fit.consistency <= MIN_CONSISTENCY) return null;
  return fit.improvement > Math.max(MIN_IMPROVEMENT, CHANCE_ROWS / fit.rows) ? fit : null;
}

/** A large upset, which no valve explains, can swamp the fit. These are the parts between upsets in which the loop hunts. */
function betweenUpsets(stretch: Stretch): Stretch[] {
  const size = movingAverage(difference(stretch.sp, stretch.pv), 2).map(Math.abs);
  const bound = UPSET * quantiles(size, 0.7)[0];
  const upset = movingAverage(
    size.map((value) => Number(value > bound)),
    UPSET_REACH,
  ).map((share) => Number(share > 1e-6));
  const parts: Stretch[] = [];
  eachRun(upset, (from, to) => {
    if (upset[from] || to - from < USUAL_ROWS || to - from === size.length) return;
    const part = partOf(stretch, from, to);
    if (valveTravel(movingAverage(part.op, 4), 6 * noiseLevel(part.op)).reversals >= 3) parts.push(part);
  });
  return parts;
}

/** Towards 1 where the output follows the error in phase, as it does where proportional action drives a cycle. */
function inPhase({ sp, pv, op }: Stretch, period: number): number {
  const [error, output] = [difference(sp, pv), op].map((signal) => withoutDrift(signal, Math.round(period / 2)));
  return (
    Math.abs(sumOfProducts(error, output)) / Math.sqrt(sumOfProducts(error, error) * sumOfProducts(output, output))
  );
}

/** A process that integrates forgets nothing, and is controlled mostly by proportional action. Null if the signs differ. */
function integrates({ memory }: ValveFit, stretch: Stretch): boolean | null {
  if (memory < 0.75) return false;
  return memory > 0.95 && inPhase(stretch, usualPeriod(stretch.op)) > 0.65 ? true : null;
}

/** A loop's steady cycle: a stretch that shows it, and its period in seconds. */
interface Cycle {
  readonly stretch: Stretch;
  readonly period: number;
  /** False where the setpoint, a limit or data compression may have drawn its shape. */
  readonly ownShape: boolean;
}

export function findStiction(stretches: readonly Stretch[], cycle: Cycle | null): Stiction | null {
  const period = cycle ? cycle.period / cycle.stretch.period : 0;
  // The first integrator after the valve draws triangles: the process if the controller is mostly proportional.
  const proportional = cycle !== null && inPhase(cycle.stretch, period) > IN_PHASE;
  const shape =
    cycle && typicalShape(proportional ? difference(cycle.stretch.sp, cycle.stretch.pv) : cycle.stretch.op, period);
  // Friction makes a loop cycle through its integral action, or else draws triangles. This has neither mark.
  if (proportional && (shape ?? 0) < SINE_LIKE) return null;

  const fit =
    convincing(pooledFit(stretches, cycle?.period)) ?? convincing(pooledFit(stretches.flatMap(betweenUpsets)));
  if (fit) {
    return {
      band: fit.band,
      sign: "fit",
      confidence: confidenceOf(fit.improvement, MIN_IMPROVEMENT, 0.3),
      integrating: integrates(fit, cycle?.stretch ?? stretches[0]),
    };
  }
  if (!cycle?.ownShape || shape === null || shape < TRIANGLE_LIKE) return null;
  const [low, high] = quantiles(withoutDrift(cycle.stretch.op, Math.round(period)), 0.03, 0.97);
  return {
    band: high - low,
    sign: "shape",
    confidence: confidenceOf(shape, TRIANGLE_LIKE, 1.25),
    integrating: proportional,
  };
}
