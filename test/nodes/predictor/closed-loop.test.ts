import assert from "node:assert/strict";
import { test } from "node:test";
import { most } from "../../lib/feedforward/open-loop.ts";
import { assertNear } from "../../support/assert.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { seeded } from "../../support/random.ts";
import { until } from "../../support/waiting.ts";
import { into, Rig } from "../feedforward/rig.ts";

const red = useNodeRed();
const [GAIN, LAG, DELAY] = [0.8, 12, 20.37];
const PLANT = { num: [GAIN], den: [LAG, 1], delay: DELAY };
const stepResponse = (seconds, lag) => (seconds > DELAY ? -Math.expm1(-(seconds - DELAY) / lag) : 0);

/** A loop at rest with its output at 30. */
async function start(settings = {}, { model = {}, plant = PLANT, shaped = false } = {}) {
  const shaper = { id: "ff", type: "loopwright-feedforward", model: "m", opMin: 0, opMax: 100, wires: [["c"]] };
  await red.deploy([
    { id: "m", type: "loopwright-model", gain: GAIN, lag: LAG, delay: DELAY, ...model },
    ...(shaped ? [shaper] : []),
    { id: "c", type: "loopwright-predictor", model: "m", timeout: 60, ...settings, wires: [["out"]] },
    { id: "out", type: "sink" },
  ]);
  const rig = new Rig(into(red, shaped ? "ff" : "c"), { model: plant });
  await rig.run(3, 0);
  return rig;
}

test("a setpoint step gives the closed form, with a dead time that is no whole number of scans", async () => {
  for (const filter of ["F0", "F1", "F2"]) {
    const scans = await (await start({ tauC: 5, tf: 4, filter })).run(80, 10);
    // Without its dead time the plant is on 1 − e^(−t/tauC) at each scan, and follows its own lag in between.
    const within = Math.expm1(-(Math.ceil(DELAY) - DELAY) / LAG) / Math.expm1(-1 / LAG);
    const at = (scan) => 10 * -Math.expm1(-Math.max(0, scan) / 5);
    for (const [time, { moved }] of scans.entries()) {
      const scan = time - Math.ceil(DELAY);
      assertNear(moved, at(scan) + within * (at(scan + 1) - at(scan)), 1e-9, `${filter} at ${time} s`);
    }
    assertNear(Object.values(scans[5].message.details)[0].predicted, scans[0].pv + at(5), 1e-9);
    await red.clear();
  }
});

test("uneven scans give the same response", async () => {
  const rig = await start({ tauC: LAG });
  const random = seeded(4);
  const began = rig.time;
  while (rig.time < 100) {
    const expected = 10 * stepResponse(rig.time - began, LAG);
    assertNear((await rig.run(1, 10))[0].moved, expected, 1e-6);
    rig.coast(Math.round(random.between(0, 3000)) / 1000);
  }
});

test("a deploy, a fault or a gap while the step is still in the dead time changes nothing", async () => {
  const upsets = {
    deploy: () => red.redeploy(),
    fault: (rig) => rig.run(20, 10, { pv: null }),
    "short gap": (rig) => rig.coast(8),
    "long gap": (rig) => rig.coast(500),
  };
  for (const [name, upset] of Object.entries(upsets)) {
    const rig = await start({ tauC: LAG, timeout: 7 });
    const began = rig.time;
    await rig.run(10, 10);
    await upset(rig);
    const resumed = rig.time - began;
    for (const [scan, { moved, op }] of (await rig.run(70, 10)).entries()) {
      assertNear(moved, 10 * stepResponse(resumed + scan, LAG), 1e-6, `pv after a ${name}`);
      assertNear(op, 30 + 10 / GAIN, 1e-6, `op after a ${name}`);
    }
    await red.clear();
  }
});

test("a deploy while the output is still moving costs a scan's worth of it, with or without feedforward", async () => {
  for (const shaped of [false, true]) {
    const rig = await start({ tauC: 5 }, { shaped });
    await rig.run(3, 10);
    await red.redeploy();
    const scans = await rig.run(150, 10);
    const peak = most(scans, ({ moved }) => moved);
    assert.ok(peak < 10.2, `the peak is ${peak}, with shaped ${shaped}`);
    assertNear(scans[60].moved, 10, 0.2);
    await red.clear();
  }
});

test("an integrating plant comes back to its setpoint under a lasting load", async () => {
  const plant = { num: [0.01], den: [1, 0], delay: DELAY };
  // The rig starts the output at 30, and this level only rests at 0.
  const rig = await start({ opMin: -100 }, { model: { gain: 0.01, lag: null, integrating: true }, plant });
  const { moved, op } = (await rig.run(700, 0)).at(-1);
  assertNear(moved, 0, 1e-3);
  assertNear(op, 0, 1e-2);
});

