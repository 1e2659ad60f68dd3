import assert from "node:assert/strict";
import { test } from "node:test";
import { inverse, Matrix, solve } from "ml-matrix";
import { Optimiser } from "../../../../lib/control/mpc/optimiser.ts";
import { sampledAt } from "../../../../lib/control/mpc/sampled-plant.ts";
import { buildLaw, modelsOf } from "../../../../nodes/mpc/build.ts";
import { declaration } from "../../../../nodes/mpc/declaration.ts";
import { review } from "../../../../nodes/mpc/review.ts";
import { readSettings } from "../../../../nodes/shared/settings/declaration.ts";
import { assertNear } from "../../../support/assert.ts";
import { seeded } from "../../../support/random.ts";
import { BareLaw, filled, lawFor, PENDUBOT_MOTION, paths, simulate, toModel } from "./loop.ts";

const PENDUBOT = toModel({
  ...PENDUBOT_MOTION,
  C: [
    [1, 0, 0, 0],
    [0, 1, 0, 0],
  ],
  D: [[0], [0]],
});

/** Closes the loop for `periods`, with `load` added to every actuator. Gives the last measurements. */
function run(bare: BareLaw, plant: ReturnType<typeof simulate>, periods: number, load = 0) {
  for (let k = 0; k < periods; k++) plant.step(bare.step(plant.read()).map((op) => op + load));
  return plant.read();
}

test("the law alone keeps every input and rate limit, whatever is asked of it", () => {
  let binding = 0;
  for (let seed = 1; seed <= 40; seed++) {
    const random = seeded(seed);
    const [outputs, inputs] = [random.integer(1, 3), random.integer(1, 3)];
    const ramps = inputs >= outputs && random.chance(0.3);
    const path = (i: number, j: number) => ({
      num: [random.pick([-1, 1]) * random.between(0.3, 2)],
      den: [random.logBetween(3, 30), Number(!ramps || i + j > 0)],
      delay: random.between(0, 6),
    });
    const model = toModel(filled(outputs).map((_, i) => filled(inputs).map((_zero, j) => path(i, j))));
    const measurements = filled(outputs).map(() => ({
      acceptableError: random.logBetween(0.01, 1),
      ...(random.chance(0.5) && { pvLow: random.between(-3, 0), pvHigh: random.between(0, 3) }),
    }));
    const bare = new BareLaw(lawFor(model, { measurements, period: 2 }), filled(outputs));
    const { signals, law } = bare;
    const plant = simulate(model, 2);
    let before = filled(inputs);
    for (let k = 0; k < 80; k++) {
      // Limits change under the actuators too, which must then come back as fast as their rates allow.
      for (const j of k % 20 === 0 ? before.keys() : []) {
        signals.low[j] = random.between(-3, 0);
        signals.high[j] = random.between(0, 3);
        signals.rate[j] = random.pick([0.02, 0.3, Infinity]);
      }
      if (k % 10 === 0) signals.sp.set(filled(outputs).map(() => random.between(-8, 8)));
      const op = bare.step(plant.read().map((pv) => pv + (random.chance(0.05) ? 50 : 0.02) * random.normal()));
      assert.equal(law.failure, undefined, `seed ${seed}, period ${k}`);
      for (const j of op.keys()) {
        const [stride, where] = [2 * signals.rate[j], `seed ${seed}, period ${k}, op${j + 1}`];
        assertNear(op[j] - before[j], law.plan.moves[0][j], 1e-6, `${where}: the move against the plan's`);
        let value = before[j];
        for (const [ahead, move] of [op[j] - before[j], ...law.plan.moves.slice(1).map((row) => row[j])].entries()) {
          const rounding = ahead === 0 ? 1e-12 : 1e-6;
          value += move;
          assert.ok(Math.abs(move) <= stride + rounding, `${where}: a move of ${move}`);
          assert.ok(value <= Math.max(signals.high[j], before[j] - (ahead + 1) * stride) + rounding, where);
          assert.ok(value >= Math.min(signals.low[j], before[j] + (ahead + 1) * stride) - rounding, where);
        }
        if (law.limitOf(j)) binding++;
      }
      plant.step(op);
      before = op;
    }
  }
  assert.ok(binding > 2000, `limits bound only ${binding} times`);
});

