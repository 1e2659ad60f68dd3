import assert from "node:assert/strict";
import { test } from "node:test";
import { invertModel } from "../../../lib/feedforward/inversion/inverse.ts";
import { InverseInput } from "../../../lib/feedforward/inversion/inverse-input.ts";
import { invertTransition } from "../../../lib/feedforward/inversion/transition.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { multiply } from "../../../lib/numerics/polynomial.ts";
import { planJerkLimited } from "../../../lib/trajectory/jerk-limited.ts";
import { remainderOf, valueAt } from "../../../lib/trajectory/profile.ts";
import { assertNear } from "../../support/assert.ts";

const lags = (...times) => times.reduce((product, time) => multiply(product, [time, 1]), [1]);
const PATH = planJerkLimited([0, 0, 0], 10, { speedMax: 1, accelerationMax: 0.4, jerkMax: 0.5 });
const BOTH_SIDES = { num: multiply(lags(-1, -1, 3), [1, 0.8, 1]), den: lags(4, 3, 2, 2, 1, 1, 1), delay: 0 };

test("a plant with repeated and complex zeros on both sides follows a seven-piece path", () => {
  const input = new InverseInput(invertModel(BOTH_SIDES), PATH);
  const step = 0.01;
  const simulator = new Simulator(BOTH_SIDES, step);
  const state = simulator.rest();
  for (let time = -25; time < 40; time += step) {
    const output = simulator.step(state, 10 + input.meanOver(time, time + step));
    assertNear(output, valueAt(PATH, time + step), 1e-4, `output at ${time}`);
  }
});

test("the rest of a path, with the carried state, needs the same input", () => {
  const inverse = invertModel(BOTH_SIDES);
  const whole = new InverseInput(inverse, PATH);
  const rest = new InverseInput(inverse, remainderOf(PATH, 4.3), whole.carriedAt(4.3));
  for (const time of [0, 1.1, 6, 20]) assertNear(rest.at(time), whole.at(4.3 + time), 1e-9);
});

test("the extremes agree with dense sampling, also where a fast zero makes a spike", () => {
  for (const model of [BOTH_SIDES, { num: [0.01, 1], den: lags(5, 5, 5), delay: 0 }]) {
    const input = new InverseInput(invertModel(model), PATH);
    const values = Array.from({ length: 4000 }, (_, i) => input.at(i / 100 - 10));
    const { min, max } = input.extremes();
    assertNear(min, Math.min(...values), 2e-3 * (max - min));
    assertNear(max, Math.max(...values), 2e-3 * (max - min));
  }
});

test("a zero much slower than the move loses no digits", () => {
  const plant = { num: [200, 1], den: [6, 5, 1], delay: 0 };
  assertNear(invertTransition(plant, { change: 1, duration: 1, smoothness: 4 }).inputAt(0.5), 0.08655, 1e-5);
});

test("what cannot be inverted is refused with its own code", () => {
  const invert = (num, den) => () => invertTransition({ num, den, delay: 0 }, { change: 1, duration: 50 });
  assert.throws(invert([1, 1], [1]), { code: "improper-model" });
  assert.throws(invert(multiply([1, 0, 1], [1, 0, 1]), lags(1, 1, 1, 1, 1)), { code: "zero-on-axis" });
  assert.throws(invert(lags(1e-6, 1e-6, 1e-6), lags(10, 10, 10, 10)), { code: "ill-conditioned" });
});
