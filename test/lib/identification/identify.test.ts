import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { identify } from "../../../lib/identification/identify.ts";
import { assertNear } from "../../support/assert.ts";
import { sharedData } from "../../support/environment.ts";
import { seeded } from "../../support/random.ts";
import { PLANTS, pi, randomBinary, relay, run, step } from "./trials.ts";

const LAG = PLANTS["first-order"];
const FIRST = { structure: "first-order" };
const rowsOf = (record, keep) =>
  Object.fromEntries(Object.entries(record).map(([name, column]) => [name, column.filter((_, row) => keep(row))]));
const codes = ({ warnings }) => warnings.map(({ code }) => code);

/** The columns of a plain file of numbers, and last the row numbers. */
function readColumns(path) {
  const rows = readFileSync(path, "utf8")
    .trim()
    .split("\n")
    .map((line) =>
      line
        .trim()
        .split(/[,\s]+/)
        .map(Number),
    )
    .filter(([first]) => !Number.isNaN(first));
  return [...rows[0].map((_, column) => rows.map((row) => row[column])), rows.map((_, row) => row)];
}

function assertModel(model, truth, share) {
  for (const side of ["num", "den"]) {
    assert.equal(model[side].length, truth[side].length);
    for (const [i, value] of truth[side].entries()) assertNear(model[side][i], value, share * Math.abs(value), side);
  }
  assertNear(model.delay, truth.delay, share * 10, "delay");
}

for (const [name, order, rms, gain] of [
  ["tclab-step.csv", [0, 3, 1], 0.269, 0.6976],
  ["tclab-multistep.csv", [0, 1, 2], 0.385, 0.3636],
  ["daisy-hair-dryer.dat", [2, 0, 1], 0.122, 0.97],
] as const) {
  const { path, skip } = sharedData(name);
  test(`${name} fits as well as SciPy's least squares`, { skip }, () => {
    const columns = readColumns(path);
    const [time, op, pv] = order.map((column) => columns[column]);
    const record = { time, op, pv };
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

for (const [name, order] of [
  ["sacac-quality-tight-tuning.csv", [0, 3, 2, 1]],
  ["isdb-chem10-stiction.csv", [0, 2, 1, 3]],
] as const) {
  const { path, skip } = sharedData(name);
  test(`${name}, which cycles at a fixed setpoint, is refused`, { skip }, () => {
    const columns = readColumns(path);
    const [time, op, pv, sp] = order.map((column) => columns[column]);
    assert.throws(() => identify({ time, op, pv, sp }), { code: "feedback-only" });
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
