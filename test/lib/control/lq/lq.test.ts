import assert from "node:assert/strict";
import { test } from "node:test";
import { Matrix } from "ml-matrix";
import { designLq } from "../../../../lib/control/lq/design.ts";
import type { LqLaw } from "../../../../lib/control/lq/law.ts";
import { linearPlantOf } from "../../../../lib/control/lq/plant.ts";
import { samplePlant } from "../../../../lib/control/lq/sampling.ts";
import { ScanPeriod } from "../../../../lib/control/lq/scan-period.ts";
import { parseEquations } from "../../../../lib/model/equations.ts";
import { fromGainAndLags } from "../../../../lib/model/plant-model.ts";
import { Simulator } from "../../../../lib/model/simulator.ts";
import { clamp } from "../../../../lib/numerics/clamp.ts";
import { dot } from "../../../../lib/numerics/dot.ts";
import { assertNear } from "../../../support/assert.ts";
import { seeded } from "../../../support/random.ts";
import { advance, controllerFor, fromModel, plantOf, problemFor, randomPlant, times } from "./loop.ts";

const WORST_CASE = { worstCase: { gamma: null, margin: 1.2 } };

test("the sampled plant follows the simulator, whatever the dead time", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 30; trial++) {
    const lags = { gain: 2, lag: random.between(3, 9), lag2: 1, delay: random.pick([0, 2, random.between(0, 5)]) };
    const { a, b, c } = samplePlant(fromModel(lags), 1);
    const simulator = new Simulator(fromGainAndLags({ ...lags, lags: [lags.lag, 1], integrating: false }), 1);
    const state = simulator.rest(0);
    let x = a.map(() => 0);
    for (let k = 0; k < 20; k++) {
      const u = random.normal();
      x = times(a, x).map((value, i) => value + b[i][0] * u);
      assertNear(dot(c[0], x), simulator.step(state, u), 1e-9, `trial ${trial}`);
    }
  }
});

test("on a stable plant the law is the incremental form, limits included", () => {
  for (let seed = 1; seed <= 30; seed++) {
    const random = seeded(seed);
    const plant = randomPlant(random, 1.2);
    const sp = plant.c.map(() => random.normal());
    const limits = sp.map(() => ({ opMin: -0.5, opMax: 0.5 }));
    const { design, step } = controllerFor(problemFor(plant, "exact", { hasStates: true }), 0.2, sp, limits);
    let x = plant.a.map(() => random.normal());
    let [before, u, errors] = [x, sp.map(() => 0), sp.map(() => 0)];
    for (let k = 0; k < 60; k++) {
      const change = x.map((value, i) => value - before[i]);
      u = u.map((last, j) => clamp(last - dot(design.Kx[j], change) - 0.2 * dot(design.Ki[j], errors), -0.5, 0.5));
      const y = times(plant.c, x);
      for (const [j, op] of step([...y, ...x]).entries()) assertNear(op, u[j], 1e-7, `seed ${seed}, sample ${k}`);
      [before, errors] = [x, y.map((value, i) => value - sp[i])];
      x = advance(plant, x, u, 0.2);
    }
  }
});

test("from the measurements alone, both designs bring stable and unstable plants to the setpoint under a load", () => {
  let unstable = 0;
  for (let seed = 1; seed <= 40; seed++) {
    const random = seeded(seed);
    const plant = randomPlant(random, 0.1);
    const [sp, load] = [1, 2].map(() => plant.c.map(() => random.normal()));
    const { design, step } = controllerFor(problemFor(plant, "exact", seed % 2 ? WORST_CASE : {}), 0.1, sp);
    if (design.growth > 0) unstable++;
    let x = plant.a.map(() => random.normal());
    const samples = -25 / Math.log(Math.max(design.radius, design.filter.radius));
    for (let k = 0; k < samples; k++)
      x = advance(
        plant,
        x,
        step(times(plant.c, x)).map((op, j) => op + load[j]),
        0.1,
        1,
      );
    for (const [i, y] of times(plant.c, x).entries()) assertNear(y, sp[i], 1e-4, `seed ${seed}`);
  }
  assert.ok(unstable >= 10);
});

test("with no integral a setpoint is met while there is no load", () => {
  const plant = plantOf([[0.5]], [[2]], [[3]]);
  const { step } = controllerFor(problemFor(plant, "near"), 0.05, [4]);
  let x = [0];
  for (let k = 0; k < 200; k++) x = advance(plant, x, step([3 * x[0]]), 0.05);
  assertNear(3 * x[0], 4, 1e-6);
});

