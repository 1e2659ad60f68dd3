// PID and PIDA by pole cancellation at a chosen Ms (Campregher, Milanesi, Schiavo and Visioli, 2024).
import { FILTER_RATIO } from "../control/pid-forms.ts";
import { controllerTransfer } from "../control/pid-transfer.ts";
import { gainCrossovers, timeScales } from "../model/frequency.ts";
import { Simulator } from "../model/simulator.ts";
import { checkTransferFunction, series, steadyGain, type TransferFunction } from "../model/transfer-function.ts";
import { add, multiply, power, roots, scale } from "../numerics/polynomial.ts";
import { refuseValue, requireFinite, requirePositive } from "../refusal.ts";
import { gainSign, refuseUnboundedGain, requireMs, requireTame, Sweep } from "./robustness.ts";
import { refuseModel, type TunedSettings, type TuningRule } from "./rule.ts";

/** The gain, and the seconds from the step until the output first reaches 5, 35 and 85 % of its change. */
export interface StepTimes {
  gain: number;
  t5: number;
  t35: number;
  t85: number;
}

/** kp·[1 + 1/(ti·s) + td·s/(tf·s + 1) + ta·s²/(tfa·s + 1)²]/(t·s + 1)^order */
export interface HaalmanDesign {
  kp: number;
  ti: number;
  td: number;
  tf: number;
  ta: number;
  tfa: number;
  outputFilter: { t: number; order: number };
  /** The gain crossover without the output filter, in rad/s. */
  crossover: number;
}

const STEP_SAMPLES = 2000;
const STEP_SPAN = 5;
const MAX_OVERSHOOT = 1.02;
const OUTPUT_FILTER_SHARE = 0.05;

export function stepTimes(plant: TransferFunction): StepTimes {
  requireTame(plant, 0);
  if (plant.den.length < 3) refuseModel("the plant has no second lag for the derivative to cancel");
  const gain = steadyGain(plant);
  const undelayed = { ...plant, delay: 0 };
  const period = (STEP_SPAN * timeScales(undelayed).reduce((sum, time) => sum + time)) / STEP_SAMPLES;
  const simulator = new Simulator(undelayed, period);
  const state = simulator.rest();
  const shares = Array.from({ length: STEP_SAMPLES }, () => {
    const share = simulator.output(state) / gain;
    simulator.step(state, 1);
    return share;
  });
  if (shares.some((share) => share > MAX_OVERSHOOT)) refuseModel("the plant's step response overshoots");
  const [t5, t35, t85] = [0.05, 0.35, 0.85].map((level) => {
    const k = shares.findIndex((share) => share >= level);
    if (k < 1) refuseModel("the plant's step response is not S-shaped");
    return plant.delay + period * (k - (shares[k] - level) / (shares[k] - shares[k - 1]));
  });
  return { gain, t5, t35, t85 };
}

/** Three lags and a dead time. `share` of the apparent dead time is true dead time; two equal lags make up the rest. */
export function fitThreeLags(times: StepTimes): {
  apparentDelay: number;
  lag: number;
  share: number;
  model: TransferFunction;
} {
  const { gain, t5, t35, t85 } = times;
  requireFinite("gain", gain);
  requirePositive("t5", t5);
  if (!(t35 > t5)) refuseValue("t35", t35, `be above t5, which is ${t5}`);
  if (!(t85 > t35)) refuseValue("t85", t85, `be above t35, which is ${t35}`);
  const apparentDelay = 1.3 * t35 - 0.29 * t85;
  const lag = 0.67 * (t85 - t35);
  const share = 0.598 + (0.4799 * t5) / apparentDelay - 0.41 / (t5 / lag) ** 0.6;
  if (!(apparentDelay > 0 && share > 0 && share < 1)) {
    refuseModel("the step response is not a long S that three lags and a dead time fit; use SIMC");
  }
  const den = multiply([lag, 1], power([((1 - share) * apparentDelay) / 2, 1], 2));
  return {
    apparentDelay,
    lag,
    share,
    model: checkTransferFunction({ num: [gain], den, delay: share * apparentDelay }),
  };
}

