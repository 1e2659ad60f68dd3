import assert from "node:assert/strict";
import { test } from "node:test";
import { Controller } from "../../../lib/control/controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../../lib/control/default-settings.ts";
import { createPidLaw } from "../../../lib/control/pid-laws.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { analyseLoop } from "../../../lib/tuning/analysis.ts";
import type { TunedSettings } from "../../../lib/tuning/rule.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

/** The IAE of the node's own controller, scan by scan. */
function simulatedIae(plant, settings: TunedSettings, period: number, sp: number, load: number) {
  const output = { ...PLAIN_OUTPUT, opMin: -1e30, opMax: 1e30 };
  const controller = new Controller({ controlled: [PLAIN_CONTROLLED], outputs: [output] }, createPidLaw(settings));
  const scan = (target: number, pv: number, dt: number) => {
    controller.setpoints[0].sp.set(target);
    controller.measurements[0].pv.set(pv);
    controller.situation.dt = dt;
    controller.step();
    return controller.outputs[0].op;
  };
  const rest = scan(0, 0, 0);
  const simulator = new Simulator(plant, period);
  const state = simulator.rest();
  let sum = -sp / 2;
  for (let time = 0; time < 600; time += period) {
    const pv = simulator.output(state);
    sum += Math.abs(sp - pv);
    simulator.step(state, scan(sp, pv, period) - rest + load);
  }
  return sum * period;
}

const TWO_LAGS = { num: [2], den: [100, 25, 1], delay: 3.3 };
const TUNINGS: Record<string, TunedSettings> = {
  "a PI": { kp: 0.9, ti: 12 },
  "a weighted PID": { kp: 2, ti: 12, td: 3, spWeight: 0.6 },
  "a pure integral": { form: "parallel", kp: 0, ki: 0.02 },
  "a series PID": { form: "series", kp: 1.6, ti: 10, td: 5, tf: 0.5, spWeight: 0.7 },
  "a prefiltered PIDA": { form: "series", kp: 1.4, ti: 9, td: 6, ta2: 5, tf: 0.4, prefilter: true, prefilterLead: 2 },
};

for (const [name, settings] of Object.entries(TUNINGS)) {
  test(`the IAE of ${name} is that of the running controller`, () => {
    const period = 0.5;
    const { iaeSetpoint, iaeLoad } = analyseLoop(TWO_LAGS, settings, { period });
    // A step is timed to within half a scan, and the half sample is only a first-order account of the hold.
    assertNear(iaeSetpoint, simulatedIae(TWO_LAGS, settings, period, 1, 0), period / 2 + 0.01 * iaeSetpoint);
    assertNear(iaeLoad, simulatedIae(TWO_LAGS, settings, period, 0, 1), 0.01 * iaeLoad);
  });
}

test("a loop is lost just beyond each of its margins, and not before", () => {
  const random = seeded(61);
  for (let i = 0; i < 8; i++) {
    const [lag, delay] = [random.logBetween(0.1, 100), random.logBetween(0.1, 10)];
    const plant = { num: [1], den: [lag, 1], delay };
    const settings = { kp: (random.between(0.2, 0.7) * lag) / delay, ti: Math.min(lag, 8 * delay) };
    const { gainMargin, delayMargin } = analyseLoop(plant, settings);
    for (const share of [0.97, 1.03]) {
      assert.equal(analyseLoop(plant, { ...settings, kp: settings.kp * gainMargin * share }).stable, share < 1);
      assert.equal(analyseLoop({ ...plant, delay: delay + delayMargin * share }, settings).stable, share < 1);
    }
  }
});

test("a load's tail counts in full, however long the lag is beside the dead time", () => {
  for (const lag of [1e2, 1e4, 1e6]) {
    // With no change of sign, the IAE is the signed integral ti/kp.
    const { iaeLoad, iaeSetpoint } = analyseLoop({ num: [1], den: [lag, 1], delay: 1 }, { kp: lag / 2, ti: lag });
    assertNear(iaeLoad, 2, 1e-3);
    assertNear(iaeSetpoint, 2.16869, 1e-3);
  }
});

test("a second-order loop with next to no dead time has its closed-form IAE", () => {
  // L = 1/(s(s + 1)) leaves e = e^(−t/2)·cos(ωt − π/6)/ω.
  const omega = Math.sqrt(3) / 2;
  let expected = 0;
  for (let t = 0.0005; t < 40; t += 0.001) expected += Math.abs(Math.exp(-t / 2) * Math.cos(omega * t - Math.PI / 6));
  for (const delay of [0, 1e-9, 1e-4]) {
    const { iaeSetpoint, iaeLoad } = analyseLoop({ num: [1], den: [1, 1, 0], delay }, { kp: 1 });
    assertNear(iaeSetpoint, (expected * 0.001) / omega, 1e-3);
    assert.equal(iaeLoad, Number.POSITIVE_INFINITY);
  }
});

test("a gain of the wrong sign is unstable, and has no figures", () => {
  const { stable, ...figures } = analyseLoop(TWO_LAGS, { kp: -0.1, ti: 20 });
  assert.equal(stable, false);
  assert.deepEqual([...new Set(Object.values(figures))], [null]);
});
