import assert from "node:assert/strict";
import { test } from "node:test";
import { diagnoseLoop } from "../../../lib/monitoring/diagnose.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";
import { CONDITIONS, simulateLoop } from "./simulated-loops.ts";

const kindsOf = (record, facts = {}) => diagnoseLoop(record, facts).findings.map(({ kind }) => kind);
const loop = (condition, seed = 1, variation = {}) => simulateLoop(condition, false, seed, variation).record;
const series = (n: number, at: (k: number) => number) => Array.from({ length: n }, (_, k) => at(k));

/** A PI controller's record of the given measurement. */
function recordOf(pv: number[], step = 1) {
  let sum = 0;
  const op = pv.map((value) => {
    sum += (50 - value) / 200;
    return 50 + 0.5 * (50 - value) + sum;
  });
  return { time: pv.map((_, k) => k * step), sp: pv.map(() => 50), pv, op };
}

function wave(n: number, period: number, step = 1) {
  const random = seeded(period);
  return recordOf(
    series(n, (k) => 50 + 2 * Math.sin((2 * Math.PI * k) / period) + k / n + 0.3 * random.normal()),
    step,
  );
}

test("a cycle's period and size are found, from seconds to hours", () => {
  for (const [n, period, step] of [
    [1000, 7, 0.5],
    [600, 110, 1],
    [20_000, 23, 1],
    [40_000, 5000, 2],
  ]) {
    const { findings, indices } = diagnoseLoop(wave(n, period, step));
    assert.deepEqual(
      findings.map(({ kind }) => kind),
      ["oscillation"],
      `period ${period}`,
    );
    assertNear(findings[0].period, period * step, 0.03 * period * step);
    assertNear(indices.amplitude.value, 2, 0.3);
  }
});

test("coloured noise is seldom taken for a cycle, even in a short record", (context) => {
  const random = seeded(7);
  let alarms = 0;
  for (let i = 0; i < 400; i++) {
    const pole = [0, 0.7, 0.95, 0.99][i % 4];
    let level = 0;
    const pv = series(i % 8 < 4 ? 300 : 1000, () => {
      level = pole * level + random.normal();
      return 50 + level;
    });
    alarms += Number(kindsOf({ ...recordOf(pv), op: pv.map(() => 40) }).includes("oscillation"));
  }
  context.diagnostic(`${alarms} in 400`);
  assert.ok(alarms <= 4);
});

test("a loop that only follows a cycling setpoint is not blamed", () => {
  const { time, pv, op } = wave(2000, 100);
  const sp = time.map((k) => 50 + 2.2 * Math.sin((2 * Math.PI * (k + 8)) / 100));
  const { findings, indices } = diagnoseLoop({ time, sp, pv, op });
  assert.deepEqual(findings, []);
  assertNear(indices.period.value, 100, 3);
});

test("the units of the signals do not matter", () => {
  const scaled = (signal: number[]) => signal.map((value) => 1e5 + 1e3 * value);
  for (const condition of CONDITIONS) {
    const { time, sp, pv, op } = loop(condition, 4);
    assert.deepEqual(
      kindsOf({ time, sp: scaled(sp), pv: scaled(pv), op: op.map((u) => u / 100) }),
      kindsOf({ time, sp, pv, op }),
    );
  }
});

test("with uneven samples, bad cells and a gap, four faults in five are still named", () => {
  const random = seeded(3);
  let named = 0;
  for (let seed = 1; seed <= 20; seed++) {
    const [condition, kind] = seed % 2 ? ["sticky", "stiction"] : ["over-tuned", "oscillation"];
    const record = loop(condition, seed);
    const rows = record.time.filter(() => random.chance(0.8));
    const [sp, pv, op] = [record.sp, record.pv, record.op].map((signal) => rows.map((k) => signal[k]));
    const time = rows.map((k) => 1.79e9 + k + (k > 1200 ? 5000 : 0));
    named += Number(kindsOf({ time, sp, op, pv: pv.map((value, k) => (k % 400 === 9 ? null : value)) })[0] === kind);
  }
  assert.ok(named >= 16, `${named} of 20`);
});

test("a cycle is found with no setpoint, and through spikes", () => {
  const record = wave(1000, 40);
  assert.deepEqual(kindsOf({ ...record, sp: undefined }), ["oscillation"]);
  const { indices } = diagnoseLoop({ ...record, pv: record.pv.map((value, k) => (k % 200 === 77 ? -999 : value)) });
  assertNear(indices.amplitude.value, 2, 0.3);
});

test("a rounded reading that rests on one digit is not frozen", () => {
  for (let seed = 1; seed <= 10; seed++) {
    const record = loop("healthy", seed, { noiseScale: 0.4 });
    assert.ok(
      !kindsOf({ ...record, pv: record.pv.map((value) => Math.round(10 * value) / 10) }).includes("frozen-sensor"),
    );
  }
});

test("time in manual is reported and not analysed, however the mode is spelled", () => {
  const record = loop("sticky");
  for (const [auto, manual] of [
    [" Auto", "MAN"],
    ["cas", "track"],
    [true, false],
    [1, 0],
    ["1", 2],
  ]) {
    const { indices } = diagnoseLoop({
      ...record,
      mode: record.time.map((k) => (k < 500 ? manual : k === 900 ? null : auto)),
    });
    assertNear(indices.manualFraction.value, 0.25, 0.001);
    assert.deepEqual(kindsOf({ ...record, mode: record.time.map(() => manual) }), ["manual"]);
  }
});

