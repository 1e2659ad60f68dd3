import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { LIMIT_NODES } from "../../../nodes/shared/opcua/requests.ts";
import { loadStack } from "../../../nodes/shared/opcua/stack.ts";
import { lookalikesIn } from "../../../nodes/shared/opcua/tag.ts";
import { CHROMIUM, launchBrowser, openEditor } from "../../support/browser.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { startTagServer } from "../../support/plc.ts";
import { freePort, until } from "../../support/waiting.ts";

let server;
before(async () => {
  server = await startTagServer();
});
const red = useNodeRed();
after(() => server.stop());

const tag = (loop, signal, name = `${loop}.${signal}`, rest = {}) => ({
  loop,
  signal,
  nodeId: `ns=1;s=${name}`,
  ...rest,
});
const connection = (rest = {}) => ({
  id: "plc",
  type: "loopwright-opcua",
  endpoint: server.endpoint,
  fingerprint: server.fingerprint,
  ...rest,
});
const reader = (tags, rest = {}) => ({
  id: "read",
  type: "loopwright-opcua-read",
  connection: "plc",
  period: 0.05,
  tags,
  wires: [["scans"]],
  ...rest,
});
const writer = (tags, rest = {}) => ({
  id: "write",
  type: "loopwright-opcua-write",
  connection: "plc",
  tags,
  wires: [["out"]],
  ...rest,
});
const sink = (id) => ({ id, type: "sink", wires: [] });

async function deployWriter(tags) {
  await red.deploy([connection(), writer(tags), sink("out")]);
  await red.untilStatus("write", /^connected/);
  await server.ask("writes");
}

/** Sends messages in one tick, and gives the write requests that the server then saw, each as { tag: value }. */
async function write(...messages) {
  const count = red.received().length + messages.length;
  // A long period, so that a slow machine does not make the values stale.
  for (const message of messages) red.node("write").receive({ period: 60, ...message });
  await until(() => red.received().length === count);
  return (await server.ask("writes")).map((items) => Object.fromEntries(items.map(({ tag, value }) => [tag, value])));
}
const tagsIn = (requests) => requests.map((request) => Object.keys(request).join(" "));
const nextScan = (matches) => {
  const from = red.received("scans").length;
  return until(() => red.received("scans").slice(from).find(matches), String(matches));
};

test("each loop gets its own scan, with bad tags null and the reason given", async () => {
  const tags = [
    tag("a", "pv", "Double"),
    tag("b", "pv", "Broken"),
    tag("a", "track", "Boolean"),
    tag("", "mode", "String"),
  ];
  await red.deploy([connection(), reader(tags, { lateAfter: 60 }), sink("scans")]);
  // The first connection makes a key, which can take longer than scans wait for it.
  await until(() => red.received("scans").filter(({ payload }) => payload.mode).length >= 3);
  const [a, b, unnamed] = red.received("scans").slice(-3);
  const { time } = a.payload;
  assert.ok(Math.abs(time - Date.now()) < 60_000);
  assert.deepEqual([a.topic, a.payload, a.period, a.quality], ["a", { time, pv: 7, track: true }, 0.05, undefined]);
  assert.deepEqual(Object.keys(a.sourceTime), ["pv", "track"]);
  assert.deepEqual([b.topic, b.payload, b.quality], ["b", { time, pv: null }, { pv: "BadSensorFailure" }]);
  assert.deepEqual([unnamed.topic, unnamed.payload], [undefined, { time, mode: "auto" }]);
  await red.untilStatus("read", /1 of 4 bad/);
  assert.deepEqual(
    red.logs.filter(({ id }) => id === "read").map(({ text }) => text),
    ["ns=1;s=Broken reads as null: BadSensorFailure"],
  );
});

test("with an output for each loop, a scan leaves by its own loop's output alone", async () => {
  const tags = [
    tag("b", "pv", "Double"),
    tag("a", "pv", "Broken"),
    tag("b", "track", "Boolean"),
    tag("", "pv", "Double"),
  ];
  const sinks = ["first", "second", "third"];
  const wires = sinks.map((id) => [id]);
  await red.deploy([connection(), reader(tags, { outputPerLoop: true, wires }), ...sinks.map(sink)]);
  await until(() => red.received("third").length >= 3);
  const topics = sinks.map((id) => [...new Set(red.received(id).map(({ topic }) => topic))]);
  assert.deepEqual(topics, [["b"], ["a"], [undefined]]);
  assert.equal(new Set(sinks.map((id) => red.received(id)[0]._msgid)).size, 3);
});

