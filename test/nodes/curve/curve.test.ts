import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../../support/assert.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";

const red = useNodeRed();
const OUT = { id: "out", type: "sink" };
const START = 1_790_000_000_000;
const curve = (settings) => ({
  id: "c",
  type: "loopwright-curve",
  table: "0 10\n50 20\n100 100",
  wires: [["out"]],
  ...settings,
});
const pid = (next) => ({ id: "pid", type: "loopwright-pid", kp: 1, ti: 10, sp: 40, opStart: 30, wires: [[next]] });
const send = async (payload, rest = {}, id = "c") => (await red.send(id, { payload, ...rest }, { hops: 12 }))[0];

test("a sensor is converted, flagged outside the table, and never guessed", async () => {
  await red.deploy([curve({}), OUT]);
  assert.equal((await send("25")).payload, 15);
  assert.equal((await send("junk")).payload, null);
  assert.deepEqual((await send({ sp: 1 })).payload, { sp: 1 });
  const beyond = await send({ pv: 120 });
  assert.deepEqual([beyond.payload.pv, beyond.quality.pv], [100, "outside the table"]);
  await red.redeploy({ c: { onOutside: "bad" } });
  assert.equal((await send({ pv: 120 })).payload.pv, null);
});

test("a valve keeps held and safe, and gets nothing stale or unconverted", async () => {
  await red.deploy([curve({ use: "valve", table: "0 10\n0 100 0", opSafe: 0 }), OUT]);
  assert.equal((await send({ op: 50 })).payload.op, null);
  assert.match(red.errors[0].message, /table line 2/);
  await red.redeploy({ c: { table: "dp 1 2\n0 10 10\n100 100 50", secondSignal: "dp", timeout: 100 } });
  assert.deepEqual((await send({ time: START, op: 100, dp: 1.5 })).payload, {
    time: START,
    op: 75,
    dp: 1.5,
    demand: 100,
  });
  const held = await send({ op: 120 }, { quality: { op: "held" } });
  assert.deepEqual([held.payload.op, held.quality.op], [75, "held"]);
  assert.equal((await send({ dp: 1 })).payload.op, undefined);
  assert.equal((await send({ time: START + 101_000, op: 50 })).payload.op, null);
  const safe = await send({ op: 0 }, { quality: { op: "safe" } });
  assert.deepEqual([safe.payload.op, safe.quality.op], [0, "safe"]);
});

test("read-back starts the controller where the valve is, and follows a new table", async () => {
  await red.deploy([curve({ id: "back", use: "readback", wires: [["pid"]] }), pid("c"), curve({ use: "valve" }), OUT]);
  const { payload, readBack } = await send({ pv: 40, applied: 60 }, {}, "back");
  assertNear(payload.demand, 75, 1e-9);
  assertNear(payload.op, 60, 1e-9);
  assert.deepEqual([payload.applied, readBack], [60, undefined]);
  await red.redeploy({ c: { table: "0 0\n50 0\n100 100" } }, "nodes");
  assert.equal((await send({ pv: 40, applied: 60 }, {}, "back")).payload.applied, null);
  assert.match(red.errors[0].message, /cannot be read backwards/);
});

test("feedforward moves the output by the table's change, and no deploy bumps it", async () => {
  await red.deploy([curve({ use: "feedforward", inputSignal: "load", wires: [["pid"]] }), pid("out"), OUT]);
  let time = START;
  const op = async (load) => {
    time += 1000;
    return (await send({ time, pv: 40, load })).payload.op;
  };
  assertNear(await op(0), 30, 1e-9);
  assertNear(await op(50), 40, 1e-9);
  assertNear(await op(null), 40, 1e-9);
  await red.redeploy();
  assertNear(await op(25), 35, 1e-9);
  await red.redeploy({ c: { table: "0 0\n100 40" } });
  assertNear(await op(25), 35, 1e-9);
  assertNear(await op(50), 45, 1e-9);
});

test("a bad input gives a null ff, but does not freeze another node's move", async () => {
  await red.deploy([curve({ use: "feedforward" }), OUT]);
  await send({ target: 0 });
  assert.equal((await send({ target: 50, ff: 1 })).payload.ff, 11);
  assert.equal((await send({ target: null, ff: 2 })).payload.ff, 12);
  assert.equal((await send({ target: null })).payload.ff, null);
});

test("the dialog's fit gives a table, or points at the mistake", async () => {
  const fit = async (values) => {
    const options = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ values }),
    };
    return (await fetch(`${red.url}/loopwright/curve/fit`, options)).json();
  };
  const { table, maxError } = await fit({ expression: "x^2/100", segments: "1" });
  assert.deepEqual([table, maxError], ["0\t0\n100\t100", 25]);
  assert.equal((await fit({ expression: "2*foo(x)" })).position, 2);
  assert.match((await fit({ fitSource: "points", points: "0 0\n1 x" })).message, /line/);
});

test("in the example, the loop answers alike at low and high flow", async () => {
  const { nodes } = loadExamples().find(({ name }) => name === "Straighten a valve");
  const shapes = [];
  for (const [opStart, sp] of [
    [5, 10],
    [70, 80],
  ]) {
    const changes = {
      "curve-plant": { lockstep: true, duration: 40, opStart },
      "curve-pid": { sp },
      "curve-scans": { type: "sink" },
    };
    await red.deploy(
      nodes.filter(({ type }) => type !== "tab").map(({ z: _z, ...node }) => ({ ...node, ...changes[node.id] })),
    );
    const scans = red.received("curve-scans");
    await until(() => scans.length >= 80);
    shapes.push(scans.slice(0, 80).map(({ payload }) => (payload.pv - opStart) / (sp - opStart)));
    assert.deepEqual(red.errors, []);
    await red.clear();
  }
  assertNear(shapes[0][79], 1, 0.02);
  for (const [i, share] of shapes[0].entries()) assertNear(shapes[1][i], share, 1e-6);
});

test("a node that cannot start lets no unconverted signal through", async () => {
  await red.deploy([curve({ use: "valve", opSafe: "shut", signals: { op: "valve" } }), OUT]);
  assert.deepEqual((await send({ pv: 1, valve: 50 })).payload, { pv: 1, valve: null });
  await red.redeploy({ c: { use: "vlave", signals: {} } });
  assert.deepEqual((await send({ sp: 1, op: 50 })).payload, { sp: 1, op: null });
});