test("with a terminal cost and no limit active, every move is the LQ move", () => {
  for (let seed = 1; seed <= 30; seed++) {
    const random = seeded(seed);
    const channels = random.integer(1, 2);
    const isDelayed = random.chance(0.5);
    const poles = [random.pick([-0.1, 0, 0.15]), random.between(-0.5, -0.3), random.between(-1.5, -0.8)];
    const draw = (rows: number, columns: number) =>
      Matrix.rand(rows, columns, { random: () => random.between(0.2, 2) });
    const [B, C] = [draw(3, channels), draw(channels, 3)];
    const [q, s, sp] = [0, 1, 2].map(() => draw(1, channels).getRow(0));
    // Every other loop has whole matrices, with weight on the products of errors and of moves.
    const isWhole = seed % 2 === 0;
    const [onErrors, onMoves] = [q, s].map((diagonal) => {
      const shared = isWhole ? random.between(-0.9, 0.9) : 0;
      return new Matrix(diagonal.map((x, i) => diagonal.map((y, j) => (i === j ? x : shared * Math.sqrt(x * y)))));
    });

    // z = [x; the last input], sampled in closed form, and the gain by iterating the Riccati recursion.
    const held = B.clone().mulColumnVector(poles.map((pole) => (pole === 0 ? 1 : Math.expm1(pole) / pole)));
    const size = 3 + channels;
    const a = Matrix.diag([...poles.map(Math.exp), ...filled(channels, 1)]).setSubMatrix(held, 0, 3);
    const b = Matrix.zeros(size, channels).setSubMatrix(Matrix.eye(channels), 3, 0);
    if (!isDelayed) b.setSubMatrix(held, 0, 0);
    const c = Matrix.zeros(channels, size).setSubMatrix(C, 0, 0);
    const Q = c.transpose().mmul(onErrors).mmul(c);
    let [P, K] = [Q, b];
    for (let round = 0; round < 1500; round++) {
      const reach = b.transpose().mmul(P);
      K = inverse(reach.mmul(b).add(onMoves)).mmul(reach).mmul(a);
      const closed = Matrix.sub(a, b.mmul(K));
      P = closed.transpose().mmul(P).mmul(closed).add(K.transpose().mmul(onMoves).mmul(K)).add(Q);
    }
    const steady = solve(Matrix.sub(a, Matrix.eye(size)).setSubMatrix(c, 3, 0), Matrix.columnVector([0, 0, 0, ...sp]));

    const model = toModel({
      A: Matrix.diag(poles).to2DArray(),
      B: B.to2DArray(),
      C: C.to2DArray(),
      D: Matrix.zeros(channels, channels).to2DArray(),
    });
    if (isDelayed && "system" in model) Object.assign(model.system, { delays: filled(channels, 1) });
    const law = lawFor(model, {
      period: 1,
      horizon: random.integer(1, 12),
      terminalCost: "on",
      measurements: q.map((errorWeight) => ({ errorWeight })),
      actuators: s.map((moveWeight) => ({ moveWeight })),
      ...(isWhole && { matrixQ: onErrors.to2DArray(), matrixR: onMoves.to2DArray() }),
    });
    const bare = new BareLaw(law, filled(channels));
    bare.signals.sp.set(sp);
    let z = Matrix.zeros(size, 1);
    for (let k = 0; k < 15; k++) {
      const op = bare.step(c.mmul(z).to1DArray());
      z = a.mmul(z).add(b.mmul(K.mmul(Matrix.sub(steady, z))));
      for (const j of op.keys()) assertNear(op[j], z.get(3 + j, 0), 1e-6, `seed ${seed}, period ${k}, op${j + 1}`);
    }
  }
});

