import assert from "node:assert/strict";
import { test } from "node:test";
import { sampledResponse } from "../../../lib/model/sampled-response.ts";
import { checkModel } from "../../../lib/monitoring/mismatch.ts";
import { fitRatio } from "../../../lib/monitoring/mismatch-fit.ts";
import { heldResponse, shiftAt } from "../../../lib/monitoring/mismatch-ratio.ts";
import { magnitude, minus } from "../../../lib/numerics/complex.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";
import { lagged, type Routine, runRoutine, simc, stepAt } from "./routine-loop.ts";

const MODEL = lagged(2, 30, 8);
const run = (changes: Partial<Routine> = {}) =>
  runRoutine({ plant: MODEL, tuning: simc(2, 30, 8, 2), sp: stepAt(200, 5), noise: 0.02, ...changes });
const SAME = { gain: "same", lag: "same", delay: "same" };

test("names the part that has drifted, and by how much", () => {
  const cases = [
    [lagged(2.8, 30, 8), { gain: "higher" }, /gain is 2\.[78]\d* where the model has 2\b/],
    [lagged(1.2, 30, 8), { gain: "lower" }, /gain is 1\.[12]/],
    [lagged(2, 48, 8), { lag: "higher" }, /lag is 4\d.* s where the model has 30 s/],
    [lagged(2, 30, 13.5), { delay: "higher" }, /dead time is 13/],
    [lagged(2, 18, 4), { lag: "lower", delay: "lower" }, /lag is .*dead time is/],
  ] as const;
  for (const [plant, verdict, evidence] of cases) {
    const { findings, drift } = checkModel(run({ plant }), MODEL);
    assert.ok(drift);
    assert.deepEqual(drift.verdict, { ...SAME, ...verdict });
    assert.match(findings[0].evidence, evidence);
    assertNear(drift.model.num[0] / plant.num[0], 1, 0.03, "gain");
    assertNear(drift.model.den[0] / plant.den[0], 1, 0.05, "lag");
    assertNear(drift.model.delay, plant.delay, 0.5, "dead time");
  }
});

test("a right model raises no alarm under noise, drift and loads close to the move", () => {
  const random = seeded(11);
  let judged = 0;
  for (let seed = 0; seed < 150; seed++) {
    const [gain, delay] = [random.logBetween(0.3, 3) * random.pick([1, -1]), random.between(3, 15)];
    const lag = delay * random.logBetween(1, 10);
    const plant = lagged(gain, lag, delay);
    const load = stepAt(random.between(150, 400), random.pick([0, random.between(-3, 3)]) / gain);
    const noise = { noise: random.logBetween(0.01, 0.2), drift: random.pick([0, 0.1, 0.3]), seed };
    const { findings, drift } = checkModel(run({ plant, tuning: simc(gain, lag, delay, 2), load, ...noise }), plant);
    assert.deepEqual(findings, [], `seed ${seed}`);
    if (drift) judged++;
  }
  assert.ok(judged > 100, `only ${judged} were judged`);
});

test("a second move adds confidence, and a ramp serves as well as a step", () => {
  const plant = lagged(3, 30, 8);
  const [once] = checkModel(run({ plant }), MODEL).findings;
  const [twice] = checkModel(run({ plant, sp: (time) => stepAt(200, 5)(time) - stepAt(700, 5)(time) }), MODEL).findings;
  assert.ok(twice.confidence > once.confidence);
  const ramp = (time) => Math.min(5, Math.max(0, (time - 200) / 8));
  assertNear(checkModel(run({ plant, sp: ramp }), MODEL).drift?.gainRatio, 1.5, 0.03);
});

test("says why it cannot judge", () => {
  const cases = [
    [run({ sp: undefined }), MODEL, /has not moved/],
    [{ ...run(), sp: undefined }, MODEL, /not recorded/],
    [{ ...run(), mode: Array(1200).fill("manual") }, MODEL, /in automatic/],
    [run({ count: 240 }), MODEL, /not rested/],
    [run({ noise: 1 }), MODEL, /too small/],
    [run({ tuning: { ...simc(2, 30, 8), opMax: 43 } }), MODEL, /limit/],
    [run(), lagged(-2, 30, 8), /explains/],
    [run(), { num: [1], den: [1, 0], delay: 8 }, /integrates/],
    [run(), lagged(2, -30, 8), /unstable/],
  ] as const;
  for (const [window, model, reason] of cases) {
    const check = checkModel(window, model, { opMax: reason.source === "limit" ? 43 : 100 });
    assert.deepEqual([check.findings, check.drift], [[], null]);
    assert.match(String(check.reason), reason);
  }
});

test("checks a model that is dead time alone", () => {
  const plant = { num: [3], den: [1], delay: 8 };
  const { drift } = checkModel(run({ plant, tuning: { kp: 0.05, ti: 3 } }), { ...plant, num: [2] });
  assertNear(drift?.gainRatio, 1.5, 0.02);
  assert.equal(drift?.lagRatio, 1);
});

test("the polynomial form of a sampled response agrees with the state-space one", () => {
  const model = { num: [-20, 1], den: [6e5, 4e4, 500, 1], delay: 0 };
  for (const angle of [0, 0.001, 0.1, 3]) {
    const expected = sampledResponse(model, 2)(angle / 2);
    assertNear(magnitude(minus(heldResponse(model, 2)(shiftAt(angle)), expected)) / magnitude(expected), 0, 1e-9);
  }
});

test("the fit refuses records that it cannot use", () => {
  const { sp, pv } = run();
  const fit = (changes, maxDelayChange = 5) =>
    fitRatio({ period: 1, sp, pv, predicted: pv, ...changes }, MODEL, { maxDelayChange });
  assert.throws(() => fit({ pv: pv.slice(1) }), /1200 entries/);
  assert.throws(() => fit({ predicted: pv.with(3, Number.NaN) }), /predicted\[3\]/);
  assert.throws(() => fit({}, 0.5), /maxDelayChange/);
  const short = sp.slice(170, 230);
  assert.throws(() => fit({ sp: short, pv: short, predicted: short }), { code: "too-short" });
});
