import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../../support/assert.ts";
import { useNodeRed } from "../../support/node-red.ts";

const red = useNodeRed();
const OUT = { id: "out", type: "sink", wires: [] };
const pid = (settings = {}) => ({
  id: "c",
  type: "loopwright-pid",
  kp: 2,
  ti: 10,
  sp: 50,
  opStart: 30,
  timeout: 100,
  wires: [["out"]],
  ...settings,
});
const answer = async (msg) => (await red.send("c", msg))[0];
const opFor = async (payload, rest = {}) => (await answer({ payload, ...rest })).payload.op;

test("a node with no settings but its type runs on its defaults", async () => {
  await red.deploy([{ id: "c", type: "loopwright-pid", wires: [["out"]] }, OUT]);
  assert.equal(await opFor({ pv: 10, sp: 15 }), 5);
});

test("settings are read as the dialog stores them: text, with a decimal comma or blank", async () => {
  await red.deploy([pid({ kp: "2,5", ti: "", form: "Ideal", spTracksPv: "false" }), OUT]);
  assert.equal(await opFor({ pv: "48", time: 0 }), 35);
  assert.equal(await opFor({ pv: 48, time: 50_000 }), 35);
});

test("the rest of a message passes untouched, and details are keyed by name", async () => {
  await red.deploy([pid({ name: "TIC 1" }), OUT]);
  const msg = await answer({ topic: "oven", payload: { pv: 50, door: "open" }, mine: [1], details: { up: { a: 1 } } });
  assert.deepEqual(msg.payload, { pv: 50, door: "open", sp: 50, op: 30, mode: "auto" });
  assert.deepEqual([msg.topic, msg.mine, Object.keys(msg.details)], ["oven", [1], ["up", "TIC 1"]]);
});

test("the setpoint is sp, else target, else the node's own, and a bad sp keeps the last", async () => {
  await red.deploy([pid(), OUT]);
  const sps = [];
  for (const signals of [{}, { target: 52 }, { target: 52, sp: 51 }, {}, { target: 60, sp: null }]) {
    sps.push((await answer({ payload: { pv: 50, ...signals } })).payload.sp);
  }
  assert.deepEqual(sps, [50, 52, 51, 51, 51]);
});

test("time may be epoch milliseconds, an ISO string or a Date; junk is an error and no step", async () => {
  await red.deploy([pid(), OUT]);
  const start = Date.UTC(2026, 0, 1);
  assert.equal(await opFor({ pv: 49, time: start }), 32);
  assertNear(await opFor({ pv: 49, time: "2026-01-01T00:00:10Z" }), 34, 1e-9);
  assertNear(await opFor({ pv: 49, time: new Date(start + 20_000) }), 36, 1e-9);
  assertNear(await opFor({ pv: 49, time: "noon" }), 36, 1e-9);
  assert.match(red.errors[0].message, /time is "noon"/);
});

test("one late scan is not counted twice, and a message with no time among stamped scans takes none", async () => {
  await red.deploy([pid(), OUT]);
  for (const time of [0, 10_000, 5000, undefined]) await opFor({ pv: 49, time });
  assertNear(await opFor({ pv: 49, time: 20_000 }), 36, 1e-9);
});

test("the time-out defaults to five periods, and repeated gaps or epoch seconds give one warning each", async () => {
  await red.deploy([pid({ timeout: "" }), OUT]);
  const at = (seconds) => opFor({ pv: 49, time: 1_790_000_000 + seconds * 1000 }, { period: 10 });
  await at(0);
  assertNear(await at(50), 42, 1e-9);
  for (let gap = 1; gap <= 6; gap++) assertNear(await at(50 + 51 * gap), 42, 1e-9);
  assert.deepEqual(
    red.logs.map(({ text }) => /epoch seconds|each is a gap/.exec(text)?.[0]),
    ["epoch seconds", "each is a gap"],
  );
});

test("a second topic is an error and goes on untouched; with loop set it just passes", async () => {
  await red.deploy([pid(), OUT]);
  await answer({ topic: "a", payload: { pv: 50 } });
  assert.deepEqual((await answer({ topic: "b", payload: { pv: 1 } })).payload, { pv: 1 });
  assert.equal(red.errors[0].code, "second-loop");
  await red.redeploy({ c: { loop: "b" } });
  assert.deepEqual((await answer({ topic: "a", payload: { pv: 1 } })).payload, { pv: 1 });
  assert.deepEqual((await answer({ topic: "a", command: { mode: "manual" } })).command, { mode: "manual" });
  assert.equal((await answer({ topic: "b", payload: { pv: 50 } })).payload.mode, "auto");
  assert.equal(red.errors.length, 1);
});

