import assert from "node:assert/strict";
import { test } from "node:test";
import { inverse, Matrix } from "ml-matrix";
import { frequencyResponse } from "../../../lib/model/frequency.ts";
import { InstrumentedPlant } from "../../../lib/model/instrumented-plant.ts";
import { moveValve, restingValve } from "../../../lib/model/sticky-valve.ts";
import { asSingleLoop, asStateSpace, asTransferMatrix } from "../../../lib/model/views.ts";
import { buildModel } from "../../../nodes/model/build.ts";
import { declaration } from "../../../nodes/model/declaration.ts";
import { readSettings } from "../../../nodes/shared/settings/declaration.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const model = (settings) => buildModel(readSettings(declaration, settings));
const assertList = (actual, expected, tolerance = 1e-9) => {
  assert.equal(actual.length, expected.length, String(actual));
  for (const [i, value] of expected.entries()) assertNear(actual[i], value, tolerance);
};

/** c·(jω − a)⁻¹·b + d with dead times, from the real form of the complex equations. */
function responseOf({ a, b, c, d, sources, delays }, output, input, omega) {
  const n = a.length;
  const [A, W] = [new Matrix(a).neg(), Matrix.eye(n).mul(omega)];
  const whole = Matrix.zeros(2 * n, 2 * n)
    .setSubMatrix(A, 0, 0)
    .setSubMatrix(A, n, n)
    .setSubMatrix(W, n, 0)
    .setSubMatrix(W.clone().neg(), 0, n);
  const solved = inverse(whole)
    .subMatrix(0, 2 * n - 1, 0, n - 1)
    .mmul(new Matrix(b));
  const sum = [0, 0];
  for (const [k, delay] of delays.entries()) {
    if (sources[k] !== input) continue;
    const [re, im] = [0, n].map((from) =>
      c[output].reduce((total, weight, i) => total + weight * solved.get(from + i, k), from ? 0 : d[output][k]),
    );
    sum[0] += re * Math.cos(omega * delay) + im * Math.sin(omega * delay);
    sum[1] += im * Math.cos(omega * delay) - re * Math.sin(omega * delay);
  }
  return sum;
}

function assertViewsAgree(plant) {
  const system = asStateSpace(plant);
  for (const [i, row] of asTransferMatrix(plant).entries()) {
    for (const [j, transfer] of row.entries()) {
      for (const omega of [0.03, 0.7, 9]) {
        const { re, im } = frequencyResponse(transfer, omega);
        assertList([re, im], responseOf(system, i, j, omega), 1e-7 * (1 + Math.hypot(re, im)));
      }
    }
  }
}

test("random state space has the same frequency response as its transfer functions", () => {
  const random = seeded(5);
  for (let run = 0; run < 100; run++) {
    const n = 1 + (run % 9);
    const fill = (rows, columns) =>
      Array.from({ length: rows }, () =>
        Array.from({ length: columns }, () => (random.next() < 0.5 ? 0 : 4 * random.next() - 2)),
      );
    assertViewsAgree(
      model({
        matrixA: fill(n, n),
        matrixB: fill(n, 2),
        matrixC: fill(2, n),
        matrixD: fill(2, 2),
        inputDelay: [0, 1.3],
      }),
    );
  }
});

test("a matrix as state space shares the states that never die away", () => {
  const plant = model({ expression: "[1/(s(2s+1)), -3exp(-2s)/s; 2/(s-1), exp(-2s)(s+2)/(s-1); exp(-s)/(5s+1), 0]" });
  assertViewsAgree(plant);
  const { a, sources, delays } = asStateSpace(plant);
  assert.deepEqual([a.length, sources, delays], [4, [0, 0, 1], [0, 1, 2]]);
});

