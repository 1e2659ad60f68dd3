import assert from "node:assert/strict";
import { test } from "node:test";
import { FeedforwardSum } from "../../../lib/control/feedforward-sum.ts";
import { DisturbanceFeedforward } from "../../../lib/feedforward/disturbance/disturbance.ts";
import { designDisturbance, designLeadLag } from "../../../lib/feedforward/disturbance/disturbance-design.ts";
import { withUpstream } from "../../../lib/feedforward/disturbance/upstream.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { steadyGain } from "../../../lib/model/transfer-function.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const lagged = (gain, lag, delay = 0) => ({ num: [gain], den: [lag, 1], delay });
const every = (dt, timeout = 5) => ({ dt, period: dt, timeout });
const leadLag = (settings = {}, limit = 10) =>
  new DisturbanceFeedforward(designLeadLag({ gain: 2, lead: 30, lag: 10, delay: 0, ...settings }, limit));

/** [time, pv] after a unit step of the disturbance at time 0, with feedforward alone. */
function respond(paths, nextDt, seconds, period = null) {
  const block = new DisturbanceFeedforward(designDisturbance(paths));
  const [g, h] = [new Simulator(paths.actuator, 1), new Simulator(paths.disturbance, 1)];
  const [ofG, ofH] = [g.rest(), h.rest()];
  let dt = nextDt();
  block.step({ dt, period, timeout: 100 }, 70);
  const response = [];
  for (let time = 0; time < seconds; ) {
    const ff = block.step({ dt, period, timeout: 100 }, 71);
    dt = nextDt();
    time += dt;
    response.push([time, g.step(ofG, ff, dt) + h.step(ofH, 1, dt)]);
  }
  return response;
}

test("an upset is cancelled for random plants, with fractional dead times and uneven scans", () => {
  const random = seeded(4);
  for (let run = 0; run < 40; run++) {
    const [lag, delay] = [random.between(20, 60), random.between(0, 9)];
    const actuator = lagged(random.pick([-1, 1]) * random.logBetween(0.01, 100), lag, delay);
    const disturbance = lagged(1, lag * random.logBetween(0.5, 4), delay + random.between(0, 9));
    const jitter = run % 2 ? 0.3 : 0;
    const response = respond({ actuator, disturbance }, () => 0.5 * (1 + jitter * random.between(-1, 1)), 150, 0.5);
    // An output held for a scan rounds off a corner that falls within it, by up to slope·period/4.
    const corner = 0.5 / 4 / disturbance.den[0];
    for (const [time, pv] of response) assertNear(pv, 0, jitter ? 0.02 : corner, `run ${run} at ${time} s`);
  }
});

test("a late correction leaves the difference of two step responses", () => {
  const step = (time) => (time > 0 ? 3 * (1 - Math.exp(-time / 20)) : 0);
  for (const [time, pv] of respond({ actuator: lagged(2, 20, 7.3), disturbance: lagged(3, 20, 2.1) }, () => 0.5, 99)) {
    assertNear(pv, step(time - 2.1) - step(time - 7.3), 1e-9);
  }
});

test("inverse response leaves H·(1 − all-pass), and uses up spare dead time", () => {
  const actuator = { num: [-8, 2], den: [200, 30, 1], delay: 0 };
  // 8s/((4s + 1)(20s + 1)) for a step.
  for (const [time, pv] of respond({ actuator, disturbance: lagged(1, 20) }, () => 0.1, 99)) {
    assertNear(pv, 0.5 * (Math.exp(-time / 20) - Math.exp(-time / 4)), 1e-3);
  }
  assertNear(designDisturbance({ actuator, disturbance: lagged(1, 20, 11) }).transfer.delay, 3, 1e-9);
});

test("integrating paths cancel, and what cannot work is refused", () => {
  const level = (gain, delay) => ({ num: [gain], den: [1, 0], delay });
  for (const disturbance of [level(-0.3, 4.4), lagged(1, 20, 4.4)]) {
    for (const [, pv] of respond({ actuator: level(0.1, 2), disturbance }, () => 0.5, 99)) assertNear(pv, 0, 1e-6);
  }
  const refuses = (actuator, disturbance, code) =>
    assert.throws(() => designDisturbance({ actuator, disturbance }), { code });
  refuses(lagged(1, 5), level(1, 0), "not-invertible");
  refuses({ num: [1, 0, 1], den: [1, 2, 1], delay: 0 }, lagged(1, 5), "not-invertible");
  refuses(lagged(1, 5), lagged(1, -5), "unstable-model");
  refuses(lagged(0, 5), lagged(1, 5), "zero-gain");
  const unit = { actuator: lagged(1, 60, 10), disturbance: lagged(1, 60, 2) };
  assert.throws(() => withUpstream(designDisturbance(unit), unit, { kp: -3, ti: 60, td: 0 }), {
    code: "unstable-loop",
  });
  assert.equal(withUpstream(designDisturbance(unit), unit, { kp: 3, ti: 60, td: 2 }).lateBy, 6);
});

