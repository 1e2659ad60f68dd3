import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { declaration } from "../../../nodes/mqtt/declaration.ts";
import { Drive } from "../../../nodes/mqtt/drive.ts";
import { outputFor, toPayloads } from "../../../nodes/mqtt/outputs.ts";
import { Scan } from "../../../nodes/shared/loop/scan.ts";
import { readSettings } from "../../../nodes/shared/settings/declaration.ts";

const rows = (actuators, more = {}) => readSettings(declaration, { broker: "b", actuators, ...more }).actuators;
const [OP, RELAY, BEAT] = rows([
  { signal: "op", topic: "op" },
  { signal: "relay", topic: "relay", format: "on/off lower" },
  { signal: "heartbeat", topic: "beat", format: "1/0" },
]);

function driving(repeat = 0) {
  const sent = [];
  const receipts = [];
  const link = {
    publish: (topic, payload) => sent.push(`${topic} ${payload}`) > 0,
    receipt: () => new Promise((resolve) => receipts.push(resolve)),
  };
  const drive = new Drive(link, [BEAT], repeat);
  return {
    sent,
    drive,
    write: (row, value) => drive.write({ outputs: new Map([[row, value]]), isAlive: true, freshFor: 600 }),
    answer: (arrived = true) => turn(receipts.shift()(arrived)),
  };
}

test("the newest value of each row waits behind the one write in flight", async () => {
  const { sent, write, answer } = driving();
  const results = [write(OP, 1), write(OP, 2), write(RELAY, "off"), write(OP, 3)];
  assert.deepEqual(sent, ["op 1"]);
  await answer();
  await answer();
  assert.deepEqual(sent, ["op 1", "beat 1", "op 3", "relay off", "beat 0"]);
  assert.deepEqual(await Promise.all(results), Array(4).fill(undefined));
});

test("what waits fails with the connection", async () => {
  const { sent, write, answer } = driving();
  const results = [write(OP, 1), write(OP, 2)];
  await answer(false);
  for (const result of results) assert.equal((await result).code, "link-down");
  assert.deepEqual(sent, ["op 1"]);
});

test("an unchanged output waits for its repeat, except after an outage", async () => {
  const { sent, drive, write, answer } = driving(600);
  for (const op of [1, 1, 2, 2]) await Promise.all([write(OP, op), answer()]);
  drive.forget();
  await Promise.all([write(OP, 2), answer()]);
  assert.deepEqual(
    sent.filter((line) => line.startsWith("op")),
    ["op 1", "op 2", "op 2"],
  );
  assert.equal(sent.length, 8);
});

test("rounding never leaves the limits, and a time never goes alone", () => {
  const [op, time] = rows([
    { signal: "op", topic: "set", key: "value", max: 9.5, decimals: 0 },
    { signal: "time", topic: "set", key: "at" },
  ]);
  assert.equal(outputFor(op, new Scan({}, { op: 9.5 }, false)), 9.5);
  assert.equal(outputFor(OP, new Scan({}, { op: -1e-9 }, false)).toString(), "0");
  assert.equal(toPayloads(new Map([[time, 5]])).size, 0);
  assert.equal(toPayloads(new Map([[op, 1]]).set(time, 5)).get("set"), '{"value":1,"at":5}');
});

test("an unclear or unsafe table is refused", () => {
  const op = { signal: "op", topic: "set" };
  assert.throws(() => rows([{ ...op, topic: "set/#" }]), /row 1: topic .* no \+ or #/);
  assert.throws(() => rows([{ ...op, format: "ON/OFF" }]), /send the signal relay/);
  assert.throws(() => rows([{ ...op, key: "a.__proto__.b" }]), /must be like state/);
  assert.throws(() => rows([{ ...op, min: 2, max: 1 }]), /above its highest/);
  assert.throws(() => rows([op, { ...op, key: "a" }]), /shares/);
  assert.throws(
    () =>
      rows([
        { ...op, key: "a" },
        { ...op, key: "a.b" },
      ]),
    /shares/,
  );
  assert.throws(() => rows([{ ...op, signal: "heartbeat" }]), /needs a row with an output/);
  assert.throws(() => rows([op], { sensors: [{ signal: "pv", topic: "set" }] }), /read back/);
  assert.throws(() => rows([], { sensors: [{ topic: "t" }] }), { field: "sensors" });
});