test("state space with one input and one output gives a clean transfer function", () => {
  const transfer = (matrixA, matrixB, matrixC, matrixD = "") =>
    asSingleLoop(model({ matrixA, matrixB, matrixC, matrixD })).transfer;
  // A double integrator in skewed coordinates.
  const skewed = transfer("[-0.3, 0.9; -0.1, 0.3]", "[0; 1]", "[1, 0]");
  assertList([...skewed.num, ...skewed.den], [0.9, 1, 0, 0]);
  assert.deepEqual(skewed.den.slice(1), [0, 0]);
  const stiff = transfer("[-1e4, 0, 0; 1e-3, -1e-3, 0; 0, 0, -7]", "[1e4; 0; 1]", "[0, 2, 0]");
  assertList([...stiff.num, ...stiff.den], [2, 0.1, 1000.0001, 1], 1e-5);
  assert.equal(transfer("-0.3", "0.1", "-3", "1").num[1], 0);
  assert.throws(() => transfer("[-1, 0; 0, 2]", "[1; 1]", "[1, 0]"), { code: "hidden-instability" });
  assert.throws(() => transfer("[-1, 0; 0, -2]", "[1; 0]", "[0, 1]"), { code: "zero-gain" });
});

test("an unstable plant leaves its starting state as the closed form says, through fractional dead times", () => {
  const settings = {
    matrixA: "[0.5, 0; 0, -1]",
    matrixB: "[1, 0; 1, 2]",
    inputDelay: "0,25; 0,72",
    stateStart: "0.1; 0",
    pvRest: "0; 7",
  };
  const plant = new InstrumentedPlant(model(settings), { period: 0.1 });
  let state = plant.start();
  plant.apply(state, 0, 1);
  plant.apply(state, 1, -3);
  for (let k = 0; k <= 30; k++) {
    const since = (delay) => Math.max(0, k / 10 - delay);
    const lag = (delay) => 1 - Math.exp(-since(delay));
    assertList(plant.measure(state), [
      0.1 * Math.exp(k / 20) + 2 * Math.expm1(since(0.25) / 2),
      7 + lag(0.25) - 6 * lag(0.72),
    ]);
    plant.step(state);
    state = JSON.parse(JSON.stringify(state));
    assert.ok(plant.accepts(state));
  }
  assert.equal(plant.accepts({ ...state, applied: [1] }), false);
});

test("a controller can hold two paths that share an unstable pole", () => {
  const plant = new InstrumentedPlant(model({ expression: "[1/(s-1), 2/(s-1)]" }), { period: 0.1 });
  const state = plant.start();
  plant.apply(state, 1, 1);
  for (let k = 0; k < 1000; k++) {
    plant.apply(state, 0, -3 * plant.measure(state)[0]);
    plant.step(state);
  }
  assertList(plant.measure(state), [1]);
});

test("each channel has its own working point, limits, load and noise", () => {
  for (const description of [
    { expression: "[2/(s+1), 0; 1/(s+1), 1/(s+1)]" },
    { matrixA: "[-1 0; 0 -1]", matrixB: "[2 0; 1 1]" },
  ]) {
    const tanks = model({ ...description, opRest: "30; 5", pvRest: [50, 0] });
    const plant = new InstrumentedPlant(tanks, { period: 100, opMin: 0, opMax: [40, null], pvMin: [5, null] });
    assertList(plant.measure(plant.start([35, null])), [60, 5]);
    const state = plant.start();
    for (const input of [0, 1]) plant.apply(state, input, 100);
    plant.step(state, [-3, 0]);
    assert.deepEqual(state.applied, [40, 100]);
    assertList(plant.measure(state), [64, 102]);
    plant.apply(state, 0, -100);
    plant.step(state);
    assertList(plant.measure(state), [5, 65]);
    assert.throws(() => new InstrumentedPlant(tanks, { period: 1, opMin: 5, opMax: [9, 5] }), { field: "opMax" });
    const noisy = new InstrumentedPlant(tanks, { period: 1, noise: 1 });
    const [first, second] = noisy.measure(noisy.start());
    assert.ok(second !== 0 && Math.abs(first - 50 - second) > 1e-6);
  }
});

test("a valve sticks and slips by its two parameters", () => {
  const commands = [50, 51, 52, 53, 54, 54, 54.5, 55.5, 54, 53, 52, 51];
  const positions = (stiction, slipJump) => {
    const valve = restingValve(50);
    return commands.map((command) => {
      moveValve(valve, command, stiction, slipJump);
      return valve.position;
    });
  };
  assert.deepEqual(positions(3, 1), [50, 50, 50, 52, 53, 53, 53, 54.5, 54.5, 54.5, 53, 52]);
  assert.deepEqual(positions(3, 0), [50, 50, 50.5, 51.5, 52.5, 52.5, 53, 54, 54, 54, 53.5, 52.5]);
  assert.deepEqual(positions(0, 0), commands);
});