for (const [name, rows] of Object.entries({
  "a lag with dead time": [["2*exp(-10s)/(30s+1)"]],
  "a long dead time": [["exp(-100s)/(10s+1)"]],
  "a plain gain": [["3"]],
  "an inverse response": [["(1-8s)/((10s+1)*(5s+1))"]],
  "a level": [["0.02*exp(-5s)/(s*(8s+1))"]],
  "a double integrator": [["0.5/s^2"]],
  "a ringing mode": [["4/(s^2+0.1s+4)"]],
  "a runaway": [["exp(-1s)/(10s-1)"]],
  "a column": [
    ["12.8*exp(-60s)/(1002s+1)", "-18.9*exp(-180s)/(1260s+1)"],
    ["6.6*exp(-420s)/(654s+1)", "-19.4*exp(-180s)/(864s+1)"],
  ],
  "a level beside a temperature": [
    ["0.01/s", "0.01*exp(-3s)/s"],
    ["exp(-5s)/(40s+1)", "-0.5/(40s+1)"],
  ],
  "a spare actuator": [["1/(10s+1)", "2*exp(-5s)/(50s+1)"]],
})) {
  test(`with nothing but a model of ${name}, a gain 20 % off and a load leave no offset`, () => {
    const law = lawFor(paths(...rows));
    const bare = new BareLaw(law, filled(rows.length));
    const plant = simulate(paths(...rows.map((row) => row.map((text) => `1.2*(${text})`))), law.tuning.period);
    bare.signals.sp.fill(1);
    for (const load of [0, 0.5]) for (const pv of run(bare, plant, 600, load)) assertNear(pv, 1, 1e-3);
  });
}

test("a Q that weighs only the difference of two measurements holds just that", () => {
  const model = paths(["1/(10s+1)"], ["3*exp(-2s)/(6s+1)"]);
  for (const terminalCost of ["on", "off"]) {
    const bare = new BareLaw(lawFor(model, { matrixQ: "1 -1; -1 1", terminalCost }), [0, 0]);
    bare.signals.sp.set([10, 14]);
    for (const [i, pv] of run(bare, simulate(model, bare.law.tuning.period), 600).entries())
      assertNear(pv, [2, 6][i], 1e-6);
  }
});

test("one typed row is a diagonal, and a measurement with limits only has no weight", () => {
  const model = paths(["1/(s+1)"], ["1/(2s+1)"]);
  const { Q } = lawFor(model, { matrixQ: "2 3", measurements: [{}, { limitsOnly: true }] }).tuning;
  assert.deepEqual(Q.flat(), [2, 0, 0, 0]);
});

test("a pendubot is caught from a tilt, with two sensors and one motor", () => {
  const law = lawFor(PENDUBOT, {
    actuators: [{ opMin: -1, opMax: 1, acceptableMove: 0.05 }],
    measurements: filled(2).map(() => ({ acceptableError: 0.05, pvNoise: 0.001 })),
  });
  const plant = simulate(PENDUBOT, law.tuning.period, [0.05, 0, 0, 0]);
  const bare = new BareLaw(law, plant.read());
  bare.signals.low.fill(-1);
  bare.signals.high.fill(1);
  for (const pv of run(bare, plant, 1500)) assertNear(pv, 0, 1e-4);
});

test("the prediction is what the plant does under the planned moves", () => {
  const model = paths(["exp(-2.7s)/(9s+1)", "(s+2)*exp(-0.4s)/(3s+1)"], ["", "-exp(-5.5s)/(4s^2+3s+1)"]);
  const bare = new BareLaw(lawFor(model, { period: 1 }), [0, 0]);
  const plant = simulate(model, 1);
  bare.signals.sp.set([3, -2]);
  run(bare, plant, 4);
  let op = bare.step(plant.read());
  const { moves, path } = bare.law.plan;
  for (let k = 0; k < path.length / 2; k++) {
    plant.step(op);
    for (const [i, pv] of plant.read().entries()) assertNear(path[2 * k + i], pv, 1e-9);
    op = op.map((value, j) => value + (moves[k + 1]?.[j] ?? 0));
  }
});

test("the weight that the check names is the one at which the slack shuts", () => {
  const plan = (limitWeight: number) => {
    const measurements = [{ acceptableError: 1, pvHigh: 5, limitWeight }];
    const bare = new BareLaw(lawFor(paths(["exp(-2s)/(10s+1)"]), { measurements }), [0]);
    bare.signals.sp.fill(50);
    bare.step([0]);
    return bare.law.plan;
  };
  const [needed] = plan(1).neededWeights;
  assert.ok(plan(0.99 * needed).slack[0] > 1e-4);
  assertNear(plan(1.01 * needed).slack[0], 0, 1e-9);
});

