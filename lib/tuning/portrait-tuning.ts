import { convertForm } from "../control/pid-forms.ts";
import { controllerTransfer } from "../control/pid-transfer.ts";
import { loopRobustness } from "../model/frequency.ts";
import { checkTransferFunction, series, type TransferFunction } from "../model/transfer-function.ts";
import { add, derivative, evaluate, roots, rootsAtZero } from "../numerics/polynomial.ts";
import { Refusal, refuseValue } from "../refusal.ts";
import { type PerformancePortrait, type PortraitPoint, type PortraitWish, searchPortrait } from "./portrait.ts";
import type { LoopPoint } from "./portrait-runs.ts";
import { refuseModel, type TunedSettings } from "./rule.ts";
import { moveFilterToDerivative } from "./whole-filter.ts";

/** slope·e^(−delay·s)/s^order */
interface IntegratingPlant {
  order: 1 | 2;
  slope: number;
  delay: number;
}

export interface PortraitTuning {
  settings: TunedSettings;
  /** The sensitivity peak of those settings on the model. The shape bounds alone often allow more than 2. */
  ms: number;
  point: PortraitPoint;
  warnings: string[];
}

/** A PID's filter, as a share of the dead time. It is tuned for as that much more dead time. */
const FILTER_SHARE = 0.25;

export function integratingPlant(model: TransferFunction): IntegratingPlant {
  const { num, den, delay } = checkTransferFunction(model);
  const order = rootsAtZero(den);
  if (num.length > 1 || den.length > order + 1 || (order !== 1 && order !== 2)) {
    refuseModel("the plant is not one or two integrators with dead time alone");
  }
  if (delay === 0) refuseModel("the plant has no dead time");
  return { order, slope: num[0], delay };
}

/**
 * The controller that gives e^(−s)/s^order a real pole of the highest multiplicity, so that no signal moves needlessly.
 * The setpoint weight `b` cancels one of those poles.
 */
export function multiplePolePoint(order: 1 | 2, hasIntegral = true): LoopPoint & { pole: number; b: number } {
  // The poles solve sⁿ·e^s + c(s) = 0, where c has n coefficients. Derivative k of sⁿ·e^s is factors[k]·e^s.
  const n = order + Number(hasIntegral);
  const factors = [[1, ...Array.from({ length: n }, () => 0)]];
  for (let k = 0; k < n; k++) factors.push(add(factors[k], derivative(factors[k])));
  const pole = roots(factors[n])[n - 1].re;
  const [value, slope, bend] = [0, 1, 2].map((k) => (k < n ? -evaluate(factors[k], pole) * Math.exp(pole) : 0));
  const c = [value - slope * pole + (bend * pole ** 2) / 2, slope - bend * pole, bend / 2];
  const [ki, kappa, delta] = hasIntegral ? c : [0, ...c];
  return { pole, kappa, delta, tauI: kappa / ki, b: hasIntegral ? -ki / kappa / pole : 1 };
}

/** A point in the plant's units, for the `pid` node. */
export function settingsAt(plant: IntegratingPlant, point: LoopPoint & { b: number }, asSeries = false): TunedSettings {
  const tf = plant.order === 2 ? FILTER_SHARE * plant.delay : 0;
  const time = plant.delay + tf;
  const kp = point.kappa / (plant.slope * time ** plant.order);
  const [ti, td] = [point.tauI * time, (point.delta * time) / point.kappa];
  if (plant.order === 1) return { form: "ideal", kp, ti, td: 0, spWeight: point.b };
  if (asSeries) {
    return {
      ...convertForm({ kp, ti, td }, "series"),
      tf,
      filterOrder: 1,
      prefilter: true,
      prefilterLead: point.b * ti,
    };
  }
  const moved = moveFilterToDerivative({ kp, ki: kp / ti, kd: kp * td }, tf);
  const spWeight = Math.max(0, (point.b * kp - moved.ki * tf) / moved.kp);
  return { form: "ideal", kp: moved.kp, ti: moved.kp / moved.ki, td: moved.kd / moved.kp, tf, spWeight };
}

/** Settings for an integrator or a double integrator. */
export function tuneByPortrait(
  model: TransferFunction,
  wish: PortraitWish,
  portrait: PerformancePortrait,
): PortraitTuning {
  const plant = integratingPlant(model);
  if (portrait.order !== plant.order) refuseValue("order", portrait.order, `be the plant's, which is ${plant.order}`);
  const point = searchPortrait(portrait, wish);
  if (!point) throw new Refusal("no-admissible-point", "no tuning in the portrait keeps within these bounds");
  const settings = settingsAt(plant, point, wish.seriesOnly);
  const { ms } = loopRobustness(series(controllerTransfer(settings), checkTransferFunction(model)));
  if (ms === null) throw new Refusal("unstable-loop", "the portrait's tuning is unstable with a real filter");
  const isOnBorder = (["kappa", "delta", "tauI"] as const).some((name) => {
    const [first, last, count] = portrait.grid[name] ?? [0, 0, 0];
    return count > 1 && Math.min(Math.abs(point[name] - first), Math.abs(point[name] - last)) < 1e-9;
  });
  const warnings = isOnBorder
    ? ["The best tuning is on the border of the table, so a better one may lie outside it."]
    : [];
  return { settings, ms, point, warnings };
}
