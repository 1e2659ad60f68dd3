import assert from "node:assert/strict";
import { test } from "node:test";
import { whenJobsDone } from "../../../nodes/shared/jobs/run-job.ts";
import { assertNear } from "../../support/assert.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { FINAL_FF, flow, into, Rig } from "./rig.ts";

const red = useNodeRed();
const largestStep = (values) => Math.max(...values.slice(1).map((value, i) => Math.abs(value - values[i])));
const column = (scans, signal) => scans.map((scan) => scan[signal]);
/** The calm plan spends what is left of its last sample on a lower peak than the 95 % allowed. */
const assertNearPeak = (op) => assert.ok(op > 92 && op <= 95.001, `the peak is ${op}`);
/** No setpoint that the heater can follow changes faster than this in a second. */
const FASTEST = (0.6976 * 100) / 146.6;

/** The heater under PI, at about 42 °C. Solving takes none of the plant's time, unless `isPatient` is false. */
async function heater(feedforward = {}, isPatient = true) {
  const settings = { method: "minimum-time", timeout: 100, ...feedforward };
  await red.deploy([...flow({ feedforward: settings, pid: { timeout: 100 } }), { id: "out", type: "sink" }]);
  return new Rig(async (message) => {
    if (isPatient) await whenJobsDone();
    return into(red, "ff")(message);
  });
}

test("one loop arrives in the time that full power needs, and never passes its limit", async () => {
  const pvHigh = 21 + 30 * 0.6976 + 10;
  const rig = await heater({ pvHigh });
  const scans = await rig.run(150, 9.999);
  const bangBang = 16.6 - 146.6 * Math.log(1 - 9.8 / (0.6976 * 65));
  assertNear(scans.findIndex(({ moved }) => moved >= 9.79) - 2, bangBang, 2.5);
  assert.equal(scans[0].ffUsed, 0);
  assert.ok(Math.max(...column(scans, "pv")) <= pvHigh + 0.011);
  assertNearPeak(Math.max(...column(scans, "op")));
  for (const { sp, pv } of scans) assertNear(pv, sp, 1e-6);
  assertNear(scans.at(-1).ffUsed, FINAL_FF, 0.01);
  assert.deepEqual(red.errors, []);
});

test("a deploy and a refused target keep the move, and a new target joins it with no jump", async () => {
  const rig = await heater({ pvHigh: 60, opRate: 5 });
  await rig.run(20, 10);
  await red.redeploy();
  const refused = await rig.run(8, 30);
  assert.deepEqual(column(red.errors, "code"), ["target-outside-limits"]);
  assertNear(refused.at(-1).target, rig.start + 10, 1e-9);
  assertNearPeak(refused.at(-1).op);
  await rig.run(150, 4);
  assert.ok(largestStep(column(rig.history, "sp")) <= FASTEST);
  assert.ok(largestStep(column(rig.history, "op")) <= 5.001);
  for (const { sp, pv } of rig.history) assertNear(pv, sp, 1e-6);
  assertNear(rig.history.at(-1).moved, 4, 0.1);
});

test("scans flow while it plans, and only the newest target is taken up", async () => {
  const rig = await heater({}, false);
  const scans = [...(await rig.run(3, 20)), ...(await rig.run(1, 5))];
  const details = (scan) => scan.message.details.feedforward;
  assert.equal(details(scans.at(-1)).state, "planning");
  await whenJobsDone();
  assertNear(details((await rig.run(1, 5))[0]).ffFinal, FINAL_FF / 2, 1e-6);
});

test("a target with no room goes on as a plain setpoint", async () => {
  const rig = await heater();
  const { sp, ffUsed, target } = (await rig.run(5, 48)).at(-1);
  assert.deepEqual([sp, ffUsed], [target, 0]);
  assert.equal(red.logs.filter(({ text }) => text.includes("no room")).length, 1);
});

test("a move that is cut off goes to its final ff, and is finished gently", async () => {
  const rig = await heater({ timeout: 5 });
  await rig.run(10, 10);
  rig.coast(8);
  const scans = await rig.run(400, 10);
  assertNear(scans[0].ffUsed, FINAL_FF, 1e-6);
  assert.ok(Math.max(...column(scans, "ffUsed")) < 30);
  assert.ok(Math.max(...column(scans, "moved")) < 10.5);
  assertNear(scans.at(-1).moved, 10, 0.25);
});

test("in manual it rests on pv, and back in auto it plans from the output in force", async () => {
  const rig = await heater();
  await rig.run(10, 10);
  await red.send("pid", { command: { mode: "manual", op: 20 } });
  const { sp, pv } = (await rig.run(30, 10)).at(-1);
  assert.equal(sp, pv);
  await red.send("pid", { command: { mode: "auto" } });
  const scans = await rig.run(150, 10);
  assertNear(scans[0].op, 20, 0.5);
  assertNearPeak(Math.max(...column(scans, "op")));
  assertNear(scans.at(-1).moved, 10, 0.25);
});

test("the example changes grade within its limits, and one loop in manual leaves the other in control", async () => {
  const changes = { debug: { type: "sink" }, "loopwright-plant": { lockstep: true } };
  const { nodes } = loadExamples().find(({ name }) => name === "Change grade on a column");
  await red.deploy(nodes.map((node) => ({ ...node, ...changes[node.type] })));
  const received = red.received("grade-scans");
  const more = (count) => {
    const wanted = received.length + count;
    return until(() => received.length > wanted, `${count} more scans`, 60);
  };
  await more(5);
  red.node("grade-up").receive({});
  await more(400);
  const scans = column(received, "payload").filter(({ pv1 }) => pv1 !== undefined);
  const from = scans.findIndex(({ target1 }) => target1 === 97);
  for (const [loop, target] of [
    [1, 97],
    [2, 1.5],
  ]) {
    for (const scan of scans.slice(from + 4 * 34)) assertNear(scan[`pv${loop}`], target, 0.022);
    assert.ok(Math.max(...column(scans, `pv${loop}`)) <= target + 0.022);
    assert.ok(largestStep(column(scans, `op${loop}`)) <= 15 * 0.0002 + 1e-6);
    assert.ok(column(scans, `op${loop}`).every((op) => op >= 1.5 && op <= 2.2));
  }
  red.node("grade-top").receive({ command: { mode: "manual", op: 2 } });
  await more(100);
  const { sp1, pv1, sp2 } = received.at(-1).payload;
  assert.equal(sp1, pv1);
  assertNear(sp2, 1.5, 0.022);
  assert.deepEqual([red.errors, red.logs.filter(({ id }) => id)], [[], []]);
});

test("a target that changes in every scan still moves the loop, and the last one counts", async () => {
  const rig = await heater();
  for (let k = 0; k < 8; k++) await rig.run(1, 5 + k / 7);
  assert.ok(rig.history.at(-1).ffUsed > 10);
  assertNear((await rig.run(8, 6)).at(-1).message.details.feedforward.ffFinal, 0.6 * FINAL_FF, 1e-6);
});

test("a command with a refused target changes no setting, and a loop's own limit counts", async () => {
  const rig = await heater({ loopLimits: [{ channel: 1, opMax: 70 }] });
  await red.send("ff", { command: { pvHigh: 45, target: 50 } });
  const peak = Math.max(...column(await rig.run(10, 10), "op"));
  assert.deepEqual(column(red.errors, "code"), ["target-outside-limits"]);
  assert.ok(peak > 60 && peak <= 66.501, `the peak is ${peak}`);
});
