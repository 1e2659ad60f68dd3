import assert from "node:assert/strict";
import { test } from "node:test";
import { Simulator } from "../../../lib/model/simulator.ts";
import { bestTestGain, simulateSetpointTest, tuneByOvershoot } from "../../../lib/tuning/setpoint-overshoot.ts";
import { readSetpointTest } from "../../../lib/tuning/setpoint-test.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const LAG = { num: [1], den: [2, 1], delay: 1 };

function record(plant, gain: number, { noise = 0, seed = 1, seconds = 30, spChange = -4 } = {}) {
  const [random, simulator] = [seeded(seed), new Simulator(plant, 0.01)];
  const state = simulator.rest();
  const rows = { time: [] as number[], pv: [] as (number | null)[], op: [] as number[] };
  for (let step = -500; step <= seconds * 100; step++) {
    const pv = simulator.output(state);
    const op = gain * ((step >= 0 ? spChange : 0) - pv);
    simulator.step(state, op);
    if (step % 2 !== 0 || (noise > 0 && random.chance(0.1))) continue;
    rows.time.push(100 + step / 100);
    rows.pv.push(noise > 0 && random.chance(0.02) ? null : 50 + pv + noise * spChange * random.normal());
    rows.op.push(40 + op);
  }
  return { ...rows, stepTime: 100, spChange };
}

test("a clean record gives the readings of an exact simulation", () => {
  const { overshoot, peakTime, finalShare } = readSetpointTest(record(LAG, 1.7));
  // Holding the output for 0.01 s adds half a per cent to the dead time.
  assertNear(overshoot, 0.3227, 0.006);
  assertNear(peakTime, 2.714, 0.02);
  assertNear(finalShare, 1.7 / 2.7, 1e-4);
});

test("1 % noise, lost rows and bad samples move the settings by less than 8 %", () => {
  const plants = [
    LAG,
    { num: [-0.5], den: [1, 0], delay: 0.8 },
    { num: [-1, 1], den: [2, 3, 1], delay: 0.2 },
    { num: [1], den: [0.0025, 0.1, 1], delay: 1 },
  ];
  for (const plant of plants) {
    const gain = bestTestGain(plant);
    const exact = simulateSetpointTest(plant, gain);
    assertNear(exact.overshoot, 0.3, 0.002);
    const wanted = tuneByOvershoot(gain, exact).tuning;
    for (let seed = 1; seed <= 10; seed++) {
      const noisy = record(plant, gain, { noise: 0.01 * exact.finalShare, seed });
      const { kp, ti } = tuneByOvershoot(gain, readSetpointTest(noisy)).tuning;
      assertNear(kp / wanted.kp, 1, 0.08, `kp of ${JSON.stringify(plant)}`);
      assertNear(ti / wanted.ti, 1, 0.08, `ti of ${JSON.stringify(plant)}`);
    }
  }
});

test("the end of a flat top is the peak", () => {
  const { overshoot, peakTime } = readSetpointTest(record({ num: [1], den: [0.0025, 0.1, 1], delay: 1 }, 0.3));
  assertNear(overshoot, 0.3, 0.003);
  assertNear(peakTime, 2, 0.05);
});

test("a test that cannot be trusted is refused by its cause", () => {
  assert.throws(() => readSetpointTest(record(LAG, 1.7, { seconds: 5 })), { code: "not-settled" });
  assert.throws(() => readSetpointTest(record(LAG, 0.2)), { code: "no-peak" });
  assert.throws(() => readSetpointTest({ ...record(LAG, 1.7), opMin: 35 }), { code: "saturated" });
  assert.throws(() => readSetpointTest({ ...record(LAG, 1.7), spChange: 0 }), { field: "spChange" });
  assert.throws(() => readSetpointTest({ ...record(LAG, 1.7), stepTime: 0 }), { code: "too-short" });
  const readings = { overshoot: 0.7, peakTime: 3, finalShare: 0.5 };
  assert.throws(() => tuneByOvershoot(2, readings), { code: "overshoot-too-large", message: /about 1\.4/ });
  assert.throws(() => tuneByOvershoot(2, { ...readings, finalShare: -0.5 }), { field: "finalShare" });
  assert.equal(tuneByOvershoot(2, { ...readings, overshoot: 0.62 }, 0.8).warnings.length, 2);
});
