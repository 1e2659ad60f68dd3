import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { onEachBroker, runBroker } from "../../support/brokers.ts";
import { ROOT } from "../../support/environment.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { deviceExampleTest, deviceTests } from "./devices.ts";
import { flow, relayTo } from "./rig.ts";
import { securityTests } from "./security.ts";

const red = useNodeRed();
const COMMANDS = {
  acceptCommands: true,
  maxAge: 600,
  commands: [
    { loop: "oven", field: "target", min: 25, max: 80 },
    { loop: "oven", field: "mode", to: "pid" },
    { loop: "oven", field: "op", min: 0, max: 60, to: "pid" },
  ],
};

async function deploy(broker, settings = {}, connection = {}) {
  await red.deploy(flow(broker, settings, connection));
  await red.untilStatus("mqtt", /^connected/);
}

const stamped = (body) => JSON.stringify({ time: Date.now(), ...body });
const sentOn = () => red.received().map(({ _msgid, ...message }) => message);

/** Sends a command and waits for its answer. */
async function command(panel, body, options = {}) {
  const id = `command ${panel.heard.length}`;
  await panel.client.publishAsync("loopwright/oven/command", stamped({ id, ...body }), options);
  return until(() => panel.on("loopwright/oven/ack").find((ack) => ack.id === id));
}

test("loading the nodes does not load mqtt.js", () => {
  const script = `for (const name of ["broker", "mqtt", "scan"]) require("./dist/nodes/" + name + "/" + name + ".js");
    console.log(Object.keys(require.cache).filter((path) => path.includes("node_modules")).length)`;
  assert.equal(execFileSync(process.execPath, ["-e", script], { cwd: ROOT, encoding: "utf8" }).trim(), "0");
});

test("a refusal further down the wire is a second answer, and a failed write is none", async (t) => {
  const broker = await runBroker(t);
  const panel = await broker.listen();
  const commands = [...COMMANDS.commands, { loop: "oven", field: "abort", to: "trajectory" }];
  const supervisory = { method: "supervisory", plcReturns: true, spMin: 20, spMax: 60 };
  await red.deploy([
    ...broker.nodes(),
    { id: "mqtt", type: "loopwright-mqtt", broker: "broker", ...COMMANDS, commands, wires: [["move", "pid"]] },
    { id: "model", type: "loopwright-model", gain: 1, lag: 60, delay: 5 },
    { id: "move", type: "loopwright-feedforward", model: "model", ...supervisory, wires: [] },
    { id: "pid", type: "loopwright-pid", name: "Oven", timeout: 600, wires: [["device"]] },
    {
      id: "device",
      type: "loopwright-mqtt",
      broker: "broker",
      actuators: [{ signal: "mode", topic: "dev/mode" }],
      wires: [],
    },
  ]);
  await red.untilStatus("mqtt", /^connected/);
  const answers = async (body) => {
    const { id } = await command(panel, body);
    // Answers keep their order, so a second one to the first command comes before the last of these.
    for (let count = 0; count < 3; count++) await command(panel, { target: 999 });
    const own = panel.on("loopwright/oven/ack").filter((ack) => ack.id === id);
    return own.map(({ accepted, code, by }) => accepted || `${code} by ${by}`);
  };
  assert.deepEqual(await answers({ op: 35 }), [true, "not-in-manual by Oven"]);
  assert.deepEqual(await answers({ target: 70 }), [true, "invalid-value by feedforward"]);
  assert.deepEqual(await answers({ mode: "manual", op: 35 }), [true]);
  assert.deepEqual(await answers({ target: 50 }), [true]);
  assert.ok(red.errors.some(({ id }) => id === "device"));
  assert.deepEqual(await answers({ abort: true }), [true]);
});

