import assert from "node:assert/strict";
import { test } from "node:test";
import { Pid } from "../../../lib/control/pid.ts";
import { controllerTransfer } from "../../../lib/control/pid-transfer.ts";
import { frequencyResponse, isLoopStable, loopRobustness } from "../../../lib/model/frequency.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { series } from "../../../lib/model/transfer-function.ts";
import { evaluateAt, magnitude, minus } from "../../../lib/numerics/complex.ts";
import { add, multiply } from "../../../lib/numerics/polynomial.ts";
import { measureShape } from "../../../lib/numerics/shape-measures.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { FURTHER_RULES } from "../../../lib/tuning/further-rules.ts";
import { tuneMagnitudeOptimum, tuneMagnitudeOptimumFromStep } from "../../../lib/tuning/magnitude-optimum.ts";
import { fillPortrait, type PortraitPlan, searchPortrait } from "../../../lib/tuning/portrait.ts";
import { tuneByPortrait } from "../../../lib/tuning/portrait-tuning.ts";
import { recommendTuning } from "../../../lib/tuning/recommend.ts";
import { checkOnFamily, placePiPoles } from "../../../lib/tuning/robust-pi.ts";
import { tuneRobustPi } from "../../../lib/tuning/robust-pi-search.ts";
import { scoreTuning } from "../../reference/adapters/parts/score-tuning.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const FOUR_LAGS = { num: [1], den: [1, 4, 6, 4, 1], delay: 0 };
const LEVEL = { num: [-0.05], den: [1, 0], delay: 3 };
const MASS = { num: [0.5], den: [1, 0, 0], delay: 4 };
const RESOLUTION = { stepsPerDelay: 10, horizon: 200 };
const PI_PLAN: PortraitPlan = {
  order: 1,
  ...RESOLUTION,
  grid: { kappa: [0.2, 0.7, 11], tauI: [4, 14, 11], b: [0, 0.6, 4] },
};
const PID_PLAN: PortraitPlan = {
  order: 2,
  ...RESOLUTION,
  grid: { kappa: [0.08, 0.22, 8], delta: [0.45, 0.7, 6], tauI: [8, 22, 8], b: [0.1, 0.5, 3] },
};

test("the magnitude optimum's settings are the designed controller, in whichever form holds it", () => {
  const plant = { num: [-3], den: multiply([2000, 1], [2e5, 1200, 1]), delay: 300 };
  for (const [order, filterOrder] of [
    [0, 0],
    [0, 2],
    [1, 1],
    [1, 2],
    [2, 2],
    [2, 3],
  ]) {
    const { settings, controller } = tuneMagnitudeOptimum(plant, { order, filterOrder, tf: 40 });
    for (const omega of [1e-4, 3e-3, 0.1]) {
      const [got, wanted] = [controllerTransfer(settings), controller].map((model) => frequencyResponse(model, omega));
      assertNear(magnitude(minus(got, wanted)) / magnitude(wanted), 0, 1e-9);
    }
  }
  assert.equal(tuneMagnitudeOptimum(plant, { order: 4, tf: 40 }).settings, null);
  assert.throws(() => tuneMagnitudeOptimum(LEVEL, { order: 0 }), { code: "unsuitable-model" });
  assert.throws(() => tuneMagnitudeOptimum(plant, { order: 2, filterOrder: 1, tf: 1 }), { field: "filterOrder" });
  assert.throws(() => tuneMagnitudeOptimum(plant, { order: 1, noiseGain: 10 }), { field: "period" });
});

test("a recorded step gives the model's gains, and within 5 % under noise as a rule", () => {
  const simulator = new Simulator(FOUR_LAGS, 0.01);
  const state = simulator.rest();
  const time = Array.from({ length: 3000 }, (_, i) => (i - 500) / 100);
  const clean = time.map((now) => 20 + simulator.step(state, now > 0 ? -2 : 0));
  for (const order of [0, 1]) {
    const request = { order, tf: 0.1 };
    const error = (pv: number[]) =>
      Math.abs(
        tuneMagnitudeOptimumFromStep({ time, pv, stepTime: 0, opChange: -2 }, request).gains[0] /
          tuneMagnitudeOptimum(FOUR_LAGS, request).gains[0] -
          1,
      );
    assertNear(error(clean), 0, 0.01);
    const errors = [1, 2, 3, 4, 5, 6, 7, 8, 9]
      .map(seeded)
      .map((random) => error(clean.map((y) => y + 0.02 * random.normal())));
    assertNear(errors.sort((a, b) => a - b)[4], 0, 0.05);
  }
  assert.throws(() => tuneMagnitudeOptimumFromStep({ time, pv: clean, stepTime: 0, opChange: 1 }, { order: 2 }), {
    field: "order",
  });
});

test("a robust PI keeps its Ms anywhere in the family, and no stronger integral does", () => {
  const random = seeded(6);
  for (const tau of [0.05, 5, 500]) {
    const fopdt = { gain: [-3, -2], tau: [tau, 1.5 * tau], delay: [2, 3] } as const;
    const result = tuneRobustPi({ fopdt }, 1.6);
    assert.ok(result.feasible);
    for (let trial = 0; trial < 10; trial++) {
      const [gain, lag, delay] = Object.values(fopdt).map(([low, high]) => random.between(low, high));
      assert.ok(
        loopRobustness(series(controllerTransfer(result.settings), { num: [gain], den: [lag, 1], delay })).ms <= 1.6,
      );
    }
    const stronger = checkOnFamily({ fopdt }, { form: "parallel", kp: result.kp, ki: 1.03 * result.ki });
    assert.ok(stronger.stable && stronger.ms > 1.6);
  }
});

