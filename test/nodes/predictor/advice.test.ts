import assert from "node:assert/strict";
import { test } from "node:test";
import { designPredictor } from "../../../lib/control/predictor-design.ts";
import { predictorDelayMargin } from "../../../lib/tuning/predictor-margin.ts";
import { scorePredictor, simulatePredictor } from "../../../lib/tuning/predictor-portrait.ts";
import { retune, review } from "../../../nodes/predictor/advice.ts";
import { declaration } from "../../../nodes/predictor/declaration.ts";
import { readSettings } from "../../../nodes/shared/settings/declaration.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const UNIT = { num: [1], den: [1, 1], delay: 1 };
const question = (plant, settings = {}) => ({
  plant,
  settings: readSettings(declaration, { model: "m", ...settings }),
});

function lastError(design, delay, duration = 300) {
  const { pv } = simulatePredictor(design, { ...UNIT, delay }, { period: 0.004, duration, sp: 1 });
  return Math.max(...pv.slice(-999)) - 1;
}

test("the simulated loop turns unstable where the delay margin says, with a gain factor too", () => {
  for (const gainFactor of [1, 1.3]) {
    const design = designPredictor(UNIT, { tauC: 0.5, tf: 0.25, gainFactor });
    const { longer, shorter } = predictorDelayMargin(design, gainFactor);
    for (const margin of [longer, -shorter]) {
      assert.ok(lastError(design, 1 + 0.9 * margin) < 0.01);
      assert.ok(lastError(design, 1 + 1.1 * margin) > 1);
    }
  }
});

test("a tight tuning that a gain factor makes unstable has no margin", () => {
  const tuning = { tauC: 0.1, tf: 0.1, gainFactor: 2, delayUncertainty: 0 };
  assert.ok(lastError(designPredictor(UNIT, tuning), 1, 30) > 1);
  const { margin, warning } = review(question(UNIT, tuning));
  assert.equal(margin, "Delay margin: none.");
  assert.match(warning, /may oscillate/);
});

test("a load dies away as the closed form says, between scans of dead time too", () => {
  // With tauC equal to the lag, the response is P·(1 − e^(−θ·s)/(tf·s + 1)).
  const [delay, tf] = [1.0037, 0.5];
  const plant = { ...UNIT, delay };
  const { pv } = simulatePredictor(designPredictor(plant, { tauC: 1, tf }), plant, {
    period: 0.001,
    duration: 8,
    load: 1,
  });
  for (const [index, value] of pv.entries()) {
    const [first, second] = [1, 2].map((passes) => Math.max(0, index / 1000 - passes * delay));
    const cancelled = 1 - (Math.exp(-second) - tf * Math.exp(-second / tf)) / (1 - tf);
    assertNear(value, 1 - Math.exp(-first) - cancelled, 1e-3);
  }
});

test("the defaults tolerate half the dead time either way, for any lag", () => {
  const random = seeded(2);
  for (let trial = 0; trial < 100; trial++) {
    const delay = 10 ** random.between(-2, 4);
    const den = trial === 0 ? [1, 0] : [delay * 10 ** random.between(-3, 3), 1];
    assert.equal(review(question({ num: [2], den, delay }, { delayUncertainty: 50 })).warning, "");
  }
});

test("the review warns once the margin is below the uncertainty plus half a scan, and tells of a reduction", () => {
  const tight = { tauC: 0.5, tf: 0.25, delayUncertainty: 15 };
  const { margin, warning, reduction } = review(question(UNIT, tight));
  assert.match(margin, /from 0.813 s to 1.19 s/);
  assert.deepEqual([warning, reduction], ["", ""]);
  assert.match(review(question(UNIT, { ...tight, scanPeriod: 0.1 })).warning, /margin of 0.2 s/);
  assert.match(review(question({ ...UNIT, den: [8, 6, 1] })).reduction, /gain 1, lag 5 s and dead time 2 s/);
});

test("retuning holds the overshoot to 2 % at the corners of the ranges, where the plain tuning does not", () => {
  const plant = { num: [-2], den: [8, 6, 1], delay: 20 };
  const { settings } = retune(question(plant));
  const worst = (tuning) =>
    Math.max(
      ...[-1.6, -2.4].flatMap((gain) =>
        [15.8, 24.2].map(
          (delay) =>
            scorePredictor(
              designPredictor(plant, tuning),
              { ...plant, num: [gain], delay },
              { period: 0.5, duration: 900 },
            ).reversal,
        ),
      ),
    );
  assert.ok(worst(settings) <= 0.02);
  assert.ok(worst({}) > 0.2);
});