test("an unstable plant is caught after manual, a bad sample and a spell at its limit", () => {
  const plant = plantOf([[1]], [[1]], [[1]]);
  const { controller, step } = controllerFor(problemFor(plant, "exact"), 0.02, [0], [{ opMin: -1, opMax: 1 }]);
  const [output] = controller.outputs;
  let x = [0.5];
  output.setMode("manual");
  output.setManual(0);
  for (let k = 0; k < 1500; k++) {
    if (k === 20) output.setMode("auto");
    const [op] = step([k === 40 ? null : x[0]]);
    if (k === 20) assert.equal(op, 0);
    if (k === 35) assert.equal(op, -1);
    x = advance(plant, x, [op], 0.02);
  }
  assertNear(x[0], 0, 1e-4);
});

test("a sensor that is mostly bad does not make the estimate diverge", () => {
  const plant = plantOf([[-0.1]], [[1]], [[1]]);
  const { controller, step } = controllerFor(problemFor(plant, "rest"), 1, [0]);
  let x = [1];
  controller.outputs[0].setMode("manual");
  for (let k = 0; k <= 400; k++) {
    step([k % 5 === 0 ? x[0] : null]);
    x = advance(plant, x, [0], 1);
  }
  assertNear((controller.law as LqLaw).states[0], 0, 1e-6);
});

test("control goes on without a sensor that can be spared, and is held without one that cannot", () => {
  const plant = plantOf(
    [
      [0, 1],
      [0, 0],
    ],
    [[0], [1]],
    [
      [1, 0],
      [0, 1],
    ],
  );
  const run = (lost: number) => {
    const { controller, step } = controllerFor(problemFor(plant, "rest"), 0.05, [0, 0]);
    let x = [1, 0];
    const outputs = Array.from({ length: 400 }, (_, k) => {
      const [op] = step(k < 5 ? x : x.with(lost, null));
      x = advance(plant, x, [op], 0.05);
      return op;
    });
    return { x, outputs, failure: controller.law.failure };
  };
  assertNear(Math.hypot(...run(1).x), 0, 1e-4);
  const blind = run(0);
  assert.equal(blind.failure, "needs pv1");
  assertNear(blind.outputs.at(-1), blind.outputs[4], 1e-9);
});

test("the other outputs are held while one that they need is in manual", () => {
  const eye = Matrix.eye(2).to2DArray();
  const { controller, step } = controllerFor(
    problemFor(
      plantOf(
        [
          [1, 0],
          [0, -1],
        ],
        eye,
        eye,
      ),
      "rest",
    ),
    0.05,
    [0, 0],
  );
  step([1, 1]);
  controller.outputs[1].setMode("manual");
  step([1, 1]);
  assert.equal(controller.outputs[0].regime, "auto");
  controller.outputs[1].setMode("auto");
  controller.outputs[0].setMode("manual");
  step([1, 1]);
  assert.deepEqual([controller.law.failure, controller.outputs[1].regime], ["needs op1", "held"]);
});

test("H-infinity finds the least γ of a lag, and the sampled loop keeps to its bound", () => {
  // For x′ = -x + u + w with unit weights, the least γ is 1/√2.
  const plant = plantOf([[-1]], [[1]], [[1]]);
  const problem = problemFor(plant, "rest", { ...WORST_CASE, hasStates: true });
  const { gamma, leastGamma } = designLq(problem, 0.02);
  assertNear(leastGamma, Math.SQRT1_2, 1e-3);
  for (const frequency of [0.05, 0.5, 2, 10]) {
    const { step } = controllerFor(problem, 0.02, [0]);
    let [x, cost, energy] = [[0], 0, 0];
    for (let k = 0; k < 3000; k++) {
      const w = Math.cos(frequency * k * 0.02);
      const [u] = step([x[0], x[0]]);
      cost += x[0] ** 2 + u ** 2;
      energy += w ** 2;
      x = advance(plant, x, [u + w], 0.02, 1);
    }
    assert.ok(Math.sqrt(cost / energy) < gamma, `at ${frequency} rad/s`);
  }
});

test("H-infinity runs a plant whose very fast state settles within each period", () => {
  // A measured current with a lag of a microsecond drives a speed. Held as it is, the gain on the current is above 1.
  const plant = plantOf(
    [
      [-0.1, 1],
      [0, -1e6],
    ],
    [[0], [1e6]],
    [
      [1, 0],
      [0, 3],
    ],
  );
  const { design, step } = controllerFor(problemFor(plant, "rest", { ...WORST_CASE, hasStates: true }), 0.05, [0, 0]);
  assert.deepEqual(design.fastStates, [1]);
  let [speed, current] = [1, 0];
  for (let k = 0; k < 600; k++) {
    [current] = step([speed, 3 * current, speed, current]);
    speed += (10 * current - speed) * -Math.expm1(-0.005);
  }
  assertNear(speed, 0, 1e-3);
});

test("equations are linearised where they rest", () => {
  const plant = linearPlantOf(parseEquations("input q = 4\ndh/dt = q - 2*sqrt(h)\nh(0) = 3\noutput p = h^2"));
  const found = [plant.stateRest, plant.outputRest, plant.a, plant.b, plant.c].flat(2);
  for (const [i, expected] of [4, 16, -0.5, 1, 8].entries()) assertNear(found[i], expected, 1e-6);
});

