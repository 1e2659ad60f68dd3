import { multiply } from "../numerics/polynomial.ts";
import { requireFinite, requireNonNegative } from "../refusal.ts";
import { checkTransferFunction, type TransferFunction } from "./transfer-function.ts";

/** One input and one output about a working point: pv = pvRest + G·(op − opRest). */
export interface SingleLoopModel {
  readonly kind: "transfer-function";
  readonly transfer: TransferFunction;
  readonly opRest: number;
  readonly pvRest: number;
  readonly opUnit: string;
  readonly pvUnit: string;
}

/** Any description of a plant, as plain data, told apart by `kind`. */
export type PlantModel = SingleLoopModel;

export interface GainAndLags {
  readonly gain: number;
  /** Time constants in seconds. A lag of 0 is no lag. */
  readonly lags: readonly number[];
  readonly delay: number;
  /** The output ramps, as a tank's level does, and `gain` is its rate per second. */
  readonly integrating?: boolean;
}

/** gain · e^(−delay·s) / ((lag₁·s + 1)(lag₂·s + 1)…) */
export function fromGainAndLags({ gain, lags, delay, integrating = false }: GainAndLags): TransferFunction {
  requireFinite("gain", gain);
  for (const lag of lags) requireNonNegative("lag", lag);
  const den = lags.reduce((product, lag) => multiply(product, [lag, 1]), integrating ? [1, 0] : [1]);
  return checkTransferFunction({ num: [gain], den, delay });
}
