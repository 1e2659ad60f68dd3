import { frequencyGrid, frequencyResponse, phaseChange, timeScales } from "../model/frequency.ts";
import { lowestTerm, type TransferFunction } from "../model/transfer-function.ts";
import type { Complex } from "../numerics/complex.ts";
import { rootsAtZero } from "../numerics/polynomial.ts";
import { bisect } from "../numerics/root-finding.ts";

const POINTS_PER_DECADE = 40;
const BISECTIONS = 40;

/** The sign that a controller's gain needs in order to hold this plant. */
export function controllerSign({ num, den }: TransferFunction): number {
  return Math.sign(lowestTerm(num) * den[0]);
}

/** The first frequency at which the plant's phase, its sign set aside, falls through −`lag` radians; null for none. */
export function frequencyAtLag(plant: TransferFunction, lag: number): number | null {
  const response = (omega: number): Complex => frequencyResponse({ ...plant, delay: 0 }, omega);
  const turn = (low: number, high: number): number => phaseChange(response, [low, high]) - plant.delay * (high - low);
  const grid = frequencyGrid(timeScales(plant), POINTS_PER_DECADE);
  const runsAway = lowestTerm(plant.den) * plant.den[0] < 0;
  let angle = (-Math.PI / 2) * rootsAtZero(plant.den) - (runsAway ? Math.PI : 0) + turn(grid[0] / 1e6, grid[0]);
  for (let i = 1; i < grid.length; i++) {
    const next = angle + turn(grid[i - 1], grid[i]);
    if (angle > -lag && next <= -lag) {
      const [, high] = bisect((omega) => angle + turn(grid[i - 1], omega) > -lag, grid[i - 1], grid[i], BISECTIONS);
      return high;
    }
    angle = next;
  }
  return null;
}
