import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { identify } from "../../../lib/identification/identify.ts";
import { readRecord } from "../../../lib/records/read-record.ts";
import { assertNear } from "../../support/assert.ts";
import { sharedData } from "../../support/environment.ts";
import { seeded } from "../../support/random.ts";
import { PLANTS, pi, randomBinary, relay, run, step } from "./trials.ts";

const LAG = PLANTS["first-order"];
const FIRST = { structure: "first-order" };
const rowsOf = (record, keep) =>
  Object.fromEntries(Object.entries(record).map(([name, column]) => [name, column.filter((_, row) => keep(row))]));
const codes = ({ warnings }) => warnings.map(({ code }) => code);

function assertModel(model, truth, share) {
  for (const side of ["num", "den"]) {
    assert.equal(model[side].length, truth[side].length);
    for (const [i, value] of truth[side].entries()) assertNear(model[side][i], value, share * Math.abs(value), side);
  }
  assertNear(model.delay, truth.delay, share * 10, "delay");
}

for (const [name, op, pv, rms, gain] of [
  ["tclab-step.csv", "Q1", "T1", 0.269, 0.6976],
  ["tclab-multistep.csv", "column2", "column3", 0.385, 0.3636],
  ["daisy-hair-dryer.dat", "column1", "column2", 0.122, 0.97],
] as const) {
  const { path, skip } = sharedData(name);
  test(`${name} fits as well as SciPy's least squares`, { skip }, () => {
    const { time, signals } = readRecord(readFileSync(path));
    const record = { time, op: signals[op], pv: signals[pv] };
    const fit = identify(record, FIRST);
    assert.ok(fit.rms <= 1.05 * rms, `rms ${fit.rms}`);
    assertNear(fit.model.num[0], gain, 0.02 * gain);
    const chosen = identify(record);
    assert.ok(chosen.rms <= fit.rms);
    assert.equal(chosen.startsAtRest, name.startsWith("tclab"));
  });
}

for (const [structure, plant] of Object.entries(PLANTS)) {
  test(`${structure}: found exactly from an unevenly sampled record that starts in motion`, () => {
    const record = run(plant, randomBinary(2, 0.04), { rows: 450, jitter: 0.4 });
    const fit = identify(rowsOf(record, (row) => row >= 100));
    assert.equal(fit.structure, structure);
    assert.equal(fit.startsAtRest, false);
    assertModel(fit.model, plant, 1e-3);
    const { op, pv } = fit.workingPoint;
    if (plant.den.at(-1) === 0) assertNear(op, 40, 0.01);
    else assertNear(pv, 100 + plant.num.at(-1) * (op - 40), 0.01);
  });

  test(`${structure}: chosen from a noisy step, with no reading taken for a spike`, () => {
    const fit = identify(run(plant, step, { noise: 0.1 }));
    assert.deepEqual([fit.structure, fit.outliers, fit.closedLoop], [structure, 0, false]);
    assertNear(fit.rms, 0.1, 0.01);
  });
}

test("a relay test gives the plant", () => {
  assertModel(identify(run(LAG, relay(), { noise: 0.03 })).model, LAG, 0.03);
});

test("a long dead time is found behind a fast input", () => {
  const plant = { num: [1], den: [2, 1], delay: 143.6 };
  assertModel(identify(run(plant, randomBinary(1, 0.5), { noise: 0.1 }), FIRST).model, plant, 0.02);
});

test("gaps, bad cells, spikes, a coarse sensor and large offsets leave the model as it is", () => {
  const clean = run(LAG, randomBinary(3, 0.02), { noise: 0.05 });
  const faults = { 50: -9999, 51: -9999, 200: 1e6 + 130, 333: 1e6 + 75 };
  const fit = identify({
    time: clean.time.map((time) => 1.8e9 + time),
    op: clean.op.map((op, row) => (row % 9 === 4 && op === clean.op[row - 1] ? null : op)),
    pv: clean.pv.map((pv, row) => faults[row] ?? (row > 400 && row < 460 ? null : 1e6 + Math.round(4 * pv) / 4)),
  });
  assertModel(fit.model, LAG, 0.01);
  assert.equal(fit.outliers, 4);
  for (const row of [50, 200, 430]) assertNear(fit.fitted[row], 1e6 + clean.pv[row], 0.2);
});

test("rows that share a stamp because seconds were dropped are spread out again", () => {
  const record = rowsOf(run(LAG, randomBinary(3, 0.03)), (row) => row >= 3);
  const time = record.time.map((stamp) => 12 * Math.floor(stamp / 12));
  assertModel(identify({ ...record, time }, FIRST).model, LAG, 1e-3);
});