test("jittered scans, ten to a period, give the moves of one scan to a period", () => {
  const model = paths(["exp(-7s)/(30s+1)"]);
  const random = seeded(1);
  const [coarse, fine] = [0, 1].map(() => new BareLaw(lawFor(model, { period: 5 }), [0]));
  const plant = simulate(model, 5);
  for (const { signals } of [coarse, fine]) signals.sp.fill(10);
  let [op] = fine.step([0], 0.5);
  for (let k = 0; k < 40; k++) {
    assertNear(op, coarse.step(plant.read())[0], 1e-6);
    plant.step([op]);
    for (let pair = 0; pair < 5; pair++) {
      const early = random.between(0.4, 0.6);
      assert.deepEqual(fine.step(plant.read(), early), [op]);
      [op] = fine.step(plant.read(), 1 - early);
    }
  }
});

test("problems that are handed over as plain data give the same moves, once the Kalman gain has come", () => {
  const model = paths(["0.02*exp(-5s)/(s*(8s+1))"]);
  const own = new BareLaw(lawFor(model), [0]);
  const other = new BareLaw(lawFor(model, {}, { handsOver: "all" }), [0]);
  const plant = simulate(model, own.law.tuning.period);
  for (const { signals } of [own, other]) signals.sp.fill(1);
  for (let k = 0; k < 30; k++) {
    const [op] = own.step(plant.read());
    other.step(plant.read());
    const problem = structuredClone(other.law.problem);
    other.law.takeAnswer(structuredClone(Optimiser.of(problem).solve(problem)), other.signals);
    other.step(plant.read(), 0);
    assertNear(other.law.demand[0], op, 1e-9);
    plant.step([op + 0.3]);
  }
});

test("a time limit holds the output, and the next solve goes on", () => {
  let isLate = true;
  const bare = new BareLaw(
    lawFor(paths(["1/(10s+1)"]), {}, { startLimits: () => ({ shouldStop: () => isLate }) }),
    [0],
  );
  bare.signals.sp.fill(50);
  bare.signals.high.fill(2);
  assert.deepEqual([bare.step([0]), bare.law.failure, bare.law.plan], [[0], "solver limit", undefined]);
  isLate = false;
  assertNear(bare.step([0])[0], 2, 1e-9);
  assert.equal(bare.law.failure, undefined);
});

test("what cannot run is refused, with the setting to change", () => {
  const [lag, level] = [paths(["exp(-50s)/(10s+1)"]), paths(["exp(-50s)/s"])];
  for (const [model, settings, field, message] of [
    [lag, { horizon: 1e9 }, "horizon", /1 to 500/],
    [lag, { horizon: 400, controlHorizon: 300 }, "controlHorizon", /at most 200 moves/],
    [lag, { period: 0.01 }, "period", /more than 400 periods/],
    [lag, { period: 1, horizon: 20 }, "horizon", /op moves no measurement/],
    [lag, { terminalCost: "on", actuators: [{ opPreferred: 5 }] }, "terminalCost", /preferred/],
    [lag, { terminalCost: "on", actuators: [{ moveWeight: 0 }] }, "terminalCost", /move weight is 0/],
    [lag, { matrixQ: "1 0; 0 1" }, "matrixQ", /1 by 1/],
    [lag, { matrixR: "0" }, "matrixR", /positive definite/],
    [level, { period: 0.2 }, "period", /at most 200/],
    [level, { estimator: "bias" }, "estimator", /kalman/],
    [PENDUBOT, { period: 0.01, horizon: 400, terminalCost: "off" }, "horizon", /too long/],
  ] as const) {
    assert.throws(() => lawFor(model, settings), { field, message }, JSON.stringify(settings));
  }
});

test("a large design is left to the worker, whose Riccati equation still fits the size limit", () => {
  const path = (i: number, j: number) => (i === j ? "0.02*exp(-9s)/s" : `0.1*exp(-${(7 * i + 3 * j) % 20}s)/(40s+1)`);
  const model = paths(...filled(12).map((_, i) => filled(12).map((_zero, j) => path(i, j))));
  const bare = new BareLaw(lawFor(model, {}, { handsOver: "large" }), filled(12));
  bare.signals.sp.fill(1);
  assert.deepEqual(bare.step(filled(12)), filled(12));
  assert.deepEqual(
    bare.law.problem.gainFor,
    filled(12).map(() => true),
  );
  assert.ok(bare.law.tuning.period <= 20);
});

