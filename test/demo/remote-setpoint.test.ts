import assert from "node:assert/strict";
import { test } from "node:test";
import { RemoteSetpoint } from "../../demo/plc/remote-setpoint.ts";

function supervised() {
  const plc = new RemoteSetpoint({ start: 40, timeout: 1 });
  const step = (seconds, heartbeat, tags = {}) => {
    plc.step(seconds, { sp: plc.sp, spCommand: 70, target: 50, heartbeat, ...tags });
    return plc.sp;
  };
  assert.deepEqual([step(60, 0), step(0.25, 1), step(0.25, 2)], [40, 40, 70]);
  return step;
}

test("the PLC returns to the target when the heartbeat stops, and a late write does not undo that", () => {
  const step = supervised();
  assert.deepEqual([step(0.75, 2), step(0.25, 2), step(0.25, 3), step(2, 3)], [70, 50, 50, 50]);
});

test("an operator's entry outlasts the commands in flight and a dead supervisor", () => {
  const step = supervised();
  assert.deepEqual([step(0.25, 3, { sp: 45 }), step(0.25, 4), step(1, 4), step(60, 4)], [45, 45, 45, 45]);
});

test("commands count again once they have echoed the operator's entry", () => {
  const step = supervised();
  step(0.1, 3, { sp: 45 });
  step(0.1, 4, { spCommand: 45, target: 45 });
  assert.deepEqual([step(0.1, 5, { spCommand: 46 }), step(0.1, 6, { spCommand: Number.NaN })], [46, 46]);
});
