import assert from "node:assert/strict";
import { test } from "node:test";
import { integralAbsoluteError, measureShape } from "../../../lib/numerics/shape-measures.ts";

test("one overshoot counts twice in TV0, once as a reversal, and not at all as a pulse, either way up", () => {
  for (const sign of [1, -1]) {
    const shape = measureShape([0, 0.5, 1.25, 1].map((value) => sign * value));
    assert.deepEqual(shape, { tv: 1.5, tv0: 0.5, tv1: 0, tv2: 0, reversal: 0.25 });
  }
});

test("two pulses that set off downwards are ideal for TV2 only", () => {
  const { tv1, tv2 } = measureShape([0, -1.5, -0.75, -1]);
  assert.deepEqual([tv1, tv2], [0.5, 0]);
});

test("IAE adds trapezoids of the absolute error, and a short or broken record is refused", () => {
  assert.equal(integralAbsoluteError([2, -1, 0], 0.5), 1);
  assert.throws(() => measureShape([1]), { code: "too-short" });
  assert.throws(() => integralAbsoluteError([1, Number.NaN], 1), /sample 1 is NaN/);
});
