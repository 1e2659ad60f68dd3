import { parallelGains } from "../control/pid-forms.ts";
import { type SeriesSettings, seriesFilter } from "../control/pid-series.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { add, multiply, scale } from "../numerics/polynomial.ts";
import { Refusal } from "../refusal.ts";

/** A controller, as the settings of the `pid` node. */
export type PidSettings = Omit<SeriesSettings, "deadBand" | "integratesNewest">;

export interface RuleRequest {
  /** The sensitivity peak asked for. A rule with no knob for it gives its one answer, which is then graded. */
  ms: number;
  /** The scan period in seconds, or 0. Half of it is already in the model's dead time. */
  period: number;
}

export interface RuleResult {
  settings: PidSettings;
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
  /** A slow rule runs only when it is asked for by name. */
  isSlow?: boolean;
  /** The model is in normal form. A rule that does not apply throws a Refusal that says why. */
  tune(model: TransferFunction, request: RuleRequest): RuleResult;
}

/** Refuses a model that a rule does not suit, as in "the plant integrates twice". */
export function refuseModel(cause: string): never {
  throw new Refusal("unsuitable-model", cause, { field: "model" });
}

/** What the `pid` node does to the measurement with these settings, filters included. It checks them too. */
export function controllerTransfer(settings: PidSettings): TransferFunction {
  if (settings.form === "series") {
    const { kp, ti = null, td = 0, ta2 = 0 } = settings;
    const { filterOrder, tf } = seriesFilter(settings);
    let den = ti === null ? [1] : [ti, 0];
    for (let stage = 0; stage < filterOrder; stage++) den = multiply(den, [tf, 1]);
    return { num: scale(multiply(ti === null ? [1] : [ti, 1], [ta2, td, 1]), kp), den, delay: 0 };
  }
  const { kp, ki, kd, tf } = parallelGains(settings);
  const [reset, integrator] =
    ki === 0
      ? [[kp], [1]]
      : [
          [kp, ki],
          [1, 0],
        ];
  return {
    num: add(multiply(reset, [tf, 1]), multiply([kd, 0], integrator)),
    den: multiply(integrator, [tf, 1]),
    delay: 0,
  };
}