test("with no mode, an output that ignores the error is taken to be in manual", () => {
  const record = loop("healthy");
  assert.deepEqual(kindsOf({ ...record, sp: record.sp.map(() => 70), op: record.op.map(() => 37) }), ["manual"]);
});

test("saturation is measured alike with the limits given or found", () => {
  const record = loop("saturated");
  for (const facts of [{}, { opMin: 0, opMax: 100 }]) {
    const margin = "opMax" in facts ? 0.5 : 0;
    const share = record.op.filter((op) => op <= margin || op >= 100 - margin).length / record.op.length;
    assert.deepEqual(kindsOf(record, facts), ["saturation"]);
    assertNear(diagnoseLoop(record, facts).indices.saturatedFraction.value, share, 1 / record.op.length);
  }
});

test("a frozen or coarse sensor is named, and not taken for a sticking valve", () => {
  const { pv } = wave(2000, 60);
  assert.equal(kindsOf(recordOf(pv.map((value, k) => (k > 1500 ? pv[1500] : value))))[0], "frozen-sensor");
  assert.deepEqual(kindsOf(recordOf(pv.map(() => 49))), ["frozen-sensor"]);
  assert.deepEqual(kindsOf(recordOf(pv.map((value) => 50 + 3 * Math.round((value - 50) / 3)))), ["quantised-sensor"]);
});

test("a historian's straight lines are named, and not taken for a sticking valve", () => {
  for (let seed = 1; seed <= 8; seed++) {
    const random = seeded(seed);
    const compress = (signal: number[]) => {
      let [from, to] = [0, 0];
      return signal.map((_, k) => {
        if (k >= to) [from, to] = [k, Math.min(signal.length - 1, k + random.integer(4, 20))];
        return signal[from] + ((signal[to] - signal[from]) * (k - from)) / Math.max(1, to - from);
      });
    };
    const record = loop("outside oscillation", seed);
    const kinds = kindsOf({ ...record, pv: compress(record.pv), op: compress(record.op) });
    assert.ok(kinds.includes("compressed-data") && !kinds.includes("stiction"), `seed ${seed}: ${kinds.join()}`);
  }
});

test("a healthy loop with no noise at all has no finding", () => {
  for (let seed = 1; seed <= 10; seed++) {
    assert.deepEqual(kindsOf(loop("healthy", seed, { noiseScale: 0, wanderScale: 0 })), [], `seed ${seed}`);
  }
  const still = series(500, () => 50);
  assert.deepEqual(kindsOf(recordOf(still)), []);
});

test("the Harris index of first-order noise is 1 − φ^2d, and needs the dead time", () => {
  const random = seeded(5);
  let level = 0;
  const pv = series(10_000, () => {
    level = 0.9 * level + random.normal();
    return 50 + level;
  });
  // Three standard deviations of the estimate.
  assertNear(diagnoseLoop(recordOf(pv, 2), { delay: 4 }).indices.harris.value, 1 - 0.9 ** 6, 0.05);
  assert.match(diagnoseLoop(recordOf(pv)).indices.harris.reason, /dead time/);
});

test("every index is a number or says why not, whatever the data", () => {
  const random = seeded(11);
  for (let i = 0; i < 150; i++) {
    const record = loop(random.pick(CONDITIONS), i, { length: random.pick([0, 1, 2, 39, 41, 90, 600]) });
    const spoil = (signal: number[]) => {
      const [share, filler] = [random.pick([0, 0, 0.1, 1]), random.pick([null, 0, 100, Number.NaN, 1e308, "Bad"])];
      return signal.map((value) => (random.chance(share) ? filler : value));
    };
    const time = record.time.map((k) => Math.floor(k / [1, 1, 3, 1e6][i % 4]));
    const diagnosis = diagnoseLoop(
      { time, sp: spoil(record.sp), pv: spoil(record.pv), op: spoil(record.op) },
      { delay: 3 },
    );
    for (const [name, index] of Object.entries(diagnosis.indices)) {
      assert.ok(Number.isFinite(index.value) || index.reason.length > 10, `${name} in case ${i}`);
    }
    assert.ok(
      diagnosis.findings.every(({ confidence }) => confidence >= 0.5 && confidence <= 1),
      `case ${i}`,
    );
    assert.doesNotMatch(JSON.stringify(diagnosis), /NaN|Infinity|undefined/);
  }
});

test("malformed input is refused by name", () => {
  const good = { time: [0, 1, 2], pv: [1, 2, 3], op: [1, 2, 3] };
  const refused = (record, facts, message: RegExp) =>
    assert.throws(() => diagnoseLoop(record, facts), { code: "invalid-value", message });
  refused({ ...good, op: undefined }, {}, /^op is missing/);
  refused({ ...good, pv: [1] }, {}, /pv has 1 samples, but time has 3/);
  refused({ ...good, time: [0, 2, 1] }, {}, /^time\[2\] is 1/);
  refused({ ...good, time: [0, null, 1] }, {}, /^time\[1\] is null/);
  refused(good, { opMin: 5, opMax: 5 }, /^opMax/);
  refused(good, { delay: -1 }, /^delay/);
  refused(good, { integrating: "yes" }, /^integrating/);
});

test("a short record of a healthy level loop, with one step or none, seldom has a finding", () => {
  const records = Array.from(
    { length: 60 },
    (_, seed) => simulateLoop("healthy", true, 500 + seed, { length: 600 }).record,
  );
  assert.ok(records.filter((record) => kindsOf(record).length > 0).length <= 0.05 * records.length);
});