test("null scans keep coming while the server is frozen, and time never runs backwards", async (t) => {
  await red.deploy([connection({ timeout: 60 }), reader([tag("a", "pv", "Double")]), sink("scans")]);
  await nextScan(({ payload }) => payload.pv === 7);
  server.freeze();
  t.after(() => server.thaw());
  for (let i = 0; i < 3; i++)
    await nextScan(({ payload, quality }) => payload.pv === null && quality.pv === "BadTimeout");
  server.thaw();
  await nextScan(({ payload }) => payload.pv === 7);
  const times = red.received("scans").map(({ payload }) => payload.time);
  assert.ok(times.slice(1).every((time, i) => time > times[i] && (time - times[i]) % 50 === 0));
});

test("nodes share one connection through many deploys, and it ends with its last user", async () => {
  const nodes = [
    connection(),
    reader([tag("a", "pv", "Double")]),
    writer([tag("a", "op")]),
    sink("scans"),
    sink("out"),
  ];
  for (let i = 0; i < 4; i++) {
    await red.deploy(nodes);
    if (i % 2 === 1) await nextScan(({ payload }) => payload.pv === 7);
  }
  await until(async () => (await server.ask("connections")).modes.length === 1, "one connection", 10);
  assert.deepEqual(await server.ask("connections"), { modes: [3], sessions: 1 });
  await red.deploy([connection()], "nodes");
  await until(async () => (await server.ask("connections")).modes.length === 0);
});

test("loops that arrive together share a request, within limits, and their heartbeats follow", async () => {
  const limits = { min: "0", max: "80,5" };
  await deployWriter(
    ["a", "b", "c"].flatMap((loop) => [
      tag(loop, "op", undefined, limits),
      tag(loop, "Heartbeat", `${loop}.heartbeat`),
    ]),
  );
  const requests = await write(
    { topic: "a", payload: { op: 12.5, pv: 3 } },
    { topic: "b", payload: { op: 140 } },
    { topic: "c", payload: { op: "-3" } },
    { topic: "elsewhere", payload: { op: 1 } },
  );
  assert.deepEqual(requests, [
    { "a.op": 12.5, "b.op": 80.5, "c.op": 0 },
    { "a.heartbeat": 1, "b.heartbeat": 1, "c.heartbeat": 1 },
  ]);
  const { payload, details } = red.received().find(({ topic }) => topic === "b");
  assert.deepEqual(payload, { op: 140 });
  assert.deepEqual(details["opcua-write"].writes, [
    { signal: "op", nodeId: "ns=1;s=b.op", status: "Good", value: 80.5, limited: true },
    { signal: "heartbeat", nodeId: "ns=1;s=b.heartbeat", status: "Good", value: 1 },
  ]);
  assert.deepEqual(red.errors, []);
});

test("only what the scan holds is written, and only a live output advances the heartbeat", async () => {
  await deployWriter([
    tag("a", "op"),
    tag("a", "mode", "String"),
    tag("a", "alarm", "ReadOnly"),
    tag("a", "heartbeat"),
  ]);
  for (const [message, expected] of [
    [{ payload: { op: 1, mode: "auto" } }, ["a.op String", "a.heartbeat"]],
    [{ payload: { op: 1 }, quality: { op: "held" } }, ["a.op"]],
    [{ payload: { op: 0 }, quality: { op: "safe" } }, ["a.op", "a.heartbeat"]],
    [{ payload: { op: null, mode: "auto" } }, ["String"]],
    [{ payload: { mode: "auto" } }, ["String"]],
    [{ payload: { op: 5 }, command: { to: "pid", mode: "auto" } }, []],
  ] as const) {
    assert.deepEqual(tagsIn(await write({ topic: "a", ...message })), expected, JSON.stringify(message));
  }
  assert.deepEqual(red.errors, []);
  for (const op of [Number.NaN, Infinity, "", "open", true, [1], {}]) {
    assert.deepEqual(await write({ topic: "a", payload: { op } }), []);
    assert.match(red.errors.pop().message, /^op is .*, but must be a finite number/);
  }
  assert.deepEqual(tagsIn(await write({ topic: "a", payload: { op: 1, alarm: true } })), [
    "a.op ReadOnly",
    "a.heartbeat",
  ]);
  assert.match(red.errors.pop().message, /alarm true to ns=1;s=ReadOnly failed with BadNotWritable/);
});