test("a step before the first row needs the earlier output, unless op moves again", () => {
  const record = run(LAG, () => 10);
  assert.throws(() => identify(record), { code: "no-excitation", message: /opBefore/ });
  assertModel(identify(record, { opBefore: 40 }).model, LAG, 1e-3);
  assertModel(identify(run(LAG, (row) => (row < 300 ? 10 : 4))).model, LAG, 1e-3);
});

test("a plant of high order keeps its gain, and is not explained by a moving start", () => {
  const fit = identify(run({ num: [2], den: [1e4, 4e3, 600, 40, 1], delay: 5 }, (row) => (row > 3 ? 10 : 0)));
  assert.ok(fit.startsAtRest);
  assertNear(fit.parameters.gain.value, 2, 0.02);
});

test("a disturbed closed loop gives the plant after a setpoint step, and is refused without one", () => {
  for (let seed = 1; seed <= 4; seed++) {
    const disturbed = { noise: 0.05, drift: 0.1, colour: 0.98, seed };
    const fit = identify(
      run(
        LAG,
        pi(1, 30, (row) => (row > 50 && row < 300 ? 20 : 0)),
        disturbed,
      ),
      FIRST,
    );
    assert.ok(fit.closedLoop);
    assertModel(fit.model, LAG, 0.1);
    assert.throws(
      () =>
        identify(
          run(
            LAG,
            pi(1, 30, () => 0),
            disturbed,
          ),
        ),
      { code: "feedback-only" },
    );
  }
});

for (const name of ["sacac-quality-tight-tuning.csv", "isdb-chem10-stiction.csv", "isdb/stiction/CHEM6.csv"]) {
  const { path, skip } = sharedData(name);
  test(`${name}, which cycles at a fixed setpoint, is refused`, { skip }, () => {
    const { time, signals } = readRecord(readFileSync(path));
    const record = { time, op: signals.OP, pv: signals.PV, sp: signals.SP };
    assert.throws(() => identify(record, FIRST), { code: "feedback-only" });
  });
}

test("two standard errors cover the truth 9 times in 10 under coloured noise", () => {
  const trials = 300;
  const covered = { gain: 0, lag: 0, delay: 0 };
  let squares = 0;
  for (let seed = 1; seed <= trials; seed++) {
    const record = run(LAG, randomBinary(1000 + seed, 0.05), { rows: 400, noise: 0.2, drift: 0.2, seed });
    const { parameters } = identify(record, { ...FIRST, startsAtRest: true });
    for (const [name, truth] of Object.entries({ gain: 2, lag: 30, delay: 7.4 })) {
      const score = (parameters[name].value - truth) / parameters[name].standardError;
      covered[name] += Number(Math.abs(score) <= 2);
      squares += score ** 2;
    }
  }
  for (const count of Object.values(covered)) assert.ok(count >= 0.9 * trials, JSON.stringify(covered));
  assertNear(Math.sqrt(squares / (3 * trials)), 1, 0.3, "the spread of the errors, in standard errors");
});

test("records that cannot support a model are refused by their cause", () => {
  const record = run(LAG, step);
  const refused = (data, code, options) => assert.throws(() => identify(data, options), { code });
  refused(
    rowsOf(record, (row) => row < 10),
    "too-short",
  );
  refused(
    rowsOf(record, (row) => row < 45),
    "too-short",
  );
  refused({ ...record, op: record.op.map(() => null) }, "too-short");
  refused({ ...record, pv: record.pv.map(() => 3) }, "no-response");
  refused(run(LAG, step, { noise: 30 }), "mostly-noise");
  const random = seeded(5);
  refused(
    { ...record, pv: record.time.map((time) => 0.1 * time + random.normal()), op: run(LAG, randomBinary(1, 0.1)).op },
    "mostly-noise",
  );
  refused({ ...record, time: record.time.toReversed() }, "invalid-value");
  refused({ ...record, pv: record.pv.slice(1) }, "invalid-value");
  refused({ ...record, pv: record.pv.with(3, "4") }, "invalid-value");
  refused(record, "invalid-value", { structure: "third-order" });
  refused(record, "invalid-value", { structur: "first-order" });
  const long = new Float64Array(200_001);
  refused({ time: long, op: long, pv: long }, "too-large");
});

test("a record that ends early says so, and progress rises to 1", () => {
  const shares = [];
  const fit = identify(run(LAG, step, { rows: 90 }), { onProgress: (share) => shares.push(share) });
  assert.deepEqual(codes(fit), ["not-settled"]);
  assert.ok(shares.every((share, i) => share > (shares[i - 1] ?? 0)));
  assert.equal(shares.at(-1), 1);
});

