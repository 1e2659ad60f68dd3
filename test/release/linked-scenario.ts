const config = (id, type, settings) => ({ id, type: `loopwright-${type}`, ...settings });
const node = (id, type, settings) => ({ ...config(id, type, settings), wires: [["heard"]] });
const variable = (name: string) => `\${${name}}`;
const tag = (loop, signal, name, more = {}) => ({ loop, signal, nodeId: `ns=1;s=${name}`, ...more });
const SCALE = { rawLow: 0, rawHigh: 10, scaledLow: 100, scaledHigh: 200 };

/** The nodes that connect or read a file. `tryLinks` sets their environment variables. */
export const LINKED_NODES = [
  config("plc", "opcua", { endpoint: variable("PLC_ENDPOINT"), fingerprint: variable("PLC_FINGERPRINT"), timeout: 60 }),
  config("broker", "broker", { url: variable("BROKER_URL"), prefix: "works", birth: "up", keepAlive: 600 }),
  node("poll", "opcua-read", {
    connection: "plc",
    period: 0.1,
    tags: [tag("polled", "pv", "Int16", SCALE), tag("polled", "applied", "Counts", { index: 1 })],
  }),
  node("subscribe", "opcua-read", {
    connection: "plc",
    period: 0.1,
    method: "subscribe",
    tags: [tag("subscribed", "pv", "Double")],
  }),
  node("write", "opcua-write", {
    connection: "plc",
    tags: [tag("written", "op", "a.op", { min: 0, max: 80 }), tag("written", "heartbeat", "a.heartbeat")],
  }),
  node("scan", "scan", {
    loop: "gathered",
    period: 0.1,
    signals: [{ signal: "pv", topic: "tank/sensor", key: "celsius" }],
  }),
  node("replay", "replay", {
    filename: variable("RECORD_FILE"),
    loop: "replayed",
    columns: [{ column: "TI1", signal: "pv" }],
    timeZone: "Europe/Berlin",
    dateOrder: "dmy",
    decimal: "comma",
  }),
  node("mqtt", "mqtt", {
    broker: "broker",
    loop: "oven",
    period: 0.1,
    acceptCommands: true,
    allowUnstamped: true,
    commands: [{ loop: "oven", field: "target", min: 20, max: 90 }],
    sensors: [{ signal: "pv", topic: "oven/sensor", key: "celsius" }],
    actuators: [{ signal: "op", topic: "oven/power", min: 0, max: 80 }],
  }),
  { id: "heard", type: "debug", active: false, wires: [] },
];

const scan = (topic, payload) => ({ topic, period: 60, payload });
const target = (value) => ({ topic: "works/oven/command", payload: { target: value } });

/** What is sent to a node or published, and what must then be seen on the wire, at the broker or at the PLC. */
export const LINK_TRIALS = [
  { title: "polled tags", at: "wire", expected: { topic: "polled", period: 0.1, payload: { pv: 170, applied: 20 } } },
  { title: "a subscribed tag", at: "wire", expected: { topic: "subscribed", payload: { pv: 7 } } },
  {
    title: "a write within limits",
    send: { node: "write", message: scan("written", { op: 95 }) },
    at: "plc",
    expected: { tag: "a.op", value: 80 },
  },
  {
    title: "a heartbeat",
    send: { node: "write", message: scan("written", { op: 35 }) },
    at: "plc",
    expected: { tag: "a.heartbeat" },
  },
  {
    title: "a gathered scan",
    send: { node: "scan", message: { topic: "tank/sensor", payload: { celsius: 21 } } },
    at: "wire",
    expected: { topic: "gathered", payload: { pv: 21 } },
  },
  {
    title: "a replayed file",
    file: "Time;TI1\n01.02.2026 12:00:00;1,500\n01.02.2026 12:00:10;2,500\n",
    send: { node: "replay", message: {} },
    at: "wire",
    expected: { topic: "replayed", period: 10, progress: 0.5, payload: { time: Date.UTC(2026, 1, 1, 11), pv: 1.5 } },
  },
  { title: "the end of a replay", at: "wire", expected: { topic: "replayed", progress: 1, complete: true } },
  { title: "the birth message", at: "broker", expected: { topic: "works/status", payload: "up" } },
  {
    title: "a published scan",
    send: { node: "mqtt", message: scan("oven", { pv: 49, op: 95 }) },
    at: "broker",
    expected: { topic: "works/oven/scan", payload: { pv: 49, op: 95 } },
  },
  {
    title: "an actuator within limits",
    send: { node: "mqtt", message: scan("oven", { op: 95 }) },
    at: "broker",
    expected: { topic: "oven/power", payload: 80 },
  },
  {
    title: "a sensor",
    publish: { topic: "oven/sensor", payload: { celsius: 22 } },
    at: "wire",
    expected: { topic: "oven", payload: { pv: 22 } },
  },
  { title: "a target", publish: target(55), at: "wire", expected: { topic: "oven", payload: { target: 55 } } },
  {
    title: "a target out of range",
    publish: target(95),
    at: "broker",
    expected: { topic: "works/oven/ack", payload: { accepted: false, code: "invalid-value" } },
  },
];
