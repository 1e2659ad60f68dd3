import assert from "node:assert/strict";
import { test } from "node:test";
import { Pid } from "../../../lib/control/pid.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { series, steadyGain } from "../../../lib/model/transfer-function.ts";
import { tuneCascade } from "../../../lib/tuning/cascade.ts";
import { fitCascadeModels } from "../../../lib/tuning/cascade-models.ts";
import { declaration } from "../../../nodes/cascade/declaration.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const EXAMPLE = { inner: { num: [2], den: [20, 1], delay: 4 }, outer: { num: [1], den: [100, 1], delay: 40 } };

/** The outer error's largest size in the second half of a run whose setpoint is `sp(time)`. */
function lateError({ inner, outer }, settings, seconds: number, sp: (time: number) => number) {
  const dt = 0.1;
  const limits = { opMin: -1e9, opMax: 1e9 };
  const { kp, ti, td, kpInner, tiInner, tdInner } = settings;
  const pids = [new Pid({ kp, ti, td, ...limits }), new Pid({ kp: kpInner, ti: tiInner, td: tdInner, ...limits })];
  const plants = [inner, series(inner, outer)].map((model) => new Simulator(model, dt));
  const states = plants.map((plant) => plant.rest());
  let [pvInner, pv, largest] = [0, 0, 0];
  for (let time = 0; time < seconds; time += dt) {
    if (time > seconds / 2) largest = Math.max(largest, Math.abs(sp(time) - pv));
    const spInner = pids[0].step({ sp: sp(time), pv, dt }).op;
    const { op } = pids[1].step({ sp: spInner, pv: pvInner, dt });
    [pvInner, pv] = plants.map((plant, i) => plant.step(states[i], op));
  }
  return largest;
}

test("the settings are the cascade node's, and the stated Ms is what running controllers show", () => {
  for (const rule of ["simc", "ziegler-nichols"] as const) {
    const { settings, outerMs, warnings } = tuneCascade(EXAMPLE, { rule, period: 0.1 });
    assert.ok(Object.keys(settings).every((name) => name in declaration.fields));
    assert.equal(warnings.length, rule === "simc" ? 0 : 1);
    const peaks = [0.022, 0.026, 0.03].map((omega) => lateError(EXAMPLE, settings, 2000, (t) => Math.sin(omega * t)));
    assertNear(Math.max(...peaks), outerMs, 0.02);
  }
});

test("levels, negative gains and missing dead times all meet the Ms asked, and settle", () => {
  const cases = [
    { inner: { num: [-2], den: [3, 1], delay: 0.5 }, outer: { num: [-0.02], den: [4, 1, 0], delay: 2 } },
    { inner: { num: [2], den: [20, 1], delay: 0 }, outer: { num: [-3], den: [200, 30, 1], delay: 0 } },
    { inner: { num: [0.3], den: [1, 0], delay: 1 }, outer: { num: [-5, 1], den: [200, 30, 1], delay: 3 } },
  ];
  for (const models of cases) {
    const { settings, innerMs, outerMs } = tuneCascade(models, { ms: 1.4, period: 0.1 });
    assert.ok(innerMs <= 1.4 && outerMs <= 1.4);
    assertNear(
      lateError(models, settings, 1200, () => 1),
      0,
      0.01,
    );
  }
});

test("a test with 1 % noise gives settings that suit the true plant", () => {
  for (const outer of [EXAMPLE.outer, { num: [-4], den: [60, 1], delay: 0 }]) {
    const time = Array.from({ length: 1100 }, (_, i) => i - 100);
    const clean = [EXAMPLE.inner, series(EXAMPLE.inner, outer)].map((model) => {
      const simulator = new Simulator(model, 1);
      const state = simulator.rest();
      return time.map((now) => simulator.step(state, now > 0 ? 5 : 0));
    });
    const wanted = tuneCascade({ ...EXAMPLE, outer }).settings;
    for (let seed = 1; seed <= 5; seed++) {
      const random = seeded(seed);
      const [pvInner, pv] = clean.map((values) => values.map((y) => 30 + y + 0.01 * values[1099] * random.normal()));
      const models = fitCascadeModels({ time, pvInner, pv, stepTime: 0, opChange: 5 });
      assertNear(steadyGain(models.outer) / steadyGain(outer), 1, 0.02);
      const { settings } = tuneCascade(models);
      for (const name of ["kp", "ti", "kpInner", "tiInner"]) assertNear(settings[name] / wanted[name], 1, 0.25, name);
    }
  }
});

test("what cannot be tuned is refused by its cause", () => {
  const withOuter = (den: number[]) => ({ ...EXAMPLE, outer: { num: [1], den, delay: 1 } });
  assert.throws(() => tuneCascade(withOuter([5, -1])), { code: "unstable-model" });
  assert.throws(() => tuneCascade(withOuter([1, 0]), { rule: "kappa-tau" }), { code: "integrating-model" });
  assert.throws(() => tuneCascade(EXAMPLE, { ms: 1 }), { field: "ms" });
});
