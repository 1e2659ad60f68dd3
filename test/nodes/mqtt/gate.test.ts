import assert from "node:assert/strict";
import { test } from "node:test";
import { declaration } from "../../../nodes/mqtt/declaration.ts";
import { Gate, MAX_PER_SECOND } from "../../../nodes/mqtt/gate.ts";
import { readSettings } from "../../../nodes/shared/settings/declaration.ts";

const NOW = 1_790_000_000_000;
const ROWS = [
  { loop: "oven", field: " Target", min: "25", max: "80,5" },
  { loop: "oven", field: "MODE", to: "pid" },
  { loop: "oven", field: "op", min: 0, max: 60, to: "pid" },
  { loop: "oven", field: "reset" },
];
const settingsWith = (commands, more = {}) =>
  readSettings(declaration, { broker: "b", acceptCommands: true, commands, ...more });

function gate(more = {}) {
  const settings = settingsWith(ROWS, more);
  const judge = new Gate(settings.commands, settings);
  return (body, request = {}, now = NOW) => {
    const text = typeof body === "string" ? body : JSON.stringify({ time: now, ...body });
    const verdict = judge.judge({ payload: Buffer.from(text), retained: false, ...request }, now);
    return "refusal" in verdict ? verdict.refusal.code : verdict.command;
  };
}

test("values pass as people type them, up to and including the limits", () => {
  const judge = gate();
  assert.deepEqual(judge({ target: 25 }), { target: 25 });
  assert.deepEqual(judge({ Target: " 80,5 " }), { target: 80.5 });
  assert.deepEqual(judge({ mode: " Manual", op: "0" }), { mode: "manual", op: 0 });
  assert.deepEqual(judge({ reset: true, time: new Date(NOW - 5000).toISOString() }), { reset: true });
});

test("one bad part refuses the whole command", () => {
  const judge = gate();
  for (const target of [24.99, 80.51, null, "", true, [50], {}, "warm", "1e999"]) {
    assert.equal(judge({ target }), "invalid-value");
  }
  for (const body of [
    { mode: "manual", op: 61 },
    { mode: "track" },
    { mode: true },
    { reset: false },
    "52",
    "{",
    "null",
  ]) {
    assert.equal(judge(body), "invalid-value");
  }
  for (const body of [{}, { mode: "auto", kp: 1 }, { mode: "auto", to: "other" }, `{"__proto__":1,"time":${NOW}}`]) {
    assert.equal(judge(body), "not-allowed");
  }
  assert.equal(judge({ target: 50, reset: true }), "mixed-command");
  assert.equal(judge({ mode: "auto", reset: true }), "mixed-command");
  assert.equal(judge({ target: 50, id: "x".repeat(5000) }), "too-large");
});

test("a command whose age is wrong or unknown is refused", () => {
  const judge = gate();
  for (const time of [NOW - 5001, NOW + 5001, NOW / 1000]) assert.equal(judge({ target: 50, time }), "out-of-date");
  assert.equal(judge({ target: 50, time: null }), "invalid-value");
  assert.equal(judge({ target: 50, time: undefined }), "unstamped");
  assert.equal(judge("50", { field: "target" }), "unstamped");
  assert.equal(judge({ target: 50 }, { retained: true }), "retained");
});

test("allowing unstamped commands admits plain values, but no old or retained one", () => {
  const judge = gate({ allowUnstamped: true });
  assert.deepEqual(judge("52,5", { field: "target" }), { target: 52.5 });
  assert.deepEqual(judge("manual", { field: "mode" }), { mode: "manual" });
  assert.equal(judge("52", { field: "target", retained: true }), "retained");
  assert.equal(judge({ target: 50, time: NOW - 60_000 }), "out-of-date");
});

test("a flood is cut off for that second, and refused commands do not count", () => {
  const judge = gate();
  for (let count = 0; count < MAX_PER_SECOND; count++) {
    judge({ target: 0 });
    assert.deepEqual(judge({ target: 50 }), { target: 50 });
  }
  assert.equal(judge({ target: 50 }), "too-fast");
  assert.deepEqual(judge({ target: 50 }, {}, NOW + 1000), { target: 50 });
});

test("a table that would leave a number unlimited, or is unclear, is refused", () => {
  const row = { loop: "oven", field: "target", min: 0, max: 1 };
  assert.throws(() => settingsWith([]), /at least 1 row/);
  assert.throws(() => settingsWith([{ ...row, max: "" }]), /needs a lowest and a highest/);
  assert.throws(() => settingsWith([{ ...row, min: 2 }]), /above its highest/);
  assert.throws(() => settingsWith([row, row]), /listed twice/);
  assert.throws(() => settingsWith([{ ...row, to: "pid" }]), /travels as a scan/);
  assert.throws(() => settingsWith([{ ...row, field: "mode" }]), /takes no range/);
  assert.throws(() => settingsWith([{ ...row, field: "time" }]), /reserved/);
});
