import assert from "node:assert/strict";
import { test } from "node:test";
import { Mover } from "../../../lib/feedforward/moves/mover.ts";
import { planJerkLimited } from "../../../lib/trajectory/jerk-limited.ts";
import { remainderOf, restingAt, stateAt, valueAt } from "../../../lib/trajectory/profile.ts";
import { planWaypoints } from "../../../lib/trajectory/waypoints.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";
import { HEATER, INVERSE_RESPONSE, most, runOpenLoop, VALVE } from "./open-loop.ts";
import { lags, randomPlant } from "./random-plant.ts";

const error = (scans) => most(scans, ({ pv, sp }) => Math.abs(pv - sp));
const highest = (scans, key) => most(scans, (scan) => scan[key]);
const lowest = (scans, key) => -most(scans, (scan) => -scan[key]);
const fastest = (scans, key, period) =>
  most(scans, (scan, i) => Math.abs(scan[key] - scans[Math.max(0, i - 1)][key]) / period);

function move(model, op, goalAt, { seconds = 250, period = 0.25, actuator = {} } = {}) {
  return runOpenLoop(new Mover(model, { ...VALVE, ...actuator }, 0, op), model, { period, seconds, goalAt });
}

/** What a trajectory node would send, and the setpoints that it gave. */
function trajectory(targetAt, limits) {
  let plan = { id: "", start: 0, axis: restingAt(0) };
  const given = [];
  const goalAt = (time) => {
    const target = targetAt(time);
    if (target !== plan.axis.final) {
      const axis = planJerkLimited(stateAt(plan.axis, time - plan.start, 2), target, limits);
      plan = { id: String(time), start: time, axis };
    }
    given.push(valueAt(plan.axis, time - plan.start));
    return { id: plan.id, elapsed: time - plan.start, axes: [{ ...plan.axis, speedMax: limits.speedMax }] };
  };
  return { goalAt, given };
}

test("the heater's move uses the output up to the reserve, and is within 2 % in 67 s", () => {
  const scans = move(HEATER, 30, () => 10);
  assertNear(30 + highest(scans, "ff"), 95, 0.05);
  assertNear(scans.find(({ pv }) => pv >= 9.8).time, 67.2, 0.3);
  assertNear(scans.at(-1).ff, 10 / 0.6976, 1e-9);
  assert.ok(error(scans) < 1e-3);
});

test("a negative gain mirrors the move, and only the limit pushed towards has a reserve", () => {
  const heating = move(HEATER, 0, () => 10);
  const cooling = move({ ...HEATER, num: [-0.6976] }, 100, () => 10);
  assertNear(highest(heating, "ff"), 95, 0.05);
  for (const [i, scan] of cooling.entries()) assertNear(scan.ff, -heating[i].ff, 1e-9);
});

test("plants of higher order, with inverse response or integrating, start from 0 %", () => {
  const others = [
    { num: [1], den: lags([20, 10, 5]), delay: 3 },
    { num: [0.01], den: [5, 1, 0], delay: 2 },
  ];
  for (const model of [INVERSE_RESPONSE, ...others]) {
    const scans = move(model, 0, () => 10, { seconds: 600 });
    assert.equal(scans.at(-1).shortfall, "none");
    assert.ok(lowest(scans, "ff") >= 0 && highest(scans, "ff") <= 95.01);
    assert.ok(error(scans) < 0.05, `the error is ${error(scans)}`);
  }
});

test("with inverse response, ff starts first and the output never dips", () => {
  const scans = move(INVERSE_RESPONSE, 30, () => 10);
  assert.ok(scans.find(({ sp }) => sp > 0).ff > 5);
  assert.ok(lowest(scans, "pv") > -0.01);
});

