// PI control of an uncertain plant, after Zavacka, Bakosova and Matejickova, "Robust control of a CSTR" (2011).

import { controllerTransfer } from "../control/pid-transfer.ts";
import { findPeak, frequencyResponse, gainCrossovers, loopGrid, loopRobustness } from "../model/frequency.ts";
import { checkTransferFunction, series, type TransferFunction } from "../model/transfer-function.ts";
import { type Complex, magnitude, ONE, over, phase, plus } from "../numerics/complex.ts";
import { add, type Polynomial, roots } from "../numerics/polynomial.ts";
import { Refusal, refuseValue, requirePositive } from "../refusal.ts";
import { type PlantFamily, testPlants } from "./plant-family.ts";
import type { TunedSettings } from "./rule.ts";

/** kp + ki/s */
export interface PiGains {
  kp: number;
  ki: number;
}

/** Each figure is the worst in the family. */
export type FamilyCheck = {
  /** The real part of the rightmost pole; null where there is dead time. */
  worstPoleReal: number | null;
} & (
  | { stable: false }
  | {
      stable: true;
      ms: number;
      /** The extra constant delay that the loop bears, in seconds. */
      delayMargin: number;
      /** An extra delay that varies in any way up to this keeps it stable (Kao and Lincoln, 2004). */
      jitterMargin: number;
    }
);

const FULL_TURN = 2 * Math.PI;

export function inverseResponse(plant: TransferFunction, omega: number): Complex {
  return over(ONE, frequencyResponse(plant, omega));
}

/** The gains that put a closed-loop pole at jω. Over all ω, and with the line ki = 0, they bound the stable region. */
export function stabilityBoundary(plant: TransferFunction, omega: number): PiGains {
  const { re, im } = inverseResponse(plant, omega);
  return { kp: -re, ki: omega * im };
}

/** Checks settings against every test plant of a family. With a scan period, the plants must include its hold. */
export function checkOnFamily(family: PlantFamily, settings: TunedSettings, period = 0): FamilyCheck {
  const { corners, between } = testPlants(family);
  const controller = controllerTransfer(settings, period);
  const loops = [...corners, ...between].map((plant) => series(controller, plant));
  const worstPoleReal = loops.some(({ delay }) => delay > 0)
    ? null
    : Math.max(...loops.flatMap(({ num, den }) => roots(add(den, num)).map(({ re }) => re)));
  let [ms, delayMargin, jitterMargin] = [1, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (const loop of loops) {
    const robustness = loopRobustness(loop);
    if (!robustness.stable) return { stable: false, worstPoleReal };
    ms = Math.max(ms, robustness.ms);
    const grid = loopGrid(loop);
    for (const omega of gainCrossovers(loop, grid)) {
      delayMargin = Math.min(delayMargin, ((phase(frequencyResponse(loop, omega)) + Math.PI) % FULL_TURN) / omega);
    }
    const rate = (omega: number): number => omega / magnitude(plus(ONE, inverseResponse(loop, omega)));
    jitterMargin = Math.min(jitterMargin, 1 / findPeak(rate, grid).value);
  }
  return { stable: true, worstPoleReal, ms, delayMargin, jitterMargin };
}

/** The PI that puts two poles at s² + 2·zeta·omega0·s + omega0². The others fall where they may, so check the result. */
export function placePiPoles(model: TransferFunction, zeta: number, omega0: number): PiGains {
  const { num, den, delay } = checkTransferFunction(model);
  requirePositive("zeta", zeta);
  requirePositive("omega0", omega0);
  if (delay > 0) refuseValue("delay", delay, "be 0 for pole placement");
  // The remainder r₁·x + r₀ after division by x² + 2·zeta·x + 1, with x = s/omega0, by Horner's rule
  const remainder = (p: Polynomial): number[] =>
    p.reduce(([r1, r0], coefficient) => [omega0 * (r0 - 2 * zeta * r1), coefficient - omega0 * r1], [0, 0]);
  const [ofKp, ofKi, rest] = [[...num, 0], num, [...den, 0]].map(remainder);
  const determinant = ofKp[0] * ofKi[1] - ofKp[1] * ofKi[0];
  const size = num.reduce((sum, coefficient) => sum * omega0 + Math.abs(coefficient), 0);
  if (!(Math.abs(determinant) > 1e-12 * omega0 * size ** 2)) {
    throw new Refusal("singular", "a pole asked for lies on a zero of the plant, where no gain can put it");
  }
  return {
    kp: (rest[1] * ofKi[0] - rest[0] * ofKi[1]) / determinant,
    ki: (rest[0] * ofKp[1] - rest[1] * ofKp[0]) / determinant,
  };
}
