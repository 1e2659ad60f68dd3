import assert from "node:assert/strict";
import { test } from "node:test";
import { InverseInput } from "../../../lib/feedforward/inversion/inverse-input.ts";
import { lengthOf, stretchOf } from "../../../lib/feedforward/regimes/regime-course.ts";
import { RegimeMover } from "../../../lib/feedforward/regimes/regime-mover.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { derivativeAfter } from "../../../lib/trajectory/profile.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";
import { HEATER, most, VALVE } from "./open-loop.ts";
import { randomPlant } from "./random-plant.ts";

const PERIOD = 0.25;
const SINE = { regime: "sine", target: 10, amplitude: 3, period: 300 } as const;

function steerWithNoJump(mover, request, pv) {
  const { sp } = mover;
  mover.steer(request, { period: PERIOD, pv });
  assertNear(mover.sp, sp, 1e-7);
  const pieces = stretchOf(mover.state.course, 0, lengthOf(mover.state.course) + 1);
  for (const [i, next] of pieces.slice(1).entries()) {
    assertNear(derivativeAfter(pieces[i].derivatives, pieces[i].duration, 0), next.derivatives[0], 1e-7);
  }
}

/** `requests` are by scan number. */
function run(mover, model, seconds, requests) {
  const simulator = new Simulator(model, PERIOD);
  const state = simulator.rest();
  let pv = 0;
  return Array.from({ length: seconds / PERIOD }, (_, k) => {
    if (requests[k]) steerWithNoJump(mover, requests[k], pv);
    const scan = { pv, sp: mover.sp, ff: mover.give(PERIOD), isPlain: mover.state.isPlain };
    pv = simulator.step(state, scan.ff);
    mover.advance(PERIOD);
    return scan;
  });
}

test("random plants follow changes of regime at any instant within 0.5 %, with no jump and within the limits", () => {
  const random = seeded(3);
  for (let i = 0; i < 16; i++) {
    const model = randomPlant(random);
    const request = () => ({
      regime: random.pick(["constant", "ramp", "sine"]),
      target: random.between(-5, 5),
      slope: random.between(0.02, 0.06),
      amplitude: random.between(0.5, 1.5),
      period: random.between(200, 300),
    });
    const requests = { 0: { regime: "constant", target: 8 }, 1200: { regime: "constant", target: -2 } };
    for (let k = 0; k < 3; k++) requests[random.integer(1, 1199)] = request();
    const scans = run(new RegimeMover(model, VALVE, 0, 50), model, 700, requests);
    const what = `case ${i}: ${JSON.stringify({ model, requests })}`;
    const error = most(scans, ({ pv, sp }) => Math.abs(pv - sp));
    const targets = [0, ...Object.values(requests).map(({ target }) => target)];
    const largestMove = most(targets.slice(1), (target, k) => Math.abs(target - targets[k]));
    assert.ok(error < 0.005 * largestMove, `${what} is off by ${error}`);
    assert.ok(most(scans, ({ ff }) => Math.abs(ff)) < 45.5 && !scans.some(({ isPlain }) => isPlain), what);
    assert.equal(scans.at(-1).sp, -2, what);
  }
});

test("a sine runs on exactly, with the input that the frequency response gives, and a small state", () => {
  const mover = new RegimeMover(HEATER, VALVE, 0, 30);
  const cycle = run(mover, HEATER, 3000, { 0: SINE }).slice(-1200);
  assertNear(
    most(cycle, ({ sp }) => sp),
    13,
    1e-4,
  );
  assertNear(
    most(cycle, ({ ff }) => ff),
    (10 + 3 * Math.hypot(1, (146.6 * 2 * Math.PI) / 300)) / 0.6976,
    1e-3,
  );
  assert.ok(most(cycle, ({ pv, sp }) => Math.abs(pv - sp)) < 1e-3);
  assert.equal(mover.state.course.pieces.length, 0);
  assertNear(mover.state.holding, 10 / 0.6976, 1e-9);
  const copy = new RegimeMover(HEATER, VALVE);
  copy.restore(JSON.parse(JSON.stringify(mover.state)));
  assert.deepEqual([copy.sp, copy.give(1)], [mover.sp, mover.give(1)]);
});

test("a ramp keeps its slope and the output's rate, and falls back on what holds the point reached", () => {
  const mover = new RegimeMover(HEATER, { ...VALVE, opRate: 0.2 }, 0, 30);
  const scans = run(mover, HEATER, 500, { 0: { regime: "ramp", target: 30, slope: 0.02 } });
  assertNear(scans[1999].sp - scans[1599].sp, 2, 1e-9);
  assert.ok(most(scans.slice(1), ({ ff }, k) => Math.abs(ff - scans[k].ff)) <= 0.2 * PERIOD);
  assertNear(mover.state.holding, (mover.sp + 0.02 * 16.6) / 0.6976, 1.01);
});

test("an impossible sine is refused and the regime kept, and a target with no room is a plain setpoint", () => {
  const mover = new RegimeMover(HEATER, VALVE, 0, 30);
  run(mover, HEATER, 200, { 0: SINE });
  const before = structuredClone(mover.state);
  assert.throws(() => mover.steer({ ...SINE, period: 20 }, { period: PERIOD }), { code: "no-room" });
  assert.throws(() => mover.steer({ ...SINE, period: 2 }, { period: PERIOD }), /sinePeriod/);
  assert.deepEqual(mover.state, before);
  const scans = run(mover, HEATER, 100, { 0: { regime: "constant", target: 80 } });
  assert.ok(scans.every(({ ff, isPlain }) => isPlain && ff === before.holding));
  assert.equal(scans.at(-1).sp, 80);
});

test("a sine is taken up to the amplitude that the actuator allows, and beyond it is refused with no search", (t) => {
  const omega = (2 * Math.PI) / SINE.period;
  const largest = (45 * 0.6976) / Math.hypot(1, 146.6 * omega);
  const steer = (mover, share) => mover.steer({ ...SINE, target: 0, amplitude: share * largest }, { period: PERIOD });
  steer(new RegimeMover(HEATER, VALVE, 0, 50), 0.97);
  const mover = new RegimeMover(HEATER, VALVE, 0, 50);
  const inversions = t.mock.method(InverseInput.prototype, "extremesWithin");
  assert.throws(() => steer(mover, 1.01), { code: "no-room" });
  assert.equal(inversions.mock.callCount(), 1);
});