test("noise gain is limited, even with no lag, and the settled gain is kept", () => {
  for (const lag of [0, 0.01, 1]) {
    const block = leadLag({ lead: 100, lag }, 4);
    assertNear(block.design.peakGain, 8, 1e-6);
    assert.equal(steadyGain(block.design.transfer), 2);
    const random = seeded(1);
    const squares = Array.from({ length: 4000 }, (_, k) => block.step(every(0.5), k && random.normal()) ** 2);
    assert.ok(Math.sqrt(squares.reduce((sum, value) => sum + value) / squares.length) < 8.3);
  }
});

test("a dropout never bumps: a short one's change fades in, and a long one's is left to feedback", () => {
  for (const [missing, scans, end] of [
    [null, 2, 6],
    [null, 9, 0],
    [undefined, 9, 0],
  ]) {
    const block = leadLag({ lead: 0, lag: 0 });
    assert.equal(block.step(every(1), 50), 0);
    for (let k = 0; k < scans; k++) assert.equal(block.step(every(1), missing), 0);
    assert.equal(block.step(every(1), 53), 0);
    for (let k = 0; k < 150; k++) block.step(every(1), 53);
    assertNear(block.now.value, end, 1e-9);
  }
});

/** Feeds a controller's sum for 3000 scans. */
function marked(reading: (scan: number) => number) {
  const [block, sum] = [leadLag(), new FeedforwardSum()];
  const scans = Array.from({ length: 3000 }, (_, k) => {
    const value = block.step(every(0.2), reading(k));
    sum.ff.set(value);
    sum.marks = { part: { run: "one", value, final: block.now.mark.final, peak: block.now.mark.peak } };
    sum.step({ dt: 0.2, gap: false, timeout: 5 });
    return { events: sum.events, isMoving: sum.isMoving, rest: value - sum.excess };
  });
  return scans;
}

test("noise is no move to the controller, but a kick that stands out of it is", () => {
  const random = seeded(2);
  const scans = marked((k) => (k && 0.05 * random.normal()) + (k >= 2000 ? 5 : 0));
  assert.ok(scans.slice(100, 2000).every(({ isMoving, events }) => !isMoving && events === scans[100].events));
  for (const { rest } of scans.slice(2000, 2050)) assertNear(rest, 10, 0.5);
  assert.ok(!scans.at(-1).isMoving && scans.at(-1).events < 20, `${scans.at(-1).events} urgent saves`);
});

test("a disturbance that never rests asks for urgent saves on few scans", () => {
  const random = seeded(3);
  let walk = 0;
  const wander = () => {
    walk += random.normal();
    return walk;
  };
  for (const reading of [wander, (k) => Math.sin(k / 40), (k) => k]) assert.ok(marked(reading).at(-1).events < 400);
});

test("a forecast from two units upstream carries on from a saved state, and leaves no offset", () => {
  const unit = { actuator: lagged(1, 60, 10), disturbance: lagged(1, 60, 5.2) };
  const design = withUpstream(designDisturbance(unit), unit, { kp: 3, ti: 60, td: 0 });
  const unbroken = new DisturbanceFeedforward(design);
  let resumed = new DisturbanceFeedforward(design);
  let peak = 0;
  for (let k = 0; k < 2000; k++) {
    if (k === 14) {
      const state = JSON.parse(JSON.stringify(resumed.save()));
      resumed = new DisturbanceFeedforward(design);
      resumed.restore(state);
    }
    const [expected, value] = [unbroken, resumed].map((block) => block.step(every(0.5), 50, k ? 60 : 50));
    // Like the real one on a deploy, the model's PID stands still for one scan.
    assertNear(value, expected, 0.01, `scan ${k}`);
    peak = Math.max(peak, Math.abs(value));
  }
  assert.ok(peak > 0.7);
  assertNear(resumed.now.value, 0, 1e-6);
});
