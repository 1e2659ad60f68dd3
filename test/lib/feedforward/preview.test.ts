import assert from "node:assert/strict";
import { test } from "node:test";
import { designPreview } from "../../../lib/feedforward/preview/preview-filter.ts";
import { PreviewSchedule } from "../../../lib/feedforward/preview/preview-schedule.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { multiply } from "../../../lib/numerics/polynomial.ts";
import { seeded } from "../../support/random.ts";

const FREE = { low: -Infinity, high: Infinity, rate: Infinity };
const lag = (gain, time, delay) => ({ num: [gain], den: [time, 1], delay });
const HEATER = lag(0.6976, 146.6, 16.6);

/** Drives the simulated plant by `ff` alone. */
function follow(transfers, stream, { period = 1, smoothing = null, room = FREE, seconds = 0, jitter = () => 1 } = {}) {
  const filter = designPreview({ transfers, period, smoothing });
  const schedule = new PreviewSchedule(transfers.length);
  const paths = transfers.map((row) => row.map((transfer) => new Simulator(transfer, period)));
  const states = paths.map((row) => row.map((simulator) => simulator.rest(0)));
  const rooms = transfers.map(() => room);
  const rows = [];
  let pv = transfers.map(() => 0);
  for (let time = 0; time < seconds + 2 * filter.sp.length * filter.spacing; ) {
    const uptake = schedule.follow(filter, stream(time), rooms);
    const ff = transfers.map((_, i) => schedule.ff(i).value);
    rows.push({ time, pv, ff, uptake, sp: transfers.map((_, i) => schedule.sp(i)) });
    const dt = period * jitter();
    pv = paths.map((row, i) => row.reduce((sum, path, j) => sum + path.step(states[i][j], ff[j], dt), 0));
    schedule.advance(dt);
    time += dt;
  }
  const miss = rows.reduce((worst, row) => Math.max(worst, ...row.sp.map((sp, i) => Math.abs(sp - row.pv[i]))), 0);
  return { filter, rows, miss, last: rows.at(-1) };
}

test("random stable and integrating plants follow a step and a slow stream within 0.5 %, one lead late", () => {
  const random = seeded(4);
  for (let trial = 0; trial < 40; trial++) {
    const order = random.integer(1, 4);
    let den = random.chance(0.3) ? [1, 0] : [1];
    let num = [random.pick([-1, 1]) * random.logBetween(0.05, 20)];
    if (order > 2 && random.chance(0.4)) den = multiply(den, [25, 10 * random.between(0.1, 0.9), 1]);
    while (den.length <= order) den = multiply(den, [random.logBetween(0.5, 60), 1]);
    for (let zeros = random.integer(0, order); zeros > 0; zeros--) {
      num = multiply(num, [random.pick([-1, 1]) * random.logBetween(1, 20), 1]);
    }
    const model = [[{ num, den, delay: random.between(0, 20) }]];
    const period = random.logBetween(0.2, 2);
    const label = JSON.stringify({ trial, model, period });
    const step = follow(model, () => [1], { period, seconds: 800 });
    assert.ok(step.miss < 0.005, `${step.miss} for ${label}`);
    assert.ok(Math.abs(step.last.pv[0] - 1) < 1e-4, `ends on ${step.last.pv} for ${label}`);
    const seconds = 8 * step.filter.smoothing;
    const wave = (time) => (1 - Math.cos(Math.PI * Math.min(1, Math.max(0, time / seconds)))) / 2;
    const { rows, filter } = follow(model, (time) => [wave(time)], { period, seconds });
    for (const { time, pv } of rows) assert.ok(Math.abs(pv[0] - wave(time - filter.lead)) < 0.005, label);
  }
});

test("each output of the Wood-Berry column follows its own stream, with uneven scans", () => {
  const column = [
    [lag(12.8, 1002, 60), lag(-18.9, 1260, 180)],
    [lag(6.6, 654, 420), lag(-19.4, 864, 180)],
  ];
  const random = seeded(1);
  const options = { period: 7, seconds: 3000, jitter: () => random.between(0.8, 1.2) };
  const { miss, last } = follow(column, (time) => [1, time > 900 ? -1 : 0], options);
  assert.ok(miss < 0.005, String(miss));
  assert.ok(Math.abs(last.ff[0] - (19.4 + 18.9) / (12.8 * 19.4 - 18.9 * 6.6)) < 1e-9);
});

test("a sampling zero at -1 does not make the output ring, and an integrator keeps no offset", () => {
  const { rows, last } = follow([[{ num: [1], den: [1, 0], delay: 2.5 }]], () => [1], { seconds: 5000 });
  assert.ok(rows.every(({ ff }) => ff[0] > -1e-6));
  assert.ok(Math.abs(last.pv[0] - 1) < 1e-7);
  assert.equal(last.ff[0], 0);
});

test("a stream that asks too much is slowed within range and rate, and sp stays what the plant does", () => {
  const room = { low: 5, high: 60, rate: 2 };
  const { rows, miss, last } = follow([[HEATER]], () => [20], { smoothing: 20, room, seconds: 600 });
  assert.equal(rows[0].uptake, "slowed");
  assert.ok(rows.every(({ ff }, k) => ff[0] < 60.01 && Math.abs(ff[0] - (rows[k - 1]?.ff[0] ?? 0)) < 2.001));
  assert.ok(miss < 0.1);
  assert.ok(Math.abs(last.sp[0] - 20) < 1e-9, String(last.sp));
});

test("a setpoint that cannot be held goes on with no feedforward", () => {
  const { rows, last } = follow([[HEATER]], () => [80], { room: { low: 0, high: 95, rate: Infinity } });
  assert.equal(rows[0].uptake, "no-room");
  assert.deepEqual([last.sp, last.ff], [[80], [0]]);
});

test("models that cannot be followed are refused by name", () => {
  const refused = (transfers, code) =>
    assert.throws(() => designPreview({ transfers, period: 0.05, smoothing: 12 }), { code });
  refused([[HEATER, HEATER]], "not-square");
  refused([[lag(1, -5, 0)]], "unstable-model");
  refused([[{ num: [1, 0], den: [1, 1], delay: 0 }]], "not-invertible");
  refused(Array(2).fill([HEATER, HEATER]), "not-invertible");
  refused([[{ num: [100, 0, 1], den: [1, 3, 3, 1], delay: 0 }]], "filter-too-long");
});
