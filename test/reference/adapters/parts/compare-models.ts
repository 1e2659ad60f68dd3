import type { TransferFunction } from "../../../../lib/model/transfer-function.ts";
import { checkSettlingModel, heldResponse, shiftAt } from "../../../../lib/monitoring/mismatch-ratio.ts";
import { magnitude, over, phase } from "../../../../lib/numerics/complex.ts";
import { regress } from "../../../../lib/numerics/least-squares.ts";
import { requirePositive } from "../../../../lib/refusal.ts";

/** How two models differ. Slopes are per radian a sample, from 0 to π. */
export interface RatioSignature {
  /** The size of the ratio at rest, which is that of the gains, and at half the sampling rate. */
  atRest: number;
  atNyquist: number;
  /** Below 0 for a plant with longer lags. */
  magnitudeSlope: number;
  /** About minus the added dead time, in samples. */
  phaseSlope: number;
}

const POINTS = 257;

/** Compares two known models, as sampled every `period` seconds. */
export function compareModels(plant: TransferFunction, model: TransferFunction, period: number): RatioSignature {
  requirePositive("period", period);
  const [real, assumed] = [checkSettlingModel(plant), checkSettlingModel(model)];
  const [top, bottom] = [heldResponse(real, period), heldResponse(assumed, period)];
  const angles = Float64Array.from({ length: POINTS }, (_, i) => (Math.PI * i) / (POINTS - 1));
  const ratios = Array.from(angles, (angle) => over(top(shiftAt(angle)), bottom(shiftAt(angle))));
  const sizes = Float64Array.from(ratios, magnitude);
  const phases = Float64Array.from(ratios, phase);
  for (let i = 1; i < POINTS; i++) phases[i] -= 2 * Math.PI * Math.round((phases[i] - phases[i - 1]) / (2 * Math.PI));
  const slope = (values: Float64Array): number => regress(values, [angles, angles.map(() => 1)])[0];
  return {
    atRest: sizes[0],
    atNyquist: sizes[POINTS - 1],
    magnitudeSlope: slope(sizes),
    phaseSlope: slope(phases) - (real.delay - assumed.delay) / period,
  };
}
