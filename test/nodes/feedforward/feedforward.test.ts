import assert from "node:assert/strict";
import { test } from "node:test";
import { whenJobsDone } from "../../../nodes/shared/jobs/run-job.ts";
import { most } from "../../lib/feedforward/open-loop.ts";
import { assertNear } from "../../support/assert.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { FINAL_FF, flow, into, Rig } from "./rig.ts";

const red = useNodeRed();
const error = (scans) => most(scans, ({ pv, sp }) => Math.abs(pv - sp));
const warnings = () => red.logs.filter(({ level }) => level === "warn").map(({ text }) => text);

async function start(settings = {}, plant = {}) {
  await red.deploy([...flow(settings), { id: "out", type: "sink" }]);
  return new Rig(into(red, "trajectory" in settings ? "path" : "ff"), plant);
}

test("with no controller it rests for one scan, then moves the plant from the output read back", async () => {
  const rig = await start();
  const scans = await rig.run(90, 10);
  assert.deepEqual([scans[0].ff, scans[0].sp], [0, rig.start]);
  assert.ok(scans[1].ff > 0);
  assertNear(
    most(scans, ({ ff }) => ff),
    65,
    0.1,
  );
  assert.ok(error(scans) < 0.01);
  const { value, final, peak } = scans[5].message.ffParts.ff.ff;
  assert.equal(value, scans[5].ff);
  assertNear(final, FINAL_FF, 1e-9);
  assertNear(peak, 65, 0.1);
  assert.equal(scans.at(-1).message.ffParts.ff.ff.peak, final);
  await red.untilStatus("ff", /^at 51.93$/);
});

test("with no read-back either, it counts from the model's working point", async () => {
  const rig = await start({}, { op: 0 });
  const scans = [
    ...(await rig.run(70, 10, { applied: undefined })),
    ...(await rig.run(90, 20, { applied: undefined })),
  ];
  assertNear(
    most(scans.slice(70), ({ ff }) => ff),
    95,
    0.1,
  );
  assert.ok(error(scans) < 0.01);
});

test("it adds to an ff from upstream, and leaves a plain sp alone", async () => {
  await start();
  const [{ payload }] = await red.send("ff", { payload: { pv: 20, sp: 25, ff: 3 } });
  assert.deepEqual(payload, { pv: 20, sp: 25, ff: 3 });
});

test("a deploy, a bad measurement and a bad target do not disturb a move", async () => {
  const expected = (await (await start()).run(80, 10)).map(({ ff, sp }) => [ff, sp]);
  await red.clear();
  const rig = await start();
  await rig.run(20, 10);
  await red.redeploy();
  await rig.run(20, 10, { pv: null });
  await rig.run(40, 10, { target: "hot" });
  assert.deepEqual(
    rig.history.map(({ ff, sp }) => [ff, sp]),
    expected,
  );
  assert.equal(new Set(rig.history.map(({ message }) => message.ffParts.ff.ff.run)).size, 1);
});

test("a gap or a changed model ends the move at its final ff", async () => {
  const change = () => red.redeploy({ model: { expression: "0.6(1+3s)/(100s+1)^2" } });
  for (const interrupt of [(rig) => rig.coast(10), change]) {
    const rig = await start();
    await rig.run(28, 10);
    await interrupt(rig);
    for (const { ff, sp } of await rig.run(3, 10)) {
      assertNear(ff, FINAL_FF, 1e-9);
      assert.equal(sp, rig.start + 10);
    }
    await red.untilStatus("ff", /cut off/);
    await red.clear();
  }
});

test("a limit lowered by command takes effect in mid-move, and a refused one changes nothing", async () => {
  const rig = await start();
  await rig.run(5, 10);
  await red.send("ff", { command: { opMin: 200 } });
  await red.send("ff", { command: { opMax: 70 } });
  const scans = await rig.run(150, 10);
  assertNear(
    most(scans, ({ ff }) => ff),
    36.5,
    0.1,
  );
  assert.ok(error(scans) < 0.01);
  assertNear(scans.at(-1).moved, 10, 0.01);
  assert.match(red.errors[0].message, /opMax is 100, but must be above opMin/);
});

test("a target with no room goes on as a plain sp, with one warning", async () => {
  const rig = await start();
  const scans = await rig.run(5, 60);
  assert.deepEqual([scans[4].sp, scans[4].ff], [rig.start + 60, 0]);
  assert.equal(warnings().length, 1);
  assert.match(warnings()[0], /no room/);
  assert.deepEqual(red.errors, []);
});