test("a robust PI holds an unstable plant where it can, and says where it cannot", () => {
  const plants = [{ num: [1], den: [10, -1], delay: 1 }];
  const result = tuneRobustPi({ plants }, 2);
  assert.ok(result.feasible && isLoopStable(series(controllerTransfer(result.settings), plants[0])));
  assert.deepEqual(tuneRobustPi({ plants: [{ ...plants[0], delay: 8 }] }, 2), { feasible: false });
  assert.throws(() => tuneRobustPi({ plants: [{ num: [1], den: [1, 1], delay: 0 }] }, 2), /dead time/);
  assert.throws(() => tuneRobustPi({ fopdt: { gain: [-1, 1], tau: [1, 2], delay: [1, 2] } }, 2), { field: "gain" });
  assert.throws(() => tuneRobustPi({ fopdt: { gain: [1, 2], tau: [3, 2], delay: [1, 2] } }, 2), { field: "tau[0]" });
});

test("placed poles are roots of the closed loop", () => {
  const { kp, ki } = placePiPoles(FOUR_LAGS, 0.6, 0.5);
  assertNear(magnitude(evaluateAt(add([...FOUR_LAGS.den, 0], [kp, ki]), { re: -0.3, im: 0.4 })), 0, 1e-12);
  assert.throws(() => placePiPoles({ ...FOUR_LAGS, num: [1, 0.6, 0.25] }, 0.6, 0.5), { code: "singular" });
});

test("a portrait's tuning keeps its speed and shape in a running controller", () => {
  const wish = { epsY: 0.01, epsU: 0.05 };
  const cases = [
    { plant: LEVEL, plan: PI_PLAN, time: 3, seriesOnly: false },
    { plant: MASS, plan: PID_PLAN, time: 5, seriesOnly: false },
    { plant: MASS, plan: PID_PLAN, time: 5, seriesOnly: true },
  ];
  for (const { plant, plan, time, seriesOnly } of cases) {
    const { settings, point } = tuneByPortrait(plant, { ...wish, seriesOnly }, fillPortrait(plan));
    assert.equal(settings.form, seriesOnly ? "series" : "ideal");
    const dt = 0.02;
    const [pid, simulator] = [new Pid({ ...settings, opMin: -1e6, opMax: 1e6 }), new Simulator(plant, dt)];
    const state = simulator.rest();
    const pv = [pid.step({ sp: 0, pv: 0, dt }).op];
    while (pv.length < 20_000) pv.push(simulator.step(state, pid.step({ sp: 1, pv: pv.at(-1), dt }).op));
    const iae = pv.reduce((sum, y) => sum + Math.abs(1 - y) * dt, 0);
    assertNear(iae / (point.setpoint.iae * time), 1, 0.02);
    assert.ok(measureShape(pv).tv0 <= wish.epsY);
  }
});

test("a portrait's search obeys a cap on Ms and other plants, and never relaxes a bound", () => {
  const portrait = fillPortrait(PI_PLAN);
  const wish = { epsY: 0.02, epsU: 0.05 };
  assert.ok(tuneByPortrait(LEVEL, wish, portrait).ms > 1.9);
  assert.ok(tuneByPortrait(LEVEL, { ...wish, msMax: 1.5 }, portrait).ms <= 1.5);
  const variations = [{ gain: 1.2, delay: 1.2 }];
  const [nominal, robust] = [wish, { ...wish, variations }].map((each) => {
    const { kappa, tauI, b } = searchPortrait(portrait, each);
    return scoreTuning({ num: [1.2], den: [1, 0], delay: 1.2 }, { kp: kappa, ti: tauI, spWeight: b }).load.tvU;
  });
  assert.ok(nominal > wish.epsU && robust <= wish.epsU);
  assert.throws(() => tuneByPortrait(LEVEL, { ...wish, msMax: 1.05 }, portrait), { code: "no-admissible-point" });
  assert.throws(() => tuneByPortrait(FOUR_LAGS, wish, portrait), { code: "unsuitable-model" });
  assert.throws(() => fillPortrait({ ...PI_PLAN, horizon: 1e6 }), { code: "too-large" });
});

test("each rule is graded on some plant, and on an odd one gives settings or a refusal", () => {
  const rules = FURTHER_RULES.map(({ name }) => name);
  const graded = [FOUR_LAGS, LEVEL, MASS].flatMap((plant) => recommendTuning(plant, { rules, ms: 1.8 }).candidates);
  assert.deepEqual(new Set(graded.map(({ rule }) => rule)), new Set(rules));
  const odd = [
    { num: [2], den: [1], delay: 0 },
    { num: [2], den: [1], delay: 5 },
    { num: [1, 0], den: [1, 2, 1], delay: 1 },
    { num: [1], den: [1, 0, 1], delay: 1 },
    { num: [1], den: [1, 0, 0], delay: 0 },
    { num: [1], den: [1, -1], delay: 3 },
    { num: [-4, 1], den: [1, 1], delay: 0 },
    { num: [1e-6], den: [1e6, 1], delay: 1e-3 },
  ];
  for (const plant of odd) {
    for (const rule of FURTHER_RULES) {
      try {
        assert.ok(controllerTransfer(rule.tune(plant, { ms: 1.6, period: 0 }).settings).num.every(Number.isFinite));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }
  }
});