test("a supervisory setpoint is an output too", async () => {
  await deployWriter([tag("a", "spCommand", "a.op"), tag("a", "target", "b.op"), tag("a", "heartbeat")]);
  assert.deepEqual(tagsIn(await write({ topic: "a", payload: { spCommand: 4 } })), ["a.op", "a.heartbeat"]);
  assert.deepEqual(tagsIn(await write({ topic: "a", payload: { target: 4 } })), ["b.op"]);
});

test("both halves of a split range are outputs, and what is only shown is not", async () => {
  await deployWriter([
    tag("a", "opLow", "a.op"),
    tag("a", "opHigh", "b.op"),
    tag("a", "pv", "c.op"),
    tag("a", "heartbeat"),
  ]);
  const sent = async (payload) => tagsIn(await write({ topic: "a", payload }));
  assert.deepEqual(await sent({ opLow: 0, opHigh: 5, pv: null }), ["a.op b.op", "a.heartbeat"]);
  assert.deepEqual(await sent({ opLow: true, opHigh: 5, pv: 1 }), ["b.op c.op"]);
});

test("two nodes that keep writing one tag are reported, by any spelling and connection, but not taking turns", async () => {
  const level = (nodeId) => [{ signal: "op", nodeId }];
  await red.deploy([
    connection(),
    connection({ id: "second" }),
    writer(level("ns=2;s=Level")),
    writer(level("nsu=urn:plant%3B50%25;s=Level"), { id: "rival", name: "Spare", connection: "second" }),
    writer(level("ns=3;s=Level"), { id: "namesake" }),
    writer(level("ns=2;s=Level"), { id: "dry", dryRun: true }),
    sink("out"),
  ]);
  for (const id of ["write", "rival"]) await red.untilStatus(id, /^connected/);
  // Each tag gets the value that it has, which other tests read.
  const feed = async (ids: string[], times: number) => {
    for (const id of Array(times).fill(ids).flat()) {
      const count = red.received().length;
      red.node(id).receive({ payload: id === "namesake" ? 2 : 1, period: 60 });
      await until(() => red.received().length > count);
    }
  };
  const warnings = () => red.logs.filter(({ id }) => id === "write").map(({ text }) => text);
  await feed(["write", "write", "rival", "rival"], 3);
  await feed(["write"], 2);
  await feed(["write", "namesake", "dry"], 4);
  assert.deepEqual(warnings(), []);
  await feed(["write", "rival"], 5);
  await red.untilStatus("write", /two writers/);
  assert.equal(warnings().length, 1);
  assert.match(warnings()[0], /"Spare" \(rival\) writes ns=2;s=Level too/);
  await feed(["write"], 4);
  await red.untilStatus("write", /^connected/);
  assert.deepEqual(red.errors, []);
});

test("a tag with no loop takes bare values, serves one topic and refuses a second", async () => {
  await deployWriter([{ signal: "op", nodeId: "ns=1;s=a.op" }]);
  assert.deepEqual(await write({ payload: "4" }), [{ "a.op": 4 }]);
  assert.deepEqual(await write({ topic: "oven/op", payload: 5 }), [{ "a.op": 5 }]);
  assert.deepEqual(await write({ topic: "oven", payload: { op: 6 } }), [{ "a.op": 6 }]);
  assert.deepEqual(await write({ topic: "kiln", payload: { op: 7 } }), []);
  assert.deepEqual(
    red.errors.map(({ code }) => code),
    ["second-loop"],
  );
});

test("with no server, every write reaches Catch nodes at once, and the log gets one line", async () => {
  const endpoint = `opc.tcp://127.0.0.1:${await freePort()}`;
  const nodes = [connection({ endpoint }), writer([tag("a", "op")]), sink("out")];
  await red.deploy(nodes);
  await red.untilStatus("write", /disconnected/);
  const send = (op) => red.send("write", { topic: "a", payload: { op } });
  for (let op = 0; op < 20; op++) assert.equal((await send(op)).length, 1);
  assert.equal(red.logs.length, 1);
  assert.match(red.logs[0].text, /Cannot connect to .*ECONNREFUSED/);

  await red.deploy([...nodes, { id: "catch", type: "catch", wires: [["caught"]] }, sink("caught")], "nodes");
  await send(20);
  const [{ error }] = red.received("caught");
  assert.match(error.message, /op 20 to ns=1;s=a.op failed with BadNotConnected/);
  assert.equal(error.source.id, "write");
});

