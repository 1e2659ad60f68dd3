import { controllerTransfer, type LinearController } from "../control/pid-transfer.ts";
import {
  findPeak,
  frequencyGrid,
  frequencyResponse,
  gainCrossovers,
  loopRobustness,
  timeScales,
} from "../model/frequency.ts";
import { checkTransferFunction, series, steadyGain, type TransferFunction } from "../model/transfer-function.ts";
import { magnitude, ONE, phase, plus } from "../numerics/complex.ts";
import { add } from "../numerics/polynomial.ts";
import { bisect } from "../numerics/root-finding.ts";
import { requireNonNegative } from "../refusal.ts";
import { type AbsoluteErrors, absoluteErrors } from "./absolute-error.ts";
import type { TunedSettings } from "./rule.ts";

/** A margin is null where nothing of its kind makes the loop unstable. */
export interface StableLoop extends AbsoluteErrors {
  stable: true;
  /** The peaks of |1/(1 + L)| and |L/(1 + L)|. */
  ms: number;
  mt: number;
  /** The factors on the gain, above and below 1, at which the loop becomes unstable. */
  gainMargin: number | null;
  gainMarginLower: number | null;
  phaseMarginDeg: number | null;
  /** The added dead time that does so, in seconds. */
  delayMargin: number | null;
}

/** An unstable loop has no figures: a frequency sweep of it can look harmless. */
export type LoopAnalysis = StableLoop | ({ stable: false } & Record<Exclude<keyof StableLoop, "stable">, null>);

const POINTS_PER_DECADE = 80;
const BISECTIONS = 50;
/** How much |L| may rise between two neighbours on the grid. */
const GRID_SLACK = 1.2;
/** A crossing with more gain than this is a pole on the axis. */
const MAX_GAIN = 1e9;

/** The loop that the `pid` node closes round a model. A scan period adds half of itself to the dead time. */
export function analyseLoop(
  model: TransferFunction,
  settings: TunedSettings,
  { period = 0 }: { period?: number } = {},
): LoopAnalysis {
  return analyseFeedback(withHold(model, period), controllerTransfer(settings, period));
}

/** Checks a model, and adds the lag of an output that is held for a period. */
export function withHold(model: TransferFunction, period: number): TransferFunction {
  requireNonNegative("period", period);
  const plant = checkTransferFunction(model);
  return { ...plant, delay: plant.delay + period / 2 };
}

/** The same for any linear controller. Dead time is exact. */
export function analyseFeedback(plant: TransferFunction, controller: LinearController): LoopAnalysis {
  const loop = series(controller, plant);
  const { ms } = loopRobustness(loop);
  if (ms === null) {
    const margins = { gainMargin: null, gainMarginLower: null, phaseMarginDeg: null, delayMargin: null };
    return { stable: false, ms, mt: null, ...margins, iaeSetpoint: null, iaeLoad: null };
  }
  const grid = frequencyGrid(timeScales(loop, { num: [1], den: add(loop.den, loop.num), delay: 0 }), POINTS_PER_DECADE);
  const far = farGain(loop);
  const complementary = (omega: number): number => {
    const response = frequencyResponse(loop, omega);
    return magnitude(response) / magnitude(plus(ONE, response));
  };
  const ends = [far, steadyGain(loop)].filter((gain) => gain < 0 && Number.isFinite(gain)).map(Math.abs);
  const sizes = [...ends, ...phaseCrossovers(loop, grid, 1).map(({ size }) => size)];
  const lags = gainCrossovers(loop, grid).map((omega) => ({
    omega,
    spare: phase(frequencyResponse(loop, omega)) + Math.PI,
  }));
  const lower = least(sizes.filter((size) => size > 1));
  return {
    stable: true,
    ms,
    mt: Math.max(findPeak(complementary, grid).value, Math.abs(far / (1 + far))),
    gainMargin: least(sizes.filter((size) => size < 1).map((size) => 1 / size)),
    gainMarginLower: lower === null ? null : 1 / lower,
    phaseMarginDeg: least(lags.map(({ spare }) => (Math.min(spare, 2 * Math.PI - spare) * 180) / Math.PI)),
    delayMargin: Math.abs(far) >= 1 ? 0 : least(lags.map(({ omega, spare }) => spare / omega)),
    ...absoluteErrors(plant, controller),
  };
}

/** L at infinite frequency. A dead time turns it for ever, so it is then taken at its worst, which is negative. */
export function farGain({ num, den, delay }: TransferFunction): number {
  if (num.length < den.length) return 0;
  return delay > 0 ? -Math.abs(num[0] / den[0]) : num[0] / den[0];
}

/**
 * Where L crosses the negative real axis. A dead time gives crossings without end, so of those smaller than `level`
 * only each that is the largest so far is listed.
 */
export function phaseCrossovers(
  loop: TransferFunction,
  grid: readonly number[],
  level: number,
): { omega: number; size: number }[] {
  const found: { omega: number; size: number }[] = [];
  const points = grid.map((omega) => frequencyResponse(loop, omega));
  let largest = 0;
  for (let i = 1; i < grid.length; i++) {
    const isBelow = points[i - 1].im < 0;
    if (isBelow === points[i].im < 0) continue;
    if (GRID_SLACK * Math.max(magnitude(points[i - 1]), magnitude(points[i])) < largest) continue;
    const isOnSameSide = (omega: number): boolean => frequencyResponse(loop, omega).im < 0 === isBelow;
    const [low] = bisect(isOnSameSide, grid[i - 1], grid[i], BISECTIONS);
    const { re, im } = frequencyResponse(loop, low);
    const size = -re;
    if (!(size > largest * (1 + 1e-9) && size < MAX_GAIN && Math.abs(im) < 1e-3 * size)) continue;
    found.push({ omega: low, size });
    if (size < level) largest = size;
  }
  return found;
}

function least(values: number[]): number | null {
  return values.length === 0 ? null : Math.min(...values);
}