test("random plants follow sp within the limits, with new targets at any instant", () => {
  const random = seeded(1);
  for (let i = 0; i < 60; i++) {
    const model = randomPlant(random);
    const changes = [0, 1, 2].map(() => [random.between(0, 70), random.between(-10, 10)]).sort((a, b) => a[0] - b[0]);
    const goalAt = (time) => changes.findLast(([from]) => from <= time)?.[1] ?? 8;
    const scans = move(model, 50, goalAt, { seconds: 700 });
    const what = `case ${i}: ${JSON.stringify(model)}`;
    assert.ok(error(scans) < 0.05, `${what} is off by ${error(scans)}`);
    assert.ok(lowest(scans, "ff") >= -50 && highest(scans, "ff") <= 50, what);
    const targets = [0, 8, ...changes.map(([, target]) => target)];
    assert.ok(lowest(scans, "sp") > Math.min(...targets) - 0.01 && highest(scans, "sp") < Math.max(...targets) + 0.01);
    assert.deepEqual([...new Set(scans.map(({ shortfall }) => shortfall))], ["none"], what);
    assert.equal(scans.at(-1).sp, goalAt(700), what);
  }
});

test("a slider is followed, and the state stays small", () => {
  for (const model of [HEATER, INVERSE_RESPONSE, { num: [0.01, 1], den: lags([10, 10, 10, 10]), delay: 0 }]) {
    const mover = new Mover(model, VALVE, 0, 30);
    const goalAt = (time) => {
      assert.ok(mover.state.course.output.pieces.length < 40);
      return 10 * Math.sin(Math.min(time, 40) / 8);
    };
    const scans = runOpenLoop(mover, model, { period: 0.2, seconds: 400, goalAt });
    assert.ok(error(scans) < 0.05, `the error is ${error(scans)}`);
    assert.ok(highest(scans, "sp") > 3);
    assert.equal(scans.at(-1).sp, goalAt(400));
  }
});

test("two fast zeros do not slow the move", () => {
  const timeWith = (zeros) =>
    move({ num: lags(zeros), den: lags([10, 10, 10]), delay: 0 }, 30, () => 10).findLast(({ sp }) => sp < 9.8).time;
  assert.ok(timeWith([0.1, -0.05]) < 1.2 * timeWith([]));
});

test("a limit on the output's rate and a shortest time are kept", () => {
  const limited = move(HEATER, 30, (time) => (time < 30 ? 10 : 4), { actuator: { opRate: 1 } });
  assertNear(fastest(limited, "ff", 0.25), 1, 0.02);
  const gentle = move(HEATER, 30, () => 0.1, { actuator: { moveTimeMin: 100 } });
  assertNear(gentle.findLast(({ moving }) => moving).time, 116.6, 0.25);
});

test("a target with no room is a plain setpoint, and takes off the peak of the move that it overtakes", () => {
  const scans = move(HEATER, 30, (time) => (time < 25 ? 10 : time < 100 ? -25 : 12));
  const plain = scans.find(({ time }) => time === 25);
  assert.deepEqual([plain.sp, plain.shortfall], [-25, "no-room"]);
  assertNear(plain.ff, 10 / 0.6976, 1e-9);
  const resumed = scans.find(({ time }) => time === 100);
  assert.deepEqual([resumed.sp, resumed.shortfall], [resumed.pv, "none"]);
});

test("a target that fits only with a crawl is a plain setpoint", () => {
  assert.equal(move(HEATER, 30, () => 64.99 * 0.6976, { seconds: 1 })[0].shortfall, "no-room");
});

test("sp is the plan delayed by the lead, through re-plans", () => {
  const limits = { speedMax: 0.15, accelerationMax: 0.02, jerkMax: 0.005 };
  const third = { num: [2], den: lags([10, 5, 5]), delay: 2 };
  for (const model of [{ ...HEATER, delay: 16.5 }, INVERSE_RESPONSE, third]) {
    const { goalAt, given } = trajectory((time) => (time < 20 ? 8 : time < 40 ? 8 - time / 8 : 5), limits);
    const mover = new Mover(model, VALVE, 0, 50);
    const scans = runOpenLoop(mover, model, { period: 0.25, seconds: 200, goalAt });
    const late = mover.planner.lead / 0.25;
    for (let i = Math.ceil(late); i < scans.length; i++) {
      const [before, share] = [Math.floor(i - late), (i - late) % 1];
      assertNear(scans[i].sp, given[before] + share * (given[before + 1] - given[before]), 2e-4, `sp of scan ${i}`);
    }
    assert.ok(error(scans) < 0.01);
  }
});

