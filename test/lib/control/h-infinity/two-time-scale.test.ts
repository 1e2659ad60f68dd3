import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Matrix } from "ml-matrix";
import { leastTwoTimeScaleGamma, solveTwoTimeScale } from "../../../reference/adapters/parts/two-time-scale.ts";
import { assertNear } from "../../../support/assert.ts";

/** The four-state example of Mukaidani, Xu and Mizukami. */
const example = JSON.parse(readFileSync("test/reference/riccati-two-time-scale.json", "utf8")).cases[0].input;
const regulator = { ...example, C2: undefined, D21: undefined };

test("the residuals fall as the paper prints them", () => {
  const { convergence, filter } = solveTwoTimeScale(example, 8);
  for (const [{ residuals }, printed] of [
    [convergence, [1.77984e-3, 1.58061e-7]],
    [filter.convergence, [3.11227e-4, 8.84535e-8]],
  ]) {
    assert.equal(residuals.length, 3);
    for (const [step, value] of printed.entries()) assertNear(residuals[step] / value, 1, 1e-5);
    assertNear(residuals[2], 0, 1e-13);
  }
});

test("no digits are lost as epsilon shrinks: the gain nears its limit in proportion", () => {
  const gainAt = (epsilon) => solveTwoTimeScale({ ...regulator, epsilon }, 8).K[0][0];
  const limit = gainAt(1e-30);
  const slope = (gainAt(1e-6) - limit) / 1e-6;
  for (const epsilon of [1e-8, 1e-10, 1e-12]) assertNear((gainAt(epsilon) - limit) / epsilon / slope, 1, 0.02);
});

test("where epsilon is too large for Newton's method, the full-order solver takes over", () => {
  const { P, convergence } = solveTwoTimeScale({ ...regulator, epsilon: 0.3 }, 8);
  assert.equal(convergence.method, "full-order");
  assertNear(convergence.residuals[0], 0, 1e-10);
  assertNear(P[0][2], 0.3 * P[2][0], 1e-10);
});

test("the least gamma for output feedback is where the coupling radius reaches its square", () => {
  const least = leastTwoTimeScaleGamma(example);
  assertNear(least, 7.4366, 2e-4);
  assertNear(solveTwoTimeScale(example, least).filter.couplingRadius / least ** 2, 1, 1e-3);
  assert.throws(() => solveTwoTimeScale(example, 0.9999 * least), { code: "coupling-condition" });
});

test("a cross term in the cost only shifts the gain", () => {
  // With u = v + Fx the problem is the same, so v's gain is K + F.
  const f = new Matrix([[0.5, -1, 2, 0.3]]);
  const shifted = (matrix, input) => new Matrix(input).mmul(f).add(matrix).to2DArray();
  const plant = { ...regulator, A: shifted(example.A, example.B), C1: shifted(example.C1, example.D12) };
  const shift = Matrix.sub(solveTwoTimeScale(plant, 8).K, solveTwoTimeScale(regulator, 8).K);
  assertNear(shift.sub(f).norm("frobenius"), 0, 1e-10);
});

test("bad time scales and weights are refused by name", () => {
  for (const [change, refusal] of [
    [{ epsilon: 0 }, { field: "epsilon" }],
    [{ slowStates: 0 }, { field: "slowStates" }],
    [{ slowStates: 4 }, { field: "slowStates" }],
    [{ D21: [[0, 0]] }, { code: "singular-weight", field: "D21" }],
    [{ C2: undefined }, { field: "C2" }],
    [{ B: [[0], [0], [0], [0]] }, { code: "gamma-too-small" }],
  ]) {
    assert.throws(() => solveTwoTimeScale({ ...example, ...change }, 8), refusal);
  }
});
