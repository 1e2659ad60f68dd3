// SIMC (Skogestad, 2003), with the improved PI of Grimholt (2010).
import { FILTER_RATIO } from "../control/pid-forms.ts";
import { controllerTransfer } from "../control/pid-transfer.ts";
import { loopRobustness } from "../model/frequency.ts";
import { type ReducedModel, reduceByHalfRule } from "../model/half-rule.ts";
import { series, type TransferFunction } from "../model/transfer-function.ts";
import { clamp } from "../numerics/clamp.ts";
import { fastestWithin, refuseUnboundedGain } from "./robustness.ts";
import { refuseModel, type TunedSettings, type TuningRule } from "./rule.ts";

export type SimcVariant = "simc-pi" | "improved-pi" | "simc-pid";

export interface SimcOptions {
  /** The effective dead time when absent. */
  closedLoopTime?: number;
  /** td/tf. When absent, the filter is kept well below the dead time. */
  filterRatio?: number;
}

const MAX_SOUND_MS = 2;
const FILTER_SHARE_OF_DELAY = 0.2;
const MAX_FILTER_RATIO = 100;

/** The closed-loop time plus the dead time, by which every SIMC gain is divided. */
export function responseTime(delay: number, closedLoopTime = delay): number {
  if (!(delay + closedLoopTime > 0)) refuseUnboundedGain();
  return delay + closedLoopTime;
}

/** The rules ignore the filter, so the usual td/10 is too heavy where td is far above the dead time. */
export function lightFilter(td: number, response: number): number {
  return clamp((FILTER_SHARE_OF_DELAY * response) / 2, td / MAX_FILTER_RATIO, td / FILTER_RATIO);
}

export function designSimc(
  plant: TransferFunction,
  variant: SimcVariant,
  options: SimcOptions = {},
): { reduced: ReducedModel; settings: TunedSettings } {
  const { closedLoopTime } = options;
  const reduce = (startsSlow: boolean): ReducedModel =>
    reduceByHalfRule(plant, { order: variant === "simc-pid" ? 2 : 1, closedLoopTime, startsSlow });
  const isSound = (model: ReducedModel): boolean => {
    if (model.delay === 0) return false;
    const { ms } = loopRobustness(series(controllerTransfer(simcSettings(model, variant, options)), plant));
    return ms !== null && ms <= MAX_SOUND_MS;
  };
  // Zeros can make several reductions consistent, and the fastest of them may be far too bold.
  const [fast, slow] = [reduce(false), reduce(true)];
  const reduced = fast.delay === slow.delay || isSound(fast) ? fast : slow;
  return { reduced, settings: simcSettings(reduced, variant, options) };
}

function simcSettings(reduced: ReducedModel, variant: SimcVariant, options: SimcOptions): TunedSettings {
  const { gain, delay } = reduced;
  const [lag, second = 0] = reduced.lags;
  const response = responseTime(delay, options.closedLoopTime);
  const integrates = !Number.isFinite(lag);
  if (variant === "improved-pi") {
    if (integrates) return { form: "ideal", kp: 0.94 / (gain * response), ti: 3 * response };
    const ratio = lag / response;
    return lag < delay
      ? { form: "ideal", kp: (ratio + 0.2 * (1 - lag / delay)) / gain, ti: 0.15 * response + 0.7 * lag }
      : { form: "ideal", kp: Math.min(ratio, 0.18 + 0.94 * ratio) / gain, ti: Math.min(lag, 3 * response) };
  }
  if (lag === 0) return { form: "parallel", kp: 0, ki: 1 / (gain * response) };
  const ti = Math.min(lag, 4 * response);
  const kp = (integrates ? 1 : lag) / (gain * response);
  if (second === 0) return { form: "ideal", kp, ti };
  const td = Number.isFinite(second) ? second : ti;
  const tf = options.filterRatio === undefined ? lightFilter(td, response) : td / options.filterRatio;
  return { form: "series", kp: Number.isFinite(second) ? kp : kp / ti, ti, td, tf };
}

function simcRule(name: SimcVariant, label: string, suits: string): TuningRule {
  return {
    name,
    label,
    suits,
    hasDerivative: name === "simc-pid",
    takesClosedLoopTime: true,
    tune(plant, request) {
      const { reduced } = designSimc(plant, name, { closedLoopTime: request.closedLoopTime });
      if (reduced.lags[1] === 0) refuseModel("the plant has no second lag for the derivative to cancel");
      const settingsFor = (closedLoopTime: number): TunedSettings => simcSettings(reduced, name, { closedLoopTime });
      return { settings: fastestWithin(plant, request, reduced.delay, settingsFor) };
    },
  };
}

export const SIMC_RULES = [
  simcRule("simc-pi", "SIMC PI", "Most plants that settle or ramp without ringing."),
  simcRule("improved-pi", "Improved SIMC PI", "Slow plants with load upsets, and plants that are mostly dead time."),
  simcRule("simc-pid", "SIMC PID", "Plants with a second lag longer than the dead time, and double integrators."),
];
