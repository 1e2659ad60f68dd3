import assert from "node:assert/strict";
import { test } from "node:test";
import { Simulator } from "../../../lib/model/simulator.ts";
import { steadyGain } from "../../../lib/model/transfer-function.ts";
import { advise } from "../../../lib/tuning/experiments/advise.ts";
import { Experiment } from "../../../lib/tuning/experiments/experiment.ts";
import { MAX_SAMPLES, Recorder } from "../../../lib/tuning/experiments/recorder.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";
import { play, REST, seededPlant } from "./experiment-rig.ts";

const LAG = { num: [2], den: [30, 1], delay: 6 };
const LEVEL = { num: [0.02], den: [1, 0], delay: 5 };

test("a step test takes its length from the plant, at any time scale", () => {
  for (const [scale, period] of [
    [0.1, 0.02],
    [1, 1],
    [100, 20],
  ]) {
    const model = { num: [2], den: [30 * scale, 1], delay: 6 * scale };
    const { experiment } = play(model, { timeLimit: 1e6 }, { noise: 0.1, period });
    const lags = (experiment.now - experiment.steppedAt) / (30 * scale);
    assert.ok(lags > 6 && lags < 14, `${lags} lags`);
  }
});

test("the dip of an inverse response is not taken for its end", () => {
  const { experiment } = play({ num: [-120, 2], den: [900, 60, 1], delay: 0 }, {}, { noise: 0.05 });
  assert.ok(Math.max(...experiment.record.pv) > REST.pv + 0.95 * 20);
});

test("a level is brought back to where it started", () => {
  const { experiment } = play(LEVEL, {}, { noise: 0.05 });
  const { pv } = experiment.record;
  assert.ok(Math.max(...pv) > REST.pv + 5);
  assertNear(pv.at(-1), REST.pv, 0.5);
});

test("a weak response gets a step of twice the size, unless the size was given", () => {
  assert.equal(Math.max(...play(LAG, {}, { noise: 2.5 }).outputs), 70);
  assert.equal(Math.max(...play(LAG, { opStep: 10 }, { noise: 2.5 }).outputs), 60);
});

test("the step goes to the side with room, and turns back before a limit", () => {
  assert.equal(Math.max(...play(LAG, { opMax: 52 }).outputs), 50);
  const { experiment } = play(LAG, { pvLow: 88, pvHigh: 115 }, { noise: 0.05 });
  assert.ok(Math.max(...experiment.record.pv) > 106);
});

test("every test stays inside the range that it announced, on any plant", () => {
  for (let seed = 0; seed < 24; seed++) {
    const { model, change } = seededPlant(seed);
    const gain = (2 * Math.sign(model.num.at(-1))) / change;
    const settings = { opMin: 44, opMax: 58, pvLow: REST.pv - 6 * change, pvHigh: REST.pv + 6 * change, gain };
    for (const kind of ["step", "relay", "setpoint"]) {
      const { experiment, outputs } = play(model, { ...settings, test: kind }, { noise: 0.01 * change, seed });
      assert.ok(experiment.low >= 44 && experiment.high <= 58);
      assert.ok(outputs.every((op) => op >= experiment.low && op <= experiment.high));
    }
  }
});

test("a loop that drifts or swings is not tested", () => {
  for (const upset of [(now) => 0.05 * now, (now) => 3 * Math.sin(now / 2)]) {
    assert.throws(() => play(LAG, { timeLimit: 600 }, { noise: 0.05, upset }), { code: "not-steady" });
  }
});

test("a test in the wrong direction stops early, and so does a gain that makes the loop swing", () => {
  for (const kind of ["relay", "setpoint"]) {
    assert.throws(() => play(LAG, { test: kind, gain: -1, timeLimit: 300 }), { code: "wrong-direction" });
  }
  assert.throws(() => play(LAG, { test: "setpoint", gain: 9 }, { noise: 0.01 }), { code: "oscillating" });
});

test("a setpoint test that overshoots also gives the settings that need no model", () => {
  // The method's first example, ten times slower: its authors give kp 1.022 and ti 2.374.
  const { experiment } = play(
    { num: [1], den: [20, 1], delay: 10 },
    { test: "setpoint", gain: 1.7 },
    { period: 0.1, noise: 0.001 },
  );
  const { recommended, alternatives } = advise(experiment.outcome, { ms: 1.6 });
  const { kp, ti } = [recommended, ...alternatives].find(({ rule }) => rule === "measured-overshoot").settings;
  assertNear(kp, 1.022, 0.02);
  assertNear(ti, 23.74, 0.5);
});

test("a fit that leaves much unexplained gives no advice", () => {
  const { record } = play(LAG, {}, { noise: 0.1 }).experiment;
  assertNear(steadyGain(advise({ record }, { ms: 1.6 }).models[0].model), 2, 0.02);
  const pv = record.pv.map((value, row) => value + 7 * Math.sin(row ** 2));
  assert.throws(() => advise({ record: { ...record, pv } }, { ms: 1.6 }), { code: "poor-fit" });
});

test("a test on a PI in the PLC never gives a gain of the wrong sign, and a reversal is pointed out", () => {
  for (const seed of [1, 3, 6]) {
    const simulator = new Simulator({ num: [2], den: [20, 1], delay: 4 }, 1);
    const [state, random] = [simulator.rest(), seeded(seed)];
    const limits = { timeLimit: 3600, opMin: 0, opMax: 100, pvLow: 0, pvHigh: 110 };
    const experiment = new Experiment({ ...limits, test: "plc", sp: 50, gain: 1 });
    for (let [op, integral, sp] = [40, 40, 50]; !experiment.isDone; ) {
      const pv = 50 + simulator.step(state, op - 40) + 0.05 * random.normal();
      const wanted = experiment.step({ dt: 1, pv, op });
      integral += 0.02 * (sp - pv);
      [op, sp] = [integral + 0.5 * (sp - pv), wanted ?? 50];
    }
    const { models, warnings } = advise(experiment.outcome, { ms: 1.6, kp: -1 });
    assertNear(steadyGain(models[0].model), 2, 0.02);
    assert.match(warnings[0], /reverse the controller's direction/);
  }
});

test("a long test keeps a bounded record, in which the output has the same area", () => {
  const recorder = new Recorder();
  const opBefore = (now) => (Math.floor(now / 777) % 2) * 10;
  for (let now = 0; now <= 5 * MAX_SAMPLES; now++) recorder.add(now, { dt: 1, pv: now, op: opBefore(now) });
  const { time, op, pv } = recorder.record;
  assert.ok(time.length <= MAX_SAMPLES);
  assert.deepEqual(pv, time);
  const area = time.slice(1).reduce((sum, end, row) => sum + op[row] * (end - time[row]), 0);
  assertNear(
    area,
    Array.from({ length: time.at(-1) }, (_, k) => opBefore(k + 1)).reduce((a, b) => a + b),
    1e-6,
  );
});
