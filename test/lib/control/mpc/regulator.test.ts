import assert from "node:assert/strict";
import { test } from "node:test";
import { Matrix } from "ml-matrix";
import { designRegulator } from "../../../../lib/control/mpc/regulator.ts";
import { samplesToWatch, terminalRows } from "../../../../lib/control/mpc/terminal-set.ts";
import { solveDiscreteRiccati } from "../../../../lib/numerics/discrete-riccati.ts";
import { dot } from "../../../../lib/numerics/dot.ts";
import { loadLinearSolver } from "../../../../lib/numerics/linear-programme.ts";
import { assertNear } from "../../../support/assert.ts";
import { seeded } from "../../../support/random.ts";
import { PENDUBOT_MOTION } from "./loop.ts";

const diagonal = (...entries: number[]) => Matrix.diag(entries).to2DArray();
const CART = {
  A: [
    [1, 1],
    [0, 1],
  ],
  B: [[1], [0.3]],
  Q: diagonal(1, 1),
  R: [[1]],
  horizon: 5,
};
const LIMITED = { ...CART, uMin: [-1], uMax: [1], yMin: [-5, -5], yMax: [5, 5] };
const PENDUBOT = {
  ...PENDUBOT_MOTION,
  Q: diagonal(19, 26, 2, 1),
  R: [[3.5]],
  period: 0.01,
  uMin: [-0.0485],
  uMax: [0.0485],
};

test("each terminal cost gives its closed form over one sample", async () => {
  // For x⁺ = x + u with unit weights, u = −x P / (1 + P), and the Riccati P is the golden ratio.
  const golden = (1 + Math.sqrt(5)) / 2;
  for (const [terminal, P] of Object.entries({ none: 0, stage: 1, cost: golden, set: golden })) {
    const regulator = await designRegulator({ A: [[1]], B: [[1]], Q: [[1]], R: [[1]], horizon: 1, terminal });
    assertNear(regulator.plan([2]).inputs[0][0], (-2 * P) / (1 + P), 1e-12, terminal);
  }
});

test("with no limit active, the first move is the LQ move at any horizon", async () => {
  const random = seeded(1);
  const matrix = (rows: number, columns: number) =>
    Matrix.rand(rows, columns, { random: () => random.between(-0.7, 0.7) }).to2DArray();
  for (let turn = 0; turn < 30; turn++) {
    const plant = { A: matrix(3, 3), B: matrix(3, 2), Q: diagonal(1, 2, 3), R: diagonal(0.5, 2) };
    const { K } = solveDiscreteRiccati(plant.A, plant.B, plant.Q, plant.R);
    const [state] = matrix(1, 3);
    const { inputs } = (await designRegulator({ ...plant, horizon: random.integer(1, 12), uMax: [100, null] })).plan(
      state,
    );
    for (const [index, row] of K.entries()) assertNear(inputs[0][index], -dot(row, state), 1e-9);
  }
});

test("with a terminal set, a loop that has a plan keeps having one, keeps its limits and comes to rest", async () => {
  const random = seeded(2);
  const regulator = await designRegulator({ ...LIMITED, terminal: "set" });
  let runs = 0;
  for (let turn = 0; turn < 100; turn++) {
    let state = [random.between(-6, 6), random.between(-3, 3)];
    if (regulator.plan(state).status === "infeasible") continue;
    runs++;
    for (let sample = 0; sample < 60; sample++) {
      const [[input]] = regulator.plan(state).inputs;
      state = CART.A.map((row, i) => dot(row, state) + CART.B[i][0] * input);
      assert.ok(Math.abs(input) <= 1 && Math.max(...state.map(Math.abs)) <= 5 + 1e-9);
    }
    assertNear(Math.hypot(...state), 0, 1e-5);
  }
  assert.ok(runs > 30 && runs < 100, `${runs} runs`);
});

test("the terminal set holds just the states that keep the limits for ever, in any units", async () => {
  const random = seeded(3);
  for (const unit of [1, 1e-10, 1e10]) {
    const loop = [
      [0.9, 0.3 / unit],
      [-0.3 * unit, 0.9],
    ];
    const limits = [
      { normal: [1, 0], bound: 1 },
      { normal: [-1, 0], bound: 2 },
    ];
    const counts = samplesToWatch(loop, limits, await loadLinearSolver(), "terminal");
    const normals = limits.map(({ normal }) => normal);
    const set = terminalRows(loop, normals, counts).map(({ normal, limit }) => ({ ...limits[limit], normal }));
    for (let turn = 0; turn < 300; turn++) {
      let state = [random.between(-2, 2), random.between(-2, 2) * unit];
      const keeps = ({ normal, bound }) => dot(normal, state) <= bound;
      const isInside = set.every(keeps);
      let sample = 0;
      for (; sample < 100 && limits.every(keeps); sample++) state = loop.map((row) => dot(row, state));
      assert.equal(isInside, sample === 100);
    }
  }
});

test("a terminal set that never closes is refused", async () => {
  const solve = await loadLinearSolver();
  assert.throws(() => samplesToWatch([[1.001]], [{ normal: [1], bound: 1 }], solve, "terminal"), {
    code: "no-terminal-set",
  });
});

test("the pendubot reaches its terminal set in 30 samples but not in 10, and 200 are too many", async () => {
  const statusAt = async (horizon: number) =>
    (await designRegulator({ ...PENDUBOT, horizon, terminal: "set" })).plan([Math.PI / 36, 0, 0, 0]).status;
  assert.equal(await statusAt(10), "infeasible");
  assert.equal(await statusAt(30), "solved");
  await designRegulator({ ...PENDUBOT, horizon: 100 });
  await assert.rejects(designRegulator({ ...PENDUBOT, horizon: 200 }), { code: "ill-conditioned", field: "horizon" });
});

test("a soft limit is exact just when its price exceeds the sum of the multipliers", async () => {
  const planWith = async (soft) => (await designRegulator({ ...LIMITED, horizon: 15, ...soft })).plan([-8.9, 2.97]);
  const { outputMultiplierSum: sum } = await planWith({});
  assertNear((await planWith({ softLinear: 1.01 * sum, softQuadratic: 1 })).slack, 0, 1e-10);
  assert.ok((await planWith({ softLinear: 0.99 * sum, softQuadratic: 1 })).slack > 1e-4);
});

test("a solve that is cut short gives no inputs", async () => {
  assert.deepEqual((await designRegulator(LIMITED)).plan([4, 1], { maxIterations: 0 }), { status: "limit" });
});

test("settings and states that cannot be used are refused by name", async () => {
  const mistakes = {
    terminal: { terminal: "Riccati" },
    horizon: { horizon: 2.5 },
    period: { period: 0 },
    B: { B: [[1]] },
    R: { R: [[0]] },
    uMax: { uMax: [1, 1] },
    "uMin[0]": { uMin: [2] },
    "yMax[1]": { yMax: [5, Number.NaN] },
    "yMin[0]": { yMin: [0, -5], terminal: "set" },
    softQuadratic: { softLinear: 10 },
    softLinear: { softLinear: -1, softQuadratic: 1 },
  };
  for (const [field, mistake] of Object.entries(mistakes))
    await assert.rejects(designRegulator({ ...LIMITED, ...mistake }), { field });
  const regulator = await designRegulator(LIMITED);
  assert.throws(() => regulator.plan([1]), { field: "state" });
  assert.throws(() => regulator.plan([1, null]), { field: "state[1]" });
});
