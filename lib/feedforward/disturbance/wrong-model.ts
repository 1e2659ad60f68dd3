import { frequencyGrid, timeScales } from "../../model/frequency.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";
import { bisect } from "../../numerics/root-finding.ts";
import { plantCorners } from "../inversion/robust.ts";
import { shareLeft, type UnitPaths } from "./disturbance-design.ts";

const POINTS_PER_DECADE = 20;
const BISECTIONS = 20;
/** Stands in for ω → 0, in radians per longest time scale. */
const NEARLY_STEADY = 1e-6;

export interface WorstRemainder {
  /** The share of a lasting upset that is left. */
  steady: number;
  /** The longest period of a swing that can be made worse: Infinity if any can, and null if none. */
  worsenedPeriod: number | null;
}

/** What a correction leaves at worst, before feedback, if the actuator's gain, lags and dead time are each off by `share`. */
export function worstRemainder(transfer: TransferFunction, paths: UnitPaths, share: number): WorstRemainder {
  const actuators = plantCorners(paths.actuator, { gain: share, lag: share, delay: share });
  const worst = (omega: number): number =>
    Math.max(...actuators.map((actuator) => shareLeft(transfer, { ...paths, actuator }, omega)));
  const scales = timeScales(paths.actuator, paths.disturbance, transfer);
  const slowest = NEARLY_STEADY / Math.max(1, ...scales);
  const steady = worst(slowest);
  if (steady > 1) return { steady, worsenedPeriod: Number.POSITIVE_INFINITY };
  const grid = [slowest, ...(scales.length > 0 ? frequencyGrid(scales, POINTS_PER_DECADE) : [])];
  const first = grid.findIndex((omega) => worst(omega) > 1);
  if (first < 0) return { steady, worsenedPeriod: null };
  const [omega] = bisect((tried) => worst(tried) <= 1, grid[first - 1], grid[first], BISECTIONS);
  return { steady, worsenedPeriod: (2 * Math.PI) / omega };
}
