import assert from "node:assert/strict";
import { test } from "node:test";
import { assessEvents } from "../../../lib/monitoring/assessment.ts";
import { analyseLoop } from "../../../lib/tuning/analysis.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";
import { lagged, type Routine, runRoutine, simc, stepAt } from "./routine-loop.ts";

const PLANT = lagged(2, 30, 8);
const run = (changes: Partial<Routine> = {}) =>
  runRoutine({ plant: PLANT, tuning: simc(2, 30, 8), sp: stepAt(300, 5), noise: 0.02, ...changes });

function assessed(window, facts = {}) {
  const { assessment, reason } = assessEvents(window, facts);
  assert.ok(assessment, String(reason));
  return assessment;
}

test("a setpoint step gives the process, whatever the setpoint weight", () => {
  for (const spWeight of [1, 0.5]) {
    const { time, size, gain, totalTime, delay, integrating } = assessed(
      run({ tuning: { ...simc(2, 30, 8), spWeight } }),
    );
    assert.deepEqual([time, size, integrating], [300, 5, false]);
    assertNear(gain, 2, 0.03);
    assertNear(totalTime, 38, 1.5);
    assertNear(delay, 8, 1);
  }
});

test("slow and ringing loops are told apart, and the suggested settings mend both", () => {
  for (const [tuning, advice] of [
    [simc(2, 30, 8, 6), /slower than it need be/],
    [{ kp: 2, ti: 20 }, /swings/],
  ] as const) {
    const { findings, assessment } = assessEvents(run({ tuning, count: 2000 }), { tuning });
    assert.equal(findings[0].kind, "poor-tuning");
    assert.match(findings[0].advice, advice);
    assert.ok(assessment?.sigmaIndex);
    assertNear(assessment.sigmaIndex, (tuning.ti + tuning.ti / (4 * tuning.kp)) / 38, 0.1);
    assert.equal(assessment.wasted.pv > 0.4, advice.source === "swings");
    assert.ok(assessed(run({ tuning: assessment.suggested })).score > 0.8);
  }
});

test("finds for itself that a process integrates", () => {
  const plant = { num: [0.05], den: [1, 0], delay: 6 };
  const { integrating, gain, rule } = assessed(run({ plant, tuning: { kp: 1.6, ti: 48 } }));
  assert.deepEqual([integrating, rule], [true, "integrating-setpoint"]);
  assertNear(gain, 0.05, 0.001);
});

test("advice for a slow, drifting level loop takes no derivative from a doubtful lag", () => {
  const plant = { num: [0.05], den: [1, 0], delay: 6 };
  const advised = Array.from({ length: 12 }, (_, seed) =>
    assessEvents(run({ plant, tuning: { kp: 0.55, ti: 144 }, count: 2000, noise: 0.05, drift: 0.05, seed })),
  ).flatMap(({ assessment }) => assessment?.suggested ?? []);
  assert.ok(advised.length >= 6);
  for (const settings of advised) assert.ok(!settings.td && (analyseLoop(plant, settings).ms ?? 9) < 2);
});

test("a load is dated by a model, a setpoint step or a given time; without them it gives only its size", () => {
  const window = run({ sp: undefined, load: stepAt(400, -4) });
  const both = assessEvents(run({ load: stepAt(800, -4) })).events[1];
  assertNear(both.time, 800, 1);
  assert.ok("score" in both);
  for (const facts of [{ model: PLANT }, { loadTime: 400 }]) {
    const { kind, time, size, score, gain } = assessed(window, facts);
    assert.equal(kind, "load");
    assertNear(time, 400, 1);
    assertNear(size, -4, 0.05);
    assertNear(gain, 2, 0.05);
    assertNear(score, 1, 0.15);
  }
  const { assessment, events, reason } = assessEvents(window);
  assert.equal(assessment, null);
  assert.match(String(reason), /cannot be dated/);
  // With no overshoot, the error's integral is load·ti/kp.
  assertNear(events[0].iae, (4 * 30) / simc(2, 30, 8).kp, 4);
  assert.equal(assessed(window, { model: PLANT, rule: "load-pid" }).suggested.form, "ideal");
});

test("under noise and drift, sound loops get no finding, slow ones do, and the advice is robust", () => {
  const random = seeded(3);
  let named = 0;
  for (let seed = 0; seed < 60; seed++) {
    const [gain, delay] = [random.logBetween(0.3, 3) * random.pick([1, -1]), random.between(4, 15)];
    const lag = delay * random.logBetween(1, 10);
    const loop = { plant: lagged(gain, lag, delay), count: 2000, noise: 0.05, drift: random.pick([0, 0.1]), seed };
    assert.deepEqual(assessEvents(run({ ...loop, tuning: simc(gain, lag, delay, 1.5) })).findings, [], `seed ${seed}`);
    const { findings, assessment } = assessEvents(run({ ...loop, tuning: simc(gain, lag, delay, 5) }));
    named += findings.length;
    if (assessment) assert.ok((analyseLoop(loop.plant, assessment.suggested).ms ?? 9) < 2, `seed ${seed}`);
  }
  assert.ok(named >= 48, `only ${named} of 60 slow loops were named`);
});

test("copes with jittered time, odd bad values and an earlier spell in manual", () => {
  const random = seeded(2);
  const window = run();
  const { gain, time } = assessed({
    ...window,
    time: window.time.map((second) => 1.79e9 + second + random.between(-0.1, 0.1)),
    pv: window.pv.map((value, i) => (i % 37 === 0 ? null : value)),
    mode: window.time.map((second) => (second < 100 ? "MAN" : "Auto")),
  });
  assertNear(gain, 2, 0.03);
  assertNear(time, 1.79e9 + 300, 0.2);
});

test("says why it cannot judge", () => {
  const cases = [
    [run({ sp: undefined }), /no setpoint step/],
    [{ time: [], pv: [], op: [] }, /not recorded/],
    [{ ...run(), mode: run().time.map((time) => time < 320 || time > 330) }, /not settled/],
    [run({ noise: 1 }), /too small/],
    [run({ count: 340 }), /not settled/],
    [run({ sp: (time) => Math.min(5, Math.max(0, (time - 300) / 8)) }), /ramps/],
    [run({ plant: lagged(2, 30, 1) }), /shorter than 3 samples/],
    [run({ tuning: { ...simc(2, 30, 8), opMax: 44 } }), /limit/],
    [run({ tuning: { kp: 3.3, ti: 30 } }), /settled|too small/],
  ] as const;
  for (const [window, reason] of cases) {
    const result = assessEvents(window);
    assert.deepEqual([result.findings, result.assessment], [[], null]);
    assert.match(String(result.reason), reason);
  }
  assert.match(String(assessEvents(run(), { tuning: { kp: -1, ti: 30 } }).reason), /sign/);
  assert.throws(() => assessEvents(run(), { rule: "best" as never }), /rule is "best"/);
  assert.throws(() => assessEvents(run(), { goodScore: 0 }), /goodScore/);
});