for (const [name, path] of Object.entries({
  "a lag whose dead time ends just before a sample": "2*exp(-19.9s)/(146s+1)",
  "three lags": "2*exp(-9.5s)/((40s+1)*(30s+1)*(20s+1))",
  "an inverse response": "2*(1-8s)/((10s+1)*(5s+1))",
  "a level": "0.02*exp(-5s)/(s*(8s+1))",
  "a ringing mode": "8/(s^2+0.1s+4)",
  "a runaway": "exp(-1s)/(10s-1)",
})) {
  test(`a broken limit on ${name} is regained, about as calmly as a setpoint there`, () => {
    const model = paths([path]);
    const [error] = lawFor(model).tuning.acceptableErrors;
    const follow = (row: object, sp: number, load: number) => {
      const bare = new BareLaw(lawFor(model, { measurements: [row] }), [0]);
      const plant = simulate(model, bare.law.tuning.period);
      bare.signals.sp.fill(sp);
      let [largest, before] = [0, 0];
      for (let k = 0; k < 250; k++) {
        const [op] = bare.step(plant.read());
        [largest, before] = [Math.max(largest, Math.abs(op - before)), op];
        plant.step([op + load]);
      }
      assertNear(plant.read()[0], Object.values(row)[0] ?? sp, 0.01 * error);
      return largest;
    };
    for (const [side, column] of [
      [1, "pvHigh"],
      [-1, "pvLow"],
    ] as const) {
      const limit = -5 * side * error;
      assert.ok(follow({ [column]: limit }, 0, 0) < 3.5 * follow({}, limit, 0), `${column} tightened`);
      assert.ok(follow({ [column]: 0 }, 0, 5 * side) < 3.5 * follow({}, 0, 5 * side), `${column} under a load`);
    }
  });
}

test("a limit outranks a far setpoint over a long horizon", () => {
  const model = paths(["1/(10s+1)", "2*exp(-5s)/(50s+1)"]);
  const bare = new BareLaw(lawFor(model, { measurements: [{ acceptableError: 1, pvHigh: 5 }] }), [0]);
  bare.signals.sp.fill(40);
  assertNear(run(bare, simulate(model, bare.law.tuning.period), 100)[0], 5, 1e-3);
});

test("a retune, or a deploy with the same model, reuses the sampled plant", () => {
  const [first, second, other] = ["1/(10s+1)", "1/(10s+1)", "2/(10s+1)"].map((path, turn) => {
    const settings = readSettings(declaration, { model: "m", actuators: [{ acceptableMove: turn + 1 }] });
    const models = modelsOf(settings, () => paths([path]));
    return sampledAt(buildLaw(settings, models).plant, 1);
  });
  assert.equal(first, second);
  assert.notEqual(first, other);
});

test("the review warns of a measurement that nothing moves, and of a level with only one limit", () => {
  const warnings = (model, measurements) => {
    const settings = readSettings(declaration, { model: "m", measurements, actuators: [{ opMax: 5 }] });
    return review({ settings, models: { models: [{ at: 0, model }] } }).warnings.join();
  };
  assert.match(warnings(paths(["1/(s+1)"], [""]), [{}, {}]), /No actuator moves pv2/);
  assert.match(warnings(paths(["1/s"]), [{ limitsOnly: true, pvHigh: 1 }]), /drift away/);
  assert.equal(warnings(paths(["1/s"]), [{ limitsOnly: true, pvLow: 0, pvHigh: 1 }]), "");
});

test("a typed Q has no say in how firmly a measurement with limits only is kept", () => {
  const model = paths(["1/(5s+1)"], ["2/(9s+1)"]);
  const measurements = [{}, { limitsOnly: true, pvHigh: 1, acceptableError: 0.1 }];
  const limitOf = (matrixQ: string) => lawFor(model, { measurements, matrixQ }).tuning.outputs[1];
  assert.deepEqual(limitOf("1 1e-6"), limitOf(""));
});

test("a blend cannot follow the setpoint of a measurement that has none", () => {
  const blend = { scheduleOn: "sp", modelAt: 0, model2: "n", modelAt2: 1, measurements: [{ limitsOnly: true }] };
  assert.throws(() => lawFor(paths(["1/(5s+1)"]), blend), { field: "scheduleOn", message: /has no setpoint/ });
});
