import assert from "node:assert/strict";
import { test } from "node:test";
import { planJerkLimited, startsWithinLimits } from "../../../lib/trajectory/jerk-limited.ts";
import { derivativeAfter, durationOf, rangeOf, smoothnessOf, stateAt } from "../../../lib/trajectory/profile.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const LIMITS = { speedMax: 2, accelerationMax: 1, jerkMax: 1 };

function peak(profile, order) {
  const { min, max } = rangeOf(profile, order);
  return Math.max(-min, max);
}

/** Where the pieces themselves end, before the profile snaps to its target. */
function endOf({ pieces }) {
  const { derivatives, duration } = pieces.at(-1);
  return derivativeAfter(derivatives, duration, 0);
}

function restToRestTime(distance, { speedMax: v, accelerationMax: a, jerkMax: j }) {
  const toSpeed = v * j >= a * a ? v / a + a / j : 2 * Math.sqrt(v / j);
  if (distance >= v * toSpeed) return distance / v + toSpeed;
  if (distance >= (2 * a ** 3) / j ** 2) return a / j + Math.sqrt((a / j) ** 2 + (4 * distance) / a);
  return Math.cbrt((32 * distance) / j);
}

test("tiny and huge distances and limits take the closed-form time and end on the target", () => {
  const random = seeded(1);
  for (let i = 0; i < 3000; i++) {
    const [distance, speedMax, accelerationMax, jerkMax] = [0, 1, 2, 3].map(() => random.logBetween(1e-15, 1e15));
    const limits = { speedMax, accelerationMax, jerkMax };
    const profile = planJerkLimited([0, 0, 0], -distance, limits);
    assertNear(durationOf(profile) / restToRestTime(distance, limits), 1, 1e-9, `time in case ${i}`);
    assertNear(endOf(profile) / distance, -1, 1e-9, `end in case ${i}`);
  }
});

test("limits at the edge of the number range stand for no limit", () => {
  const time = (limits) => durationOf(planJerkLimited([0, 0, 0], 4, limits));
  assertNear(time({ speedMax: 1e300, accelerationMax: 1, jerkMax: 1e300 }), 4, 1e-9);
  assertNear(time({ speedMax: 2, accelerationMax: 1e300, jerkMax: 1e300 }), 2, 1e-9);
  assertNear(time({ speedMax: 1e300, accelerationMax: 1e300, jerkMax: 2 }), 4, 1e-9);
  assertNear(time({ speedMax: 1e300, accelerationMax: 1e300, jerkMax: 1e300 }), Math.cbrt(128e-300), 1e-108);
});

test("a large offset does not swamp a small move", () => {
  const profile = planJerkLimited([1e9, 0, 0], 1e9 + 2 ** -10, LIMITS);
  assertNear(durationOf(profile), restToRestTime(2 ** -10, LIMITS), 1e-12);
  assert.deepEqual(planJerkLimited([5, 0, 0], 5, LIMITS), { pieces: [], final: 5 });
});

test("a stream of targets never jumps and keeps the limits", () => {
  const random = seeded(2);
  for (let run = 0; run < 100; run++) {
    const [speedMax, accelerationMax, jerkMax] = [0, 1, 2].map(() => random.logBetween(0.01, 100));
    const limits = { speedMax, accelerationMax, jerkMax };
    let state = [random.between(-50, 50), 0, 0];
    for (let i = 0; i < 30; i++) {
      const target = state[0] + random.normal() * random.logBetween(1e-3, 30);
      const profile = planJerkLimited(state, target, limits);
      for (const [k, value] of stateAt(profile, 0, 2).entries()) assertNear(value, state[k], 1e-9);
      assert.equal(smoothnessOf(profile, 2), 2);
      assert.ok(profile.pieces.length <= 7);
      assert.ok(peak(profile, 1) <= speedMax * (1 + 1e-9) && peak(profile, 2) <= accelerationMax * (1 + 1e-9));
      assertNear(endOf(profile), target, 1e-8);
      state = stateAt(profile, random.next() * durationOf(profile), 2);
    }
  }
});

test("planning again along an unchanged move keeps its finish time", () => {
  const profile = planJerkLimited([0, 0, 0], 10, LIMITS);
  for (let time = 0.1; time < 8; time += 0.3) {
    assertNear(time + durationOf(planJerkLimited(stateAt(profile, time, 2), 10, LIMITS)), 8, 1e-3);
  }
});

test("a start outside lowered limits sheds the excess smoothly", () => {
  const random = seeded(3);
  for (let i = 0; i < 1000; i++) {
    const start = [0, random.pick([-1, 1]) * random.between(2.1, 8), random.between(-3, 3)];
    const target = random.between(-80, 80);
    const profile = planJerkLimited(start, target, LIMITS);
    assert.equal(startsWithinLimits(start, LIMITS), false);
    assert.equal(smoothnessOf(profile, 2), 2);
    assertNear(endOf(profile), target, 1e-9);
    const forced = Math.max(Math.abs(start[1]), Math.abs(start[1] + (start[2] * Math.abs(start[2])) / 2));
    assert.ok(peak(profile, 1) <= forced + 1e-9 && peak(profile, 2) <= Math.max(1, Math.abs(start[2])) + 1e-9);
  }
});

test("an invalid request is refused by name", () => {
  assert.throws(() => planJerkLimited([0, 0, 0], Number.NaN, LIMITS), { field: "target" });
  assert.throws(() => planJerkLimited([0, Infinity, 0], 1, LIMITS), { field: "speed" });
  assert.throws(() => planJerkLimited([0, 0, 0], 1, { ...LIMITS, jerkMax: 0 }), { field: "jerkMax" });
  assert.throws(() => planJerkLimited([0, 0, 0], 1e300, { ...LIMITS, speedMax: 1e-300 }), { code: "out-of-range" });
});