test("a write that keeps failing is logged once, and shows in the status until it is mended", async () => {
  await deployWriter([tag("a", "op", "Byte")]);
  for (const op of [256, 257, 258]) assert.deepEqual(await write({ topic: "a", payload: { op } }), []);
  assert.deepEqual([red.errors.length, red.logs.length], [3, 1]);
  assert.match(red.logs[0].text, /BadOutOfRange: a tag of type Byte takes 0 to 255/);
  await red.untilStatus("write", /BadOutOfRange/);
  assert.deepEqual(await write({ topic: "a", payload: { op: 254.6 } }), [{ Byte: 255 }]);
  await red.untilStatus("write", /^connected/);
});

const PER_CENT = { rawLow: 0, rawHigh: 27648, scaledLow: 0, scaledHigh: 100 };
const LEVEL = "nsu=urn:plant%3B50%25;s=Level";
const lastWrites = () => red.received().at(-1).details["opcua-write"].writes;
const untilItems = (counts) =>
  until(async () => String(await server.ask("subscriptions")) === String(counts), `subscriptions of ${counts}`);
const subscriber = (tags, rest = {}) => reader(tags, { method: "subscribe", period: 0.1, lateAfter: 60, ...rest });

for (const method of ["poll", "subscribe"]) {
  test(`${method}: elements, scales and URIs are read in parts, and a bad tag spoils no other`, async (t) => {
    await server.ask(`limit 3 ${method === "poll" ? 0 : 3}`);
    t.after(() => server.ask("limit 10000 10000"));
    const tags = [
      tag("", "second", "Counts", { index: 1 }),
      tag("", "flag", "Flags", { index: "1" }),
      tag("", "wide", "Wide", { index: 1 }),
      tag("", "brackets", '"DB"."x"[1]'),
      tag("", "falling", "Counts", { index: 2, rawLow: 10, rawHigh: 50, scaledLow: 200, scaledHigh: "-40,0" }),
      { signal: "level", nodeId: LEVEL },
      { signal: "unescaped", nodeId: "nsu=urn:other;s=Level" },
      { signal: "elsewhere", nodeId: "nsu=urn:nowhere;s=Level" },
      tag("", "beyond", "Counts", { index: 3 }),
      tag("", "letter", "String", { index: 0 }),
      tag("", "scaledFlag", "Boolean", PER_CENT),
      tag("", "doubtful", "Doubtful"),
    ];
    await red.deploy([connection(), subscriber(tags, { method }), sink("scans")]);
    const { payload, quality } = await nextScan((scan) => !/Waiting|NotConn/.test(JSON.stringify(scan.quality)));
    assert.deepEqual(
      Object.entries(payload).filter(([signal, value]) => signal !== "time" && value !== null),
      Object.entries({ second: 20, flag: true, wide: 2, brackets: 11, falling: 80, level: 1, unescaped: 2 }),
    );
    assert.deepEqual(quality, {
      elsewhere: "BadNodeIdUnknown",
      beyond: "BadIndexRangeNoData",
      letter: "BadIndexRangeNoData",
      scaledFlag: "not a number to scale",
      doubtful: "UncertainLastUsableValue",
    });
    // A limit that is stated is never exceeded. One that is not is found out.
    assert.equal((await server.ask("refusals")) > 0, method === "poll");
  });
}

test("a subscription follows changes, and tags that come, go and come back", async () => {
  await server.ask("set Steady 5");
  await red.deploy([connection(), subscriber([tag("", "pv", "Steady"), tag("", "late", "Late")]), sink("scans")]);
  await nextScan(({ payload, quality }) => payload.pv === 5 && quality.late === "BadNodeIdUnknown");
  await server.ask("set Late 1");
  await nextScan(({ payload }) => payload.late === 1);
  await server.ask("set Late 1 BadSensorFailure");
  await nextScan(({ quality }) => quality?.late === "BadSensorFailure");
  await server.ask("remove Late");
  await nextScan(({ quality }) => quality?.late?.startsWith("BadNodeId"));
  await server.ask("set Late 2");
  await nextScan(({ payload }) => payload.late === 2);
  const scans = red.received("scans").map(({ payload }) => payload);
  assert.ok(scans.every(({ pv, time }) => pv === 5 && (time - scans[0].time) % 100 === 0));
  await untilItems([2]);
});

