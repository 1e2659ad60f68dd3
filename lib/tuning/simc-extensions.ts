// SIMC for oscillatory and unstable plants (Manum, 2005).
import type { TransferFunction } from "../model/transfer-function.ts";
import { roots } from "../numerics/polynomial.ts";
import { fastestWithin } from "./robustness.ts";
import { type RuleResult, refuseModel, type TunedSettings, type TuningRule } from "./rule.ts";
import { lightFilter, responseTime } from "./simc.ts";

/** gain·e^(−delay·s)/((time²·s² + 2·damping·time·s + 1)(lag·s + 1)) */
interface Resonance {
  gain: number;
  time: number;
  damping: number;
  lag: number;
  delay: number;
}

const RINGS_AFTER_LOADS = "The plant's own ringing is cancelled, not damped, so it still shows after a load upset.";

/** Reads a plant as a pair of poles, with one lag beside it if the order is 3. */
function readResonance({ num, den, delay }: TransferFunction, order: 2 | 3): Resonance {
  const shape = order === 2 ? "of second order" : "one lag and one resonance";
  if (num.length > 1 || den.length !== order + 1 || den[order] === 0) {
    refuseModel(`the plant is not ${shape}, with no zero or integrator`);
  }
  const poles = roots(den);
  if (poles.some(({ re, im }) => re > 1e-9 * Math.abs(im))) refuseModel("the plant is unstable without control");
  const lag = order === 2 ? 0 : -1 / (poles.find(({ im }) => im === 0)?.re ?? Number.NaN);
  const time = Math.sqrt(order === 2 ? den[0] : den[0] / lag);
  return { gain: num[0], time, damping: Math.max(0, den[order - 1] - lag) / (2 * time), lag, delay };
}

/** A parallel PID, since its zeros may be complex. */
export function designOscillatory(plant: TransferFunction, closedLoopTime?: number): TunedSettings {
  const { gain, time, damping, delay } = readResonance(plant, 2);
  const response = responseTime(delay, closedLoopTime);
  const spread = damping >= 1 ? damping + Math.sqrt(damping ** 2 - 1) : damping;
  const cancelling = [(2 * damping) / (time * response), 1 / (time ** 2 * response)];
  const integrating = [(1 + (4 * response * spread) / time) / (4 * response ** 2), spread / (4 * time * response ** 2)];
  const twiceIntegrating = [1 / (2 * response ** 2), 1 / (16 * response ** 3)];
  const share = Math.min(1, damping);
  const acceleration = gain / time ** 2;
  const [kp, ki] = cancelling.map(
    (value, i) => Math.max(value, share * integrating[i] + (1 - share) * twiceIntegrating[i]) / acceleration,
  );
  const kd = 1 / (acceleration * response);
  return { form: "parallel", kp, ki, kd, tf: lightFilter(kd / kp, response) };
}

export function designLagAndResonance(
  plant: TransferFunction,
  closedLoopTime?: number,
): RuleResult & { effectiveDelay: number } {
  const { gain, time, damping, lag, delay } = readResonance(plant, 3);
  if (!(damping > 0 && damping < Math.SQRT1_2)) refuseModel("the plant has no damped resonant peak");
  if (time > lag * (1 + 1e-9)) refuseModel("the plant's resonance is slower than its lag");
  const ratio = time / lag;
  const peak = ratio / (2 * damping * Math.sqrt(1 - damping ** 2));
  const effectiveDelay = delay + ((peak >= 1 ? 1.5 : 0.5) + 5 * damping) * time * 0.6 ** (ratio ** 2);
  const response = responseTime(effectiveDelay, closedLoopTime);
  if (peak >= 1) return { effectiveDelay, settings: { form: "parallel", kp: 0, ki: 1 / (gain * peak * response) } };
  const peakTime = time / Math.sqrt(1 - 2 * damping ** 2);
  return {
    effectiveDelay,
    settings: { form: "ideal", kp: peakTime / (gain * response), ti: Math.min(peakTime, 4 * response) },
    warnings: ["This rule is experimental for a resonance this small. Go by the margins."],
  };
}

/** For slope·e^(−delay·s)/(s − rate). Stable lags beside that pole count as dead time. */
export function designUnstable({ num, den, delay }: TransferFunction): RuleResult {
  const poles = roots(den);
  const rate = poles.at(-1)?.re ?? 0;
  const others = poles.slice(0, -1);
  if (!(rate > 0)) refuseModel("the plant does not run away");
  if (num.length > 1 || others.some(({ re, im }) => re >= 0 || Math.abs(im) > -re)) {
    refuseModel("the plant is not one runaway pole with lags and a dead time");
  }
  const effectiveDelay = others.reduce((sum, { re, im }) => sum - re / (re * re + im * im), delay);
  if (effectiveDelay === 0) refuseModel("with no dead time nothing limits the gain; give the scan period");
  const growth = rate * effectiveDelay;
  if (growth >= 0.5) refuseModel("the dead time is half or more of the time in which the plant runs away");
  const slope = -num[0] * rate;
  const ti = ((4 * effectiveDelay) / (1 - 2 * growth)) * (2 + growth / (1 - 2 * growth));
  const warnings = ["The plant runs away in manual, at an output limit, or if the gain is lowered too far."];
  if (growth > 0.25) warnings.push("The dead time is long for a plant that runs away, so the margins are thin.");
  return { settings: { form: "ideal", kp: 0.5 / (slope * effectiveDelay), ti }, warnings };
}

export const SIMC_EXTENSIONS: readonly TuningRule[] = [
  {
    name: "simc-oscillatory",
    label: "SIMC PID for a plant that rings",
    suits: "Second-order plants that ring, such as a compliant drive.",
    hasDerivative: true,
    takesClosedLoopTime: true,
    tune: (plant, request) => ({
      settings: fastestWithin(plant, request, plant.delay, (time) => designOscillatory(plant, time)),
      warnings: readResonance(plant, 2).damping < 0.5 ? [RINGS_AFTER_LOADS] : [],
    }),
  },
  {
    name: "simc-resonance",
    label: "SIMC for a lag and a resonance",
    suits: "Plants with one lag and a faster resonance, such as a surging line.",
    hasDerivative: false,
    takesClosedLoopTime: true,
    tune(plant, request) {
      const { effectiveDelay, warnings } = designLagAndResonance(plant);
      const settingsFor = (time: number): TunedSettings => designLagAndResonance(plant, time).settings;
      return { settings: fastestWithin(plant, request, effectiveDelay, settingsFor), warnings };
    },
  },
  {
    name: "simc-unstable",
    label: "SIMC PI for a plant that runs away",
    suits: "Plants that run away without control, such as an exothermic reactor.",
    hasDerivative: false,
    tune: designUnstable,
  },
];