test("after a trajectory node, sp is its plan delayed by the lead, through a new target and a deploy", async () => {
  const model = { num: [0.7], den: [100, 1], delay: 8 };
  const trajectory = { speedMax: 0.15, accelerationMax: 0.02, jerkMax: 0.005 };
  const rig = await start({ expression: "0.7*exp(-8s)/(100s+1)", trajectory }, { model });
  await rig.run(30, 10);
  await red.redeploy();
  await rig.run(90, 2);
  const scans = rig.history;
  for (let i = 9; i < scans.length; i++) {
    assertNear(scans[i].message.details.feedforward.lead, 9, 1e-9);
    const { speed } = scans[i - 9].message.details.trajectory;
    if (i + 1 < scans.length) assertNear((scans[i + 1].sp - scans[i - 1].sp) / 2, speed, 1e-3, `speed at scan ${i}`);
  }
  assert.ok(error(scans) < 0.01);
  assert.equal(scans.at(-1).sp, rig.start + 2);
  assert.deepEqual(warnings(), []);
});

test("a plan beyond the actuator is slowed with a warning, and a faulty one is refused by name", async () => {
  const rig = await start({ trajectory: {} });
  const scans = await rig.run(20, 10);
  const [{ payload }] = await red.send("ff", { plan: { id: "mine", elapsed: 0, axes: [{}] }, payload: { target: 0 } });
  assert.equal(payload.ff, scans.at(-1).ff);
  assert.match(red.errors[0].message, /plan.axes\[0\].pieces/);
  await rig.run(100, 10);
  assert.match(warnings()[0], /slowed/);
  assert.ok(error(rig.history) < 0.05 && most(rig.history, ({ ff }) => ff) < 65.01);
  assert.equal(rig.history.at(-1).sp, rig.start + 10);
});

test("a model with ringing zeros is planned in a worker while scans flow, in mid-move too", async () => {
  const model = { num: [100, 0.4, 1], den: [8000, 1200, 60, 1], delay: 0 };
  const rig = await start({ expression: "(100s^2+0.4s+1)/(20s+1)^3" }, { model });
  for (const change of [20, 12]) {
    await rig.run(2, change);
    assert.ok(rig.history.slice(-2).some(({ message }) => message.details.feedforward.state === "planning"));
    await whenJobsDone();
    await rig.run(10, change);
  }
  await rig.run(150, 12);
  assert.ok(error(rig.history) < 0.1, `the error is ${error(rig.history)}`);
  assert.equal(rig.history.at(-1).sp, rig.start + 12);
});

test("a bare target gets bare sp and ff until the move is over, alone or after a trajectory node", async () => {
  const own = { period: 0.01, timeout: 60 };
  const trajectory = { ...own, speedMax: 40, accelerationMax: 400, jerkMax: 1e4, spStart: 0 };
  for (const before of [{}, { trajectory }]) {
    await start({ expression: "2*exp(-0.05s)/(0.3s+1)", feedforward: own, ...before });
    await red.send("trajectory" in before ? "path" : "ff", { payload: 10 });
    const values = (name) => red.received().flatMap(({ topic, payload }) => (topic === name ? [payload] : []));
    await until(() => values("sp").at(-1) === 10 && values("ff").at(-1) === 5);
    assert.deepEqual([values("sp")[0], values("ff")[0]], [0, 0]);
    await red.clear();
  }
});

test("a target that comes before the first scan does not leave a move from a guessed position", async () => {
  const rig = await start({ feedforward: { period: 0.01 } });
  await red.send("ff", { payload: rig.start + 10 });
  await until(() => red.received().some(({ topic, payload }) => topic === "ff" && payload > 0));
  const scans = await rig.run(80, 10, { target: undefined });
  assert.deepEqual([scans[0].ff, scans[0].sp], [0, rig.start]);
  assertNear(scans.at(-1).ff, FINAL_FF, 1e-9);
});

test("a model that cannot be inverted says why, and scans go on", async () => {
  await start({ expression: "s/(10s+1)^2" });
  assert.equal((await red.send("ff", { payload: { pv: 1, target: 2 } })).length, 1);
  assert.equal(red.errors[0].code, "zero-at-origin");
});
