import assert from "node:assert/strict";
import { test } from "node:test";
import { whenJobsDone } from "../../../nodes/shared/jobs/run-job.ts";
import { assertNear } from "../../support/assert.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { FINAL_FF, flow, HEATER_TEXT, into, Rig } from "./rig.ts";

const red = useNodeRed();
const largest = (rows, size) => Math.max(...rows.map((row, k) => Math.abs(size(row, rows[k - 1] ?? row))));
const miss = (rows) => largest(rows, ({ sp, pv }) => sp - pv);
const stride = (rows) => largest(rows, (row, before) => row.op - before.op);
const detailsOf = (row) => Object.values<Record<string, unknown>>(row.message.details).find((part) => "lead" in part);

async function heater(settings = {}, expression = HEATER_TEXT) {
  const feedforward = { method: "stream", smoothing: 120, ...settings };
  await red.deploy([...flow({ expression, feedforward, pid: { timeout: 60 } }), { id: "out", type: "sink" }]);
  const rig = new Rig(into(red, "ff"));
  await rig.run(3, 0);
  return rig;
}

test("a ramp in sp comes out one reported lead later, and the heater follows it", async () => {
  const rig = await heater();
  for (let k = 0; k < 400; k++) await rig.run(1, 0, { sp: rig.start + 0.025 * k });
  const last = rig.history.at(-1);
  const lead = Number(detailsOf(last).lead);
  assertNear(last.moved, 0.025 * (399 - lead), 0.005);
  assert.ok(miss(rig.history) < 0.01);
  await red.untilStatus("ff", /^delay \d+/);
  // A bad value leaves the last one standing, whatever the target says.
  assertNear((await rig.run(250, 0, { sp: null })).at(-1).moved, 0.025 * 399, 0.01);
  assert.deepEqual(red.errors, []);
});

test("a deploy, a new smoothing and a bad measurement in mid-move do not step the output", async () => {
  const rig = await heater();
  await rig.run(50, 5);
  await red.redeploy();
  await rig.run(15, 5);
  await red.redeploy({ ff: { smoothing: 200 } });
  await rig.run(15, 6);
  await rig.run(10, 6, { pv: null });
  const end = (await rig.run(300, 6)).at(-1);
  assert.ok(stride(rig.history) < 1, String(stride(rig.history)));
  assertNear(end.moved, 6, 0.03);
});

test("manual in mid-move holds the output, and auto carries on from it", async () => {
  const rig = await heater();
  await rig.run(60, 5);
  await red.send("pid", { command: { mode: "manual" } });
  const held = await rig.run(40, 5);
  assert.equal(stride(held), 0);
  assert.equal(miss(held.slice(1)), 0);
  await red.send("pid", { command: { mode: "auto" } });
  assertNear((await rig.run(900, 5)).at(-1).moved, 5, 0.05);
  assert.ok(stride(rig.history) < 1, String(stride(rig.history)));
});

test("a gap in mid-move takes ff to its final value, and the move is not made twice", async () => {
  const rig = await heater();
  await rig.run(70, 10);
  rig.coast(70);
  const after = await rig.run(900, 10);
  assert.ok(largest(after, ({ ffUsed }) => ffUsed - FINAL_FF) < 1e-6);
  assertNear(after.at(-1).moved, 10, 0.05);
});

test("a step too large for the actuator is slowed, with one warning", async () => {
  const rig = await heater({ smoothing: 20 });
  await rig.run(10, 20);
  await red.untilStatus("ff", /^slowed to fit$/);
  assertNear((await rig.run(400, 20)).at(-1).moved, 20, 0.02);
  assert.ok(largest(rig.history, ({ op }) => op) < 95.1);
  assert.ok(miss(rig.history) < 0.1);
  assert.equal(red.logs.filter(({ id }) => id === "ff").length, 1);
});

test("a long filter is designed in a worker while sp waits", async () => {
  const rig = await heater({ smoothing: 12 }, "(1-200s)/((300s+1)(100s+1))");
  assert.equal(detailsOf(rig.history[0]).state, "planning");
  await whenJobsDone();
  await until(async () => detailsOf((await rig.run(1, 0))[0]).lead !== null);
  assert.ok(Number(detailsOf(rig.history.at(-1)).lead) > 1000);
});

test("a bare setpoint is played out at the node's own period", async () => {
  const feedforward = { method: "stream", period: 0.01, opMin: -100 };
  await red.deploy([...flow({ expression: "2/(0.1s+1)", feedforward }), { id: "out", type: "sink" }]);
  await red.send("ff", { payload: 0.7 });
  const latest = (signal) => red.received().findLast(({ topic }) => topic === signal)?.payload;
  await until(() => Math.abs(latest("sp") - 0.7) < 1e-9 && Math.abs(latest("ff") - 0.35) < 1e-9);
  assert.ok(red.received().some(({ topic, payload }) => topic === "ff" && payload > 0.7));
  assert.deepEqual(red.errors, []);
});

test("the example moves the top purity alone, and carries on with the bottom loop in manual", async () => {
  const changes = { debug: { type: "sink" }, "loopwright-plant": { lockstep: true } };
  const { nodes } = loadExamples().find(({ name }) => name === "Follow a stream of setpoints");
  await red.deploy(nodes.map((node) => ({ ...node, ...changes[node.type] })));
  const scans = () => red.received("stream-scans").map(({ payload }) => payload);
  await until(() => scans().length > 600);
  assert.ok(largest(scans(), ({ pv1 }) => pv1 - 96.25) > 0.24);
  assert.ok(largest(scans(), ({ pv1, sp1 }) => pv1 - sp1) < 0.001);
  assert.ok(largest(scans(), ({ pv2 }) => pv2 - 0.5) < 0.001);
  red.node("stream-bottom").receive({ command: { mode: "manual" } });
  const from = scans().length + 10;
  await until(() => scans().length > from + 500);
  const later = scans().slice(from);
  assert.equal(
    largest(later, ({ pv2, sp2 }) => pv2 - sp2),
    0,
  );
  assert.ok(largest(later.slice(-480), ({ sp1 }) => sp1 - 96.25) > 0.24);
  assert.deepEqual([red.errors, red.logs.filter(({ id }) => id)], [[], []]);
});

test("a commanded target is taken by its loop's number, and refused if the node has no such loop", async () => {
  const pair = "[1/(9s+1), 0; 0, 1/(9s+1)]";
  const cases = [
    [{ method: "stream" }, pair, "target2", "target"],
    [{ method: "inversion", axis: 2 }, HEATER_TEXT, "target2", "target1"],
    [{ method: "regimes" }, HEATER_TEXT, "target", "target1"],
    [{ method: "supervisory" }, HEATER_TEXT, "target", "target1"],
  ] as const;
  for (const [feedforward, expression, own, stray] of cases) {
    await red.clear();
    await red.deploy([...flow({ expression, feedforward }), { id: "out", type: "sink" }]);
    const scan = (seconds) =>
      into(red, "ff")({ period: 1, payload: { time: 1.79e12 + 1000 * seconds, pv: 0, pv1: 0, pv2: 0, spApplied: 0 } });
    await scan(0);
    await red.send("ff", { command: { [own]: 3 } });
    await red.send("ff", { command: { [stray]: 5 } });
    assert.equal((await scan(1)).payload[own], 3, feedforward.method);
    assert.match(JSON.stringify(red.errors), new RegExp(`${stray} is not one of`), feedforward.method);
  }
});
