import assert from "node:assert/strict";
import { test } from "node:test";
import { bridge } from "../../../lib/trajectory/bridge.ts";
import { checkPlan } from "../../../lib/trajectory/plan.ts";
import {
  derivativeAfter,
  remainderOf,
  slowed,
  smoothnessOf,
  splice,
  valueAt,
} from "../../../lib/trajectory/profile.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const RAMP = { pieces: [{ duration: 4, derivatives: [1, 0.5] }], final: 3 };

test("a bridge meets every condition at both ends", () => {
  const random = seeded(1);
  for (let i = 0; i < 200; i++) {
    const [start, end] = [0, 1].map(() => Array.from({ length: random.integer(1, 5) }, random.normal));
    const { derivatives, duration } = bridge(start, end, random.logBetween(0.5, 20));
    assert.deepEqual(derivatives.slice(0, start.length), start);
    for (const [k, value] of end.entries()) assertNear(derivativeAfter(derivatives, duration, k), value, 1e-6);
  }
});

test("a profile rests before and after its pieces, and can be cut, joined and slowed", () => {
  const at = (profile, times) => times.map((time) => valueAt(profile, time));
  assert.deepEqual(at(RAMP, [-1, 2, 9]), [1, 2, 3]);
  assert.deepEqual(at(remainderOf(RAMP, 2), [0, 1, 2]), [2, 2.5, 3]);
  assert.deepEqual(at(remainderOf(RAMP, -2), [1, 4]), [1, 2]);
  assert.deepEqual(at(slowed(RAMP, 2), [4, 8]), [2, 3]);
  const back = { pieces: [{ duration: 1, derivatives: [3, -3] }], final: 0 };
  assert.deepEqual(at(splice(RAMP, 2, 6, back), [0, 3, 4.5, 6]), [2, 3, 1.5, 0]);
});

test("smoothness counts the derivatives that do not jump", () => {
  assert.equal(smoothnessOf(RAMP, 3), 0);
  assert.equal(smoothnessOf({ ...RAMP, final: 4 }, 3), -1);
  assert.equal(smoothnessOf({ pieces: [bridge([0, 0, 0], [1, 0, 0], 3)], final: 1 }, 4), 2);
});

test("a faulty plan is refused at the place of the fault", () => {
  const plan = { id: "a", elapsed: 0, axes: [RAMP] };
  checkPlan(plan);
  assert.throws(() => checkPlan({ ...plan, axes: [] }), { field: "plan.axes" });
  const pieces = [{ duration: 1, derivatives: [0, null] }];
  assert.throws(() => checkPlan({ ...plan, axes: [{ pieces, final: 0 }] }), {
    field: "plan.axes[0].pieces[0].derivatives[1]",
  });
});
