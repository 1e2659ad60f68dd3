import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../../support/assert.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { sleep, until } from "../../support/waiting.ts";

const red = useNodeRed();
const START = 1_790_000_000_000;

function deploy(settings = {}) {
  const limits = { speedMax: 2, accelerationMax: 1, jerkMax: 1 };
  return red.deploy([
    { id: "path", type: "loopwright-trajectory", ...limits, ...settings, wires: [["out"]] },
    { id: "out", type: "sink" },
  ]);
}

async function scan(seconds, signals) {
  const [message] = await red.send("path", { period: 0.5, payload: { time: START + 1000 * seconds, ...signals } });
  return message;
}

async function run(from, to, signalsAt) {
  const messages = [];
  for (let time = from; time <= to; time += 0.5) messages.push(await scan(time, signalsAt(time)));
  return messages;
}

function assertSmooth(messages, { speed, acceleration }) {
  const sp = messages.map(({ payload }) => payload.sp);
  for (let i = 2; i < sp.length; i++) {
    assertNear((sp[i] - sp[i - 1]) / 0.5, 0, speed + 1e-9, `speed at scan ${i}`);
    assertNear((sp[i] - 2 * sp[i - 1] + sp[i - 2]) / 0.25, 0, acceleration + 1e-9, `acceleration at scan ${i}`);
  }
}

test("the first move starts from the measurement, and the scan goes on with sp and a plain plan", async () => {
  await deploy();
  const messages = await run(0, 8, () => ({ target: 110, pv: 100, other: "kept" }));
  assert.deepEqual(messages[0].payload, { time: START, target: 110, pv: 100, other: "kept", sp: 100 });
  assertNear(messages[8].payload.sp, 105, 1e-9);
  assert.equal(messages[16].payload.sp, 110);
  const { plan, details } = messages[8];
  assert.deepEqual([plan.id, plan.elapsed, plan.axes[0].final], [messages[0].plan.id, 4, 110]);
  assertNear(details.trajectory.timeLeft, 4, 1e-9);
  await red.untilStatus("path", /^at 110$/);
});

test("it waits for a target and for a good measurement", async () => {
  await deploy();
  assert.equal((await scan(0, { target: 10, pv: null })).payload.sp, undefined);
  assert.equal((await scan(0.5, { pv: 3 })).payload.sp, 3);
  await red.clear();
  await deploy();
  assert.equal((await scan(0, { pv: 3, sp: 7 })).payload.sp, 7);
  assert.equal((await scan(0.5, { pv: 4, target: 9 })).payload.sp, 4);
});

test("targets that stream in start from the commanded state, not from the measurement", async () => {
  await deploy();
  const messages = await run(0, 50, (time) => ({ target: 20 * Math.sin(Math.min(time, 25)), pv: 50 - 7 * time }));
  assertSmooth(messages, { speed: 2, acceleration: 1 });
  assert.equal(messages.at(-1).payload.sp, 20 * Math.sin(25));
});

test("a speed limit lowered below the present speed is reached without a jump", async () => {
  await deploy();
  const before = await run(0, 5, () => ({ target: 20, pv: 0 }));
  await red.send("path", { command: { speedMax: 0.5 } });
  const after = await run(5.5, 35, () => ({}));
  assertSmooth([...before, ...after], { speed: 2, acceleration: 1 });
  assert.equal(after[0].details.trajectory.withinLimits, false);
  assertSmooth(after.slice(6), { speed: 0.5, acceleration: 1 });
  assert.equal(after.at(-1).payload.sp, 20);
});

test("an invalid target or limit is refused by name, and the move is kept", async () => {
  await deploy();
  await run(0, 2, () => ({ target: 10, pv: 0 }));
  await red.send("path", { command: { target: 3, jerkMax: 0 } });
  await scan(2.5, { target: "warm" });
  const messages = await run(3, 8, () => ({ target: null }));
  assertNear(messages[2].payload.sp, 5, 1e-9);
  assert.equal(messages.at(-1).payload.sp, 10);
  assert.deepEqual(
    red.errors.map(({ message }) => message.split(" ")[0]),
    ["jerkMax", "target"],
  );
});

test("a target too far to compute is reported once, and the move is kept", async () => {
  await deploy({ speedMax: 1e-300 });
  await scan(0, { target: 1, pv: 0 });
  const messages = await run(0.5, 2, () => ({ target: 1e9 }));
  assert.equal(messages.at(-1).plan.axes[0].final, 1);
  assert.deepEqual(
    red.errors.map(({ code }) => code),
    ["out-of-range"],
  );
});

test("a move carries on through a deploy, and a gap is not counted", async () => {
  await deploy();
  const [first] = await run(0, 3.5, () => ({ target: 10, pv: 0 }));
  await red.redeploy();
  const next = await scan(4, { pv: 0 });
  assertNear(next.payload.sp, 5, 1e-9);
  assert.equal(next.plan.id, first.plan.id);
  assertNear((await scan(600, { pv: 0 })).payload.sp, 5, 1e-9);
});

test("a bare target gets bare setpoints until it is reached, through a deploy", async () => {
  await deploy({ period: 0.01, speedMax: 20, accelerationMax: 200, jerkMax: 1e4, timeout: 60 });
  await red.send("path", { topic: "oven/pv", payload: "40" });
  await red.send("path", { payload: 50, retain: true });
  await red.redeploy();
  await until(() => red.received().at(-1).payload === 50);
  const count = red.received().length;
  await sleep(50);
  assert.equal(red.received().length, count);
  assert.ok(red.received().every(({ topic, retain }) => topic === "sp" && retain === undefined));
  const values = red.received().map(({ payload }) => payload);
  assert.deepEqual(values.slice(0, 2), [40, 40]);
  assert.deepEqual(
    values,
    values.toSorted((a, b) => a - b),
  );
});

test("with nothing measured, it starts from its setting or else the first target", async () => {
  await deploy({ spStart: 2 });
  assert.equal((await scan(0, { target: 10 })).payload.sp, 2);
  await red.clear();
  await deploy();
  const messages = await run(0, 4.5, (time) => ({ target: time === 0 ? 10 : 20 }));
  assert.equal(messages[0].payload.sp, 10);
  assertNear(messages.at(-1).payload.sp, 15, 1e-9);
});

test("a bare target among scans sets the target and starts no ticks", async () => {
  await deploy({ period: 0.01, timeout: 60 });
  await scan(0, { pv: 0 });
  await red.send("path", { payload: 10 });
  await sleep(50);
  assert.equal(red.received().length, 2);
  assertNear((await run(0.5, 4, () => ({ pv: 0 }))).at(-1).payload.sp, 5, 1e-9);
});