test("a bare value gets a bare answer under the output's name, without retain", async () => {
  await red.deploy([pid({ ti: null }), OUT]);
  const first = await answer({ payload: "48", retain: true, qos: 1 });
  assert.deepEqual([first.topic, first.payload, first.retain, first.qos], ["op", 34, undefined, 1]);
  assert.equal((await answer({ topic: "plant/oven/SP", payload: 60 })).payload, 54);
  const commanded = await answer({ command: { mode: "manual", op: 5 } });
  assert.deepEqual([commanded.topic, commanded.payload, commanded.command], ["op", 5, undefined]);
});

test("signals map to other keys and to topics", async () => {
  await red.deploy([pid({ ti: null, signals: { pv: "oven/temp", op: "heater" } }), OUT]);
  assert.equal((await answer({ payload: { "oven/temp": 45, pv: 0 } })).payload.heater, 40);
  const bare = await answer({ topic: "oven/temp", payload: 40 });
  assert.deepEqual([bare.topic, bare.payload], ["heater", 50]);
  await red.redeploy({ c: { signals: { pv: "__proto__" } } });
  assert.match(red.logs.at(-1).text, /signals\.pv/);
});

test("mode is an input only where it is mapped, as a Boolean, an integer or a word", async () => {
  await red.deploy([pid(), OUT]);
  const modeFor = async (signals) => (await answer({ payload: { pv: 50, ...signals } })).payload.mode;
  assert.equal(await modeFor({ mode: "manual" }), "auto");
  await red.redeploy({ c: { signals: { mode: "plc" } } });
  const modes = [];
  for (const plc of [false, 1, "MAN", null, 7, "Auto"]) modes.push(await modeFor({ plc }));
  assert.deepEqual(modes, ["manual", "auto", "manual", "manual", "manual", "auto"]);
  await answer({ command: { mode: "manual" } });
  assert.deepEqual(
    red.errors.map(({ code }) => code),
    ["invalid-signal", "mode-is-mapped"],
  );
  await red.redeploy({ c: { modeAuto: "3" } });
  assert.deepEqual([await modeFor({ plc: 4 }), await modeFor({ plc: 3 })], ["manual", "auto"]);
});

test("a command stops at the first node, or travels to the one that it names", async () => {
  await red.deploy([pid({ wires: [["second"]], loop: "a" }), pid({ id: "second", name: "Inner", loop: "b" }), OUT]);
  const modeOf = async (topic) => (await answer({ topic, payload: { pv: 50 } })).payload.mode;
  await red.send("c", { command: { to: "inner", mode: "manual" }, payload: { pv: 0 } });
  assert.deepEqual([await modeOf("a"), await modeOf("b")], ["auto", "manual"]);
  await red.send("c", { command: { mode: "track" } });
  assert.deepEqual([await modeOf("a"), await modeOf("b")], ["track", "manual"]);
});

test("a command that changes the output emits at once, with no measurement", async () => {
  await red.deploy([pid(), OUT]);
  await answer({ topic: "a", payload: { pv: 50, time: 0 } });
  const msg = await answer({ command: { mode: "manual", op: "35" }, payload: { pv: 0 } });
  assert.deepEqual([msg.topic, msg.payload], ["a", { sp: 50, op: 35, mode: "manual" }]);
  assert.equal(await opFor({ pv: 50, time: 1000, applied: 30 }), 35);
});

test("a faulty command is refused whole, by name", async () => {
  await red.deploy([pid(), OUT]);
  await opFor({ pv: 50, time: 0 });
  for (const [command, pattern] of [
    [{ kp: 5, mode: "manual", op: 101 }, /op is 101.*0 to 100/],
    [{ kp: 5, op: 10 }, /outside manual/],
    [{ kp: 5, opMax: -1 }, /opMax/],
    [{ kp: 5, Ti: 1 }, /"Ti".*ti/],
    [{ kp: 5, ki: 1 }, /ki has no effect/],
    [{ kp: 5, loop: "x" }, /"loop"/],
    ["manual", /must be an object/],
  ]) {
    assert.deepEqual(await red.send("c", { command }), []);
    assert.match(red.errors.at(-1).message, pattern);
  }
  assert.equal(await opFor({ pv: 49, time: 0 }), 32);
});

test("a commanded setting stays until the same field is changed in the editor, or it is reverted", async () => {
  await red.deploy([pid(), OUT]);
  const gain = async () => {
    const before = await opFor({ pv: 50, time: 0 });
    return Math.round((await opFor({ pv: 49, time: 0 })) - before);
  };
  await red.send("c", { command: { kp: 5 } });
  await red.redeploy({ c: { ti: 20, kp: "2" } });
  assert.equal(await gain(), 5);
  await red.redeploy({ c: { kp: 3 } });
  assert.equal(await gain(), 3);
  await red.send("c", { command: { kp: 7 } });
  await red.send("c", { command: { revert: true } });
  assert.equal(await gain(), 3);
});
