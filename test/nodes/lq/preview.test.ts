import assert from "node:assert/strict";
import { test } from "node:test";
import { preview } from "../../../nodes/lq/preview-job.ts";

const models = {
  model: { gain: 1.3, lag: 8, opRest: 45, pvRest: 60 },
  model2: { gain: 1, lag: 10, opRest: 30, pvRest: 35 },
};
const BLEND = { model: "a", scheduleOn: "pv", modelAt: 60, model2: "b", modelAt2: 35 };
const notesOf = (values, chosen = models) =>
  preview({ values, models: chosen, options: {} } as never)
    .notes.map(({ text }) => text)
    .join(" ");

test("a blend's preview gives margins and the proof, with or without integral action", () => {
  for (const goal of ["exact", "near"]) {
    assert.match(notesOf({ ...BLEND, measurements: [{ goal }] }), /At op: Ms.*proved stable however fast/s);
  }
});

test("it names the model that has no design, and says why a blend has none", () => {
  const withGain = (gain: number) => () => notesOf(BLEND, { ...models, model2: { ...models.model2, gain } });
  assert.throws(withGain(-1), { code: "unstable-blend", message: /changes sign/ });
  const unstable = { ...models, model2: { expression: "1/(s-1)" } as never };
  assert.throws(() => notesOf({ ...BLEND, period: 2 }, unstable), { code: "bad-period", message: /model at 35/ });
});

test("a blend refuses to do without a measurement, or to follow a setpoint that is not used", () => {
  assert.throws(() => notesOf({ ...BLEND, measurements: [{ pvOptional: true }] }), /pvOptional .*be off for a blend/);
  assert.throws(() => notesOf({ ...BLEND, scheduleOn: "sp", measurements: [{ goal: "rest" }] }), /has no setpoint/);
});
