import assert from "node:assert/strict";
import { test } from "node:test";
import { plantCorners } from "../../../lib/feedforward/inversion/robust.ts";
import { adviseForRange, costOfMove } from "../../../lib/feedforward/sample-move.ts";
import { assertNear } from "../../support/assert.ts";
import { HEATER, VALVE } from "./open-loop.ts";

const MOVE = { model: HEATER, actuator: VALVE, op: 30, change: 10, period: 0.1 };
const RANGE = { ...MOVE, spread: { gain: 0.2, lag: 0.2, delay: 0.2 }, overshoot: 0.1 };

test("an error in lag leaves an integrator's rate alone", () => {
  const [short] = plantCorners({ num: [2], den: [10, 1, 0], delay: 0 }, { gain: 0, lag: 0.5, delay: 0.2 });
  assert.deepEqual(short, { num: [2], den: [5, 1, 0], delay: 0 });
});

test("a sample move gives its lead and peak, or says that there is no room", () => {
  const { lead, opPeak, opFinal } = costOfMove(MOVE);
  assertNear(lead, 16.6, 1e-9);
  assertNear(opPeak, 95, 0.05);
  assertNear(opFinal, 30 + 10 / 0.6976, 1e-9);
  assert.throws(() => costOfMove({ ...MOVE, change: 60 }), { code: "no-room" });
});

test("the advice keeps the limits that the fastest move breaks", () => {
  const { present, best, plantCount } = adviseForRange({ ...RANGE, pid: { kp: 6.33, ti: 132.8, td: 0 } });
  assert.deepEqual([plantCount, best.length], [9, 3]);
  assert.ok(present.overshoot > 0.1);
  for (const grade of best) assert.ok(grade.overshoot <= 0.1 && 30 + 10 * grade.inputMax < 100.1);
});

test("a controller of the wrong sign gets no advice", () => {
  const { present, best, problem } = adviseForRange({ ...RANGE, pid: { kp: -6, ti: 130, td: 5 } });
  assert.deepEqual([present, best], [undefined, []]);
  assert.match(problem, /no gain and move time/);
});
