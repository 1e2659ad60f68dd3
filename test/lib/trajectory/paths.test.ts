import assert from "node:assert/strict";
import { test } from "node:test";
import { exactRangeOf, peakOf } from "../../../lib/trajectory/crossings.ts";
import { landingOffset, landingProfile, planLanding } from "../../../lib/trajectory/no-overshoot.ts";
import { durationOf, smoothnessOf, splice, stateAt } from "../../../lib/trajectory/profile.ts";
import { planRecipe } from "../../../lib/trajectory/recipe.ts";
import { exitFrom, planRoute } from "../../../lib/trajectory/route.ts";
import { durationText, parseDuration, parseRamp } from "../../../lib/trajectory/time-text.ts";
import { planWaypoints } from "../../../lib/trajectory/waypoints.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

test("random routes pass every waypoint together, within the limits, and stay smooth when planned again", () => {
  const random = seeded(4);
  for (let trial = 0; trial < 60; trial++) {
    const limits = [0, 1].map(() => [0, 1, 2].map(() => random.logBetween(0.3, 3)));
    const rules = { blendOrder: trial % 5, limits };
    const route = [0, 1, 2].map((index) => ({
      points: limits.map(([speed]) => [random.between(-9, 9), index === 1 ? random.between(-0.4, 0.4) * speed : 0, 0]),
      wait: index === 0 ? 1 : 0,
    }));
    const path = planRoute(
      limits.map(() => ({ leadIn: [], point: [0, 0, 0] })),
      route,
      0,
      rules,
    );
    const time = random.between(0, 0.6) * path.arrivals[0];
    const slower = { ...rules, limits: limits.map(([speed, ...others]) => [speed / 2, ...others]) };
    const again = planRoute(
      path.axes.map((axis) => exitFrom(axis, time, rules.blendOrder)),
      route,
      0,
      slower,
    );
    for (const axis of [0, 1]) {
      for (const { axes, arrivals } of [path, again]) {
        for (const [i, { points }] of route.entries()) {
          const state = stateAt(axes[axis], arrivals[i] - 1e-10, 2);
          for (const k of [0, 1, 2]) assertNear(state[k], points[axis][k], 1e-6, `trial ${trial}`);
        }
        for (const [k, limit] of limits[axis].entries())
          assertNear(peakOf(axes[axis], k + 1), 0, limit * (1 + 1e-7), `trial ${trial}, derivative ${k + 1}`);
      }
      const smooth = rules.blendOrder + 2;
      assert.equal(smoothnessOf(splice(path.axes[axis], 0, time, again.axes[axis]), smooth), smooth, `trial ${trial}`);
    }
  }
});

test("a faulty or impossible path is refused by name", () => {
  const plan =
    (points, limits = [1, 1, 1], blendOrder = 1) =>
    () =>
      planWaypoints([{ points, limits }], { blendOrder });
  const rest = [0, 0, 0];
  assert.throws(plan([rest]), /number of points/);
  assert.throws(plan([rest, [1, 2, 0]]), /speed of axis 1 at waypoint 1 is 2/);
  assert.throws(plan([rest, [Number.NaN, 0, 0]]), /position of axis 1/);
  assert.throws(plan([rest, rest], [1, 0, 1]), /limit of axis 1/);
  assert.throws(plan([rest, rest], [1, 1, 1], 5), /blend order/);
  assert.throws(
    plan([
      [0, 0.95, 0.8],
      [5, 0, 0],
    ]),
    /axis 1 cannot reach waypoint 1 within its speed limit/,
  );
});

test("tiny and huge distances and limits end on the waypoint", () => {
  for (const distance of [1e-12, 1, 1e9]) {
    for (const limit of [1e-6, 1, 1e12]) {
      const axes = [distance, -distance / 3].map((end) => ({
        points: [
          [0, 0, 0],
          [end, 0, 0],
        ],
        limits: [limit, 1, limit],
      }));
      const path = planWaypoints(axes, { blendOrder: 2, prefersCruise: true });
      for (const axis of path.axes)
        assertNear(
          stateAt(axis, path.arrivals[0] * (1 - 1e-9), 0)[0],
          axis.final,
          1e-6 * distance,
          `${distance} ${limit}`,
        );
    }
  }
});

test("a landing from a random motion never passes its target, and its pieces keep to the curve", () => {
  const random = seeded(9);
  for (let trial = 0; trial < 60; trial++) {
    const duration = random.logBetween(0.1, 1e4);
    const target = random.pick([-1, 1]) * random.between(1, 5);
    const start = [0, 1, 2, 3, 4].map((k) => (k === 0 ? 0 : random.between(-8, 8) / duration ** k));
    const landing = planLanding(start, target, duration);
    const profile = landingProfile(landing);
    const { min, max } = exactRangeOf(profile);
    assertNear(target > 0 ? max : min, target, 1e-14);
    assertNear(durationOf(profile), duration, 1e-12 * duration);
    assert.deepEqual(stateAt(profile, 0, 4), start);
    assert.equal(smoothnessOf(profile, 4), 4);
    const time = random.between(0, 0.5) * duration;
    assertNear(stateAt(profile, time, 0)[0], target + landingOffset(landing, time, 0)[0], 1e-7);
  }
});

test("a timed ramp takes its time, and a ramp at a rate keeps to it", () => {
  const steps = [
    { to: 80, ramp: { time: 600 }, soak: 60 },
    { to: 20, ramp: { rate: 0.1 }, soak: 0 },
    { to: 20, ramp: { time: 50 }, soak: 5 },
    { to: 30, ramp: {}, soak: 0 },
  ];
  const planned = planRecipe(steps, 20, 10);
  for (const [i, duration] of [660, 610, 55, 20].entries()) assertNear(planned[i].duration, duration, 1e-6);
  assertNear(peakOf(planned[1].ramp, 1), 0.1, 1e-12);
});

test("times and rates are read as people write them", () => {
  for (const text of ["90 min", " 1,5 H ", "1h30m", "1 hour 30 minutes", "1:30:00", 5400])
    assert.equal(parseDuration(text, "soak"), 5400);
  for (const text of ["2/min", "2 °C/min", "-2 K per minute", "120/h", "2,0 / Min"])
    assertNear(parseRamp(text, "ramp").rate, 1 / 30, 1e-15, text);
  assert.deepEqual(parseRamp("45 min", "ramp"), { time: 2700 });
  for (const text of ["30", "1:30", "1 h 30", "-5 min", "5 weeks", "1,500 s", "400 d", -1, true, [], "2/min"])
    assert.throws(() => parseDuration(text, "soak"), /soak is/);
  for (const text of ["0/min", "2/week", "2"]) assert.throws(() => parseRamp(text, "ramp"), /ramp is/);
  assert.deepEqual([0, 44.2, 601, 7200, 7500].map(durationText), ["0 s", "45 s", "11 min", "2 h", "2 h 5 min"]);
});
