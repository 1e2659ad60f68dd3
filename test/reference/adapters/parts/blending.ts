import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { largestRealPart } from "../../../../lib/numerics/eigenvalues.ts";
import type { Rows } from "../../../../lib/numerics/matrices.ts";
import { symmetricPart, toMatrix } from "../../../../lib/numerics/matrices.ts";
import { solveLyapunov } from "../../../../lib/numerics/riccati.ts";
import { Refusal, refuseValue, requireFinite, requirePositive } from "../../../../lib/refusal.ts";

const FROZEN_STEPS = 100;
const MAX_CORRECTIONS = 2000;

export interface Bell {
  halfWidth: number;
  exponent: number;
  centre: number;
}

/** A local model x' = Ax + Bu, with its regulator u = -Kx. */
export interface Rule {
  A: Rows;
  B: Rows;
  K: Rows;
}

export interface BlendCheck {
  /** True proves the blend stable however fast the weights change. False proves nothing. */
  commonLyapunov: boolean;
  /** The rightmost pole met with the weights held still between any two rules. Above 0, the blend is unstable. */
  worstFrozenRealPart: number;
}

/**
 * The weight of each rule (Takagi and Sugeno, 1985), given a set of bells for each scheduling signal. There is a rule
 * for every choice of one bell from each set, with the last signal varying fastest. The weights add up to 1.
 */
export function bellWeights(sets: readonly (readonly Bell[])[], point: readonly number[]): number[] {
  if (point.length !== sets.length) refuseValue("point", point, `hold ${sets.length} values`);
  let weights = [1];
  for (const [signal, bells] of sets.entries()) {
    requireFinite("point", point[signal]);
    const grades = bells.map(({ halfWidth, exponent, centre }) => {
      requirePositive("halfWidth", halfWidth);
      requirePositive("exponent", exponent);
      requireFinite("centre", centre);
      return 1 / (1 + Math.abs((point[signal] - centre) / halfWidth) ** (2 * exponent));
    });
    const total = grades.reduce((sum, grade) => sum + grade, 0);
    if (total === 0) throw new Refusal("no-rule-applies", `no bell reaches ${point[signal]}`, { field: "point" });
    weights = weights.flatMap((weight) => grades.map((grade) => weight * (grade / total)));
  }
  return weights;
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
  for (let count = 0, passed = 0; count < MAX_CORRECTIONS * scaled.length; count++) {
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

/** Whether regulators that are each designed for one operating point stay stable when blended (Tanaka and Sugeno, 1992). */
export function checkBlend(rules: readonly Rule[]): BlendCheck {
  if (rules.length === 0) refuseValue("rules", rules, "hold at least one rule");
  const [states, inputs] = [rules[0].A.length, rules[0].K.length];
  const gains = rules.map(({ K }) => toMatrix("K", K, inputs, states));
  // G_ij = A_i - B_i K_j
  const loops = rules.map(({ A, B }) =>
    gains.map((gain) => toMatrix("A", A, states, states).sub(toMatrix("B", B, states, inputs).mmul(gain))),
  );
  const systems: Matrix[] = [];
  let worstFrozenRealPart = Number.NEGATIVE_INFINITY;
  for (let i = 0; i < rules.length; i++) {
    for (let j = i; j < rules.length; j++) {
      const cross = Matrix.add(loops[i][j], loops[j][i]).div(2);
      systems.push(cross);
      for (let step = 0; step <= (i === j ? 0 : FROZEN_STEPS); step++) {
        const share = step / FROZEN_STEPS;
        const frozen = Matrix.mul(loops[i][i], (1 - share) ** 2)
          .add(Matrix.mul(cross, 2 * share * (1 - share)))
          .add(Matrix.mul(loops[j][j], share ** 2));
        worstFrozenRealPart = Math.max(worstFrozenRealPart, largestRealPart(frozen));
      }
    }
  }
  return { commonLyapunov: worstFrozenRealPart < 0 && hasCommonLyapunov(systems), worstFrozenRealPart };
}
