import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import type { Socket } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { shareOf } from "../../../lib/monitoring/watch/shares.ts";
import { flowLoop, START, STICKY } from "../../lib/monitoring/small-plant.ts";
import { assertNear } from "../../support/assert.ts";
import { listenTo, mosquitto, runBroker } from "../../support/brokers.ts";
import { findProgram } from "../../support/environment.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { startNodeRedProcess } from "../../support/node-red-process.ts";
import { until } from "../../support/waiting.ts";

const red = useNodeRed();
const SINKS = ["ranking", "findings", "csv", "page"];
const PLANT = {
  sticky: STICKY,
  healthy: { seed: 2 },
  "a/swing": { seed: 3, swing: 2 },
  "b swing": { seed: 4, swing: 3 },
};

const monitor = (settings = {}) => [
  { id: "m", type: "loopwright-monitor", interval: 0, wires: SINKS.map((id) => [id]), ...settings },
  ...SINKS.map((id) => ({ id, type: "sink" })),
];

function feed(seconds: number, loops: object = PLANT, id = "m") {
  for (const [topic, options] of Object.entries(loops)) {
    const next = flowLoop(options);
    for (let second = 0; second < seconds; second++) red.node(id).receive({ topic, payload: next() });
  }
}

async function ask(command: object = { report: true }, id = "m") {
  const { length } = red.received("ranking");
  red.node(id).receive({ command });
  return (await until(() => red.received("ranking")[length])).payload;
}

const kindsOf = ({ loops }) =>
  Object.fromEntries(loops.map(({ loop, findings }) => [loop, findings.map(({ kind }) => kind)]));

function example(name: string, changes = {}) {
  return loadExamples()
    .find((candidate) => candidate.name === name)
    .nodes.map((node) => (["debug", "file"].includes(node.type) ? { id: node.id, z: node.z, type: "sink" } : node))
    .map((node) => ({ ...node, ...changes[node.type] }));
}

test("it ranks a small plant, announces its findings, and keeps them over a deploy and a restart", async () => {
  await red.deploy(
    monitor({
      facts: [
        { loop: "*", opMin: 0, opMax: 100 },
        { loop: "B*", importance: "2,5" },
      ],
    }),
  );
  feed(1700);
  const ranking = await ask();
  assert.deepEqual(
    ranking.loops.map(({ loop }) => loop),
    ["b swing", "sticky", "a/swing", "healthy"],
  );
  assert.ok(kindsOf(ranking).sticky.includes("stiction"));
  assert.deepEqual(kindsOf(ranking).healthy, []);
  assert.deepEqual(
    ranking.groups.map(({ loops }) => loops),
    [["b swing", "a/swing"]],
  );
  assert.ok(red.received("findings").some(({ topic, payload }) => topic === "sticky" && payload.state === "raised"));
  assert.match((await until(() => red.received("page")[0])).payload, /Sticky valve/);
  assert.equal(red.received("csv")[0].payload.trim().split("\r\n").length, 5);
  await red.untilStatus("m", /check 3 of 4/);

  await red.redeploy();
  assert.deepEqual(await ask(), ranking);

  // A node with another id has nothing in memory, as after a restart.
  const folder = join(red.userDir, "loopwright", "state");
  const saved = readFileSync(join(folder, "m.jsonl"), "utf8");
  writeFileSync(join(folder, "again.jsonl"), saved);
  writeFileSync(join(folder, "cut.jsonl"), saved.replace("sticky", "stick"));
  await red.redeploy({ m: { id: "again" } });
  assert.deepEqual(await ask({ report: true }, "again"), ranking);
  assert.equal(existsSync(join(folder, "m.jsonl")), false);

  await red.redeploy({ again: { id: "cut" } });
  assert.equal((await ask({ report: true }, "cut")).counts.loops, 0);
  assert.match(red.logs.at(-1).text, /cut short or damaged/);
  assert.ok(readdirSync(folder).some((file) => file.endsWith(".unused")));
  assert.deepEqual(red.errors, []);
});

