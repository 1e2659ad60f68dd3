import { multiply } from "../numerics/polynomial.ts";
import { requireFinite, requireNonNegative } from "../refusal.ts";
import type { StateSpace } from "./state-space.ts";
import { checkTransferFunction, type TransferFunction, type TransferMatrix } from "./transfer-function.ts";

/** One input and one output about a working point: pv = pvRest + G·(op − opRest). */
export interface SingleLoopModel {
  readonly kind: "transfer-function";
  readonly transfer: TransferFunction;
  readonly opRest: number;
  readonly pvRest: number;
  readonly opUnit: string;
  readonly pvUnit: string;
}

export interface Channel {
  /** Its value at the working point. */
  readonly rest: number;
  readonly unit: string;
}

export interface Channels {
  readonly inputs: readonly Channel[];
  readonly outputs: readonly Channel[];
}

export interface TransferMatrixModel extends Channels {
  readonly kind: "transfer-matrix";
  readonly transfers: TransferMatrix;
}

export interface StateSpaceModel extends Channels {
  readonly kind: "state-space";
  /** With one column for each input, in order. */
  readonly system: StateSpace;
  /** The state in which a simulation starts, as a change from the working point; null for settled. */
  readonly start: readonly number[] | null;
}

/** Any description of a plant, as plain data, told apart by `kind`. views.ts turns each into the others. */
export type PlantModel = SingleLoopModel | TransferMatrixModel | StateSpaceModel;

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
