import assert from "node:assert/strict";
import { test } from "node:test";
import { Handover } from "../../demo/plc/handover.ts";

function inControl() {
  const plc = new Handover({ start: 30, safe: 5, timeout: 1 });
  plc.step(0.25, 1, 80);
  plc.step(0.25, 2, 80);
  return plc;
}
const owner = (plc) => [plc.track, plc.applied];

test("the PLC keeps its starting output until the heartbeat has advanced twice", () => {
  const plc = new Handover({ start: 30, safe: 5, timeout: 1 });
  plc.step(60, 0, 80);
  plc.step(0.25, 1, 80);
  assert.deepEqual(owner(plc), [true, 30]);
  plc.step(0.25, 2, 80);
  assert.deepEqual(owner(plc), [false, 80]);
});

test("the PLC goes to its safe output when the heartbeat stops, though outputs still come", () => {
  const plc = inControl();
  plc.step(0.75, 2, 90);
  assert.deepEqual(owner(plc), [false, 90]);
  plc.step(0.25, 2, 95);
  assert.deepEqual(owner(plc), [true, 5]);
});

test("late writes, one to each stall, never reach the heater", () => {
  const plc = inControl();
  for (const heartbeat of [3, 4, 5]) {
    plc.step(2, heartbeat - 1, 80);
    plc.step(0.25, heartbeat, 100);
    assert.deepEqual(owner(plc), [true, 5]);
  }
  plc.step(0.25, 6, 6);
  assert.deepEqual(owner(plc), [false, 6]);
});

test("the heater gets 0 to 100 %, and the safe output in place of NaN", () => {
  const plc = inControl();
  const applied = [140, -3, Number.NaN].map((op, i) => {
    plc.step(0.25, 3 + i, op);
    return plc.applied;
  });
  assert.deepEqual(applied, [100, 0, 5]);
});
