// PI for an integrator with dead time (Tyreus and Luyben, 1992).
import { loopGrid } from "../model/frequency.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { rootsAtZero, scale } from "../numerics/polynomial.ts";
import { refuseValue, requireFinite, requirePositive } from "../refusal.ts";
import { phaseCrossovers } from "./analysis.ts";
import { gainSign, requireTame } from "./robustness.ts";
import { refuseModel, type TunedSettings, type TuningRule } from "./rule.ts";

/** The signed gain at which a P controller keeps the loop swinging, and the period of that swing in seconds. */
export interface UltimatePoint {
  ku: number;
  pu: number;
}

/** Ku·|gain| of a plant whose lag is five dead times. Below it, the rule is sluggish. */
const MIN_LAG_DOMINANCE = 8.5;

/** For slope·e^(−delay·s)/s. */
export function tuneFromSlope(slope: number, delay: number): TunedSettings {
  requireFinite("slope", slope);
  if (slope === 0) refuseValue("slope", slope, "not be 0");
  requirePositive("delay", delay);
  return { form: "ideal", kp: 0.487 / (slope * delay), ti: 8.75 * delay };
}

/** From a relay test, or from `ultimatePoint`. */
export function tuneFromUltimate({ ku, pu }: UltimatePoint): TunedSettings {
  requireFinite("ku", ku);
  if (ku === 0) refuseValue("ku", ku, "not be 0");
  requirePositive("pu", pu);
  return { form: "ideal", kp: ku / 3.22, ti: 2.2 * pu };
}

export function ultimatePoint(plant: TransferFunction): UltimatePoint {
  requireTame(plant, 1);
  const sign = gainSign(plant);
  const positive = { ...plant, num: scale(plant.num, sign) };
  const strongest = phaseCrossovers(positive, loopGrid(positive), Number.POSITIVE_INFINITY).at(-1);
  if (strongest === undefined) refuseModel("no gain makes the plant swing, so it has no ultimate gain");
  return { ku: sign / strongest.size, pu: (2 * Math.PI) / strongest.omega };
}

export const TYREUS_LUYBEN: TuningRule = {
  name: "tyreus-luyben",
  label: "Tyreus–Luyben PI",
  suits: "Levels, pressures and very slow temperatures, whose step response looks like a delayed ramp.",
  hasDerivative: false,
  tune(plant) {
    const integrates = rootsAtZero(plant.den) > 0;
    if (integrates && plant.den.length === 2 && plant.num.length === 1 && plant.delay > 0) {
      return { settings: tuneFromSlope(plant.num[0], plant.delay) };
    }
    const point = ultimatePoint(plant);
    const isSluggish = !integrates && point.ku * plant.num[plant.num.length - 1] < MIN_LAG_DOMINANCE;
    const warnings = isSluggish ? ["The lag is under about five dead times, where this rule is very slow."] : [];
    return { settings: tuneFromUltimate(point), warnings };
  },
};