test("a plan beyond the actuator is slowed, and a later one still joins smoothly", () => {
  const limits = { speedMax: 1, accelerationMax: 0.5, jerkMax: 0.5 };
  const scans = move(HEATER, 30, trajectory((time) => (time < 25 ? 10 : 14), limits).goalAt);
  assert.deepEqual([...new Set(scans.map(({ shortfall }) => shortfall))], ["slowed", "replaced"]);
  assert.ok(highest(scans, "ff") < 65.01 && error(scans) < 0.01);
  assert.equal(scans.at(-1).sp, 14);
});

test("a plan too abrupt for the model gives way to a smooth move within its speed", () => {
  const limits = { speedMax: 0.1, accelerationMax: 0.5, jerkMax: 0.5 };
  const scans = move({ num: [1], den: lags([5, 5, 5, 5]), delay: 0 }, 30, trajectory(() => 5, limits).goalAt);
  assert.equal(scans[0].shortfall, "too-rough");
  assert.ok(fastest(scans, "sp", 0.25) < 0.1001 && error(scans) < 0.01);
  assert.equal(scans.at(-1).sp, 5);
});

test("a plan with no room keeps its shape as a plain setpoint, and the next has feedforward again", () => {
  const limits = { speedMax: 0.2, accelerationMax: 0.5, jerkMax: 0.5 };
  const goalAt = trajectory((time) => (time < 10 ? 2 : time < 200 ? -22 : -18), limits).goalAt;
  const scans = move(HEATER, 30, goalAt, { seconds: 300 });
  assert.deepEqual([...new Set(scans.map(({ shortfall }) => shortfall))], ["none", "no-room"]);
  assert.ok(fastest(scans, "sp", 0.25) < 0.2001);
  assertNear(scans.at(-1).ff, 6 / 0.6976, 1e-9);
});

test("the state survives JSON in mid-move, and a move that is cut off goes to its final ff", () => {
  const model = { num: lags([-3, 8]), den: lags([10, 6, 4]), delay: 1 };
  const first = new Mover(model, VALVE, 0, 30);
  runOpenLoop(first, model, { period: 0.5, seconds: 26, goalAt: (time) => (time < 25 ? 10 : 20) });
  const second = new Mover(model, VALVE);
  second.restore(JSON.parse(JSON.stringify(first.state)));
  assert.deepEqual([second.give(0.5), second.sp], [first.give(0.5), first.sp]);
  second.cutOff();
  assert.deepEqual([second.give(0.5), second.sp, second.moving], [20, 20, false]);
});

test("an answer that comes too late for a running move is not used", () => {
  const mover = new Mover(HEATER, VALVE, 0, 30);
  mover.steer(10, { period: 1 });
  mover.advance(20);
  const steering = mover.consider(5, { period: 1, allowance: 2 });
  mover.advance(3);
  assert.equal(mover.adopt(steering, mover.planner.find(steering.request)), false);
  assert.equal(mover.target, 10);
});

test("random plants make the requested move, delayed by the lead, within 0.5 % of its size", () => {
  const random = seeded(2);
  for (let i = 0; i < 40; i++) {
    const model = randomPlant(random);
    const size = random.pick([-1, 1]) * random.logBetween(0.01, 10);
    const mover = new Mover(model, VALVE, 0, 50);
    const scans = runOpenLoop(mover, model, { period: 0.25, seconds: 400, goalAt: () => size });
    const what = `case ${i}: ${JSON.stringify(model)}`;
    assert.ok(error(scans) < 0.005 * Math.abs(size), `${what} is off by ${error(scans) / size}`);
    assertNear(scans.find(({ sp }) => sp !== 0).time, mover.planner.lead + 0.125, 0.126, what);
    assert.ok(lowest(scans, "ff") >= -50 && highest(scans, "ff") <= 50, what);
    assert.equal(scans.at(-1).sp, size, what);
  }
});

/** Up by 20 in an hour, a soak of two, and down by 15 in another. */
const RECIPE = {
  pieces: [
    { duration: 3600, derivatives: [0, 20 / 3600] },
    { duration: 7200, derivatives: [20] },
    { duration: 3600, derivatives: [20, -15 / 3600] },
  ],
  final: 5,
};

