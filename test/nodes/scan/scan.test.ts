import assert from "node:assert/strict";
import { test } from "node:test";
import { listenTo, runBroker } from "../../support/brokers.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";

const red = useNodeRed();
const flow = (settings) => [
  { id: "scan", type: "loopwright-scan", ...settings, wires: [["out"]] },
  { id: "out", type: "sink", wires: [] },
];

test("with only a period, it scans on a fixed grid and lets a silent value go stale", async () => {
  await red.deploy(flow({ period: 0.02 }));
  red.node("scan").receive({ topic: "oven/pv", payload: "21.5" });
  red.node("scan").receive({ payload: { target: 52 } });
  const stale = await until(() => red.received().find(({ quality }) => quality));
  const [first] = red.received();
  assert.deepEqual(first.payload, { time: first.payload.time, pv: 21.5, target: 52 });
  assert.deepEqual([first.period, first.topic], [0.02, undefined]);
  assert.deepEqual([stale.payload.pv, stale.payload.target, stale.quality], [null, 52, { pv: "stale" }]);
  for (const { payload } of red.received()) assert.equal((payload.time - first.payload.time) % 20, 0);
  await red.untilStatus("scan", /pv stale/);
});

test("a command passes through, and a stray topic reaches Catch nodes", async () => {
  await red.deploy(flow({ period: 1000, signals: [{ signal: "pv", topic: "oven/t" }] }));
  const [passed] = await red.send("scan", { command: { mode: "manual" } });
  assert.deepEqual(passed.command, { mode: "manual" });
  assert.deepEqual(await red.send("scan", { topic: "oven/T", payload: 1 }), []);
  assert.match(red.errors[0].message, /"oven\/T" holds no signal. This node takes: oven\/t/);
});

test("behind the core mqtt in node, a stored reading is not trusted and a live one is", async (t) => {
  const { url } = await runBroker(t);
  const { client } = await listenTo(t, url);
  await client.publishAsync("oven/pv", "20", { retain: true, qos: 1 });
  await red.deploy([
    { id: "core", type: "mqtt-broker", broker: url, protocolVersion: 4 },
    { id: "in", type: "mqtt in", broker: "core", topic: "oven/+", datatype: "buffer", wires: [["scan"]] },
    ...flow({ period: 0.02, loop: "oven", timeout: 600 }),
  ]);
  assert.deepEqual((await until(() => red.received()[0])).quality, { pv: "retained" });
  await client.publishAsync("oven/pv", "21", { retain: true });
  const live = await until(() => red.received().find(({ payload }) => payload.pv === 21));
  assert.deepEqual([live.topic, live.retain, live.quality], ["oven", undefined, undefined]);
  await red.clear();
});

test("the example gathers all three of its signals", async () => {
  const { nodes } = loadExamples().find(({ name }) => name === "Gather values into scans");
  await red.deploy(nodes.map((node) => (node.type === "debug" ? { ...node, type: "sink" } : node)));
  const { payload } = await until(() => red.received("lw-gather-debug").find(({ quality }) => !quality));
  assert.deepEqual(payload, { time: payload.time, pv: 41.9, applied: 30, target: 52 });
  assert.deepEqual(red.errors, []);
});
