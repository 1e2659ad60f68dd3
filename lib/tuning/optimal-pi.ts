// The PI with the least IAE at a given Ms (Grimholt, 2010).
import { timeScales } from "../model/frequency.ts";
import { checkTransferFunction, type TransferFunction } from "../model/transfer-function.ts";
import { roots } from "../numerics/polynomial.ts";
import { Refusal } from "../refusal.ts";
import { type AbsoluteErrors, absoluteErrors } from "./absolute-error.ts";
import { analyseLoop, withHold } from "./analysis.ts";
import { gainSign, refuseUnboundedGain, requireMs, requireTame, Sweep } from "./robustness.ts";
import { refuseModel, type TunedSettings, type TuningRule } from "./rule.ts";

interface Point extends AbsoluteErrors {
  kp: number;
  ti: number;
}

export interface OptimalPi extends Point {
  /** The mean of the two IAEs, each over the least that any PI has at this Ms. It is 1 or more. */
  cost: number;
  /** On an integrating plant the best for setpoints has no integral, and its `ti` is null. */
  bestForSetpoint: { ti: number | null; iae: number };
  bestForLoad: { ti: number; iae: number };
}

const POINTS_PER_DECADE = 8;
/** How closely ti is found, as a share of itself. The optimum is flat, so advice needs less. */
const TI_TOLERANCE = { exact: 1e-3, advice: 1e-2 };

/** Searches the PI controllers whose Ms equals `ms`, on the full model, for the best balance of setpoint and load. */
export function optimalPi(model: TransferFunction, ms: number, tolerance = TI_TOLERANCE.exact): OptimalPi {
  requireMs(ms);
  const plant = checkTransferFunction(model);
  const integrates = requireTame(plant, 1) === 1;
  const isInverse = roots(plant.num).some(({ re }) => re > 0);
  if (plant.delay === 0 && !isInverse && plant.den.length - plant.num.length < 2) {
    refuseUnboundedGain();
  }
  const sweep = new Sweep(plant);
  const sign = gainSign(plant);
  const onCurve = (ti: number): Point | null => {
    const shape = Number.isFinite(ti) ? { num: [sign, sign / ti], den: [1, 0] } : { num: [sign], den: [1] };
    const gain = sweep.highestGain({ ...shape, delay: 0 }, ms);
    if (gain === null) return null;
    const controller = { num: shape.num.map((value) => value * gain), den: shape.den, delay: 0 };
    return { kp: sign * gain, ti, ...absoluteErrors(plant, controller) };
  };

  const scales = timeScales(plant);
  const whole = scales.reduce((sum, time) => sum + time, 0);
  const shortest = Math.min(whole / 200, plant.delay > 0 ? plant.delay / 10 : Math.min(...scales));
  // An Ms near 1 needs a far longer integral time.
  const longest = whole * (integrates ? 30 : 3) * Math.max(1, (0.3 / (ms - 1)) ** 2);
  const minimise = createSearch(onCurve, shortest, longest, tolerance);
  const forLoad = minimise(({ iaeLoad }) => iaeLoad);
  // Any integral action forces ∫e = 0 on an integrator, so a long ti does not tend to the P controller.
  const forSetpoint = integrates ? onCurve(Number.POSITIVE_INFINITY) : minimise(({ iaeSetpoint }) => iaeSetpoint);
  if (forSetpoint === null) refuseUnboundedGain();
  const references = {
    bestForSetpoint: { ti: integrates ? null : forSetpoint.ti, iae: forSetpoint.iaeSetpoint },
    bestForLoad: { ti: forLoad.ti, iae: forLoad.iaeLoad },
  };
  const best = minimise((point) => costOf(point, references));
  return { ...best, cost: costOf(best, references), ...references };
}

/** How much more error a controller makes than the best PI that is as robust: 1.2 is 20 % more. */
export function compareWithOptimalPi(
  model: TransferFunction,
  settings: TunedSettings,
  { period = 0 }: { period?: number } = {},
): { ratio: number; optimal: OptimalPi } {
  const loop = analyseLoop(model, settings, { period });
  if (!loop.stable) throw new Refusal("unstable-loop", "the loop is unstable with these settings");
  const optimal = optimalPi(withHold(model, period), loop.ms);
  return { ratio: costOf(loop, optimal) / optimal.cost, optimal };
}

function costOf(errors: AbsoluteErrors, best: Pick<OptimalPi, "bestForSetpoint" | "bestForLoad">): number {
  return (errors.iaeSetpoint / best.bestForSetpoint.iae + errors.iaeLoad / best.bestForLoad.iae) / 2;
}

/** Minimises any cost over ti, on a logarithmic grid and then by halving steps. The searches share their points. */
function createSearch(
  onCurve: (ti: number) => Point | null,
  shortest: number,
  longest: number,
  tolerance: number,
): (cost: (point: Point) => number) => Point {
  const count = Math.ceil(Math.log10(longest / shortest) * POINTS_PER_DECADE);
  const spacing = Math.log(longest / shortest) / count;
  const known = new Map<number, Point | null>();
  const pointAt = (place: number): Point | null => {
    if (!known.has(place)) known.set(place, onCurve(shortest * Math.exp(place * spacing)));
    return known.get(place) ?? null;
  };
  return (cost) => {
    const costAt = (place: number): number => {
      const point = pointAt(place);
      return point === null ? Number.POSITIVE_INFINITY : cost(point);
    };
    const bestOf = (places: number[]): number => places.reduce((a, b) => (costAt(b) < costAt(a) ? b : a));
    let place = bestOf(Array.from({ length: count + 1 }, (_, i) => i));
    if (pointAt(place) === null) refuseModel("no PI is as robust as asked on this plant");
    // The low end is all but a pure integral, which is what a plant that rings wants.
    if (place === count) refuseModel("the best integral time lies beyond the range searched");
    for (let step = 0.5; place > 0 && step * spacing > tolerance; step /= 2) {
      place = [place - step, place + step].find((other) => costAt(other) < costAt(place)) ?? place;
    }
    return pointAt(place) as Point;
  };
}

export const OPTIMAL_PI: TuningRule = {
  name: "optimal-pi",
  label: "Optimal PI",
  suits: "Any plant that settles or ramps: the least error that a PI can have at the robustness asked.",
  hasDerivative: false,
  tune(plant, { ms, period }) {
    const { kp, ti } = optimalPi(plant, ms, TI_TOLERANCE.advice);
    // The node's integral lags by half a scan, which takes ki·h/2 off the gain. This puts it back.
    return { settings: { form: "ideal", kp: kp * (1 + period / (2 * ti)), ti: ti + period / 2 } };
  },
};
