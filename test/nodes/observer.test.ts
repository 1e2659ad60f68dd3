import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { test } from "node:test";
import { MAX_WAITING_SCANS } from "../../nodes/observer/running-observer.ts";
import { assertNear } from "../support/assert.ts";
import { loadExamples } from "../support/examples.ts";
import { useNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const red = useNodeRed();
const START = 1_790_000_000_000;
const TANK =
  "input P\nparameter UA = 30\ndT/dt = (P - UA*(T - 20))/20000\nT(0) = 20\noutput T\noutput loss = UA*(T - 20)";
/** So that a busy machine changes nothing. */
const PATIENT = { maxSolveTime: 60, timeout: 100 };
const RANGES = [
  { name: "T", min: 0, max: 100 },
  { name: "UA", min: 5, max: 100 },
];
const temperature = (k) => 20 + 40 * (1 - Math.exp(-k / 20));
const scanAt = (k, more = {}) => ({
  topic: "tank",
  period: 20,
  payload: { time: START + 20_000 * k, P: 2000, T: temperature(k), ...more },
});

function deploy(settings = {}, ...more) {
  const observer = {
    model: "model",
    sensors: [{ name: "T", noise: 0.05 }],
    variables: RANGES,
    ...PATIENT,
    ...settings,
  };
  return red.deploy([
    { id: "model", type: "loopwright-model", equations: TANK },
    { id: "observer", type: "loopwright-observer", wires: [["out"]], ...observer },
    { id: "out", type: "sink", wires: [] },
    ...more,
  ]);
}

async function feed(from, to, make = scanAt) {
  const before = red.received().length;
  for (let k = from; k < to; k++) red.node("observer").receive(make(k));
  await until(() => red.received().length === before + to - from);
  return red.received().slice(before);
}

async function runExample(name, scans) {
  const { nodes } = loadExamples().find((example) => example.name === name);
  const changes = { "loopwright-plant": { lockstep: true }, "loopwright-observer": PATIENT, debug: { type: "sink" } };
  await red.deploy(nodes.map((node) => ({ ...node, ...changes[node.type] })));
  const received = red.received(nodes.find(({ type }) => type === "debug").id);
  await until(() => received.length >= scans);
  assert.deepEqual(red.errors, []);
  return received.slice(0, scans);
}

test("it adds estimates by name, null until they can be trusted", async () => {
  await deploy();
  const answers = await feed(0, 30);
  assert.deepEqual([answers[0].payload.UA, answers[0].payload.loss, answers[0].quality.UA], [null, null, "uncertain"]);
  const { payload, quality, details } = answers[29];
  assert.deepEqual([payload.T, quality, details.observer.converged], [temperature(29), undefined, true]);
  assertNear(payload.UA, 50, 0.05);
  assertNear(payload.TEstimate, temperature(29), 0.01);
  assertNear(payload.loss, 50 * (temperature(29) - 20), 2);
});

test("a worker gives the same numbers in order, and errors still reach Catch nodes", async () => {
  const make = (k) => scanAt(k, k === 7 ? { T: "broken" } : {});
  await deploy();
  const expected = (await feed(0, 30, make)).map(({ payload }) => payload);
  await red.clear();
  await deploy({ solveIn: "worker" });
  const answers = await feed(0, 30, make);
  assert.ok(answers.every(({ details }) => details.observer.inWorker));
  for (const [k, { payload }] of answers.entries()) {
    assert.equal(payload.time, expected[k].time);
    if (expected[k].UA === null) assert.equal(payload.UA, null);
    else assertNear(payload.UA, expected[k].UA, 1e-6);
  }
  assert.deepEqual(
    red.errors.map(({ code }) => code),
    ["invalid-signal"],
  );

  const flood = await feed(30, 80 + MAX_WAITING_SCANS);
  assert.deepEqual(
    flood.map(({ payload }) => payload.time),
    flood.map((_, k) => scanAt(30 + k).payload.time),
  );
  assert.deepEqual([flood[0].payload.UA, flood[0].quality.UA], [null, "overloaded"]);
  let k = 80 + MAX_WAITING_SCANS;
  assertNear(await until(async () => (await feed(k, ++k))[0].payload.UA), 50, 0.05);
});

test("a late lab value counts once, at its own time", async () => {
  await deploy({ sensors: [{ name: "T", signal: "lab", noise: 0.05, lab: true }], horizon: 12 });
  const result = (k) => ({ lab: temperature(k), labTime: new Date(START + 20_000 * k).toISOString() });
  const answers = await feed(0, 30, (k) =>
    scanAt(k, { T: undefined, ...(k >= 8 && result(5 * Math.floor((k - 8) / 5))) }),
  );
  assert.equal(answers[7].quality.T, "no measurement");
  assertNear(answers[29].payload.T, temperature(29), 0.1);
  const [tooLate] = await feed(30, 32, (k) => scanAt(k, result(1)));
  assert.deepEqual(
    [tooLate, red.received().at(-1)].map(({ details }) => details.observer.dropped),
    [1, 1],
  );
});

test("the estimate survives a deploy, an edit and a restart, until it is reset", async () => {
  await deploy();
  await feed(0, 30);
  await red.redeploy();
  assertNear((await feed(30, 31))[0].payload.UA, 50, 0.05);
  await red.redeploy();
  // A node with another id has only the file to go by, as after a restart.
  const folder = `${red.userDir}/loopwright/state`;
  copyFileSync(`${folder}/observer.json`, `${folder}/restarted.json`);
  const twin = {
    id: "restarted",
    type: "loopwright-observer",
    model: "model",
    sensors: [{ name: "T", noise: 0.05 }],
    variables: RANGES,
    ...PATIENT,
  };
  await deploy({ horizon: 10 }, { ...twin, wires: [["out"]] });
  assertNear((await feed(31, 32))[0].details.observer.values.UA, 50, 0.05);
  red.node("restarted").receive(scanAt(500));
  const resumed = await until(() => red.received().find(({ payload }) => payload.time === scanAt(500).payload.time));
  assertNear(resumed.payload.UA, 50, 0.05);
  assertNear(resumed.payload.TEstimate, 60, 0.01);
  await red.send("observer", { command: { reset: true } });
  assertNear((await feed(32, 33))[0].details.observer.values.UA, 30, 1e-9);
});

test("a pid controls on an estimate", async () => {
  const plant = {
    model: "model",
    period: 20,
    lockstep: true,
    duration: 6000,
    noise: 0.05,
    startValues: "UA = 50",
    showStates: true,
  };
  const pid = {
    kp: 3,
    ti: 400,
    sp: 1000,
    opMin: 0,
    opMax: 3000,
    onFault: "safe",
    opSafe: 500,
    timeout: 100,
    signals: { pv: "loss" },
  };
  await deploy(
    { wires: [["pid"]], sensors: [{ name: "T", noise: 0.05 }], adjustments: [{ name: "T", signal: "inside" }] },
    { id: "plant", type: "loopwright-plant", ...plant, wires: [["rename"]] },
    { id: "rename", type: "change", rules: [{ t: "delete", p: "payload.loss", pt: "msg" }], wires: [["observer"]] },
    { id: "pid", type: "loopwright-pid", ...pid, wires: [["plant", "out"]] },
  );
  await until(() => red.received().length > 300);
  assert.equal(red.received()[0].quality.op, "safe");
  assertNear(red.received()[300].payload.T_true, 40, 0.2);
});

test("a linear model reads pv and applied, and its estimate is calmer than the sensor", async () => {
  const plant = { model: "lag", period: 1, lockstep: true, duration: 100, noise: 0.5 };
  await deploy(
    { model: "lag", sensors: [{ noise: 0.5 }], variables: [], wires: [["step", "out"]] },
    { id: "lag", type: "loopwright-model", expression: "2*exp(-2.5s)/(10s+1)" },
    { id: "plant", type: "loopwright-plant", ...plant, wires: [["observer"]] },
    {
      id: "step",
      type: "change",
      rules: [{ t: "set", p: "payload.op", pt: "msg", to: "5", tot: "num" }],
      wires: [["plant"]],
    },
  );
  await until(() => red.received().length > 100);
  const squares = (key) =>
    red
      .received()
      .reduce((sum, { payload }, k) => sum + (payload[key] - 10 * (1 - Math.exp(-Math.max(0, k - 2.5) / 10))) ** 2, 0);
  assert.ok(squares("pvEstimate") < squares("pv") / 2, `${squares("pvEstimate")} against ${squares("pv")}`);
});

test("a linear model's load is found in both modes, and does not pass for the plant's own", async () => {
  for (const more of [{ method: "kalman", solveIn: "worker" }, { method: "regularized" }]) {
    await red.clear();
    await deploy(
      { model: "lag", sensors: [{ noise: 0.05 }], variables: [], estimateLoad: true, ...more },
      { id: "lag", type: "loopwright-model", expression: "2*exp(-2.5s)/(10s+1)" },
    );
    const scan = (k) => ({ payload: { time: START + 1000 * k, applied: 5, pv: 16 - 6 * Math.exp(-k / 10) } });
    const { payload } = (await feed(0, 60, scan)).at(-1);
    assertNear(payload.loadEstimate, 3, 0.01, more.method);
    assert.equal(payload.load, undefined);
  }
});

test("an automatic window grows to the lab's delay", async () => {
  await deploy({ sensors: [{ name: "T", signal: "lab", noise: 0.05, lab: true }] });
  const result = (k) => ({ lab: temperature(k), labTime: START + 20_000 * k });
  const answers = await feed(0, 71, (k) =>
    scanAt(k, { T: undefined, ...(k >= 30 && k % 20 === 10 && result(k - 30)) }),
  );
  const { payload, details } = answers[70];
  assert.deepEqual([details.observer.horizon, details.observer.dropped], [45, 1]);
  assertNear(payload.UA, 50, 0.5);
});

test("a plant of equations carries on through a deploy, and warns once if its substeps are too few", async () => {
  const plant = { id: "plant", type: "loopwright-plant", model: "model", period: 1, lockstep: true, wires: [["out"]] };
  const equations = "input q\n2*dh/dt = q\n0.0005*dS/dt + S = h\noutput h";
  await red.deploy([
    { id: "model", type: "loopwright-model", equations },
    plant,
    { id: "out", type: "sink", wires: [] },
  ]);
  await until(() => red.received().length === 1);
  for (let k = 0; k < 3; k++) await red.send("plant", { payload: { op: 4 } });
  await until(() => red.received().length === 4);
  assert.equal(red.logs.length, 1);
  assert.match(red.logs[0].text, /1024 substeps are too few to be sure of S/);
  await red.redeploy();
  await until(() => red.received().length === 5);
  assertNear(red.received()[4].payload.h, 6, 1e-9);
});

test("a large problem goes to a worker by itself", async () => {
  const chain = Array.from({ length: 29 }, (_, i) => `x${i + 1}[k+1] = 0.9*x${i}`);
  await deploy(
    { model: "chain", sensors: [{ signal: "T", noise: 1 }], variables: [] },
    { id: "chain", type: "loopwright-model", equations: ["x0[k+1] = x0", ...chain, "output x0"].join("\n") },
  );
  const { payload, details } = (await feed(0, 21, (k) => scanAt(k, { T: 7 }))).at(-1);
  assert.equal(details.observer.inWorker, true);
  assertNear(payload.x1, 6.3, 1e-3);
});

test("it names what does not match the model, and a missing input", async () => {
  await deploy({ variables: [{ name: "level", min: 0, max: 1 }] });
  assert.match(red.logs[0].text, /variables names "level", but the model has only T, UA/);
  await deploy({ inputSignals: [{ name: "P", signal: "applied" }] });
  const [{ payload, quality }] = await feed(0, 1);
  assert.deepEqual([payload.UA, quality.UA], [null, "no applied"]);
});

test("the example finds tyre friction", async () => {
  const { payload } = (await runExample("Estimate tyre friction", 101)).at(-1);
  assertNear(payload.theta, payload.theta_true, 0.1);
  assertNear(payload.v, payload.v_true, 0.5);
});

test("the example keeps the reactor's pressures positive, and finds them", async () => {
  const scans = await runExample("Estimate what a reactor holds", 101);
  assert.ok(scans.every(({ details }) => details.observer.values.pA >= 0));
  const { payload } = scans[100];
  assertNear(payload.pA, payload.pA_true, 0.1);
  assertNear(payload.pB, payload.pB_true, 0.1);
});

test("the example tracks fouling, and holds it while the tank is idle", async () => {
  const scans = await runExample("Track fouling through idle periods", 900);
  for (const k of [99, 499, 899]) assertNear(scans[k].payload.UA, scans[k].payload.UA_true, 1.5, `UA at scan ${k}`);
  assert.ok(scans[899].payload.UA_true < 42);
  assert.equal(scans[399].quality.UA, "held");
  assert.equal(scans[399].payload.UA, scans[250].payload.UA);
  assertNear(scans[399].payload.UA, scans[399].payload.UA_true, 4.7);
});
