import {
  findPeak,
  frequencyGrid,
  frequencyResponse,
  loopRobustness,
  phaseChange,
  timeScales,
} from "../model/frequency.ts";
import { lowestTerm, series, steadyGain, type TransferFunction } from "../model/transfer-function.ts";
import { type Complex, magnitude, ONE, over, plus, times } from "../numerics/complex.ts";
import { add, multiply, rootsAtZero } from "../numerics/polynomial.ts";
import { bisect } from "../numerics/root-finding.ts";
import { Refusal } from "../refusal.ts";
import type { CascadeModels } from "./cascade-models.ts";

/** Where the fit of the reduced model ends: at 1/√2 of the gain, or at a size of 1, which depends on the units. */
export type ReductionBand = "half-power" | "paper";

const FITTED_POINTS = 100;
const POINTS_PER_DECADE = 100;
const BISECTIONS = 50;

/** The inner loop's sensitivity peak. Refuses a loop that is unstable. */
export function innerPeak(controller: TransferFunction, inner: TransferFunction): number {
  const { ms } = loopRobustness(series(controller, inner));
  if (ms !== null) return ms;
  throw new Refusal("inner-loop-unstable", "this rule makes the inner loop unstable; choose a gentler one");
}

/**
 * The outer loop's sensitivity peak with both dead times exact, or null if it is unstable. The inner loop must be
 * stable. `onSetpoint` is the part of the inner controller that acts on its setpoint.
 */
export function outerPeak(
  { inner, outer }: CascadeModels,
  controllers: { inner: TransferFunction; onSetpoint: TransferFunction; outer: TransferFunction },
): number | null {
  const innerLoop = series(controllers.inner, inner);
  const forward = [controllers.onSetpoint, inner, outer].reduce(series, controllers.outer);
  const difference = (omega: number): Complex =>
    plus(ONE, over(frequencyResponse(forward, omega), plus(ONE, frequencyResponse(innerLoop, omega))));
  const integrators = rootsAtZero(outer.den) + 1;
  const slowest = Math.abs(lowestTerm(innerLoop.num) / lowestTerm(innerLoop.den) / lowestTerm(forward.num));
  const speed = (slowest * Math.abs(lowestTerm(forward.den))) ** (1 / integrators);
  const grid = frequencyGrid([...timeScales(inner, outer, ...Object.values(controllers)), speed], POINTS_PER_DECADE);
  // 1 + L starts at −90° for each integrator, and ends at 0° only if it does not circle the origin.
  if (Math.abs(phaseChange(difference, grid) - (integrators * Math.PI) / 2) > Math.PI / 2) return null;
  return Math.max(1, findPeak((omega) => 1 / magnitude(difference(omega)), grid).value);
}

/** A lag with dead time for what the outer controller sees, fitted to its frequency response (Visioli and Piazzi). */
export function reduceCascade(
  { inner, outer }: CascadeModels,
  controller: TransferFunction,
  band: ReductionBand,
): TransferFunction {
  // The method is defined with this Padé term. The loops are checked afterwards with the true dead time.
  const half = inner.delay / 2;
  const loop = series(controller, {
    num: multiply(inner.num, [-half, 1]),
    den: multiply(inner.den, [half, 1]),
    delay: 0,
  });
  const closed = { num: loop.num, den: add(loop.den, loop.num), delay: 0 };
  const response = (omega: number): Complex =>
    times(frequencyResponse(closed, omega), frequencyResponse({ ...outer, delay: 0 }, omega));
  const size = (omega: number): number => magnitude(response(omega));
  const gain = steadyGain(outer);
  const level = band === "paper" && Math.abs(gain) > 1.05 ? 1 : Math.abs(gain) / Math.SQRT2;
  const grid = frequencyGrid(timeScales(closed, outer), POINTS_PER_DECADE);
  const past = grid.findIndex((omega) => size(omega) <= level);
  if (past < 1) throw new Refusal("irreducible-model", "the outer process does not fall off with frequency; add a lag");
  const [, edge] = bisect((omega) => size(omega) > level, grid[past - 1], grid[past], BISECTIONS);

  let [products, squares] = [0, 0];
  for (let i = 1; i <= FITTED_POINTS; i++) {
    const omega = (edge * i) / FITTED_POINTS;
    products += size(omega) * omega * Math.sqrt(Math.max(gain ** 2 - size(omega) ** 2, 0));
    squares += (size(omega) * omega) ** 2;
  }
  const lag = products / squares;
  const angle = phaseChange(response, [0, ...grid.slice(0, past), edge]);
  return { num: [gain], den: [lag, 1], delay: Math.max(0, outer.delay - (angle + Math.atan(edge * lag)) / edge) };
}
