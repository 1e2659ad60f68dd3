import assert from "node:assert/strict";
import { test } from "node:test";
import { MAX_DELAY_SAMPLES } from "../../../lib/model/delay-line.ts";
import { fromGainAndLags } from "../../../lib/model/plant-model.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { checkTransferFunction, series, steadyGain } from "../../../lib/model/transfer-function.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

/** The unit step response of distinct lags, by partial fractions. */
function lagStep(lags, t) {
  const residue = (lag) => lags.reduce((r, other) => (other === lag ? r : (r * lag) / (lag - other)), 1);
  return t <= 0 ? 0 : 1 - lags.reduce((sum, lag) => sum + residue(lag) * Math.exp(-t / lag), 0);
}

function assertStepResponse(model, period, exact, steps = 400) {
  const simulator = new Simulator(model, period);
  const state = simulator.rest();
  for (let k = 1; k <= steps; k++) {
    const t = k * period - model.delay;
    assertNear(simulator.step(state, 1), t > 0 ? exact(t) : 0, 1e-11);
  }
}

test("lags from a millisecond to ten hours are exact at any period", () => {
  const lags = [0.001, 0.02, 1, 60, 3600, 36000];
  for (const period of [0.0007, 1, 1000]) {
    assertStepResponse(fromGainAndLags({ gain: 1, lags, delay: 2.6 * period }), period, (t) => lagStep(lags, t));
  }
});

test("integrating, oscillating, unstable, repeated and lead-lag models match their closed forms", () => {
  assertStepResponse({ num: [2], den: [1, 0, 0], delay: 0.25 }, 0.02, (t) => t * t);
  assertStepResponse({ num: [9], den: [1, 0, 9], delay: 0.03 }, 0.7, (t) => 1 - Math.cos(3 * t));
  assertStepResponse({ num: [1], den: [1, -1], delay: 0 }, 0.01, Math.expm1);
  assertStepResponse({ num: [-5, 1], den: [2, 1], delay: 0.33 }, 0.1, (t) => 1 - 3.5 * Math.exp(-t / 2));
  assertStepResponse(fromGainAndLags({ gain: 1, lags: Array(20).fill(3600), delay: 0 }), 400, (t) => {
    let [sum, term] = [0, 1];
    for (let i = 1; i <= 20; i++) [sum, term] = [sum + term, (term * t) / 3600 / i];
    return 1 - sum * Math.exp(-t / 3600);
  });
});

test("random inputs over even and uneven steps equal the sum of their step responses", () => {
  const random = seeded(2).next;
  for (let trial = 0; trial < 60; trial++) {
    const lags = [0.1 + random(), 2 + 20 * random()];
    const delay = trial % 5 === 0 ? 3 : 30 * random() ** 3;
    const simulator = new Simulator(fromGainAndLags({ gain: -2, lags, delay }), 1);
    let state = simulator.rest();
    const changes = [];
    let [now, input] = [0, 0];
    for (let k = 0; k < 100; k++) {
      const next = random() < 0.3 ? input : random();
      changes.push([now, next - input]);
      input = next;
      const seconds = trial % 2 === 0 ? 1 : 4 * random() ** 2;
      now += seconds;
      const exact = changes.reduce((sum, [at, size]) => sum - 2 * size * lagStep(lags, now - at - delay), 0);
      assertNear(simulator.step(state, input, seconds), exact, 1e-9);
      if (k === 50) state = JSON.parse(JSON.stringify(state));
      assert.ok(simulator.accepts(state));
    }
  }
});

test("a dead time of whole periods is not upset by rounding", () => {
  for (const samples of [0, 3, 7, 29, MAX_DELAY_SAMPLES]) {
    const simulator = new Simulator({ num: [1], den: [1], delay: samples / 10 }, 0.1);
    const state = simulator.rest();
    for (let k = 1; k < samples + 50; k++) assert.equal(simulator.step(state, k), Math.max(0, k - samples));
  }
});

test("steps far shorter than planned fill the dead time no further than its limit, and lose no input", () => {
  const simulator = new Simulator({ num: [1], den: [1, 0], delay: 10 }, 1);
  const state = simulator.rest();
  for (let k = 0; k < 150_000; k++) simulator.step(state, k % 2, 1e-5);
  assert.ok(state.line.count <= MAX_DELAY_SAMPLES + 2);
  assertNear(simulator.step(state, 0, 20), 0.75, 1e-5);
});

test("a model at rest stays there", () => {
  const simulator = new Simulator({ num: [-20, 4], den: [180, 138, 32, 2], delay: 2.5 }, 1);
  const state = simulator.rest(30);
  for (let k = 0; k < 50; k++) assertNear(simulator.step(state, 30), 60, 1e-12);
});

test("bad models, inputs and stored states are refused, and change nothing", () => {
  const model = { num: [1], den: [5, 1], delay: 2 };
  for (const [change, code] of [
    [{ num: [1, 0, 0] }, "improper-model"],
    [{ num: [0] }, "zero-gain"],
    [{ den: [0, 0] }, "invalid-value"],
    [{ den: [Number.NaN] }, "invalid-value"],
    [{ den: [1e-320, 1] }, "invalid-value"],
    [{ den: Array(22).fill(1) }, "too-large"],
    [{ delay: -1 }, "invalid-value"],
    [{ delay: MAX_DELAY_SAMPLES + 1 }, "too-large"],
  ]) {
    assert.throws(() => new Simulator({ ...model, ...change }, 1), { code });
  }
  const simulator = new Simulator(model, 1);
  const state = simulator.rest(1);
  assert.throws(() => simulator.step(state, Number.NaN), { field: "input" });
  assert.throws(() => simulator.step(state, 2, -1), { field: "seconds" });
  assert.deepEqual(state, simulator.rest(1));
  for (const damage of [{ x: [null] }, { x: [] }, { line: null }, { line: { ...state.line, count: 0 } }]) {
    assert.equal(simulator.accepts({ ...state, ...damage }), false);
  }
});

test("transfer functions are normalised, chained and give their steady gain", () => {
  const lag = checkTransferFunction({ num: [0, 4, 0], den: [10, 2, 0], delay: 1 });
  assert.deepEqual(lag, { num: [2], den: [5, 1], delay: 1 });
  const tank = series(lag, fromGainAndLags({ gain: -3, lags: [0], delay: 2, integrating: true }));
  assert.deepEqual(tank, { num: [-6], den: [5, 1, 0], delay: 3 });
  assert.deepEqual([lag, tank, { ...lag, num: [1, 0] }].map(steadyGain), [2, Number.NEGATIVE_INFINITY, 0]);
});