test("scans, JSON text, bare values and a historian's rows give the same result", async () => {
  await red.deploy(monitor({ signals: { op: "OUT" }, modeAuto: "4" }));
  const next = flowLoop(STICKY);
  const node = red.node("m");
  for (let second = 0; second < 390; second++) {
    const { time, sp, pv, op } = next();
    const scan = { time, sp, pv, OUT: op, mode: second < 20 ? 1 : 4 };
    node.receive({ topic: "scan", payload: scan });
    node.receive({ topic: "loopwright/a%2Fb/scan", payload: Buffer.from(JSON.stringify(scan)) });
    node.receive({ payload: { time, "T1.SP": sp, "T1.PV": pv, T1_out: op, "T1.Mode": scan.mode, other: 1 } });
    for (const key of ["pv", "sp", "OUT", "mode"])
      node.receive({ topic: `plant/F1/${key}`, time, payload: `${scan[key]}` });
  }
  const { loops, basis } = await ask({ audit: true });
  assert.deepEqual([basis, loops.map(({ loop }) => loop)], ["life", ["T1", "a/b", "plant/F1", "scan"]]);
  assert.equal(loops[0].totals.manualSeconds, 19);
  assert.ok(loops[0].findings.length > 0);
  for (const { findings, totals } of loops) assert.deepEqual([findings, totals], [loops[0].findings, loops[0].totals]);
});

