import { gram, solveSymmetric, subtract } from "../numerics/least-squares.ts";
import { sumOfProducts } from "../numerics/statistics.ts";
import type { Fit, FitProblem } from "./fit-problem.ts";

/** r[i] = Σ weights[k]·r[i − 1 − k] + white noise of the given variance. */
interface Colour {
  weights: number[];
  variance: number;
}

const MAX_ORDER = 30;
const MIN_INDEPENDENT_SAMPLES = 20;

/** How many independent samples would tell as much about a slow effect as these errors do. */
export function independentSamples(errors: Float64Array): number {
  const { weights, variance } = colourOf(errors);
  const slowPower = variance / weights.reduce((rest, weight) => rest - weight, 1) ** 2;
  return Math.min(errors.length, Math.max(MIN_INDEPENDENT_SAMPLES, sumOfProducts(errors, errors) / slowPower || 0));
}

/**
 * Gives the standard error of any function of a fit's point and weights, from its gradient g. With J the model's
 * sensitivity and Σ the covariance of the coloured errors, the variance is gᵀ(JᵀJ)⁻¹ JᵀΣJ (JᵀJ)⁻¹g.
 */
export function standardErrors(problem: FitProblem, fit: Fit): (quantity: (fit: Fit) => number) => number {
  const { point, weights } = fit;
  const errorsOf = (each: Fit): Float64Array => problem.whiten(problem.misfit(each), point);
  const errors = errorsOf(fit);
  const sizes = problem.columns(point).map((column) => Math.sqrt(sumOfProducts(column, column)));
  const pvSize = Math.sqrt(sumOfProducts(problem.samples.pv, problem.samples.pv));
  const nudged = [
    ...weights.map((weight, i) => ({ ...fit, weights: weights.with(i, weight + (1e-6 * pvSize) / (sizes[i] || 1)) })),
    ...point
      .slice(0, 1 + problem.assumptions.shape.lags)
      .map((value, i) => ({ ...fit, point: point.with(i, value + problem.nudge(i)) })),
  ];
  const slopes = nudged.map((each) => subtract(errors, [errorsOf(each)], [1]));
  // The ridge gives a direction that the data leave open a huge error, where it would otherwise be left out.
  const curvature = gram(slopes).map((row, i) => row.with(i, row[i] * (1 + 1e-10)));
  const colour = colourOf(errors);
  // The fit has absorbed the part of the noise that looks like the model, and most of all its slow part, and the
  // colour is itself an estimate. Three samples for each unknown allow for both; the number comes from simulation.
  const independent = independentSamples(problem.misfit(fit));
  const absorbed = independent / Math.max(1, independent - 3 * nudged.length);

  return (quantity) => {
    const gradient = nudged.map((each) => quantity(each) - quantity(fit));
    const influence = subtract(new Float64Array(errors.length), slopes, solveSymmetric(curvature, gradient));
    for (let i = influence.length - 1; i >= 0; i--) {
      const reach = Math.min(colour.weights.length, influence.length - 1 - i);
      for (let k = 0; k < reach; k++) influence[i] += colour.weights[k] * influence[i + 1 + k];
    }
    return Math.sqrt(Math.min(absorbed, 4) * colour.variance * sumOfProducts(influence, influence));
  };
}

/** An autoregression by the recursion of Levinson and Durbin, its order chosen as by Akaike (1974). */
function colourOf(errors: Float64Array): Colour {
  const count = errors.length;
  const covariances = Array.from(
    { length: 1 + Math.min(MAX_ORDER, Math.floor(count / 8)) },
    (_, lag) => sumOfProducts(errors.subarray(lag), errors) / count,
  );
  const score = ({ weights, variance }: Colour): number => count * Math.log(variance) + 2 * weights.length;
  let colour: Colour = { weights: [], variance: covariances[0] };
  let best = colour;
  for (let order = 1; order < covariances.length && colour.variance > 0; order++) {
    const { weights, variance } = colour;
    const reflection =
      weights.reduce((rest, weight, k) => rest - weight * covariances[order - 1 - k], covariances[order]) / variance;
    colour = {
      weights: [...weights.map((weight, k) => weight - reflection * weights[order - 2 - k]), reflection],
      variance: variance * (1 - reflection ** 2),
    };
    if (score(colour) < score(best)) best = colour;
  }
  return best;
}