test("a chain of many lags is controlled, although its states differ in size by many powers of ten", () => {
  for (const order of [10, 15]) {
    const plant = fromModel({ expression: `1/(100s+1)^${order}` });
    const { design, step } = controllerFor(problemFor(plant, "exact", { effort: 10 }), 60, [1]);
    let x = plant.stateRest as number[];
    for (let k = 0; k < 1000; k++) x = advance(plant, x, step(times(plant.c, x)), 60);
    assertNear(times(plant.c, x)[0], 1, 1e-4, `order ${order}, radius ${design.radius}`);
  }
});

test("a long dead time lengthens the period, so that the design stays small", () => {
  const { period, sampled } = designLq(problemFor(fromModel({ gain: 1, lag: 100, delay: 50 }), "exact"), 0.2);
  assertNear(period, 0.6, 1e-12);
  assert.equal(sampled.a.length, 85);
});

test("what cannot be designed is refused with its cause", () => {
  const split = [
    [1, 0],
    [0, -1],
  ];
  const both = [[1], [1]];
  const spring = plantOf(
    [
      [0, 1],
      [-1, 0],
    ],
    [[0], [1]],
    [[1, 0]],
  );
  const steps = plantOf([[0.5]], [[1]], [[1]], 0.1);
  for (const [code, problem, period = 0.1] of [
    ["not-stabilisable", problemFor(plantOf(split, [[0], [1]], [[1, 1]]), "rest")],
    ["not-stabilisable", problemFor(plantOf(split, [[0], [1]], [[1, 1]]), "rest", WORST_CASE)],
    ["not-detectable", problemFor(plantOf(split, both, [[0, 1]]), "rest")],
    ["not-detectable", problemFor(plantOf(split, both, [[0, 1]]), "rest", { Q: Matrix.eye(2).to2DArray() })],
    ["no-stabilising-solution", problemFor(spring, "rest", { Q: Matrix.zeros(2, 2).to2DArray() })],
    ["no-stabilising-solution", problemFor(spring, "rest", { W: Matrix.zeros(2, 2).to2DArray() })],
    ["no-steady-state", problemFor(fromModel({ expression: "s/(s+1)^2" }), "exact")],
    ["bad-period", problemFor(plantOf([[1]], [[1]], [[1]]), "rest"), 2],
    ["bad-period", problemFor(steps, "rest"), 0.15],
    ["invalid-value", problemFor(steps, "rest", WORST_CASE)],
    ["gamma-too-small", problemFor(spring, "rest", { worstCase: { gamma: 0.01, margin: 1.2 } })],
  ] as const) {
    assert.throws(() => designLq(problem, period), { code });
  }
  assert.throws(() => fromModel({ gain: 2 }), { code: "feedthrough" });
  assert.throws(() => linearPlantOf(parseEquations("input u\ndx/dt = 1 + x^2 + u")), { code: "no-working-point" });
});

test("the scan period ignores jitter and a lost scan, and follows a lasting change", () => {
  const random = seeded(3);
  const period = new ScanPeriod();
  const seen = new Set();
  for (let scan = 0; scan < 300; scan++) {
    period.observe(null, scan % 20 === 19 ? 2 : random.between(0.96, 1.04));
    seen.add(period.value);
  }
  assert.equal(seen.size, 1);
  for (let scan = 0; scan < 15; scan++) period.observe(null, 3);
  assertNear(period.value, 3, 0.3);
});

test("with one output at its limit the errors settle where the other's integral rests, and nothing winds up", () => {
  const eye = Matrix.eye(2);
  const b = Matrix.mul(eye, 0.1).set(0, 1, 0.02).to2DArray();
  const problem = problemFor(plantOf(Matrix.mul(eye, -0.1).to2DArray(), b, eye.to2DArray()), "exact");
  const release = (scansAtLimit: number) => {
    const { controller, design, step } = controllerFor(problem, 1, [0, 350], [{}, { opMax: 10 }]);
    let pv = [0, 0];
    const scan = () => {
      const [op1, op2] = step(pv);
      pv = [op1 + 0.2 * op2, op2].map((rest, i) => rest + (pv[i] - rest) * Math.exp(-0.1));
      return op2;
    };
    for (let count = 0; count < scansAtLimit; count++) scan();
    assertNear(pv[0], (340 * design.Ki[0][1]) / design.Ki[0][0], 1e-6);
    const [, setpoint] = controller.setpoints;
    setpoint.configure({ ...setpoint.settings, sp: 7 });
    setpoint.takeSetting();
    return Array.from({ length: 10 }, scan);
  };
  const [soon, late] = [600, 6000].map(release);
  assert.ok(soon[9] < 10);
  for (const [count, op] of late.entries()) assertNear(op, soon[count], 1e-6);
});
