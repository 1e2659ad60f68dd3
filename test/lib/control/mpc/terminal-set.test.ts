import assert from "node:assert/strict";
import { test } from "node:test";
import { Matrix } from "ml-matrix";
import { Optimiser } from "../../../../lib/control/mpc/optimiser.ts";
import { designRegulator } from "../../../../lib/control/mpc/regulator.ts";
import { solveDiscreteRiccati } from "../../../../lib/numerics/discrete-riccati.ts";
import { dot } from "../../../../lib/numerics/dot.ts";
import { loadLinearSolver } from "../../../../lib/numerics/linear-programme.ts";
import { buildLaw } from "../../../../nodes/mpc/build.ts";
import { declaration } from "../../../../nodes/mpc/declaration.ts";
import { preview } from "../../../../nodes/mpc/preview-job.ts";
import { readSettings } from "../../../../nodes/shared/settings/declaration.ts";
import { assertNear } from "../../../support/assert.ts";
import { seeded } from "../../../support/random.ts";
import { BareLaw, filled, lawFor, paths, simulate } from "./loop.ts";

const CART = paths(["1/s^2"]);
/** The cart at a period of 1 s, for z = [position, speed, the last push] and a move of the push. */
const MOVED = {
  A: [
    [1, 1, 0.5],
    [0, 1, 1],
    [0, 0, 1],
  ],
  B: [[0.5], [1], [1]],
  Q: Matrix.diag([1, 0, 0]).to2DArray(),
  R: [[4]],
};
const WEIGHTS = { period: 1, measurements: [{ errorWeight: 1 }], actuators: [{ moveWeight: 4 }] };

/** A law at rest that works out its terminal sets on the spot. */
async function start(model, settings, { low, high, rate = Infinity }) {
  const solve = await loadLinearSolver();
  const sets = new Map();
  const findSet = (question) => {
    if (!sets.has(question.setKey)) sets.set(question.setKey, Optimiser.of(question).sizeSet(question, solve));
    return sets.get(question.setKey);
  };
  const law = lawFor(model, { terminalSet: true, ...settings }, { findSet });
  const bare = new BareLaw(law, filled(law.plant.outputs));
  bare.signals.low.fill(low);
  bare.signals.high.fill(high);
  bare.signals.rate.fill(rate);
  return Object.assign(bare, { sets });
}

test("a plan with a terminal set is the regulator's, for any setpoint and place of the limits", async () => {
  const random = seeded(1);
  const bare = await start(CART, { ...WEIGHTS, horizon: 5 }, { low: -1, high: 1, rate: 0.4 });
  const open = new BareLaw(lawFor(CART, { ...WEIGHTS, horizon: 5, terminalCost: "on" }), [0]);
  const seen = { reached: 0, "out of reach": 0, shaped: 0 };
  const regulators = await Promise.all(
    [0.1, 0.45, 0.8].map(async (high) => {
      const limits = { C: [[0, 0, 1]], yMin: [high - 1], yMax: [high], uMin: [-0.4], uMax: [0.4] };
      return { high, regulator: await designRegulator({ ...MOVED, ...limits, horizon: 5, terminal: "set" }) };
    }),
  );
  for (let turn = 0; turn < 300; turn++) {
    const [sp, { high, regulator }] = [random.between(-8, 8), random.pick(regulators)];
    const [plan, without] = [bare, open].map((each) => {
      each.law.restore(null);
      each.step([0], 0);
      each.signals.sp.fill(sp);
      each.signals.low.fill(high - 1);
      each.signals.high.fill(high);
      each.signals.rate.fill(0.4);
      each.step([0]);
      return each.law.plan;
    });
    const expected = regulator.plan([-sp, 0, 0]);
    assert.equal(plan.terminalSet, expected.status === "solved" ? "reached" : "out of reach", `turn ${turn}`);
    for (const [k, [move]] of (expected.status === "solved" ? expected.inputs : without.moves).entries())
      assertNear(plan.moves[k][0], move, 1e-7, `turn ${turn}, move ${k}`);
    seen[plan.terminalSet]++;
    if (Math.abs(plan.moves[4][0] - without.moves[4][0]) > 1e-3) seen.shaped++;
  }
  assert.ok(Math.min(...Object.values(seen)) >= 5, JSON.stringify(seen));
  assert.equal(bare.sets.size, 1);
});