test("noise in the first op of a closed loop is not integrated into a drift", () => {
  const record = run(
    PLANTS.integrating,
    pi(1, 200, (row) => (row > 50 && row < 300 ? 20 : 0)),
    { noise: 0.2 },
  );
  const fit = identify(record, { startsAtRest: true });
  assert.equal(fit.structure, "integrating");
  assertNear(fit.rms, 0.2, 0.02);
  assertNear(fit.workingPoint.op, 40, 0.02);
});

test("an integrator with two lags is not taken for a plant with a huge lag", () => {
  const plant = { num: [0.02], den: [192, 28, 1, 0], delay: 6 };
  const pulses = (row) => (row > 30 && row < 100 ? 10 : row >= 200 && row < 270 ? -10 : 0);
  for (const input of [pulses, relay(), pi(0.4, 400, (row) => (row > 30 ? 10 : 0))]) {
    const fit = identify(run(plant, input, { rows: 400, noise: 0.02 }));
    assert.equal(fit.structure, "integrating-lag");
    assertNear(fit.parameters.gain.value, 0.02, 0.004);
  }
});

test("a long lag that the record does show is kept", () => {
  const plant = { num: [2], den: [700, 1], delay: 5 };
  assertModel(identify(run(plant, step, { noise: 0.02 })).model, plant, 0.03);
});

test("the wait before a setpoint step is not taken for dead time", () => {
  const plant = { num: [-2], den: [33, 1], delay: 2.4 };
  for (let seed = 1; seed <= 3; seed++) {
    const controller = pi(-1.25, 33, (row) => (row > 100 ? 10 : 0));
    const record = run(plant, controller, { rows: 300, noise: 0.05, drift: 0.05, seed });
    assertModel(identify(record, seed === 1 ? {} : FIRST).model, plant, 0.1);
  }
});

test("a drift does not turn a lag into an integrator with a huge zero, and a gain of either sign", () => {
  for (let seed = 1; seed <= 4; seed++) {
    const fit = identify(run(LAG, step, { rows: 200, noise: 0.05, drift: 0.04, colour: 1, seed }));
    assertNear(fit.parameters.gain.value, 2, 0.2, `the gain with seed ${seed}`);
  }
});

test("a disturbed loop whose op is logged coarsely is refused", () => {
  for (let seed = 1; seed <= 12; seed++) {
    const record = run(
      LAG,
      pi(1, 30, () => 0),
      { rows: 400, noise: 0.01, drift: 0.1, colour: 0.97, seed },
    );
    const op = record.op.map((value) => Math.round(2 * value) / 2);
    assert.throws(() => identify({ ...record, op }, FIRST), { code: "feedback-only" }, `seed ${seed}`);
  }
});

test("a noisy test of a fast plant is not taken for a controller", () => {
  const fit = identify(run({ num: [2], den: [0.5, 1], delay: 0.2 }, randomBinary(4, 0.05), { noise: 5 }), FIRST);
  assert.ok(codes(fit).includes("rough-fit"));
  assertNear(fit.parameters.gain.value, 2, 0.15);
});

test("a zero on the other side than the one asked for is refused", () => {
  const record = run(PLANTS["second-order-lead"], step, { rows: 300 });
  assert.throws(() => identify(record, { structure: "inverse-response", startsAtRest: true }), {
    code: "wrong-structure",
    field: "structure",
  });
});

test("a record that leaves the gain open is refused", () => {
  const record = run(LAG, (row) => (row >= 5 ? 10 : 0), { rows: 21, noise: 1, seed: 3 });
  assert.throws(() => identify(record, FIRST), { code: "too-uncertain" });
});

test("typed arrays are read as lists are, and stamps that have lost their digits are named", () => {
  const { time, op, pv } = run(LAG, step, { rows: 150 });
  const record = { time: Uint32Array.from(time, (t) => 1.8e9 + t), op: Uint8Array.from(op), pv: Float32Array.from(pv) };
  assertModel(identify(record, FIRST).model, LAG, 1e-3);
  assert.throws(() => identify({ ...record, time: Float32Array.from(record.time) }), /2 different times/);
});

test("a move of op within three lost rows is warned of", () => {
  const record = rowsOf(run(LAG, step, { rows: 200 }), (row) => row < 39 || row > 41);
  assert.deepEqual(codes(identify(record, FIRST)), ["move-in-gap"]);
});
