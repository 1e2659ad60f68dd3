import assert from "node:assert/strict";
import { test } from "node:test";
import { pulseMargins } from "../../../lib/tuning/pulse-margins.ts";
import { assertNear } from "../../support/assert.ts";

/** The margins of L = gain/(z − pole). */
function marginsOf(gain: number, pole: number) {
  let x = 0;
  const pass = (added: number) => {
    const leaving = added - x;
    x = pole * x + gain * leaving;
    return leaving;
  };
  return pulseMargins(pass, { period: 2, minSteps: 0, maxSteps: 5000 });
}

test("a sampled integrator has the margins of the closed form", () => {
  for (const gain of [0.05, 0.3, 1, 1.7]) {
    const { ms, lowestGain, highestGain, phaseMargin, delayMargin } = marginsOf(gain, 1);
    const crossover = 2 * Math.asin(gain / 2);
    const lag = (Math.PI - crossover) / 2;
    assertNear(ms, 2 / (2 - gain), 1e-5);
    assertNear((highestGain * gain) / 2, 1, 1e-4);
    assert.equal(lowestGain, 0);
    assertNear(phaseMargin, (lag * 180) / Math.PI, 0.05);
    assertNear(delayMargin / ((2 * lag) / crossover), 1, 2e-3);
  }
});

test("an unstable plant also has a lowest gain", () => {
  const { lowestGain, highestGain } = marginsOf(0.5, 1.2);
  assertNear(lowestGain, 0.2 / 0.5, 1e-6);
  assertNear(highestGain, 2.2 / 0.5, 1e-6);
});

test("a loop that grows is unstable, and one that hardly moves gets no margins", () => {
  for (const gain of [2.1, 2.0001, -0.001]) assert.equal(marginsOf(gain, 1), "unstable");
  assert.equal(marginsOf(1e-5, 1), "unsettled");
});
