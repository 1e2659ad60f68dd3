import assert from "node:assert/strict";
import { test } from "node:test";
import { HEATER, INVERSE_RESPONSE, most } from "../../lib/feedforward/open-loop.ts";
import { assertNear } from "../../support/assert.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { FINAL_FF, flow, into, Rig } from "./rig.ts";

const red = useNodeRed();
const AT_PEAK = 28;
const RAMP = { speedMax: 0.2, accelerationMax: 0.02, jerkMax: 0.005 };
const largestStep = (scans) => most(scans.slice(1), ({ op }, i) => Math.abs(op - scans[i].op));

/** A loop at rest. Scans are a simulated second apart, so a long timeout keeps a slow machine out of it. */
async function start({ pid = {}, ...settings } = {}, plant = {}, signals = {}) {
  await red.deploy([...flow({ ...settings, pid: { timeout: 60, ...pid } }), { id: "out", type: "sink" }]);
  const rig = new Rig(into(red, "trajectory" in settings ? "path" : "ff"), plant);
  await rig.run(3, 0, signals);
  return rig;
}

function assertFastMove(scans, change) {
  const settled = scans.findLastIndex(({ moved }) => Math.abs(moved / change - 1) > 0.02) + 1;
  assert.ok(settled <= 75, `it settles in ${settled} s`);
  assert.ok(most(scans, ({ moved }) => moved / change) < 1.01);
}

test("the heater settles within 2 % of a 10 °C move in 75 s, with and without a read-back", async () => {
  for (const signals of [{}, { applied: undefined }]) {
    const scans = await (await start({ pid: { opStart: 30 } }, {}, signals)).run(200, 10, signals);
    assertFastMove(scans, 10);
    assertNear(
      most(scans, ({ op }) => op),
      95,
      0.2,
    );
    await red.clear();
  }
});

for (const form of ["ideal", "series"]) {
  test(`derivative action does not fight the move (${form} form)`, async () => {
    assertFastMove(await (await start({ pid: { form, td: 8 } })).run(200, 10), 10);
  });
}

test("a measurement that goes missing in mid-move is not compared with the setpoint that has moved on", async () => {
  const rig = await start();
  await rig.run(AT_PEAK, 10);
  const scans = await rig.run(200, 10, { pv: undefined });
  assertNear(scans.at(-1).op, 30 + FINAL_FF, 0.05);
});

test("the same holds with a negative gain", async () => {
  const settings = { expression: "-0.6976*exp(-16.6s)/(146.6s+1)", pid: { kp: -6.33 } };
  assertFastMove(await (await start(settings, { model: { ...HEATER, num: [-0.6976] } })).run(200, -10), -10);
});

test("the same holds from a cold start, and a target back at ambient is accepted", async () => {
  const rig = await start({}, { op: 0 });
  assertFastMove(await rig.run(150, 10), 10);
  const cooling = await rig.run(800, 0);
  assert.equal(cooling[0].sp, 21);
  assertNear(cooling.at(-1).pv, 21, 0.2);
  assertFastMove(await rig.run(150, 10), 10);
  assert.deepEqual(red.errors, []);
});

test("the controller's tighter limit counts", async () => {
  const scans = await (await start({ pid: { opMax: 70 } })).run(150, 10);
  assertNear(
    most(scans, ({ op }) => op),
    66.5,
    0.2,
  );
});

test("a plant with inverse response leaves its controller nothing to do", async () => {
  const settings = { expression: "(1-5s)*exp(-2.3s)/(30s^2+13s+1)", pid: { kp: 0.5, ti: 12 } };
  const scans = await (await start(settings, { model: INVERSE_RESPONSE })).run(100, 10);
  assert.ok(most(scans, ({ pv, sp }) => Math.abs(pv - sp)) < 0.05);
  assertNear(scans.at(-1).moved, 10, 0.01);
});

test("a deploy in mid-move does not disturb the output", async () => {
  const rig = await start();
  const scans = await rig.run(15, 10);
  await red.redeploy();
  scans.push(...(await rig.run(100, 10)));
  assertFastMove(scans, 10);
  assert.ok(largestStep(scans) < 5);
});

test("in manual the setpoint rests on the measurement, and in auto a new move starts without a bump", async () => {
  for (const settings of [{}, { trajectory: RAMP }]) {
    const rig = await start(settings);
    await rig.run(10, 10);
    await red.send("pid", { command: { mode: "manual", op: 33 } });
    await rig.run(400, 10);
    await red.redeploy();
    for (const { sp, pv, op } of await rig.run(5, 10)) assert.deepEqual([sp, op], [pv, 33]);
    await red.send("pid", { command: { mode: "auto" } });
    const scans = await rig.run(120, 10);
    assert.ok(largestStep([{ op: 33 }, ...scans]) < 7, `the output steps by ${largestStep([{ op: 33 }, ...scans])}`);
    assert.ok(most(scans, ({ pv, sp }) => Math.abs(pv - sp)) < 0.1);
    assertNear(scans.at(-1).moved, 10, 0.1);
    await red.clear();
  }
});

test("with the measurement lost at the peak, the move plays out", async () => {
  const rig = await start();
  assert.ok((await rig.run(AT_PEAK, 10)).at(-1).op > 94);
  const blind = await rig.run(100, 10, { pv: null });
  assertNear(blind.at(-1).op, 30 + FINAL_FF, 0.2);
  assert.ok(most(blind, ({ moved }) => moved) < 10.1);
});

test("with the scans lost at the peak, the output falls to its final value and the peak does not return", async () => {
  for (const settings of [{}, { trajectory: RAMP }]) {
    const rig = await start(settings);
    assert.ok((await rig.run(AT_PEAK, 10)).at(-1).op > 70);
    await red.redeploy({ pid: { timeout: 2 } });
    await rig.run(1, 10);
    const { payload } = await until(() => red.received().find(({ quality }) => quality?.op === "held"));
    assertNear(payload.op, 30 + FINAL_FF, 0.2);
    rig.op = payload.op;
    const scans = await rig.run(250, 10);
    assert.equal(scans[0].sp, scans[0].pv);
    assertNear(scans[0].ffUsed, FINAL_FF, 1e-6);
    assert.ok(scans.every(({ op }) => op < 60));
    assert.ok(most(scans, ({ moved }) => moved) < 10.2);
    assertNear(scans.at(-1).moved, 10, 0.2);
    await red.clear();
  }
});

test("with the plant 20 % off its model, the loop still ends on target", async () => {
  const model = { num: [0.6976 * 1.2], den: [146.6 * 0.8, 1], delay: 16.6 * 1.2 };
  assertNear((await (await start({}, { model })).run(600, 10)).at(-1).moved, 10, 0.05);
});
