// The minimum-variance index of Harris (1989).

import { solveSymmetric } from "../numerics/least-squares.ts";
import { centred, sumOfProducts } from "../numerics/statistics.ts";
import type { Index } from "./finding.ts";
import { unavailable } from "./wording.ts";

const ORDER = 20;
const MIN_SAMPLES = 500;

/** Σ e[k − i]·e[k − j] over the fitted rows, for j ≤ i ≤ ORDER. Each diagonal follows from its first entry. */
function lagProducts(e: Float64Array): number[][] {
  const n = e.length;
  const sums: number[][] = [];
  for (let i = 0; i <= ORDER; i++) {
    sums.push([sumOfProducts(e.subarray(ORDER), e, ORDER - i)]);
    for (let j = 1; j <= i; j++) {
      sums[i].push(sums[i - 1][j - 1] + e[ORDER - i] * e[ORDER - j] - e[n - i] * e[n - j]);
    }
  }
  return sums;
}

/** The share of the error's variance that no controller could remove. `delaySamples` includes the output's hold. */
export function harrisIndex(error: Float64Array, delaySamples: number): Index {
  const stride = Math.ceil(delaySamples / ORDER);
  const thinned = stride === 1 ? error : error.filter((_, k) => k % stride === 0);
  if (thinned.length < MIN_SAMPLES) {
    return unavailable(`It needs ${MIN_SAMPLES * stride} samples in a row in automatic and off the limits.`);
  }
  const sums = lagProducts(centred(thinned));
  const total = sums[0][0];
  if (!(total > 1e-24 * sumOfProducts(thinned, thinned))) return unavailable("The error does not change.");
  const right = sums.slice(1).map((row) => row[0]);
  const weights = solveSymmetric(
    sums.slice(1).map((row) => row.slice(1)),
    right,
  );
  const unexplained = 1 - weights.reduce((sum, weight, i) => sum + weight * right[i], 0) / total;
  if (!(unexplained > 1e-7)) return unavailable("The error has no random part.");
  const impulse = [1];
  for (let j = 1; j < Math.ceil(delaySamples / stride); j++) {
    impulse.push(impulse.reduce((sum, value, i) => sum + value * weights[j - 1 - i], 0));
  }
  return { value: Math.min(1, unexplained * impulse.reduce((sum, value) => sum + value * value, 0)) };
}
