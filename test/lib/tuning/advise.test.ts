import assert from "node:assert/strict";
import { test } from "node:test";
import { Simulator } from "../../../lib/model/simulator.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { analyseLoop } from "../../../lib/tuning/analysis.ts";
import { advise } from "../../../lib/tuning/experiments/advise.ts";
import { recommendTuning } from "../../../lib/tuning/recommend.ts";
import { assertNear } from "../../support/assert.ts";
import { play } from "./experiment-rig.ts";

const OVEN = { num: [1], den: [60, 1], delay: 8 };
const PIPE = { num: [1], den: [10, 1], delay: 120 };
const LIMITS = { pvLow: 70, pvHigh: 130, timeLimit: 3600, gain: 2 };
const load = (at: number, size: number) => (now: number) => (now > at ? size * (1 - Math.exp((at - now) / 10)) : 0);

function adviceFor(model, settings, plant, options = {}) {
  const { experiment } = play(model, { ...LIMITS, ...settings }, { noise: 0.05, seed: 3, ...plant });
  return advise(experiment.outcome, { ms: 1.6, ...options });
}

const peakOn = (model, { recommended }) => analyseLoop(model, recommended.settings, { period: 1 }).ms;

test("the first tick of a coarse sensor is not taken for the whole response", () => {
  const peak = peakOn(OVEN, adviceFor(OVEN, { test: "setpoint" }, { noise: 0, tick: 2 }));
  assert.ok(peak > 1 && peak <= 2, `Ms ${peak}`);
});

test("a load, a drift or a sticky valve is not taken for the plant", () => {
  for (const [model, settings, plant] of [
    [OVEN, {}, { upset: load(70, -6) }],
    [OVEN, {}, { backlash: 4 }],
    [{ ...OVEN, num: [0.2] }, {}, { upset: (now) => -0.008 * now }],
    [{ ...OVEN, num: [1e-9] }, {}, { upset: load(50, 8) }],
    [PIPE, { test: "setpoint", gain: 0.3 }, { upset: load(45, -8) }],
  ]) {
    assert.throws(() => adviceFor(model, settings, plant), Refusal);
  }
});

test("a measurement that does not end where the model puts it is pointed out", () => {
  const { warnings } = adviceFor(OVEN, {}, { backlash: 2.5 });
  assert.match(warnings.join(), /load changed or the valve sticks/);
  assertNear(peakOn(OVEN, adviceFor(OVEN, {}, { backlash: 1 })), 1.6, 0.15);
  assert.deepEqual(adviceFor(OVEN, {}, {}).warnings, []);
});

test("a relay on a sticky valve does not give the gain the wrong sign", () => {
  const peak = peakOn(OVEN, adviceFor(OVEN, { test: "relay" }, { backlash: 2 }));
  assert.ok(peak > 1 && peak <= 2, `Ms ${peak}`);
});

test("a record of a closed loop comes with a warning, and one of an open loop with none", () => {
  const warningsOf = (kind: string) => {
    const { record } = play(OVEN, { ...LIMITS, test: kind }, { noise: 0.05 }).experiment;
    return advise({ record }, { ms: 1.6 }).warnings.join();
  };
  assert.match(warningsOf("setpoint"), /was in auto/);
  assert.equal(warningsOf("step"), "");
});

test("a level that is a little out of balance is still tuned", () => {
  const level = { num: [0.01], den: [1, 0], delay: 5 };
  assertNear(peakOn(level, adviceFor(level, {}, { upset: (now) => 0.004 * now })), 1.6, 0.05);
});

test("a rule is taken by name, and one that does not suit gives way with its reason", () => {
  const { outcome } = play(OVEN, LIMITS, { noise: 0.005 }).experiment;
  const by = (rule: string, options = {}) => advise(outcome, { ms: 1.6, rule, ...options });
  const { recommended, alternatives } = adviceFor(PIPE, {}, { noise: 0.005 }, { rule: "measured-areas" });
  assert.equal(recommended.rule, "measured-areas");
  const fromModel = alternatives.find(({ rule }) => rule === "magnitude-optimum").settings;
  assertNear(recommended.settings.ti, fromModel.ti, 0.02 * fromModel.ti);

  const robust = by("robust-pi", { gainUncertainty: 0.5, delayUncertainty: 0.5 });
  assertNear(peakOn({ ...OVEN, num: [1.5], delay: 12.25 }, robust), 1.6, 0.03);
  assert.throws(() => recommendTuning(OVEN, { gainUncertainty: 1 }), { code: "invalid-value" });

  const unsuited = by("performance-portrait");
  assert.equal(unsuited.recommended.rule, "optimal-pi");
  assert.match(unsuited.warnings[0], /not by performance-portrait: .*integrator/);
});

test("a cascade is also tuned from the areas under its step, and a reversed inner loop is pointed out", () => {
  const { outcome } = play({ num: [0.72], den: [1800, 135, 1], delay: 10 }, LIMITS, { noise: 0.002 }).experiment;
  const jacket = new Simulator({ num: [0.9], den: [15, 1], delay: 2 }, 1);
  const state = jacket.rest();
  const { op } = outcome.record;
  const pvInner = Array.from(op, (_op, row) => jacket.step(state, (op[row - 1] ?? 50) - 50));
  const options = { ms: 1.6, rule: "measured-areas", kp: 1, kpInner: -1 };
  const { recommended, alternatives, warnings } = advise(
    { ...outcome, record: { ...outcome.record, pvInner } },
    options,
  );
  assert.equal(recommended.rule, "measured-areas");
  const { kpInner } = alternatives[0].settings;
  assertNear(recommended.settings.kpInner, kpInner, 0.3 * kpInner);
  assert.match(warnings[0], /reverse the controller's direction/);
});
