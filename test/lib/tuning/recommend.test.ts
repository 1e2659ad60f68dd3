import assert from "node:assert/strict";
import { test } from "node:test";
import { multiply } from "../../../lib/numerics/polynomial.ts";
import { analyseLoop } from "../../../lib/tuning/analysis.ts";
import { compareWithOptimalPi } from "../../../lib/tuning/optimal-pi.ts";
import { toPlcSettings } from "../../../lib/tuning/plc-settings.ts";
import { recommendTuning, TUNING_RULES } from "../../../lib/tuning/recommend.ts";
import { declaration } from "../../../nodes/pid/declaration.ts";
import { CommandedSettings } from "../../../nodes/shared/loop/commands.ts";
import { readSettings } from "../../../nodes/shared/settings/declaration.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const HEATER = { num: [0.7], den: [146.6, 1], delay: 16.6 };
const TWO_LAGS = { num: [1], den: [200, 30, 1], delay: 1 };
const FOUR_LAGS = { num: [1], den: [1, 4, 6, 4, 1], delay: 0 };
const DOUBLE_INTEGRATOR = { num: [1], den: [1, 0, 0], delay: 1 };

test("on seeded plants the advice is a PI within the Ms asked, and near the optimal one", () => {
  const random = seeded(6);
  for (let i = 0; i < 8; i++) {
    const [unit, ms] = [random.logBetween(0.01, 1000), random.between(1.3, 2)];
    const lag = () => [unit * random.logBetween(0.2, 30), 1];
    const gain = random.pick([-1, 1]) * random.logBetween(0.01, 100);
    const plant = {
      num: i % 4 === 3 ? [-gain * unit, gain] : [gain],
      den: multiply(i % 3 === 0 ? [unit, 0] : lag(), lag()),
      delay: unit * random.logBetween(0.1, 5),
    };
    const { recommended, candidates, notApplicable } = recommendTuning(plant, { ms });
    assert.equal(recommended.hasDerivative, false);
    assert.ok(recommended.analysis.ms <= ms * 1.01, `plant ${i}: Ms ${recommended.analysis.ms} for ${ms}`);
    assert.ok(compareWithOptimalPi(plant, recommended.settings).ratio < 1.1, `plant ${i}`);
    assert.equal(candidates.length + notApplicable.length, TUNING_RULES.length);
    for (const { settings } of candidates) assert.equal(Math.sign(settings.kp || settings.ki), Math.sign(gain));
  }
});

test("each rule with a knob lands on the Ms asked, with its filter and the scan period in place", () => {
  const rules = ["optimal-pi", "simc-pi", "improved-pi", "simc-pid", "haalman"];
  for (const ms of [1.4, 1.8]) {
    const { candidates } = recommendTuning(FOUR_LAGS, { ms, period: 0.3, rules });
    assert.equal(candidates.length, rules.length);
    for (const { rule, analysis } of candidates) assertNear(analysis.ms, ms, 0.005 * ms, rule);
  }
});

test("pid takes every result as a command, and keeps nothing of the tuning before", () => {
  const earlier = { form: "series", td: 9, ta2: 4, tf: 1, filterOrder: 5, prefilter: true, spWeight: 0.2 };
  const ringing = { num: [1], den: [1, 0.5, 1], delay: 0.5 };
  for (const plant of [FOUR_LAGS, DOUBLE_INTEGRATOR, ringing, { num: [1], den: [1], delay: 1 }]) {
    for (const { rule, settings, analysis } of recommendTuning(plant, { period: 0.1 }).candidates) {
      const node = new CommandedSettings(declaration, earlier, readSettings(declaration, earlier));
      const { command } = node.check(JSON.parse(JSON.stringify(settings)));
      assert.deepEqual(analyseLoop(plant, command.settings, { period: 0.1 }), analysis, rule);
    }
  }
});