test("a subscription is there exactly once after each kind of loss, and goes with its node", async () => {
  await server.ask("set Steady 0");
  const others = [connection(), writer([tag("a", "op")]), sink("scans")];
  await red.deploy([...others, subscriber([tag("", "pv", "Steady")])]);
  await nextScan(({ payload }) => payload.pv === 0);
  for (const [index, loss] of ["dropSubscriptions", "skipMessage", "dropSessions"].entries()) {
    await server.ask(loss);
    await nextScan(({ payload }) => payload.pv === null);
    await server.ask(`set Steady ${index + 1}`);
    await nextScan(({ payload }) => payload.pv === index + 1);
    await untilItems([1]);
  }
  await red.deploy([...others, subscriber([tag("", "pv", "Steady"), tag("", "sp", "Float")])], "nodes");
  await untilItems([2]);
  await red.deploy(others, "nodes");
  await untilItems([]);
  assert.equal((await server.ask("connections")).sessions, 1);
});

test("an unchanged value stays good, but a silent subscription turns bad and is connected anew", async () => {
  await server.ask("set Steady 5");
  const node = subscriber([tag("", "pv", "Steady")], { lateAfter: 0.5 });
  await red.deploy([connection({ timeout: 1.5 }), node, sink("scans")]);
  await until(() => red.received("scans").length >= 12);
  await nextScan(({ payload }) => payload.pv === 5);
  await server.ask("muteSubscriptions");
  await nextScan(({ payload, quality }) => payload.pv === null && quality.pv === "BadTimeout");
  await red.untilStatus("read", /no answer/);
  await nextScan(({ payload }) => payload.pv === 5);
  assert.ok(red.logs.some(({ text }) => /subscription was silent/.test(text)));
  await untilItems([1]);
});

test("reads and writes follow a namespace that moves, and no write goes to its old place", async () => {
  const tags = [{ signal: "op", nodeId: LEVEL }];
  await deployWriter(tags);
  await write({ payload: 10 });
  await server.ask("swapNamespaces");
  await write({ payload: 20 });
  assert.deepEqual(await server.ask("levels"), [10, 20]);

  const polled = reader(tags, { id: "poll", lateAfter: 60, wires: [["polled"]] });
  await red.deploy([connection(), subscriber(tags), polled, sink("scans"), sink("polled")]);
  await nextScan(({ payload }) => payload.op === 20);
  await server.ask("swapNamespaces");
  await nextScan(({ payload }) => payload.op === 10);
  await until(() => red.received("polled").at(-1).payload.op === 10);
  assert.ok(red.received("polled").every(({ payload }) => payload.op !== null));
  await untilItems([1]);
});

test("elements and scaled values are written in parts, each once, and neighbours are left alone", async (t) => {
  await server.ask("limit 2 0");
  t.after(() => server.ask("limit 10000 10000"));
  const tags = [
    tag("", "first", "Counts", { index: 0, ...PER_CENT }),
    tag("", "third", "Counts", { index: 2, ...PER_CENT, rawLow: 100, rawHigh: 0, max: 71 }),
    tag("", "flag", "Flags", { index: 0 }),
    tag("", "wide", "Wide", { index: 0 }),
    tag("", "full", "UInt16", PER_CENT),
    tag("", "beyond", "Counts", { index: 3 }),
  ];
  const back = [0, 1, 2].map((index) => tag("", `count${index}`, "Counts", { index }));
  await red.deploy([connection(), writer(tags), reader([...back, tags[2], tags[3]]), sink("out"), sink("scans")]);
  await red.untilStatus("write", /^connected/);
  await write({ payload: { first: 33.3, third: 90, flag: true, wide: -5, full: 130, beyond: 1 } });
  assert.deepEqual(
    lastWrites().map(({ index, status, raw, limited }) => [index, status, raw, limited]),
    [
      [0, "Good", 9207, undefined],
      [2, "Good", 29, true],
      [0, "Good", undefined, undefined],
      [0, "Good", undefined, undefined],
      [undefined, "Good", 27648, true],
      [3, "BadIndexRangeNoData", undefined, undefined],
    ],
  );
  assert.equal(lastWrites()[1].value, 71);
  assert.match(red.errors.pop().message, /beyond 1 to element 3 of ns=1;s=Counts failed with BadIndexRangeNoData/);
  const { payload } = await nextScan((scan) => scan.payload.count0 === 9207 && scan.payload.wide === -5);
  assert.deepEqual([payload.count1, payload.count2, payload.flag], [20, 29, true]);
  assert.deepEqual(tagsIn(await write({ payload: { first: 1, wide: 1, full: 1 } })), ["Counts Wide", "UInt16"]);
});

