import type { TransferFunction } from "../model/transfer-function.ts";
import { add, multiply, type Polynomial, power, scale } from "../numerics/polynomial.ts";
import { parallelGains } from "./pid-forms.ts";
import { type SeriesSettings, seriesFilter } from "./pid-series.ts";

type LinearSettings = Omit<SeriesSettings, "deadBand" | "integratesNewest">;

/** (setpoint·sp − num·pv)/den. With no `setpoint`, every term acts on the error. */
export interface LinearController extends TransferFunction {
  readonly setpoint?: Polynomial;
}

/**
 * What the `pid` node does with these settings, filters and weights included. It checks them too. With a period, its
 * differences are taken into account by the bilinear map; the hold's half sample belongs in the plant's dead time.
 */
export function controllerTransfer(settings: LinearSettings, period = 0): LinearController {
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

function seriesTransfer(settings: LinearSettings, period: number): LinearController {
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
