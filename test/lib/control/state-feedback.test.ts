import assert from "node:assert/strict";
import { test } from "node:test";
import { designStateFeedback } from "../../../lib/control/lq/state-feedback.ts";

const UNIT = { A: [[1]], B: [[1]], Q: [[1]], R: [[1]] };

test("an integrator gets the golden ratio, whether it is given sampled or is sampled here", () => {
  const golden = (1 + Math.sqrt(5)) / 2;
  for (const problem of [UNIT, { ...UNIT, A: [[0]], B: [[2]], period: 0.5 }]) {
    const { K, P, radius } = designStateFeedback(problem);
    for (const error of [P[0][0] - golden, K[0][0] - 1 / golden, radius - golden ** -2]) {
      assert.ok(Math.abs(error) < 1e-12);
    }
  }
});

test("what cannot be designed is refused", () => {
  assert.throws(() => designStateFeedback({ ...UNIT, R: 1 }), { field: "R" });
  assert.throws(() => designStateFeedback({ ...UNIT, B: [[1], [1]] }), { field: "B" });
  assert.throws(() => designStateFeedback({ ...UNIT, period: 0 }), { field: "period" });
  assert.throws(() => designStateFeedback({ ...UNIT, sampleTime: 1 }), /"sampleTime"/);
  assert.throws(() => designStateFeedback({ ...UNIT, B: [[0]] }), { code: "no-stabilising-solution" });
});
