import {
  findPeak,
  frequencyGrid,
  frequencyResponse,
  loopRobustness,
  phaseChange,
  timeScales,
} from "../model/frequency.ts";
import { reduceByHalfRule } from "../model/half-rule.ts";
import { checkTransferFunction, series, steadyGain, type TransferFunction } from "../model/transfer-function.ts";
import { type Complex, magnitude, minus, ONE, plus } from "../numerics/complex.ts";
import { shortNumber, toDigits } from "../numerics/number-text.ts";
import { add, roots } from "../numerics/polynomial.ts";
import { Refusal, refuseValue, requireNonNegative, unlessRefused } from "../refusal.ts";
import type { InputResettingGains } from "./input-resetting-law.ts";

/** How each actuator moves the measurement. */
export interface Paths {
  slow: TransferFunction;
  fast: TransferFunction;
}

/** The closed-loop time constants of the slow and the fast loop, in seconds. */
export interface ResponseTimes {
  tauC1: number;
  tauC2: number;
}

export type WishedTimes = { [Name in keyof ResponseTimes]?: number | null };

/** `ms` is the peak sensitivity with the loop cut at the measurement, and `msSlowInput` with it cut at op1. */
export type Robustness =
  { stable: true; ms: number; msSlowInput: number } | { stable: false; ms: null; msSlowInput: null };

const FRAGILE_MS = 2;
/** What a slower tuning aims for: in all, and a little less for the fast loop alone. */
const SOUND_MS = 1.8;
const SOUND_FAST_MS = 1.7;
const SLOWING = 1.3;
const MAX_SLOWINGS = 80;

/** Whether a path comes to rest by itself, as both the design and the test of stability assume. */
export function settles({ den }: TransferFunction): boolean {
  return roots(den).every(({ re }) => re < 0);
}

/** Gain, lag and dead time. Further lags and inverse response are shared out by the half rule. */
function firstOrder(path: TransferFunction, field: string): { gain: number; lag: number; delay: number } {
  const refuse = (fault: string): never => {
    throw new Refusal("unsuitable-model", `${field} ${fault}, which the design does not cover. Set the gains by hand`, {
      field,
    });
  };
  const model = checkTransferFunction(path);
  if (!settles(model)) refuse("does not settle by itself");
  if (model.den.length === 1) refuse("has no lag");
  if (roots(model.num).some(({ re }) => re <= 0)) refuse("has a lead term");
  const { gain, lags, delay } = unlessRefused(() => reduceByHalfRule(model, { order: 1 })) ?? refuse("oscillates");
  return { gain, lag: lags[0], delay };
}

/** Both PI controllers in closed form, by the dual SIMC rules (Sun, Skogestad, Lu and Zhang, 2018). */
export function designInputResetting(paths: Paths, wished: WishedTimes = {}): InputResettingGains & ResponseTimes {
  const slow = firstOrder(paths.slow, "model1");
  const fast = firstOrder(paths.fast, "model2");
  if (slow.lag <= fast.lag) {
    throw new Refusal(
      "unsuitable-model",
      `model1 has a lag of ${shortNumber(slow.lag)} s, but must be slower than the fast model, ` +
        `which has ${shortNumber(fast.lag)} s. Are the two swapped?`,
      { field: "model1" },
    );
  }
  const tauC2 = wished.tauC2 ?? fast.delay;
  requireNonNegative("tauC2", tauC2);
  const tauC1 = wished.tauC1 ?? slow.delay + tauC2;
  requireNonNegative("tauC1", tauC1);
  const fastTime = tauC2 + fast.delay;
  if (fastTime === 0) refuseValue("tauC2", wished.tauC2 ?? undefined, "be above 0, as the fast model has no dead time");
  const slowTime = tauC1 + tauC2 + slow.delay;
  if (slowTime === 0) refuseValue("tauC1", tauC1, "be above 0, as the slow model has no dead time");
  // With the fast loop closed, op1 moves op2 with gain −k1/k2, lag τ1 − τ2 and dead time θ1 + τc2.
  const lag = slow.lag - fast.lag;
  return {
    kp1: (-(fast.gain / slow.gain) * lag) / slowTime,
    ti1: Math.min(lag, 4 * slowTime),
    kp2: fast.lag / (fast.gain * fastTime),
    ti2: Math.min(fast.lag, 4 * fastTime),
    tauC1,
    tauC2,
  };
}

function pi(kp: number, ti: number): TransferFunction {
  return { num: [kp * ti, kp], den: [ti, 0], delay: 0 };
}

/** Stability and Ms on paths that settle, with exact dead times. */
export function assessInputResetting({ slow, fast }: Paths, { kp1, ti1, kp2, ti2 }: InputResettingGains): Robustness {
  const direct = series(fast, pi(kp2, ti2));
  const resetting = series(series(slow, pi(kp1, ti1)), pi(kp2, ti2));
  const closed = [direct, resetting].map(({ num, den }) => ({ num: [1], den: add(den, num), delay: 0 }));
  const resetTime = Math.abs((ti1 * steadyGain(fast)) / (kp1 * steadyGain(slow)));
  const grid = frequencyGrid([...timeScales(direct, resetting, ...closed), resetTime]);
  const fastReturn = (omega: number): Complex => plus(ONE, frequencyResponse(direct, omega));
  // F = 1 + G2·C2 − G1·C1·C2 gains 90° for each of its two integrators, and loses 180° for each unstable root.
  const wholeReturn = (omega: number): Complex => minus(fastReturn(omega), frequencyResponse(resetting, omega));
  const rollsOff = magnitude(minus(wholeReturn(grid[grid.length - 1]), ONE)) < 1;
  if (!rollsOff || !(Math.abs(phaseChange(wholeReturn, grid) - Math.PI) < Math.PI / 2)) {
    return { stable: false, ms: null, msSlowInput: null };
  }
  return {
    stable: true,
    ms: findPeak((omega) => 1 / magnitude(wholeReturn(omega)), grid).value,
    msSlowInput: findPeak((omega) => magnitude(fastReturn(omega)) / magnitude(wholeReturn(omega)), grid).value,
  };
}

/** The larger of the two peaks; infinite for an unstable loop. */
export function worstMs(robustness: Robustness): number {
  return robustness.stable ? Math.max(robustness.ms, robustness.msSlowInput) : Number.POSITIVE_INFINITY;
}

export function verdictOn(robustness: Robustness): "sound" | "fragile" | "unstable" {
  return !robustness.stable ? "unstable" : worstMs(robustness) > FRAGILE_MS ? "fragile" : "sound";
}

/** Round response times, slower than these, that give a sound loop. The fast loop is slowed only if it is at fault. */
export function slowerTimes(paths: Paths, from: ResponseTimes): ResponseTimes | undefined {
  const slowed = (seconds: number, least: number): number => toDigits(Math.max(seconds * SLOWING, least), 2);
  const times = { tauC1: from.tauC1, tauC2: from.tauC2 };
  for (let step = 0; step < MAX_SLOWINGS; step++) {
    const design = designInputResetting(paths, times);
    const alone = loopRobustness(series(paths.fast, pi(design.kp2, design.ti2)));
    if (!alone.stable || alone.ms > SOUND_FAST_MS) times.tauC2 = slowed(times.tauC2, design.ti2 / 100);
    else if (worstMs(assessInputResetting(paths, design)) > SOUND_MS)
      times.tauC1 = slowed(times.tauC1, design.ti1 / 10);
    else return times;
  }
  return undefined;
}