test("a recipe of hours is followed on time, with its corners rounded only where the model needs it", () => {
  for (const [model, shortfall, off] of [
    [HEATER, "none", 1e-9],
    [{ num: [-5, 1], den: lags([60, 30, 10]), delay: 4 }, "rounded", 0.05],
  ] as const) {
    const mover = new Mover(model, VALVE, 0, 30);
    const goalAt = (elapsed) => ({ id: "recipe", elapsed, axes: [RECIPE] });
    const scans = runOpenLoop(mover, model, { period: 2, seconds: 15_000, goalAt });
    assert.equal(scans[100].shortfall, shortfall);
    assert.ok(most(scans, ({ time, sp }) => Math.abs(sp - valueAt(RECIPE, time - mover.planner.lead))) < off);
    assertNear(scans[4000].sp, 20, 1e-9);
    assert.ok(error(scans) < 0.01, `the error is ${error(scans)}`);
    assert.equal(mover.fallback, mover.state.final);
  }
});

test("a recipe that is paused and resumed has no jump, and when cut off holds the plant where it is", () => {
  const model = { num: [1], den: lags([60, 30]), delay: 4 };
  const mover = new Mover(model, VALVE, 0, 30);
  const goalAt = (time) => {
    if (time < 900) return { id: "first", elapsed: time, axes: [RECIPE] };
    if (time < 1200) return { id: "pause", elapsed: time - 900, axes: [restingAt(5)] };
    return { id: "rest", elapsed: time - 1200, axes: [remainderOf(RECIPE, 900)] };
  };
  const scans = runOpenLoop(mover, model, { period: 1, seconds: 3004, goalAt });
  assert.ok(fastest(scans, "sp", 1) < 0.01 && error(scans) < 0.01);
  assertNear(scans.at(-1).sp, 15, 1e-6);
  mover.cutOff();
  assertNear(mover.give(1), 15, 1);
});

test("stages within reach keep their feedforward when another, or the end, is out of reach", () => {
  for (const sign of [1, -1]) {
    for (const stops of [
      [15, 8, -20.5],
      [15, 8, 90, 8],
      [15, 8, 300],
    ]) {
      const points = [0, ...stops].map((position) => [sign * position, 0, 0]);
      const options = { blendOrder: 1, waits: stops.map(() => 40) };
      const { axes, arrivals } = planWaypoints([{ points, limits: [0.1, 0.01, 0.002] }], options);
      const model = { ...HEATER, num: [sign * 0.6976] };
      const goalAt = (elapsed) => ({ id: "route", elapsed, axes });
      const mover = new Mover(model, VALVE, 0, 30);
      const scans = runOpenLoop(mover, model, { period: 1, seconds: arrivals.at(-1) + 100, goalAt });
      assert.equal(scans[0].shortfall, "clipped");
      assert.ok(error(scans.slice(0, arrivals[1] + 40)) < 0.01);
      for (const { time, sp } of scans) assertNear(sp, valueAt(axes[0], time - HEATER.delay), 1e-6);
      assert.ok(lowest(scans, "ff") >= -30 && highest(scans, "ff") <= 70);
      assertNear(mover.fallback, Math.min(70, stops.at(-1) / 0.6976), 1e-6);
    }
  }
});

test("a ramp that follows one with no room, with no soak between, has feedforward again", () => {
  const limits = { speedMax: 0.1, accelerationMax: 0.02, jerkMax: 0.004 };
  // The ramps take 80, 300 and 210 s.
  const { goalAt, given } = trajectory((time) => (time < 80.5 ? 7 : time < 381 ? -22 : -2), limits);
  const scans = move(HEATER, 30, goalAt, { seconds: 700, period: 0.2 });
  assert.deepEqual([...new Set(scans.map(({ shortfall }) => shortfall))], ["none", "no-room"]);
  assert.equal(scans.at(-1).shortfall, "none");
  for (const [k, { sp }] of scans.entries()) assertNear(sp, given[k - 83] ?? 0, 1e-6, `scan ${k}`);
  assertNear(scans.at(-1).ff, (7 + 20) / 0.6976, 1e-6);
});