test("writes are split to the limit that the server states, with no request refused", async (t) => {
  // The three limits themselves are read in one request.
  await server.ask("limit 3 3");
  t.after(() => server.ask("limit 10000 10000"));
  await deployWriter(["Byte", "Int16", "Int32", "Float"].map((name) => tag("", name, name)));
  const requests = await write({ payload: { Byte: 1, Int16: 2, Int32: 3, Float: 4 } });
  assert.deepEqual(requests, [{ Byte: 1, Int16: 2, Int32: 3 }, { Float: 4 }]);
  assert.equal(await server.ask("refusals"), 0);
  const { VariableIds } = await loadStack();
  const limit = (name) => `ns=0;i=${VariableIds[`Server_ServerCapabilities_OperationLimits_Max${name}`]}`;
  assert.deepEqual(LIMIT_NODES, {
    read: limit("NodesPerRead"),
    write: limit("NodesPerWrite"),
    monitor: limit("MonitoredItemsPerCall"),
  });
});

test("a tag that two rows spell differently is written by neither, and its namesake elsewhere is", async () => {
  const level = (loop, namespace) => ({ loop, signal: "op", nodeId: `${namespace};s=Level` });
  await deployWriter([level("a", "ns=2"), level("b", "ns=3"), level("c", "nsu=urn:other")]);
  const sent = [];
  for (const topic of ["a", "b", "c"]) sent.push((await write({ topic, payload: { op: 5 } })).length);
  assert.deepEqual([sent[0] + sent[1], sent[2]], [1, 0]);
  const errors = red.errors.splice(0).map(({ message }) => message);
  assert.equal(errors.length, 2);
  for (const error of errors) assert.match(error, /Level failed with BadConfigurationError: another row names/);
  const spellings = ["ns=2;i=7", "nsu=urn:x;i=007", "element 1 of ns=2;i=7", "ns=2;i=70"];
  assert.deepEqual([...lookalikesIn(spellings).keys()], spellings.slice(0, 2));
});

async function reconnect() {
  const lines = () => red.logs.filter(({ text }) => text.startsWith("Lost")).length;
  const lost = lines();
  await server.ask("dropSessions");
  await until(() => lines() > lost);
  await red.untilStatus("write", /^connected/);
}

test("a value in the dead band still earns its heartbeat, and is written after a reconnection", async () => {
  await deployWriter([tag("a", "op", undefined, { deadBand: 1 }), tag("a", "heartbeat")]);
  const sent = async (op, rest = {}) => tagsIn(await write({ topic: "a", payload: { op }, ...rest }));
  assert.deepEqual(await sent(50), ["a.op", "a.heartbeat"]);
  assert.deepEqual(await sent(50.5), ["a.heartbeat"]);
  assert.equal(lastWrites()[0].status, "in dead band");
  assert.deepEqual(await sent(50.5, { quality: { op: "held" } }), []);
  assert.deepEqual(await sent(50.5, { quality: { op: "safe" } }), ["a.op", "a.heartbeat"]);
  await reconnect();
  assert.deepEqual(await sent(50.5), ["a.op", "a.heartbeat"]);
  await server.ask("set a.op 0");
  await until(async () => (await sent(50.5)).includes("a.op"), "a value changed by another hand to be put back");
  assert.deepEqual(red.errors, []);
});

test("a rate limit starts from the server's value, and never slows a safe or a tracking output", async () => {
  await server.ask("set Ramp 400");
  const scale = { rawLow: 0, rawHigh: 1000, scaledLow: 0, scaledHigh: 100 };
  await deployWriter([tag("a", "op", "Ramp", { maxRate: 0.05, ...scale })]);
  const sent = async (payload, rest = {}) => (await write({ topic: "a", payload, ...rest }))[0].Ramp;
  // One period of 60 s allows 3 %.
  assert.equal(await sent({ op: 90 }), 430);
  assert.deepEqual([lastWrites()[0].value, lastWrites()[0].rateLimited], [43, true]);
  assert.equal(await sent({ op: 0 }, { quality: { op: "safe" } }), 0);
  assert.equal(await sent({ op: 70, track: true }), 700);
  assert.equal(await sent({ op: 20, applied: 20, mode: "track" }), 200);
  assert.ok((await sent({ op: 90, applied: 20, mode: "track" })) < 260);
  await server.ask("set Ramp 800");
  await reconnect();
  assert.equal(await sent({ op: 0 }), 770);
});

