import { parallelGains } from "../control/pid-forms.ts";
import { type SeriesSettings, seriesFilter } from "../control/pid-series.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { add, multiply, type Polynomial, scale } from "../numerics/polynomial.ts";
import { Refusal } from "../refusal.ts";

/** A controller, as the settings of the `pid` node. */
export type TunedSettings = Omit<SeriesSettings, "deadBand" | "integratesNewest">;

export interface RuleRequest {
  /** The sensitivity peak asked for. A rule with no knob for it gives its one answer, which is then graded. */
  ms: number;
  /** The scan period in seconds, or 0. Half of it is already in the model's dead time. */
  period: number;
  /** Sets the speed in place of `ms`, in seconds, for a rule that takes it. */
  closedLoopTime?: number;
  /** The shares by which the plant's gain and dead time may be off, for a rule that allows for that. */
  gainError?: number;
  delayError?: number;
}

export interface RuleResult {
  settings: TunedSettings;
  /** Whole sentences for a technician. */
  warnings?: string[];
}

export interface TuningRule {
  /** Stable, in lower case with hyphens. */
  name: string;
  label: string;
  /** One sentence for a technician on the plants that it suits. */
  suits: string;
  /** Whether its settings have derivative action. */
  hasDerivative: boolean;
  takesClosedLoopTime?: boolean;
  /** The model is in normal form. A rule that does not apply throws a Refusal that says why. */
  tune(model: TransferFunction, request: RuleRequest): RuleResult;
}

/** Refuses a model that a rule does not suit, as in "the plant integrates twice". */
export function refuseModel(cause: string): never {
  throw new Refusal("unsuitable-model", cause, { field: "model" });
}

/** (setpoint·sp − num·pv)/den. With no `setpoint`, every term acts on the error. */
export interface LinearController extends TransferFunction {
  readonly setpoint?: Polynomial;
}

/**
 * What the `pid` node does with these settings, filters and weights included. It checks them too. With a period, its
 * differences are taken into account by the bilinear map; the hold's half sample belongs in the plant's dead time.
 */
export function controllerTransfer(settings: TunedSettings, period = 0): LinearController {
  if (settings.form === "series") return seriesTransfer(settings, period);
  const { kp, ki, kd, tf } = parallelGains(settings);
  // The integral sums the error before, which is ki/s − ki·h/2. The derivative is a backward difference.
  const filter = kd === 0 ? [1] : [tf + period / 2, 1];
  const integrator = ki === 0 ? [1] : [1, 0];
  const weighted = (weight: number, derivativeWeight: number): Polynomial =>
    add(
      multiply(ki === 0 ? [kp] : [weight * kp - (ki * period) / 2, ki], filter),
      multiply([derivativeWeight * kd, 0], integrator),
    );
  return {
    num: weighted(1, 1),
    den: multiply(integrator, filter),
    delay: 0,
    setpoint: weighted(settings.spWeight ?? 1, settings.spDerivativeWeight ?? 0),
  };
}

function seriesTransfer(settings: TunedSettings, period: number): LinearController {
  const { kp, ti = null, td = 0, ta2 = 0, spWeight = 1, prefilter, prefilterLead = 0 } = settings;
  const { filterOrder, tf } = seriesFilter(settings);
  const filter = power([tf, 1], filterOrder);
  const den = multiply(ti === null ? [1] : [ti, 0], filter);
  const reset = (weight: number): Polynomial => (ti === null ? [1] : [weight * ti, 1]);
  const share = settings.spDerivativeWeight ?? 0;
  const setpoint = prefilter
    ? [ti === null ? 0 : prefilterLead, 1]
    : multiply(reset(spWeight), add(scale([ta2, td, 1], share), scale(filter, 1 - share)));
  // A backward difference is s/(1 + s·h/2).
  const sampled = (p: Polynomial): Polynomial =>
    p.reduce<Polynomial>(
      (sum, coefficient, i) => {
        const order = p.length - 1 - i;
        const term = multiply(power([1, 0], order), power([period / 2, 1], den.length - 1 - order));
        return add(sum, scale(term, coefficient));
      },
      [0],
    );
  return {
    num: sampled(scale(multiply(reset(1), [ta2, td, 1]), kp)),
    den: sampled(den),
    delay: 0,
    setpoint: sampled(scale(setpoint, kp)),
  };
}

export function power(p: Polynomial, exponent: number): Polynomial {
  return exponent <= 0 ? [1] : multiply(p, power(p, exponent - 1));
}
