import type { SeriesSettings } from "../control/pid-series.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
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
  gainUncertainty?: number;
  delayUncertainty?: number;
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
