import type { TransferFunction } from "../model/transfer-function.ts";
import { bisect } from "../numerics/root-finding.ts";
import { Refusal, refuseValue, requireFinite, requirePositive } from "../refusal.ts";
import { refuseModel } from "./rule.ts";

/** slope·e^(−delay·s)/(s + decay). It integrates where `decay` is 0, and runs away where that is negative. */
export interface FirstOrderPlant {
  readonly slope: number;
  readonly decay: number;
  readonly delay: number;
}

/** An ideal controller with no filter, and the closed loop's multiple real pole in 1/s. */
export interface ShapeBenchmark {
  readonly pole: number;
  readonly kp: number;
  readonly ti: number | null;
  readonly td: number;
  readonly spWeight: number;
  readonly spDerivativeWeight: number;
}

type Range = readonly [least: number, most: number];

const BISECTIONS = 60;

export function firstOrderPlant({ num, den, delay }: TransferFunction): FirstOrderPlant {
  if (den.length !== 2 || num.length !== 1) refuseModel("the plant is not of first order");
  if (delay === 0) refuseModel("with no dead time nothing limits the gain; give the scan period");
  return { slope: num[0] / den[0], decay: den[1] / den[0], delay };
}

/** decay·delay, which alone sets the shape. */
export function normalDecay({ slope, decay, delay }: FirstOrderPlant, least: number): number {
  requireFinite("slope", slope);
  if (slope === 0) refuseValue("slope", slope, "not be 0");
  requireFinite("decay", decay);
  requirePositive("delay", delay);
  if (decay * delay <= least) {
    throw new Refusal("unsuitable-model", "the plant runs away too fast for this controller to hold it");
  }
  return decay * delay;
}

export function shapeBenchmark(plant: FirstOrderPlant, controller: "P" | "PI" | "PID"): ShapeBenchmark {
  if (!["P", "PI", "PID"].includes(controller)) refuseValue("controller", controller, "be P, PI or PID");
  const a = normalDecay(plant, controller === "PID" ? -2 : -1);
  const { slope, delay } = plant;
  const scaled = (pole: number, gain: number): Pick<ShapeBenchmark, "pole" | "kp"> => ({
    pole: pole / delay,
    kp: (gain * Math.exp(pole)) / (slope * delay),
  });
  if (controller === "P") return { ...scaled(-1 - a, 1), ti: null, td: 0, spWeight: 1, spDerivativeWeight: 0 };
  if (controller === "PI") {
    const root = Math.sqrt(a * a + 8);
    const pole = (root - a - 4) / 2;
    const ti = (2 * (2 - root)) / (a * a + 2 * a + 28 - (a + 10) * root);
    return { ...scaled(pole, root - 2), ti: ti * delay, td: 0, spWeight: -1 / (pole * ti), spDerivativeWeight: 0 };
  }
  const root = Math.sqrt(a * a + 12);
  const pole = (root - a - 6) / 2;
  const g = a * a + 2 * a + 36 - (a + 12) * root;
  const h = a ** 3 + 12 * a * a + 36 * a + 288 - (a * a + 12 * a + 84) * root;
  const [ti, td] = [(2 * g) / h, (2 - root) / g];
  // The weights cancel two of the four poles.
  const weights = { spWeight: -2 / (pole * ti), spDerivativeWeight: 1 / (pole * pole * ti * td) };
  return { ...scaled(pole, -g / 2), ti: ti * delay, td: td * delay, ...weights };
}

/** A P controller is stable from `kpMin` to `kpMax`, and does not overshoot up to `kpMonotone`. */
export function proportionalLimits(plant: FirstOrderPlant): { kpMin: number; kpMonotone: number; kpMax: number } {
  const a = normalDecay(plant, -1);
  // The critical frequency, times the delay, solves x/tan x = −a.
  const [, high] = bisect((x) => x / Math.tan(x) > -a, 0, Math.PI, BISECTIONS);
  const scale = plant.slope * plant.delay;
  return { kpMin: -a / scale, kpMonotone: shapeBenchmark(plant, "P").kp, kpMax: high / Math.sin(high) / scale };
}

/** The P gains with which no plant in these ranges overshoots. The slopes must be above 0. */
export function monotoneGains(ranges: Record<keyof FirstOrderPlant, Range>): {
  kpLow: number;
  kpHigh: number;
  feasible: boolean;
} {
  for (const [field, [least, most]] of Object.entries(ranges)) {
    (field === "decay" ? requireFinite : requirePositive)(field, least);
    if (!(Number.isFinite(most) && most >= least)) refuseValue(field, most, `end at ${least} or above`);
  }
  const { slope, decay, delay } = ranges;
  const kpLow = Math.max(-decay[0] / slope[0], -decay[0] / slope[1]);
  const kpHigh = Math.exp(-1 - decay[1] * delay[1]) / (slope[1] * delay[1]);
  return { kpLow, kpHigh, feasible: decay[0] * delay[1] > -1 && kpLow < kpHigh };
}