test("from the end of a plan that reaches the set, the LQ law keeps every limit, under a load too", async () => {
  const [gain] = solveDiscreteRiccati(MOVED.A, MOVED.B, MOVED.Q, MOVED.R).K;
  const measurements = [{ errorWeight: 1, pvHigh: 9 }];
  const bare = await start(CART, { ...WEIGHTS, measurements, horizon: 4 }, { low: -1, high: 1, rate: 0.3 });
  const moved = (z: number[], move: number) => MOVED.A.map((row, i) => dot(row, z) + MOVED.B[i][0] * move);
  const load = 0.7;
  // The push is what the cart feels: the actuator and the load.
  let z = [0, 0, load];
  const step = () => {
    const [op] = bare.step([z[0]]);
    const before = z;
    z = moved(z, op + load - z[2]);
    return before;
  };
  for (let k = 0; k < 150; k++) step();
  let checked = 0;
  for (const sp of [7.9, -3, 2, 7.5, 0]) {
    bare.signals.sp.fill(sp);
    let hasReached = false;
    for (let k = 0; k < 80; k++) {
      let end = step();
      const { terminalSet, moves } = bare.law.plan;
      assert.ok(terminalSet === "reached" || !hasReached, "a set that has been reached stays in reach");
      hasReached = terminalSet === "reached";
      if (!hasReached) continue;
      for (const [move] of moves) end = moved(end, move);
      for (let later = 0; later < 60; later++, checked++) {
        const move = -dot(gain, [end[0] - sp, end[1], end[2]]);
        end = moved(end, move);
        assert.ok(Math.abs(move) < 0.3 + 1e-6 && Math.abs(end[2] - load) < 1 + 1e-6 && end[0] < 9 + 1e-6);
      }
    }
    assertNear(z[0], sp, 1e-6);
  }
  assert.ok(checked > 20_000);
});

test("a setpoint at a limit, and an actuator in manual, leave the loop running", async () => {
  const model = paths(["exp(-2s)/(10s+1)", "-0.5*exp(-3s)/(12s+1)"], ["0.6/(8s+1)", "exp(-1s)/(9s+1)"]);
  const measurements = [{ acceptableError: 0.5, pvHigh: 6 }, { acceptableError: 0.5 }];
  const bare = await start(model, { measurements, period: 1 }, { low: -10, high: 10, rate: 0.5 });
  const plant = simulate(model, 1);
  const settle = (sp: number[]) => {
    bare.signals.sp.set(sp);
    for (let k = 0; k < 120; k++) plant.step(bare.step(plant.read()));
    return [bare.law.plan.terminalSet, Number(plant.read()[0].toFixed(2))];
  };
  assert.deepEqual(settle([4, 2]), ["reached", 4]);
  assert.deepEqual(settle([8, 2]), ["near a limit", 6]);
  bare.signals.pinned[1] = 2;
  assert.deepEqual(settle([2, 3.8]), ["reached", 2]);
  assert.equal(bare.sets.size, 2);
});

test("a terminal set is refused by name where it cannot apply", () => {
  const lag = paths(["exp(-50s)/(10s+1)"]);
  const five = paths(...filled(5).map((_, i) => filled(5).map((_zero, j) => (i === j ? "1/(s+1)" : ""))));
  for (const [model, settings, field, message] of [
    [lag, { terminalCost: "off" }, "terminalSet", /terminal cost is off/],
    [lag, { actuators: [{ opPreferred: 5 }] }, "terminalSet", /preferred/],
    [lag, { measurements: [{ pvLow: 1, pvHigh: 1 }] }, "terminalSet", /equal/],
    [paths(["1/(s+1)", "1/(2s+1)"]), {}, "terminalSet", /more actuators than setpoints/],
    [five, {}, "terminalSet", /more than 4 actuators/],
    [lag, { period: 0.5 }, "period", /terminal set takes at most 60/],
  ] as const) {
    assert.throws(() => lawFor(model, { terminalSet: true, ...settings }), { field, message });
  }
  const blend = { models: [0, 1].map((at) => ({ at, model: lag })) };
  assert.throws(() => buildLaw(readSettings(declaration, { model: "m", terminalSet: true }), blend), /blend/);
});

test("the preview says when a loop is too slow to have a terminal set", async () => {
  const notes = async (acceptableMove: number) => {
    const values = { model: "m", terminalSet: true, actuators: [{ acceptableMove }] };
    const answer = await preview({ values, models: { model: { expression: "1/(10s+1)", opRest: 50 } }, options: {} });
    return answer.notes.map(({ text }) => text).join();
  };
  assert.doesNotMatch(await notes(1), /without a terminal set/);
  assert.match(await notes(0.001), /without a terminal set: the loop takes over 500 periods/);
});
