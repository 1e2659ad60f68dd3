import assert from "node:assert/strict";
import { test } from "node:test";
import { estimateDelays } from "../../../lib/identification/delays.ts";
import { randomBinary, run } from "./trials.ts";

const channel = (gain, delay, seed) =>
  run({ num: [gain], den: [3, 1], delay }, randomBinary(seed, 0.5), { rows: 1500, noise: 0.2, seed: seed + 9 });
const [first, second, idle] = [channel(2, 4, 1), channel(-1, 9, 2), channel(1, 0, 3)];
const record = {
  period: 0.5,
  inputs: [first.op, second.op, idle.op],
  outputs: [first.pv.map((value, row) => value + second.pv[row])],
};

test("each input gets its own dead time and sign, and an unconnected one gets none", () => {
  const [row] = estimateDelays(record, { maxSamples: 15 });
  assert.deepEqual(
    row.map(({ delay }) => delay),
    [2, 4.5, null],
  );
  assert.ok(row[0].score > 0.9 && row[1].score < -0.9);
});

test("records that cannot show dead times are refused", () => {
  const refused = (change, options, code) =>
    assert.throws(() => estimateDelays({ ...record, ...change }, { maxSamples: 15, ...options }), { code });
  refused({ inputs: [first.op, first.op.map((value) => 3 * value)] }, {}, "inputs-collinear");
  refused({ inputs: [first.op.map(() => 1)] }, {}, "no-excitation");
  refused({ outputs: [first.op.map(() => 1)] }, {}, "no-response");
  refused({ outputs: [first.pv.slice(1)] }, {}, "invalid-value");
  refused({ outputs: [first.pv.with(7, null)] }, {}, "invalid-value");
  refused({ dither: [first.op] }, {}, "invalid-value");
  refused({}, { segment: 61 }, "invalid-value");
  refused({}, { segment: 58 }, "invalid-value");
  refused({}, { segment: 400 }, "too-short");
});