onEachBroker("mqtt", (kind) => {
  test("publishes flat JSON, thinned, with the newest value last", async (t) => {
    const broker = await runBroker(t, kind);
    const panel = await broker.listen();
    await deploy(broker, { interval: 0.2 });
    for (let pv = 1; pv <= 100; pv++) red.node("mqtt").receive({ topic: "oven", payload: { time: pv, pv } });
    await until(() => panel.heard.length >= 2);
    assert.deepEqual(panel.on("loopwright/oven/scan"), [
      { time: 1, pv: 1 },
      { time: 100, pv: 100 },
    ]);
    assert.deepEqual(sentOn(), []);
  });

  test("keeps any loop name to one level, for scans and for commands", async (t) => {
    const broker = await runBroker(t, kind);
    const panel = await broker.listen("site/a/+/+");
    const commands = [{ loop: "+", field: "target", min: 0, max: 9 }];
    await deploy(broker, { ...COMMANDS, commands, interval: 0 }, { prefix: "site/a" });
    for (const topic of ["a/b/#", "\0\ud800", undefined]) await red.send("mqtt", { topic, payload: { pv: 1 } });
    await red.send("mqtt", { topic: "op", payload: 35 });
    await until(() => panel.heard.length === 4);
    assert.deepEqual(
      panel.heard.map(({ topic }) => topic.split("/")[2]),
      ["a%2Fb%2F%23", "%00%EF%BF%BD", "default", "default"],
    );
    assert.equal(panel.on("site/a/default/scan")[1].op, 35);
    await panel.client.publishAsync("site/a/oven/command", stamped({ target: 1 }));
    await panel.client.publishAsync("site/a/%2B/command", stamped({ target: 2 }));
    await until(() => sentOn().length > 0);
    assert.deepEqual(sentOn(), [{ topic: "+", payload: { target: 2 } }]);
  });

  test("answers each command, and sends on only those that pass", async (t) => {
    const broker = await runBroker(t, kind);
    const panel = await broker.listen();
    await deploy(broker, COMMANDS);
    assert.deepEqual((await command(panel, { target: "52,5" })).command, { target: 52.5 });
    assert.equal((await command(panel, { mode: "manual", op: 35 })).accepted, true);
    const refused = await command(panel, { target: 95 });
    assert.deepEqual([refused.accepted, refused.reason], [false, "target is 95, but must be at most 80"]);
    assert.equal((await command(panel, { target: 50, time: Date.now() - 700_000 })).code, "out-of-date");
    assert.deepEqual(sentOn(), [
      { topic: "oven", payload: { target: 52.5 } },
      { topic: "oven", command: { mode: "manual", op: 35, to: "pid" } },
    ]);
    assert.deepEqual(
      red.errors.map(({ code }) => code),
      ["invalid-value", "out-of-date"],
    );
  });

  test("takes no command until enabled", async (t) => {
    const broker = await runBroker(t, kind);
    const panel = await broker.listen();
    const open = {
      id: "open",
      type: "loopwright-mqtt",
      broker: "broker",
      ...COMMANDS,
      allowUnstamped: true,
      wires: [],
    };
    await red.deploy([...flow(broker, { commands: COMMANDS.commands }), open]);
    await red.untilStatus("open", /^connected/);
    await panel.client.publishAsync("loopwright/oven/command/target", "52");
    await command(panel, { target: 53 });
    assert.deepEqual(
      panel.on("loopwright/oven/ack").map((ack) => ack.command),
      [{ target: 52 }, { target: 53 }],
    );
    assert.deepEqual(sentOn(), []);
  });

  test("never obeys a retained command, at the start or after a deploy", async (t) => {
    const broker = await runBroker(t, kind);
    const panel = await broker.listen();
    await panel.client.publishAsync("loopwright/oven/command", stamped({ target: 70 }), { retain: true, qos: 1 });
    await deploy(broker, COMMANDS);
    await until(() => panel.on("loopwright/oven/ack").length === 1);
    await red.redeploy({ mqtt: { interval: 1 } }, "nodes");
    await until(() => panel.on("loopwright/oven/ack").length === 2);
    assert.deepEqual(
      panel.on("loopwright/oven/ack").map(({ code }) => code),
      ["retained", "retained"],
    );
    assert.deepEqual(sentOn(), []);
  });

  test(`${kind.speaksVersion5 ? "refuses a live retained command under" : "says that the broker lacks"} MQTT 5`, async (t) => {
    const broker = await runBroker(t, kind);
    await red.deploy(flow(broker, COMMANDS, { version: 5 }));
    await red.untilStatus("mqtt", kind.speaksVersion5 ? /^connected/ : /refused|disconnected/);
    if (!kind.speaksVersion5) return assert.match(red.logs[0].text, /version of MQTT/);
    const panel = await broker.listen();
    assert.equal((await command(panel, { target: 50 }, { retain: true })).code, "retained");
    assert.equal((await command(panel, { target: 50 })).accepted, true);
  });

  test("queues nothing while the broker is away, and resumes by itself", async (t) => {
    const broker = await runBroker(t, kind);
    await deploy(broker, { ...COMMANDS, interval: 0 });
    await broker.stop();
    await red.untilStatus("mqtt", /disconnected/);
    for (let count = 0; count < 50; count++) await red.send("mqtt", { topic: "oven", payload: { pv: 1 } });
    await broker.start();
    const panel = await broker.listen();
    await red.untilStatus("mqtt", /^connected/);
    await red.send("mqtt", { topic: "oven", payload: { pv: 2 } });
    await command(panel, { target: 50 });
    assert.deepEqual(
      panel.on("loopwright/oven/scan").map(({ pv }) => pv),
      [2],
    );
    assert.equal(sentOn().length, 1);
    assert.equal(red.logs.length, 1);
  });

  test("shares one connection, replaces a silent one and leaves none behind", async (t) => {
    const broker = await runBroker(t, kind);
    const relay = await relayTo(t, broker);
    const second = { id: "second", type: "loopwright-mqtt", broker: "broker", wires: [] };
    await red.deploy([...flow(broker, {}, { url: relay.url, keepAlive: 1 }), second]);
    for (let count = 0; count < 3; count++) await red.redeploy();
    await red.untilStatus("second", /^connected/);
    await until(() => relay.pairs.size === 1);
    relay.silence();
    await red.untilStatus("mqtt", /disconnected/);
    await red.untilStatus("mqtt", /^connected/);
    relay.silence();
    await red.clear();
    await until(() => relay.pairs.size === 0);
  });

  test("logs in with credentials, and says what to do about a wrong password", async (t) => {
    const login = { user: "gateway", password: "right-secret" };
    const broker = await runBroker(t, kind, login);
    await red.deploy(flow(broker, {}, { credentials: { ...login, password: "wrong-secret" } }));
    await red.untilStatus("mqtt", /refused/);
    assert.match(red.logs[0].text, /Check the user name and password/);
    assert.doesNotMatch(JSON.stringify(red.logs), /secret/);
    await deploy(broker, {}, { credentials: login });
    const panel = await broker.listen();
    await red.send("mqtt", { topic: "oven", payload: { pv: 2 } });
    assert.equal((await until(() => panel.on("loopwright/oven/scan")[0])).pv, 2);
  });

  test("announces its birth, its will when cut off, and its leaving", async (t) => {
    const broker = await runBroker(t, kind);
    const relay = await relayTo(t, broker);
    const panel = await broker.listen("loopwright/status");
    const untilHeard = async (...words) => {
      await until(() => panel.heard.length >= words.length);
      assert.deepEqual(panel.texts("loopwright/status"), words);
    };
    await deploy(broker, {}, { url: relay.url });
    await untilHeard("online");
    relay.cut();
    await untilHeard("online", "offline", "online");
    // As the will of a connection from before a crash would.
    await panel.client.publishAsync("loopwright/status", "offline", { retain: true });
    await untilHeard("online", "offline", "online", "offline", "online");
    await red.clear();
    await untilHeard("online", "offline", "online", "offline", "online", "offline");
    const late = await broker.listen("loopwright/status");
    const { text, retain } = await until(() => late.heard[0]);
    assert.deepEqual([text, retain], ["offline", true]);
  });

  deviceTests(red, kind);
});

securityTests(red);
deviceExampleTest(red);

test("a faulty broker node is named, and nothing is sent back up the wire", async () => {
  await red.deploy(flow({ nodes: () => [{ id: "broker", type: "loopwright-broker", url: "http://127.0.0.1" }] }));
  assert.deepEqual(await red.send("mqtt", { topic: "oven", payload: { pv: 1 } }), []);
  assert.match(red.errors[0].message, /broker cannot be used: url is/);
});

test("the example's controller obeys a target and a command", async (t) => {
  const broker = await runBroker(t);
  const panel = await broker.listen();
  const { nodes } = loadExamples().find(({ name }) => name === "Publish a loop over MQTT");
  await red.deploy(nodes.map((node) => (node.url ? { ...node, url: broker.url } : node)));
  const untilScan = (holds) => until(() => panel.on("loopwright/oven/scan").some(holds), String(holds));
  await untilScan(({ sp }) => sp === 42);
  await command(panel, { target: 52 });
  await untilScan(({ sp, applied }) => sp === 52 && applied > 60);
  await command(panel, { mode: "manual", op: 12 });
  await untilScan(({ mode, applied }) => mode === "manual" && applied === 12);
  assert.deepEqual(red.errors, []);
});
