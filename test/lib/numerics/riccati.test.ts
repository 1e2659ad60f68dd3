import assert from "node:assert/strict";
import { test } from "node:test";
import { Matrix } from "ml-matrix";
import { largestRealPart } from "../../../lib/numerics/eigenvalues.ts";
import { solveLyapunov, solveRiccati } from "../../../lib/numerics/riccati.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

test("a double integrator gets its closed-form gain over 24 decades of weight", () => {
  for (const r of [1e-12, 1e-4, 1, 1e12]) {
    const p = solveRiccati(Matrix.zeros(2, 2).set(0, 1, 1), Matrix.diag([0, 1 / r]), Matrix.diag([1, 0]));
    const [first, second] = p.div(r).getRow(1);
    assertNear(first * r ** 0.5, 1, 1e-9);
    assertNear(second * r ** 0.25, Math.SQRT2, 1e-9);
  }
});

test("random plants are stabilised, at the cost that P predicts", () => {
  const random = seeded(9);
  for (let run = 0; run < 40; run++) {
    const n = random.integer(1, 7);
    const [a, b] = [n, 2].map((width) => Matrix.rand(n, width, { random: random.normal }));
    const P = solveRiccati(a, b.mmul(b.transpose()), Matrix.eye(n));
    const k = b.transpose().mmul(P);
    const closed = Matrix.sub(a, b.mmul(k));
    assert.ok(largestRealPart(closed) < 0);
    const cost = solveLyapunov(closed, k.transpose().mmul(k).add(Matrix.eye(n)));
    assertNear(Matrix.sub(cost, P).norm("frobenius") / cost.norm("frobenius"), 0, 1e-8);
  }
});

test("a problem with no stabilising solution is refused", () => {
  const [zero, one] = [Matrix.zeros(1, 1), Matrix.eye(1)];
  assert.throws(() => solveRiccati(one, zero, one), { code: "no-stabilising-solution" });
  assert.throws(() => solveRiccati(zero, one, zero), { code: "no-stabilising-solution" });
});
