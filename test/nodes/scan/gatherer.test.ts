import assert from "node:assert/strict";
import { test } from "node:test";
import { declaration } from "../../../nodes/scan/declaration.ts";
import { Gatherer } from "../../../nodes/scan/gatherer.ts";
import { readSettings } from "../../../nodes/shared/settings/declaration.ts";

/** A gatherer with a time-out of 5 s. `at` gives each signal's value, or the reason that it has none. */
function gathering(signals = []) {
  const gatherer = new Gatherer(readSettings(declaration, { signals }).signals, 5);
  return {
    gatherer,
    take: (now, topic, payload, more = {}) => gatherer.take({ topic, payload, retained: false, ...more }, now),
    at: (now) => {
      const { signals: values, quality } = gatherer.gather(now);
      for (const name of Object.keys(quality)) assert.equal(values[name], null);
      return { ...values, ...quality };
    },
  };
}

const ON_CHANGE = [
  { signal: "pv", topic: "oven/t", sent: "change", device: "oven" },
  { signal: "applied", topic: "oven/power", device: "oven" },
  { topic: "oven/alive", sent: "alive", device: "oven" },
  { signal: "flow", topic: "pump/flow", device: "pump" },
  { signal: "target", device: "oven" },
];

test("with no table, signals are named by topics and keys", () => {
  const { gatherer, take, at } = gathering();
  take(0, "", "20");
  take(0, "plant/oven/applied", Buffer.from(" 33,5\n"));
  take(0, "device", '{"flow": 2, "track": false, "mode": "AUTO", "time": 99}');
  assert.deepEqual(at(1), { pv: 20, applied: 33.5, flow: 2, track: false, mode: "AUTO" });
  assert.equal(gatherer.gather(1).sourceTime.flow, 99);
});

test("a measurement goes stale and recovers, while a target stays", () => {
  const { take, at } = gathering();
  take(0, "", { pv: 20, target: 52, sp2: 3 });
  assert.deepEqual(at(5), { pv: 20, target: 52, sp2: 3 });
  assert.deepEqual(at(5.01), { pv: "stale", target: 52, sp2: 3 });
  take(1e6, "pv", 21);
  assert.deepEqual(at(1e6), { pv: 21, target: 52, sp2: 3 });
});

test("nothing but a number is read as one", () => {
  const { take, at } = gathering();
  for (const bad of [null, undefined, "", " ", true, [], [5], Number.NaN, Infinity, "error", "{broken"]) {
    take(0, "pv", 20);
    take(0, "pv", bad);
    assert.deepEqual(at(0), { pv: "not a number" });
  }
  take(0, "", { pv: null }, { quality: { pv: "BadSensorFailure" } });
  assert.deepEqual(at(0), { pv: "BadSensorFailure" });
});

test("a bad target is refused, and the last one and the rest of the message stand", () => {
  const { take, at } = gathering();
  take(0, "target", 52);
  assert.throws(() => take(0, "", { target: "", pv: 20 }), /target is "", but must be a number/);
  assert.deepEqual(at(0), { target: 52, pv: 20 });
});

test("two sensors are never mixed into one signal", () => {
  const { take, at } = gathering();
  take(0, "oven1/pv", 20);
  assert.throws(() => take(1, "oven2/pv", 90), { code: "two-sources" });
  assert.deepEqual(at(1), { pv: 20 });
});

test("signals taken by name are limited, and those already known carry on", () => {
  const { take, at } = gathering();
  assert.throws(() => take(0, "", JSON.parse('{"__proto__": 1, "s0": 0}')), /reserved/);
  assert.deepEqual(at(0), { s0: 0 });
  for (let index = 0; index < 100; index++) take(0, `s${index}`, 1);
  assert.throws(() => take(0, "", { extra: 1, s0: 2 }), { code: "too-many-signals" });
  assert.deepEqual([Object.keys(at(0)).length, at(0).s0], [100, 2]);
});

test("a table picks values out of objects and lists, and refuses other topics", () => {
  const { take, at } = gathering([
    { signal: "pv", topic: "tele", key: "probe.celsius", timeout: 60 },
    { signal: "applied", topic: "modbus", key: "1" },
    { signal: "flow", key: "DB1.flow" },
    { signal: "target" },
  ]);
  assert.deepEqual(at(0), { pv: "waiting", applied: "waiting", flow: "waiting" });
  take(0, "tele", { probe: { celsius: 20 } });
  take(0, "tele", { uptime: 5 });
  take(0, "modbus", [7, 8]);
  take(0, "s7", { "DB1.flow": 3 });
  assert.deepEqual(at(1), { pv: 20, applied: 8, flow: 3 });
  take(2, "modbus", null);
  assert.deepEqual(at(30), { pv: 20, applied: "not a number", flow: "stale" });
  assert.throws(() => take(0, "tele2", 5), /This node takes: tele, modbus, DB1.flow, target/);
});

for (const [topic, payload] of [
  ["oven/alive", 0],
  ["oven/alive", { uptime: 1 }],
  ["oven/power", 30],
] as const) {
  test(`a value sent on change stays good for hours while ${JSON.stringify(payload)} arrives on ${topic}`, () => {
    const { take, at } = gathering(ON_CHANGE);
    take(0, "oven/t", 20);
    for (let now = 4; now <= 36_000; now += 4) {
      assert.equal(at(now).pv, 20);
      take(now, topic, payload);
    }
    assert.equal(at(36_006).pv, "stale");
  });
}

test("another device, an operator or a failed read is no sign of life", () => {
  const { take, at } = gathering(ON_CHANGE);
  take(0, "oven/t", 20);
  take(4, "pump/flow", 1);
  take(4, "target", 52);
  take(4, "oven/power", null);
  take(4, "oven/alive", null);
  assert.equal(at(6).pv, "stale");
});

test("a device that says it is offline must send its values again", () => {
  const { take, at } = gathering(ON_CHANGE);
  take(0, "oven/t", 20);
  take(0, "pump/flow", 1);
  take(1, "oven/alive", "Offline");
  take(2, "oven/alive", "Online");
  assert.deepEqual(at(2), { pv: "offline", applied: "offline", flow: 1 });
  take(3, "oven/t", 22);
  assert.equal(at(3).pv, 22);
});

test("a retained value counts only once its source shows that it is alive", () => {
  const { take, at } = gathering(ON_CHANGE);
  for (const topic of ["oven/t", "oven/alive", "pump/flow"]) take(0, topic, 20, { retained: true });
  assert.deepEqual(at(0), { pv: "retained", applied: "waiting", flow: "retained" });
  take(1, "oven/alive", 1);
  take(1, "pump/flow", 21, { retained: true });
  assert.deepEqual(at(1), { pv: 20, applied: "waiting", flow: 21 });
});

test("an unclear table is refused", () => {
  assert.throws(() => gathering([{ signal: "pv" }, { signal: "pv", topic: "t" }]), /listed twice/);
  assert.throws(() => gathering([{ topic: "t" }]), /needs a name/);
  assert.throws(() => gathering([{ signal: "time" }]), /reserved/);
  assert.throws(() => gathering([{ signal: "pv" }, { sent: "alive" }]), /needs a topic or a key/);
});
