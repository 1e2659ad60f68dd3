import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { largestRealPart, spectralRadius } from "../../../numerics/eigenvalues.ts";
import { symmetricPart } from "../../../numerics/matrices.ts";
import { solveLyapunov } from "../../../numerics/riccati.ts";
import { unlessRefused } from "../../../refusal.ts";

/** The search for a proof ends when its rounds, times the cube of the number of states, reach this. */
const MAX_SEARCH_WORK = 1e7;

/** Local models x' = a·x + b·u, each with its regulator u = -k·x. With a `period`, they are x⁺ = a·x + b·u. */
export interface Blend {
  readonly rules: readonly { readonly a: Matrix; readonly b: Matrix; readonly k: Matrix }[];
  readonly period?: number;
}

/** The real part of the loop's rightmost pole while the weights are held still. From 0 up, the blend is not stable. */
export function frozenRealPart({ rules, period }: Blend, weights: readonly number[]): number {
  const [a, b, k] = (["a", "b", "k"] as const).map((name) =>
    rules.map((rule, i) => Matrix.mul(rule[name], weights[i])).reduce((sum, part) => sum.add(part)),
  );
  const closed = a.sub(b.mmul(k));
  return period === undefined ? largestRealPart(closed) : Math.log(spectralRadius(closed.to2DArray())) / period;
}

/** Looks for one P with S'P + PS < 0 for every S, by gradient corrections. */
function hasCommonLyapunov(systems: readonly Matrix[]): boolean {
  if (!systems.every((system) => largestRealPart(system) < 0)) return false;
  const identity = Matrix.eye(systems[0].rows);
  const unit = (matrix: Matrix): Matrix => Matrix.div(matrix, matrix.norm("frobenius"));
  // In coordinates where a fair guess at P is the identity, the search no longer depends on the states' units.
  const guess = systems.map((system) => unit(solveLyapunov(system, identity))).reduce((sum, p) => sum.add(p));
  const cholesky = new CholeskyDecomposition(guess);
  if (!cholesky.isPositiveDefinite()) return false;
  const root = cholesky.lowerTriangularMatrix.transpose();
  const scaled = systems.map((system) => unit(root.mmul(system).mmul(inverse(root))));
  const p = identity.clone();
  const rounds = MAX_SEARCH_WORK / Math.max(p.rows, 10) ** 3;
  for (let count = 0, passed = 0; count < rounds; count++) {
    const system = scaled[count % scaled.length];
    const modes = new EigenvalueDecomposition(symmetricPart(p.mmul(system)), { assumeSymmetric: true });
    const growth = Math.max(...modes.realEigenvalues);
    // For stable systems, the inequalities themselves make P positive definite.
    if (growth < -1e-10 * p.norm("frobenius")) {
      if (++passed === scaled.length) return true;
      continue;
    }
    passed = 0;
    const worst = modes.eigenvectorMatrix.getColumnVector(modes.realEigenvalues.indexOf(growth));
    const gradient = symmetricPart(system.mmul(worst).mmul(worst.transpose()));
    const size = gradient.norm("frobenius");
    p.sub(gradient.mul((growth / size + 0.05) / size));
  }
  return false;
}

/**
 * True proves the blend stable however fast the weights change: one Lyapunov function serves every (Gᵢⱼ + Gⱼᵢ)/2, where
 * Gᵢⱼ = Aᵢ - BᵢKⱼ. False proves nothing.
 */
export function isProvedStable({ rules, period }: Blend): boolean {
  const loop = (i: number, j: number): Matrix => Matrix.sub(rules[i].a, rules[i].b.mmul(rules[j].k));
  const means = rules.flatMap((_, i) => rules.slice(0, i + 1).map((_, j) => loop(i, j).add(loop(j, i)).div(2)));
  if (period !== undefined && !means.every((mean) => spectralRadius(mean.to2DArray()) < 1)) return false;
  // G'PG - P < 0 exactly when S'P + PS < 0 for S = (G - I)(G + I)⁻¹.
  const identity = Matrix.eye(means[0].rows);
  const continuous = (mean: Matrix): Matrix => Matrix.sub(mean, identity).mmul(inverse(Matrix.add(mean, identity)));
  return unlessRefused(() => hasCommonLyapunov(period === undefined ? means : means.map(continuous))) ?? false;
}
