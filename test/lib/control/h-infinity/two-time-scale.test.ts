import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Matrix, solve } from "ml-matrix";
import { prepareEquation } from "../../../../lib/control/h-infinity/equation.ts";
import { searchLeastGamma } from "../../../../lib/control/h-infinity/least-gamma.ts";
import { solveCoupled } from "../../../../lib/control/h-infinity/output-feedback.ts";
import { solveGame } from "../../../../lib/control/h-infinity/state-feedback.ts";
import { equationsOf } from "../../../reference/adapters/parts/two-time-scale.ts";
import { assertNear } from "../../../support/assert.ts";

/** The four-state example of Mukaidani, Xu and Mizukami. */
const example = JSON.parse(readFileSync("test/reference/riccati-two-time-scale.json", "utf8")).cases[0].input;

/** Solves at γ = 8 with the paper's own ε and units, in which the fast rows are not divided by ε. */
function solveAsPrinted(which: "regulator" | "filter", epsilon = example.epsilon) {
  const { a, b, r, disturbance, q } = equationsOf({ ...example, epsilon: 1 })[which];
  const control = b.mmul(solve(r, b.transpose()));
  return solveGame({ slowStates: example.slowStates, epsilon, a, control, disturbance, q }, 8);
}

function gainOf(plant) {
  const { regulator } = equationsOf(plant);
  return prepareEquation(regulator).solve(8).gain.add(regulator.cross);
}

test("the residuals fall as the paper prints them", () => {
  for (const [{ residuals }, printed] of [
    [solveAsPrinted("regulator"), [1.77984e-3, 1.58061e-7]],
    [solveAsPrinted("filter"), [3.11227e-4, 8.84535e-8]],
  ] as const) {
    assert.equal(residuals.length, 3);
    for (const [step, value] of printed.entries()) assertNear(residuals[step] / value, 1, 1e-5);
    assertNear(residuals[2], 0, 1e-13);
  }
});

test("no digits are lost as epsilon shrinks: the gain nears its limit in proportion", () => {
  const gainAt = (epsilon) => gainOf({ ...example, epsilon }).get(0, 0);
  const limit = gainAt(1e-30);
  const slope = (gainAt(1e-6) - limit) / 1e-6;
  for (const epsilon of [1e-8, 1e-10, 1e-12]) assertNear((gainAt(epsilon) - limit) / epsilon / slope, 1, 0.02);
});

test("where epsilon is too large for Newton's method, the full-order solver takes over", () => {
  const { p, method, residuals } = solveAsPrinted("regulator", 0.3);
  assert.equal(method, "full-order");
  assertNear(residuals[0], 0, 1e-10);
  assertNear(p.get(0, 2), 0.3 * p.get(2, 0), 1e-10);
});

test("the least gamma for output feedback is where the coupling radius reaches its square", () => {
  const { regulator, filter } = equationsOf(example);
  const equations = [prepareEquation(regulator), prepareEquation(filter)] as const;
  const least = searchLeastGamma((gamma) => solveCoupled(...equations, gamma));
  assertNear(least, 7.4366, 2e-4);
  assertNear(solveCoupled(...equations, least).couplingRadius / least ** 2, 1, 1e-3);
  assert.throws(() => solveCoupled(...equations, 0.9999 * least), { code: "coupling-condition" });
});

test("a cross term in the cost only shifts the gain", () => {
  // With u = v + Fx the problem is the same, so v's gain is K + F.
  const f = new Matrix([[0.5, -1, 2, 0.3]]);
  const shifted = (matrix, input) => new Matrix(input).mmul(f).add(matrix).to2DArray();
  const plant = { ...example, A: shifted(example.A, example.B), C1: shifted(example.C1, example.D12) };
  const shift = Matrix.sub(gainOf(plant), gainOf(example));
  assertNear(shift.sub(f).norm("frobenius"), 0, 1e-10);
});
