import assert from "node:assert/strict";
import { test } from "node:test";
import { HEATER, most } from "../../lib/feedforward/open-loop.ts";
import { assertNear } from "../../support/assert.ts";
import { loadExample } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { FINAL_FF, flow, into, Rig } from "./rig.ts";

const red = useNodeRed();
const SINE = { method: "regimes", regime: "sine", sineAmplitude: 3, sinePeriod: 300 };
const SINK = { id: "out", type: "sink" };
const largestStep = (scans, key) => most(scans.slice(1), (scan, i) => Math.abs(scan[key] - scans[i][key]));
const error = (scans) => most(scans, ({ pv, sp }) => Math.abs(pv - sp));

async function start(feedforward) {
  await red.deploy([...flow({ feedforward, pid: { timeout: 60 } }), SINK]);
  return new Rig(into(red, "ff"), { model: HEATER });
}

test("commands change the regime with no jump, and a refused sine changes nothing", async () => {
  const rig = await start(SINE);
  await rig.run(200, 10);
  await red.send("ff", { command: { regime: "ramp", rampRate: 0.05 } });
  const ramp = await rig.run(100, 20);
  assertNear(ramp[99].sp - ramp[79].sp, 1, 1e-9);
  await red.send("ff", { command: { regime: "sine", sineAmplitude: 30 } });
  await rig.run(250, 20);
  assert.match(red.errors[0].message, /needs more than the actuator has/);
  assert.ok(error(rig.history) < 0.05 && largestStep(rig.history, "sp") < 0.4);
  assertNear(rig.history.at(-1).moved, 20, 0.01);
});

test("a deploy, a bad measurement or manual in mid-move never steps the actuator", async () => {
  for (const feedforward of [SINE, { method: "regimes", regime: "ramp", rampRate: 0.05 }, {}]) {
    const settings = { ...feedforward, opRate: 1 };
    const undisturbed = await (await start(settings)).run(45, 10);
    await red.clear();
    const rig = await start(settings);
    await rig.run(15, 10);
    await red.redeploy();
    await rig.run(10, 10);
    await rig.run(10, 10, { pv: null });
    await rig.run(10, 10);
    for (const [i, { op }] of rig.history.entries()) assertNear(op, undisturbed[i].op, 0.1);
    const { op } = rig;
    await red.send("pid", { command: { mode: "manual" } });
    for (const scan of await rig.run(30, 10)) assertNear(scan.op, op, 1e-9);
    await red.send("pid", { command: { mode: "auto" } });
    await rig.run(100, 10);
    assert.ok(largestStep(rig.history, "op") < 2, `${feedforward.regime}: ${largestStep(rig.history, "op")}`);
    await red.clear();
  }
});

test("with the scans lost, a sine falls back on the output for its middle, and is then entered again", async () => {
  const rig = await start(SINE);
  await rig.run(200, 10);
  await red.redeploy({ pid: { timeout: 1.5 } });
  await rig.run(1, 10);
  const { payload } = await until(() => red.received().find(({ quality }) => quality?.op === "held"));
  assertNear(payload.op, 30 + FINAL_FF, 0.2);
  rig.op = payload.op;
  await red.redeploy({ pid: { timeout: 60 } });
  const cycle = (await rig.run(600, 10)).slice(-300);
  assertNear(
    most(cycle, ({ moved }) => moved),
    13,
    0.1,
  );
});

test("axis picks one axis of a plan, and numbers the signals", async () => {
  const rise = (to) => ({ pieces: [{ duration: 100, derivatives: [0, to / 100] }], final: to });
  await red.deploy([...flow({ feedforward: { axis: 2 } }), SINK]);
  const send = (elapsed, axes, id = "both") =>
    into(
      red,
      "ff",
    )({ period: 1, plan: { id, elapsed, axes }, payload: { time: 1.79e12 + 1000 * elapsed, pv2: 0, sp1: 7 } });
  let message;
  for (let elapsed = 0; elapsed <= 50; elapsed++) message = await send(elapsed, [rise(1), rise(10)]);
  // The dead time, and the first scan, in which it rests.
  assertNear(message.payload.sp2, (50 - 16.6 - 1) / 10, 1e-9);
  assert.ok(message.payload.ff2 > 20 && message.payload.sp1 === 7 && !("ff" in message.payload));
  await send(51, [rise(1)], "one");
  assert.match(red.errors[0].message, /axis.*at most 1/);
});

/** The first simulated seconds of an example, whose plant is made to run faster. */
async function runExample(name, seconds) {
  const nodes = loadExample(name)
    .filter(({ type }) => type.startsWith("loopwright-"))
    .map(({ z: _z, ...node }) => node);
  nodes.find(({ type }) => type === "loopwright-plant").speed = 200;
  nodes.find(({ type }) => type === "loopwright-pid").wires[0][1] = "out";
  await red.deploy([...nodes, SINK]);
  await until(() => red.received().length >= seconds);
  return red
    .received()
    .slice(0, seconds)
    .map(({ payload }) => payload);
}

test("the inverse-response example arrives with no dip and no overshoot", async () => {
  const scans = await runExample("Inverse response", 100);
  assert.ok(scans.every(({ pv }) => pv > 29.95 && pv < 40.05));
  assertNear(scans.at(-1).pv, 40, 0.02);
});

test("the sine example keeps the measurement on the setpoint", async () => {
  const scans = await runExample("Ramp and sine", 150);
  assert.ok(error(scans) < 0.05 && most(scans, ({ pv }) => pv) > 49);
});