test("routine steps give suggested settings, and show that the process has left its model", async () => {
  const model = { id: "model", type: "loopwright-model", name: "Old line", expression: "0.5*exp(-3s)/(4s+1)" };
  const tunings = [
    { loop: "changed", model: "old line" },
    { loop: "slow", model: "exp(-3s)/(4s+1)", kp: 0.15, ti: 6 },
  ];
  await red.deploy([model, ...monitor({ tunings })]);
  for (const [topic, next] of Object.entries({
    changed: flowLoop({ kp: 0.6, ti: 4 }),
    slow: flowLoop({ kp: 0.15, ti: 6 }),
  })) {
    for (let second = 0; second < 1000; second++) {
      red.node("m").receive({ topic, payload: next(second < 150 ? 50 : second < 600 ? 60 : 70) });
    }
  }
  const ranking = await ask({ audit: true });
  const [changed, slow] = ["changed", "slow"].map((name) => ranking.loops.find(({ loop }) => loop === name));
  assert.deepEqual(kindsOf(ranking).changed, ["model-mismatch"]);
  assertNear(changed.steps.drift.gainRatio, 2, 0.1);
  assert.ok(kindsOf(ranking).slow.includes("poor-tuning") && !kindsOf(ranking).slow.includes("model-mismatch"));
  assert.ok(slow.steps.assessment.suggested.kp > 0.3);

  await red.redeploy({ m: { tunings: [{ loop: "a", model: "New line" }] } });
  assert.match(red.logs.at(-1).text, /neither a model node's name nor a formula/);
  await red.deploy([]);
  await until(() => !existsSync(join(red.userDir, "loopwright", "state", "m.jsonl")));
});

test("bad input is refused by name, loops are capped, and idle ones expire", async () => {
  await red.deploy(monitor({ maxLoops: 2 }));
  const cases: [object, RegExp][] = [
    [{ topic: "a", payload: { time: START, pv: "high" } }, /pv is "high"/],
    [{ topic: "a", payload: { time: "noon", pv: 1 } }, /time is "noon"/],
    [{ topic: "a/flow", payload: 1 }, /must end in one of pv, sp, op, mode/],
    [{ topic: "a", payload: { flow: 1 } }, /no key/],
    [{ topic: "a", payload: '{"pv": 1' }, /not whole JSON/],
    [{ topic: "x".repeat(201), payload: { pv: 1 } }, /1 to 200 characters/],
    [{ command: { report: "pdf" } }, /json, csv, html/],
    [{ command: { forget: "nobody" } }, /being watched/],
    [{ topic: "__proto__", payload: { pv: 1, mode: "odd" } }, /modeAuto/],
    [{ topic: "third", payload: { pv: 1 } }, /maxLoops is 2/],
  ];
  for (const [index, [message, pattern]] of cases.entries()) {
    red.node("m").receive(message);
    assert.match((await until(() => red.errors[index])).message, pattern);
  }
  assert.equal((await ask()).counts.loops, 2);
  await red.send("m", { command: { forget: "a" } });
  assert.deepEqual(
    (await ask()).loops.map(({ loop }) => loop),
    ["__proto__"],
  );
  await red.redeploy({ m: { forgetAfter: 0.1 / 86_400 } });
  await until(async () => (await ask()).counts.loops === 0);
});

test("the example plant's sticky valve and over-tuned loop are found, and its healthy loop is left alone", async () => {
  await red.deploy(
    example("Find the loops to fix", {
      "loopwright-plant": { lockstep: true, duration: 1700 },
      "loopwright-monitor": { interval: 0.2 },
    }),
  );
  const isDone = ({ payload }) => payload.loops.filter(({ totals }) => totals.samples >= 1690).length === 3;
  const kinds = kindsOf((await until(() => red.received("triage-ranking").find(isDone))).payload);
  assert.ok(kinds.FIC101.includes("stiction"));
  assert.deepEqual([kinds.FIC102, kinds.FIC103], [["oscillation"], []]);
});

test("the example audit reports once, when its file ends", async () => {
  await red.deploy(example("Audit a historian file"));
  red.node("audit-start").receive({});
  assert.match((await until(() => red.received("audit-page")[0])).payload, /Loop audit/);
  const [{ payload }, ...more] = red.received("audit-ranking");
  assert.deepEqual(kindsOf(payload), { TIC201: ["oscillation"], LIC202: ["frozen-sensor"], FIC203: [] });
  assert.deepEqual([more, red.errors], [[], []]);
});

test("two Node-RED processes that share the loops through Mosquitto rank them as one does", {
  skip: findProgram("mosquitto").skip,
}, async (t) => {
  const { url } = await runBroker(t, mosquitto);
  const broker = { id: "broker", type: "loopwright-broker", url };
  const sharing = (share: number) => ({ broker: "broker", shares: 2, share });
  const other = await startNodeRedProcess({
    flows: [broker, { id: "o", type: "loopwright-monitor", interval: 0.2, ...sharing(2), wires: [] }],
  });
  t.after(() => other.stop());
  const alone = { id: "alone", type: "loopwright-monitor", interval: 0, wires: [["ranking"]] };
  await red.deploy([broker, alone, ...monitor(sharing(1))]);
  await Promise.all([other.untilLogged(/Connected to/), red.untilStatus("m", /waiting/)]);
  assert.equal(new Set(Object.keys(PLANT).map((loop) => shareOf(loop, 2))).size, 2);

  const { client } = await listenTo(t, url, "nothing");
  (client.stream as Socket).setNoDelay(true);
  for (const [loop, options] of Object.entries(PLANT)) {
    const next = flowLoop(options);
    const topic = `loopwright/${loop.replace("/", "%2F")}/scan`;
    for (let second = 1; second <= 1700; second++) {
      // Waiting for an acknowledgement now and then keeps the broker's queues short.
      await client.publishAsync(topic, JSON.stringify(next()), { qos: second % 50 === 0 ? 1 : 0 });
    }
  }
  feed(1700, PLANT, "alone");
  const essence = ({ loops, groups, counts }) =>
    JSON.stringify([
      counts,
      groups,
      loops.map(({ rank, loop, priority, findings, indices }) => [rank, loop, priority, findings, indices]),
    ]);
  const expected = await ask({ report: true }, "alone");
  assert.equal(expected.counts.needingAttention, 3);

  const dashboard = await listenTo(t, url, "loopwright/monitor/ranking");
  await until(
    () => dashboard.on("loopwright/monitor/ranking").some((ranking) => essence(ranking) === essence(expected)),
    "the other process's ranking",
  );
  await until(async () => essence(await ask()) === essence(expected), "this process's ranking");
  await red.untilStatus(
    "m",
    new RegExp(`(of|watching) ${Object.keys(PLANT).filter((loop) => shareOf(loop, 2) === 1).length}`),
  );

  await other.stop();
  await red.redeploy();
  await until(async () => essence(await ask()) === essence(expected), "the ranking from retained results");
  await client.publishAsync("loopwright/odd/health", '{"loop": "odd", "score": "<b>"}');
  assert.match((await until(() => red.errors[0])).message, /not a monitor's/);
});

test("the demo's example watches what an mqtt node publishes", async (t) => {
  const { url } = await runBroker(t);
  const flows = example("Monitor the demo", { "loopwright-broker": { url }, "loopwright-monitor": { interval: 0.1 } });
  await red.deploy([
    ...flows,
    { id: "out", type: "loopwright-mqtt", z: "watch-tab", broker: "watch-broker", interval: 0, wires: [] },
  ]);
  await red.untilStatus("out", /connected/);
  feed(11, { pi: {} }, "out");
  const { payload } = await until(() =>
    red.received("watch-ranking").find(({ payload }) => payload.loops[0]?.totals.samples === 10),
  );
  assert.deepEqual([payload.loops[0].loop, payload.loops[0].verdict], ["pi", "collecting"]);
});
