// The ratio of plant to model, after Sivalingam and Tangirala, "Frequency domain measures to the diagnosis of model
// plant mismatch" (2011).
import { regress } from "../identification/regression.ts";
import { realise } from "../model/state-space.ts";
import { checkTransferFunction, type TransferFunction } from "../model/transfer-function.ts";
import { type Complex, evaluateAt, magnitude, over, phase } from "../numerics/complex.ts";
import { expm } from "../numerics/matrix-exponential.ts";
import { requirePositive } from "../refusal.ts";
import { requireTame } from "../tuning/robustness.ts";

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

/** Checks a model, and refuses one that does not settle by itself. */
export function checkSettlingModel(model: TransferFunction): TransferFunction {
  const checked = checkTransferFunction(model);
  requireTame(checked, 0);
  return checked;
}

/** z − 1 at `angle` radians a sample. */
export function shiftAt(angle: number): Complex {
  return { re: -2 * Math.sin(angle / 2) ** 2, im: Math.sin(angle) };
}

/**
 * The response without dead time behind a zero-order hold, as a function of z − 1. A fit evaluates it thousands of
 * times, so it is made a ratio of polynomials (Faddeev and LeVerrier); in z − 1 they stay accurate for slow lags.
 */
export function heldResponse(model: TransferFunction, period: number): (shift: Complex) => Complex {
  const { a, b, c, d } = realise(model);
  const n = a.length;
  const full = expm([...a.map((row, i) => [...row, b[i]]), Array.from({ length: n + 1 }, () => 0)], period);
  const change = a.map((row, i) => row.map((_, j) => full[i][j] - Number(i === j)));
  const [num, den] = [[d], [1]];
  let adjugate = a.map((row, i) => row.map((_, j) => Number(i === j)));
  for (let k = 1; k <= n; k++) {
    const terms = adjugate;
    const product = change.map((row) => row.map((_, j) => row.reduce((sum, value, m) => sum + value * terms[m][j], 0)));
    const coefficient = -product.reduce((sum, row, i) => sum + row[i], 0) / k;
    const through = terms.map((row) => row.reduce((sum, value, j) => sum + value * full[j][n], 0));
    num.push(c.reduce((sum, weight, i) => sum + weight * through[i], d * coefficient));
    den.push(coefficient);
    adjugate = product.map((row, i) => row.map((value, j) => (i === j ? value + coefficient : value)));
  }
  return (shift) => {
    const top = evaluateAt(num, shift);
    const bottom = evaluateAt(den, shift);
    const size = bottom.re ** 2 + bottom.im ** 2;
    return {
      re: (top.re * bottom.re + top.im * bottom.im) / size,
      im: (top.im * bottom.re - top.re * bottom.im) / size,
    };
  };
}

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