test("a model edited in mid-step keeps the outputs that are on their way", async () => {
  const rig = await start({ tauC: LAG });
  await rig.run(10, 10);
  await red.redeploy({ m: { delay: DELAY + 0.5 } });
  const scans = await rig.run(150, 10);
  assert.ok(most(scans, ({ moved }) => moved) < 10.3);
  assertNear(scans.at(-1).moved, 10, 0.01);
});

test("a step made in manual is not made again in auto", async () => {
  const rig = await start();
  // A command counts from the latest scan, so one is sent for the instant at which the plant gets the step.
  await red.send("c", { topic: "heater", payload: { time: 1_790_000_003_000, pv: rig.pv } });
  await red.send("c", { command: { mode: "manual", op: 30 + 10 / GAIN } });
  await rig.run(5, 10);
  await red.send("c", { command: { mode: "auto" } });
  assert.ok(most(await rig.run(100, 10), ({ op }) => Math.abs(op - 30 - 10 / GAIN)) < 1e-6);
});

test("behind feedforward it leaves the move alone, and still removes the error of a wrong model", async () => {
  const rig = await start({}, { shaped: true });
  for (const change of [10, -5]) {
    const scans = await rig.run(80, change);
    assert.ok(most(scans, ({ pv, sp }) => Math.abs(pv - sp)) < 0.1);
    assert.ok(most(scans, ({ op, ffUsed }) => Math.abs(op - ffUsed - 30)) < 0.2);
    assertNear(scans.at(-1).moved, change, 0.01);
  }
  await red.clear();
  const weak = await start({}, { shaped: true, plant: { ...PLANT, num: [0.7] } });
  assertNear((await weak.run(250, 10)).at(-1).moved, 10, 0.01);
});

test("an ff that cancels a load is left alone", async () => {
  const rig = await start();
  for (let scan = 0; scan < 60; scan++) {
    const payload = { time: 1_790_000_003_000 + 1000 * scan, pv: rig.pv, sp: rig.pv, ff: 15 };
    assertNear((await into(red, "c")({ topic: "heater", payload })).payload.op, 45, 1e-9);
  }
});

test("the defaults settle any kind of plant whose gain and dead time are 25 % off", async () => {
  const kinds = {
    "exp(-20s)": [1],
    "exp(-20s)/(20s+1)": [20, 1],
    "exp(-20s)/(5s+1)^3": [125, 75, 15, 1],
    "exp(-20s)/(100s+1)": [100, 1],
  };
  for (const [expression, den] of Object.entries(kinds)) {
    for (const delay of [15, 25]) {
      const rig = await start({}, { model: { expression }, plant: { num: [1.25], den, delay } });
      const scans = await rig.run(400, 10);
      assert.ok(most(scans.slice(-50), ({ moved }) => Math.abs(moved - 10)) < 0.1, `${expression}, ${delay} s`);
      await red.clear();
    }
  }
});

test("a model that it cannot use is refused with the cause", async () => {
  for (const [expression, cause] of [
    ["exp(-s)/(5s-1)", /unstable/],
    ["exp(-s)/(s^2+0.2s+1)", /oscillates/],
    ["1/s", /tauC is .*must be set/],
  ] as const) {
    await red.deploy([
      { id: "m", type: "loopwright-model", expression },
      { id: "c", type: "loopwright-predictor", model: "m", wires: [] },
    ]);
    assert.match(red.logs.at(-1).text, cause);
    await red.clear();
  }
});

test("the example brings the dryer to its setpoint with hardly any overshoot", async () => {
  const { nodes } = loadExamples().find(({ name }) => name === "Control a long dead time");
  const changes = {
    "predictor-plant": { lockstep: true, duration: 900 },
    "predictor-scans": { id: "out", type: "sink" },
  };
  await red.deploy(
    nodes
      .filter(({ type }) => type.startsWith("loopwright-") || type === "debug")
      .map(({ z: _tab, ...node }) => ({ ...node, ...changes[node.id] }))
      .map((node) => (node.id === "predictor-predictor" ? { ...node, wires: [["predictor-plant", "out"]] } : node)),
  );
  await until(() => red.received().length > 400);
  const moisture = red.received().map(({ payload }) => payload.pv);
  assertNear(moisture[0], 12.4, 0.05);
  assert.ok(Math.min(...moisture) > 9.9);
  assertNear(moisture[400], 10, 0.03);
});