test("a dry run reports what would happen, and writes nothing", async () => {
  const tags = [
    tag("a", "op", undefined, { max: 80 }),
    tag("a", "heartbeat"),
    ...["ReadOnly", "Missing", "Byte"].map((name) => tag("a", name, name)),
  ];
  await red.deploy([connection(), writer(tags, { dryRun: true }), sink("out")]);
  await red.untilStatus("write", /DRY RUN: no writes/);
  await server.ask("writes");
  assert.deepEqual(await write({ topic: "a", payload: { op: 95, ReadOnly: 1, Missing: 1, Byte: 300 } }), []);
  assert.deepEqual(
    lastWrites().map(({ status }) => status),
    ["dry run", "BadNotWritable", "BadNodeIdUnknown", "BadOutOfRange", "dry run"],
  );
  assert.equal(lastWrites()[0].value, 80);
  assert.equal(red.errors.length, 1);
  await red.untilStatus("write", /DRY RUN: BadNotWritable/);
});

test("tag tables that cannot work are refused by name", async () => {
  for (const [node, message] of [
    [reader([tag("a", "pv"), tag("a", "pv", "Float")]), /signal "pv" twice in loop "a"/],
    [reader([tag("a", "time")]), /cannot have a signal called "time"/],
    [reader([tag("a", "__proto__")]), /row 1: signal/],
    [reader([{ signal: "pv", nodeId: "Oven.pv" }]), /row 1: nodeId is "Oven.pv", but must look like/],
    [writer([tag("a", "op"), tag("b", "op", "a.op")]), /"ns=1;s=a.op" twice/],
    [writer([tag("a", "op", "a.op", { min: 5, max: 1 })]), /min of 5/],
    [reader([tag("a", "pv", "Int16", { rawHigh: 10 })]), /needs all of raw low/],
    [reader([tag("a", "pv", "Int16", { ...PER_CENT, rawHigh: 0 })]), /each low must differ/],
    [reader([tag("a", "pv", "Counts", { index: 1.5 })]), /index is 1.5, but must be a whole number/],
    [writer([tag("a", "op", "Int16", { ...PER_CENT, min: 120 })]), /min of 120.*max of 100/],
    [writer([tag("a", "op"), tag("a", "heartbeat", undefined, { deadBand: 2 })]), /only counts/],
    [writer([tag("a", "op"), tag("", "heartbeat")]), /heartbeat with no loop, but no output/],
  ]) {
    await red.deploy([connection(), node]);
    assert.match(red.logs.pop().text, message);
  }
});

test("a server is trusted from the dialog, and a login is kept as a credential", { skip: CHROMIUM.skip }, async (t) => {
  await red.deploy([
    connection({ fingerprint: undefined }),
    reader([tag("a", "pv", "Double")]),
    writer([tag("a", "op"), tag("a", "heartbeat")]),
  ]);
  await red.untilStatus("read", /server not trusted/);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const editor = await openEditor(browser, red.url);
  const trust = editor.page.getByRole("button", { name: "Trust this certificate" });
  const look = async () => {
    await editor.page.getByRole("button", { name: "Show certificate" }).click();
    await editor.page.getByText(`SHA-256: ${server.fingerprint}`).waitFor();
  };
  await editor.open("plc");
  await look();
  assert.equal(await editor.field("fingerprint").inputValue(), "");
  await editor.field("endpoint").fill(`${server.endpoint}/other`);
  assert.equal(await trust.count(), 0);
  await editor.field("endpoint").fill(server.endpoint);
  await look();
  await trust.click();
  await editor.field("user").fill("operator");
  await editor.field("password").fill("wrong");
  await editor.done();
  await editor.deploy();
  await red.untilStatus("read", /login refused/);

  await editor.open("plc");
  await editor.field("password").fill("secret");
  await editor.done();
  await editor.deploy();
  await red.untilStatus("read", /^connected/);
  assert.doesNotMatch(await (await fetch(`${red.url}/flows`)).text(), /secret|operator/);
  assert.deepEqual(editor.problems, []);
});
