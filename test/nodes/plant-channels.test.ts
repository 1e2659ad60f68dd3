import assert from "node:assert/strict";
import { test } from "node:test";
import { asSingleLoop } from "../../lib/model/views.ts";
import { lookupModel } from "../../nodes/model/lookup.ts";
import { previewedModel } from "../../nodes/model/previewed.ts";
import { assertNear } from "../support/assert.ts";
import { loadExamples } from "../support/examples.ts";
import { useNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const red = useNodeRed();
const scans = () => red.received().map(({ payload }) => payload);
const SINK = { id: "out", type: "sink", wires: [] };

async function deploy(model, plant = {}) {
  await red.deploy([
    { id: "model", type: "loopwright-model", ...model },
    { id: "plant", type: "loopwright-plant", model: "model", lockstep: true, wires: [["out"]], ...plant },
    SINK,
  ]);
}

async function reply(payload) {
  await until(() => scans().length > 0, "a scan");
  const [{ payload: next }] = await red.send("plant", { payload: { time: scans().at(-1).time, ...payload } });
  const { time: _time, ...signals } = next;
  return signals;
}

async function runExample(name, steps) {
  const nodes = loadExamples().find((example) => example.name === name).nodes;
  const running = nodes.filter(({ type }) => type.startsWith("loopwright-")).map(({ z: _z, ...node }) => node);
  const plant = running.find(({ type }) => type === "loopwright-plant");
  Object.assign(plant, { lockstep: true, duration: steps * plant.period, wires: [["out", ...plant.wires[0]]] });
  await red.deploy([...running, SINK]);
  await until(() => scans().length > steps, "the run's end");
  return scans();
}

test("signals are numbered only on a side with several channels", async () => {
  await deploy({ expression: "[2, 3]" }, { opMax: "none; 1" });
  assert.deepEqual(await reply({ op1: 5, op2: 5 }), { pv: 13, applied1: 5, applied2: 1 });
  await red.send("plant", { command: { load2: 2 } });
  assert.deepEqual(await reply({ op2: null, load1: -1 }), { pv: 17, applied1: 5, applied2: 1 });
  await red.send("plant", { command: { load: [1, 2, 3] } });
  assert.equal((await reply({})).pv, 17);
  await deploy({ expression: "[2; 3]", pvRest: "1,5; 0" }, { target: [null, 4], signals: { pv2: "flow" } });
  assert.deepEqual(await reply({ op: 1 }), { pv1: 3.5, flow: 3, applied: 1, target2: 4 });
});

test("settings that do not fit the model are refused by name", async () => {
  for (const [model, plant, message] of [
    [{}, { noise: "1; 2" }, /noise has 2 values, but the model has 1 output/],
    [{}, { stiction: "1; -2" }, /stiction \(value 2\) is -2/],
    [{}, { signals: { op: "valve" } }, /maps op, but this model's signals are time, op1, op2/],
    [{ opRest: [1, 2, 3] }, {}, /opRest has 3 values, but the model has 2 inputs/],
  ] as const) {
    await deploy({ expression: "[2, 3]", ...model }, plant);
    assert.ok(
      red.logs.some(({ text }) => message.test(text)),
      String(message),
    );
  }
});

test("a node for one loop gets state space as a transfer function, and a refusal for a matrix", async () => {
  await deploy({ matrixA: [[-0.5]], matrixB: 1, inputDelay: 3, pvRest: 20 });
  const { transfer, pvRest } = lookupModel(red.RED, "model");
  assert.deepEqual([transfer, pvRest], [{ num: [2], den: [2, 1], delay: 3 }, 20]);
  await deploy({ expression: "[2, 3]" });
  const refusal = { field: "slow", message: /slow cannot be used: it has 2 inputs and 1 output/ };
  assert.throws(() => lookupModel(red.RED, "model", "slow"), refusal);
  const drafted = (slow) =>
    previewedModel({ values: {}, options: {}, models: slow ? { slow } : {} }, asSingleLoop, "slow");
  assert.throws(() => drafted({ expression: "[4, 5]" }), refusal);
  assert.deepEqual(drafted({ gain: "7" }).transfer.num, [7]);
  assert.throws(() => drafted(undefined), /slow is not chosen/);
  assert.throws(() => drafted({ gain: "$(GAIN)" }), /deploy it first/);
});

test("the column example reaches both purities, with the inputs that its steady gains ask for", async () => {
  const last = (await runExample("Control a distillation column", 2500)).at(-1);
  const determinant = 12.8 * -19.4 + 18.9 * 6.6;
  assertNear(last.pv1, 96.25, 1e-3);
  assertNear(last.pv2, 0.5, 1e-3);
  assertNear(last.applied1, 1.95 + (0.25 * -19.4) / determinant, 1e-4);
  assertNear(last.applied2, 1.71 + (0.25 * -6.6) / determinant, 1e-4);
});

test("the sticky valve example cycles with the period that SciPy gives", async (t) => {
  const run = (await runExample("See a sticky valve cycle", 2000)).slice(200);
  const rises = [...run.keys()].filter((k) => run[k].position - run[k - 1]?.position > 1);
  const period = (rises.at(-1) - rises[0]) / (rises.length - 1);
  t.diagnostic(`${period.toFixed(1)} s`);
  assertNear(period, 89.24, 0.05 * 89.24);
  assert.ok(run.some(({ applied, position }) => Math.abs(applied - position) > 2));
});

test("equations take and give signals by name, and an estimate never becomes the truth", async () => {
  const equations = "input u = 1\nparameter g = 2\nx' = g*u\noutput y = 10x";
  await deploy({ equations }, { showStates: true, startValues: "x = 0,5", substeps: 1 });
  const first = await reply({ u: 3, g: 99 });
  assert.deepEqual(first, { y: 65, pv: 65, u: 3, applied: 3, x_true: 6.5, g_true: 2 });
  await red.send("plant", { command: { g: "4" } });
  await red.send("plant", { command: { g: 5, load: "junk" } });
  assert.equal((await reply({ ...first, op: 6 })).g_true, 4);
  await red.send("plant", { topic: "g", payload: 7 });
  assert.equal((await reply({})).g_true, 7);
  assert.equal((await reply({ g_true: 8 })).g_true, 8);
  await red.send("plant", { command: { revert: true } });
  const last = await reply({});
  assert.deepEqual([last.g_true, last.u, last.x_true], [2, 6, 6.5 + 6 * (4 + 7 + 8 + 2)]);
  assert.throws(() => lookupModel(red.RED, "model"), /described by equations, but a linear model is needed/);
});

test("equations that blow up give null and name the state, until a reset", async () => {
  await deploy({ equations: "h' = -sqrt(h); h(0) = 0.01" }, { showStates: true });
  assert.deepEqual(await reply({}), { h: null, pv: null, h_true: null });
  assert.deepEqual(red.received().at(-1).quality, { h: "overflow", pv: "overflow", h_true: "overflow" });
  assert.ok(red.logs.some(({ text }) => /blown up at h/.test(text)));
  await red.send("plant", { command: { reset: true } });
  assert.equal(scans().at(-1).h, 0.01);
  await deploy({ equations: "input load\nx' = load" });
  assert.ok(red.logs.some(({ text }) => /uses the name load/.test(text)));
});

test("the conical tank reaches its level, with the valve that its drain asks for", async () => {
  const last = (await runExample("Hold the level in a conical tank", 1200)).at(-1);
  assertNear(last.h, 1.44, 1e-3);
  assertNear(last.valve, (0.01 * Math.sqrt(1.44)) / 0.0002, 0.1);
});