/** A model of second order gives a PID, and one of third order a PIDA. The output filter comes last, and raises Ms. */
export function designHaalman(given: TransferFunction, ms: number, accelerationFilter?: number): HaalmanDesign {
  requireMs(ms);
  const model = checkTransferFunction(given);
  requireTame(model, 0);
  if (!isCancellable(model)) refuseModel("the model is not two or three lags and a dead time");
  const [, ti, second, third = 0] = model.den.toReversed();
  const [td, ta] = [second / ti, third / ti];
  const terms = { ti, td, tf: td / FILTER_RATIO, ta, tfa: accelerationFilter ?? Math.sqrt(ta) / FILTER_RATIO };
  const unfiltered = (kp: number): TransferFunction =>
    haalmanTransfer({ kp, ...terms, outputFilter: { t: 0, order: 0 } });
  const kp = gainFor(model, unfiltered, ms);
  const [crossover] = gainCrossovers(series(unfiltered(kp), model));
  return { kp, ...terms, outputFilter: { t: OUTPUT_FILTER_SHARE / crossover, order: model.den.length - 2 }, crossover };
}

export function haalmanTransfer(design: Omit<HaalmanDesign, "crossover">): TransferFunction {
  const { kp, ti, td, tf, ta, tfa, outputFilter } = design;
  const terms = [
    { num: [ti, 1], den: [ti, 0] },
    { num: [td, 0], den: [tf, 1] },
    { num: [ta, 0, 0], den: power([tfa, 1], 2) },
  ];
  const { num, den } = terms.reduce((sum, term) => ({
    num: add(multiply(sum.num, term.den), multiply(term.num, sum.den)),
    den: multiply(sum.den, term.den),
  }));
  return { num: scale(num, kp), den: multiply(den, power([outputFilter.t, 1], outputFilter.order)), delay: 0 };
}

function isCancellable({ num, den }: TransferFunction): boolean {
  return num.length === 1 && (den.length === 3 || den.length === 4);
}

function gainFor(plant: TransferFunction, controllerFor: (kp: number) => TransferFunction, ms: number): number {
  const sign = gainSign(plant);
  const gain = new Sweep(plant).highestGain(controllerFor(sign), ms);
  if (gain === null) refuseUnboundedGain();
  return sign * gain;
}

/** The `pid` node has one filter, so it gets the same cancelling zeros and the same total filter lag. */
function nodeShape(model: TransferFunction, design: HaalmanDesign): Omit<TunedSettings, "kp"> {
  const { ti, td, ta, outputFilter } = design;
  const filterLag = design.tf + outputFilter.order * outputFilter.t;
  if (ta === 0) return { form: "ideal", ti, td, tf: filterLag };
  // The slowest real lag goes into the reset, and the other two into the derivative and acceleration terms.
  const reset = Math.max(...roots(model.den).flatMap(({ re, im }) => (im === 0 ? [-1 / re] : [])));
  const filterOrder = 3;
  return {
    form: "series",
    ti: reset,
    td: ti - reset,
    ta2: (ta * ti) / reset,
    filterOrder,
    tf: filterLag / filterOrder,
  };
}

export const HAALMAN: TuningRule = {
  name: "haalman",
  label: "Haalman PID or PIDA",
  suits: "Plants that settle along a long S-shaped curve, with a clean measurement.",
  hasDerivative: true,
  tune(plant, { ms, period }) {
    const model = isCancellable(plant) ? plant : fitThreeLags(stepTimes(plant)).model;
    const shape = nodeShape(model, designHaalman(model, ms));
    // The gain is set again with the filter in place and on the full plant, so that the Ms asked is met.
    const kp = gainFor(plant, (gain) => controllerTransfer({ ...shape, kp: gain }, period), ms);
    return { settings: { ...shape, kp } };
  },
};