test("derivative action is recommended only where it is allowed and pays, or where no PI will do", () => {
  const usesDerivative = (plant, options) => recommendTuning(plant, options).recommended.hasDerivative;
  assert.equal(usesDerivative(TWO_LAGS, {}), false);
  assert.equal(usesDerivative(TWO_LAGS, { derivative: true }), true);
  assert.equal(usesDerivative({ num: [1], den: [0.1, 1.1, 1], delay: 10 }, { derivative: true }), false);
  assert.equal(usesDerivative(DOUBLE_INTEGRATOR, {}), true);
  assert.throws(() => recommendTuning(DOUBLE_INTEGRATOR, { derivative: false }), /needs derivative action/);
});

test("a plant that runs away gets stable settings, and is told that they miss the Ms asked", () => {
  const { recommended, notApplicable } = recommendTuning({ num: [1], den: [1, -1], delay: 0.25 });
  assert.equal(recommended.rule, "simc-unstable");
  assert.equal(recommended.meetsMs, false);
  assert.match(recommended.warnings[0], /Ms is 2\.06/);
  assert.match(notApplicable.find(({ rule }) => rule === "simc-pi").reason, /unstable/);
  assert.throws(() => recommendTuning({ num: [1], den: [1, -1], delay: 2 }), { code: "no-tuning" });
});

test("settings that would be unstable are not offered", () => {
  // The ultimate gain of an integrator behind a long lag is so high that this rule's reset is far too quick.
  const plant = { num: [1], den: [1000, 1, 0], delay: 1 };
  const { candidates, notApplicable } = recommendTuning(plant);
  assert.match(notApplicable.find(({ rule }) => rule === "tyreus-luyben").reason, /would make this loop unstable/);
  for (const { settings } of candidates) assert.ok(analyseLoop(plant, settings).stable);
});

test("with no dead time, the scan period or a closed-loop time sets the speed", () => {
  const plant = { num: [2], den: [10, 1], delay: 0 };
  assert.throws(() => recommendTuning(plant), /give the scan period/);
  assertNear(recommendTuning(plant, { period: 1 }).recommended.analysis.ms, 1.6, 0.016);
  const { settings } = recommendTuning(plant, { closedLoopTime: 5, rules: ["simc-pi"] }).recommended;
  assertNear(settings.kp, 1, 1e-12);
  assertNear(settings.ti, 10, 1e-12);
});

test("results come in a PLC's form and units", () => {
  const style = { kpUnit: "band", tiUnit: "repeats/min", tdUnit: "min", pvMin: 0, pvMax: 200 } as const;
  const { settings, plc } = recommendTuning(HEATER, { plc: style }).recommended;
  assertNear(plc.kp, 50 / settings.kp, 1e-9);
  assertNear(plc.ti, 60 / settings.ti, 1e-9);
  assert.equal(plc.units.kp, "% proportional band");
  const ideal = toPlcSettings({ form: "series", kp: 2, ti: 90, td: 30, tf: 3 }, { tdUnit: "min" });
  assertNear(ideal.kp, 8 / 3, 1e-12);
  assertNear(ideal.ti, 120, 1e-12);
  assertNear(ideal.td, 0.375, 1e-12);
  const { notApplicable } = recommendTuning(FOUR_LAGS, { plc: {}, rules: ["simc-pi", "haalman"] });
  assert.match(notApplicable[0].reason, /no acceleration term/);
});

test("a bad option is refused by name", () => {
  const cases: [object, RegExp][] = [
    [{ ms: 1 }, /ms is 1/],
    [{ period: -1 }, /period is -1/],
    [{ Ms: 1.4 }, /"Ms"/],
    [{ derivative: "no" }, /derivative/],
    [{ closedLoopTime: 0 }, /closedLoopTime/],
    [{ rules: ["ziegler"] }, /"ziegler"/],
    [{ plc: { kpUnit: "band" } }, /range/],
    [{ plc: { form: "isa" } }, /"isa"/],
  ];
  for (const [options, message] of cases) assert.throws(() => recommendTuning(HEATER, options), message);
});

test("rules that cancel a second lag say so of a plant that has none", () => {
  const { notApplicable } = recommendTuning(HEATER, { rules: ["simc-pi", "simc-pid", "haalman"] });
  assert.equal(notApplicable.length, 2);
  for (const { reason } of notApplicable) assert.match(reason, /no second lag/);
});
