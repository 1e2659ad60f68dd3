import assert from "node:assert/strict";
import { test } from "node:test";
import { Matrix } from "ml-matrix";
import { largestRealPart } from "../../../lib/numerics/eigenvalues.ts";
import { solveLyapunov } from "../../../lib/numerics/riccati.ts";
import { bellWeights, checkBlend } from "../../reference/adapters/parts/blending.ts";
import { solveContinuousRiccati } from "../../reference/adapters/parts/continuous-riccati.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

test("a double integrator gets its closed-form gain over 24 decades of weight", () => {
  for (const r of [1e-12, 1e-4, 1, 1e12]) {
    const [[first, second]] = solveContinuousRiccati(
      [
        [0, 1],
        [0, 0],
      ],
      [[0], [1]],
      [
        [1, 0],
        [0, 0],
      ],
      [[r]],
    ).K;
    assertNear(first * r ** 0.5, 1, 1e-9);
    assertNear(second * r ** 0.25, Math.SQRT2, 1e-9);
  }
});

test("random plants are stabilised, at the cost that P predicts", () => {
  const random = seeded(9);
  for (let run = 0; run < 40; run++) {
    const n = random.integer(1, 7);
    const [a, b] = [n, 2].map((width) => Matrix.rand(n, width, { random: random.normal }));
    const { P, K } = solveContinuousRiccati(a.to2DArray(), b.to2DArray(), Matrix.eye(n).to2DArray(), [
      [1, 0],
      [0, 1],
    ]);
    const k = new Matrix(K);
    const closed = Matrix.sub(a, b.mmul(k));
    assert.ok(largestRealPart(closed) < 0);
    const cost = solveLyapunov(closed, k.transpose().mmul(k).add(Matrix.eye(n)));
    assertNear(Matrix.sub(cost, P).norm("frobenius") / cost.norm("frobenius"), 0, 1e-8);
  }
});

test("a problem with no stabilising solution, or with unsound weights, is refused", () => {
  assert.throws(() => solveContinuousRiccati([[1]], [[0]], [[1]], [[1]]), { code: "no-stabilising-solution" });
  assert.throws(() => solveContinuousRiccati([[0]], [[1]], [[0]], [[1]]), { code: "no-stabilising-solution" });
  assert.throws(() => solveContinuousRiccati([[1]], [[1]], [[1]], [[0]]), /R must be symmetric and positive definite/);
  assert.throws(() => bellWeights([[{ halfWidth: 0, exponent: 1, centre: 0 }]], [0]), /halfWidth/);
  assert.throws(() => bellWeights([[{ halfWidth: 1, exponent: 500, centre: 0 }]], [9]), { code: "no-rule-applies" });
});

test("a common Lyapunov function is found exactly where one exists", () => {
  // Two stable 2 by 2 systems have one unless A₁A₂ or A₁A₂⁻¹ has a negative real eigenvalue: here, up to k = 9.
  const check = (k) =>
    checkBlend(
      [1, k].map((stiffness) => ({
        A: [
          [0, 1],
          [-stiffness, -2],
        ],
        B: [[0], [0]],
        K: [[0, 0]],
      })),
    );
  assert.equal(check(8).commonLyapunov, true);
  assert.equal(check(10).commonLyapunov, false);
  assert.ok(check(10).worstFrozenRealPart < 0);
});
