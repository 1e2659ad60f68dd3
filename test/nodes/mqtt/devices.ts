import assert from "node:assert/strict";
import { test } from "node:test";
import { runBroker } from "../../support/brokers.ts";
import { atBroker, loadExamples } from "../../support/examples.ts";
import { until } from "../../support/waiting.ts";
import { flow, relayTo } from "./rig.ts";

const SENSING = { loop: "oven", period: 0.01, timeout: 600 };
const HEATER = [
  { signal: "op", topic: "dev/power", min: 0, max: 80, decimals: 1 },
  { signal: "heartbeat", topic: "dev/beat" },
];

export function deviceTests(red, kind) {
  const write = (payload, more = {}) => red.send("mqtt", { topic: "oven", payload, period: 5, ...more });
  /** Waits for a scan made from now on, with each signal's value or the reason that it has none. */
  const untilScan = (expected) => {
    const from = red.received().length;
    const fits = ({ payload, quality }) =>
      Object.entries(expected).every(([name, value]) => (quality?.[name] ?? payload[name]) === value);
    return until(() => red.received().slice(from).find(fits), JSON.stringify(expected));
  };
  const connected = async (nodes) => {
    await red.deploy(nodes);
    await red.untilStatus("mqtt", /no output yet|waiting|retained|bad$/);
  };

  test("reads plain and JSON sensors, and takes no stored value for fresh", async (t) => {
    const broker = await runBroker(t, kind);
    const { client } = await broker.listen();
    const sensors = [
      { signal: "pv", topic: "dev/SENSOR", key: "DS18B20.Temperature" },
      { signal: "flow", topic: "dev/flow", sent: "change" },
      { signal: "target", topic: "dev/dial" },
      { signal: "typo", topic: "dev/SENSOR", key: "Temperature" },
      { topic: "dev/LWT", sent: "alive" },
    ];
    const report = (value, retain = false) =>
      client.publishAsync("dev/SENSOR", JSON.stringify({ DS18B20: { Temperature: value } }), { retain, qos: 1 });
    await report(99, true);
    await client.publishAsync("dev/dial", "70", { retain: true, qos: 1 });
    await connected(flow(broker, { ...SENSING, sensors }));
    await untilScan({ pv: "retained", flow: "waiting" });
    assert.match(red.logs[0].text, /no key "Temperature" for typo. It has "DS18B20.Temperature"/);

    // Another node's subscription makes the broker send the stored copy again.
    const other = { id: "other", type: "loopwright-mqtt", broker: "broker", ...SENSING, sensors, wires: [] };
    await red.deploy([...flow(broker, { ...SENSING, sensors }), other], "nodes");
    await red.untilStatus("other", /bad$/);
    await client.publishAsync("dev/flow", "3,5");
    await untilScan({ pv: "retained", flow: 3.5, target: undefined });

    await report(21.5, true);
    assert.equal((await untilScan({ pv: 21.5 })).topic, "oven");
    await report(null);
    await untilScan({ pv: "not a number" });
    await client.publishAsync("dev/LWT", "Offline");
    await untilScan({ pv: "offline", flow: "offline" });
    assert.ok(red.received().every(({ payload }) => payload.pv !== 99));
  });

  test("reports a second node that keeps writing the same device", async (t) => {
    const broker = await runBroker(t, kind);
    const other = (id, row) => ({ id, type: "loopwright-mqtt", broker: "broker", actuators: [row], wires: [] });
    const row = { signal: "op", topic: "dev/set", key: "left" };
    await connected([
      ...flow(broker, { actuators: [row] }),
      other("rival", row),
      other("right", { ...row, key: "right" }),
    ]);
    for (const id of ["right", "rival"]) {
      assert.deepEqual(red.logs, []);
      for (let op = 0; op < 4; op++)
        for (const each of ["mqtt", id]) await red.send(each, { payload: { op }, period: 5 });
    }
    await red.untilStatus("mqtt", /two writers/);
    assert.match(red.logs[0].text, /rival writes left on dev\/set too/);
  });

  test("writes numbers, words and JSON within limits, and never a bad value", async (t) => {
    const broker = await runBroker(t, kind);
    const device = await broker.listen("dev/#");
    const actuators = [
      ...HEATER,
      { signal: "relay", topic: "dev/POWER", format: "ON/OFF" },
      { signal: "op", topic: "dev/set", key: "valve.position", decimals: 0 },
      { signal: "relay", topic: "dev/set", key: "on", format: "true/false" },
    ];
    await connected(flow(broker, { actuators }));
    await write({ op: 35.26, relay: true });
    await until(() => device.texts("dev/beat").length === 1);
    for (const op of [null, Number.NaN, "", true, undefined]) await write({ op });
    await write({ relay: 35 });
    await write({ op: 1 }, { topic: "kiln" });
    await write({ op: 40 }, { quality: { op: "held" } });
    await until(() => device.texts("dev/power").length === 2);
    await write({ op: 95, relay: true });
    await until(() => device.texts("dev/beat").length === 2);
    assert.deepEqual(
      red.errors.map(({ code }) => code).filter((code) => code !== "empty-scan"),
      [...Array(4).fill("invalid-signal"), "second-loop"],
    );
    await red.clear();
    await until(() => device.texts("dev/set").length === 4);
    assert.deepEqual(device.texts("dev/power"), ["35.3", "40", "80"]);
    assert.deepEqual(device.texts("dev/beat"), ["1", "2"]);
    assert.deepEqual(device.texts("dev/POWER"), ["ON", "ON", "OFF"]);
    assert.deepEqual(device.on("dev/set")[0], { valve: { position: 35 }, on: true });
    assert.ok(device.heard.every(({ qos }) => qos === 0));

    const late = await broker.listen("dev/#");
    await late.client.publishAsync("dev/marker", "1");
    assert.equal((await until(() => late.heard[0])).topic, "dev/marker");
  });

  test("fails outputs and sensors while the broker restarts, and replays nothing", async (t) => {
    const broker = await runBroker(t, kind);
    const sensors = [{ signal: "pv", topic: "dev/t", sent: "change" }];
    await connected(flow(broker, { ...SENSING, sensors, actuators: HEATER }));
    await (await broker.listen()).client.publishAsync("dev/t", "20");
    await untilScan({ pv: 20 });
    await broker.stop();
    await untilScan({ pv: "offline" });
    for (let op = 1; op <= 20; op++) await write({ op });
    assert.equal(red.errors.filter(({ code }) => code === "link-down").length, 20);
    assert.match(red.errors[0].message, /dev\/power/);
    await broker.start();
    const device = await broker.listen("dev/#");
    await red.untilStatus("mqtt", /pv offline/);
    await device.client.publishAsync("dev/t", "22");
    await untilScan({ pv: 22 });
    await write({ op: 50 });
    await until(() => device.texts("dev/beat").length === 1);
    assert.deepEqual(device.texts("dev/power"), ["50"]);
    assert.equal(red.logs.length, 1);
  });

  test("behind a stall, only the output in flight lands late, and with no heartbeat", async (t) => {
    const broker = await runBroker(t, kind);
    const relay = await relayTo(t, broker);
    const device = await broker.listen("dev/#");
    await connected(flow(broker, { actuators: HEATER }, { url: relay.url, keepAlive: 600 }));
    relay.hold();
    for (let op = 1; op <= 20; op++) await write({ op }, { period: 0.1 });
    await until(() => red.errors.some(({ msg }) => msg.payload.op === 20));
    await write({ op: 21 });
    assert.deepEqual([red.errors.at(-1).code, red.errors.at(-1).msg.payload.op], ["not-confirmed", 21]);
    relay.release();
    await until(() => device.heard.length > 0);
    assert.deepEqual(device.texts("dev/beat"), []);
    await until(async () => (await write({ op: 50 })) && device.texts("dev/beat").length > 0);
    assert.deepEqual([...new Set(device.texts("dev/power"))], ["1", "50"]);
    assert.equal(device.heard[1].text, "50");
  });
}

export function deviceExampleTest(red) {
  test("the device example brings its oven to the setpoint", async (t) => {
    const broker = await runBroker(t);
    const device = await broker.listen("+/oven/+");
    const { nodes } = loadExamples().find(({ name }) => name === "Control a temperature over MQTT");
    // A busy machine must not count as a silent sensor.
    const patient = nodes.map((node) => (/^loopwright-(pid|mqtt)$/.test(node.type) ? { ...node, timeout: 60 } : node));
    await red.deploy(atBroker(patient, broker));
    // At rest, op = (45 - 21) / 0.7.
    const isSettled = () =>
      Math.abs(device.on("tele/oven/SENSOR").at(-1)?.DS18B20.Temperature - 45) < 0.5 &&
      Math.abs(device.on("cmnd/oven/Dimmer").at(-1) - 24 / 0.7) < 1;
    await until(isSettled);
    assert.deepEqual(
      red.errors.filter(({ code }) => !/^(link-down|not-confirmed)$/.test(code)),
      [],
    );
  });
}
