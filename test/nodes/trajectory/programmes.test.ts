import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { whenJobsDone } from "../../../nodes/shared/jobs/run-job.ts";
import { assertNear } from "../../support/assert.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { httpBridge, startNodeRedProcess } from "../../support/node-red-process.ts";
import { until } from "../../support/waiting.ts";
import { flow, into, Rig } from "../feedforward/rig.ts";

const red = useNodeRed();
const RECIPE = {
  method: "recipe",
  rounding: 4,
  recipe: [
    { to: 30, ramp: "30/min", soak: "0,5 min" },
    { to: 25, ramp: "10 s" },
  ],
};
const ROUTE = {
  method: "waypoints",
  axes: 2,
  waypoints: [{ position: "8; 2", speed: "0,3; 0,2" }, { position: [12, 6], wait: "6 s" }, [0, 0]],
};
const node = (settings, to = "out") => ({ id: "path", type: "loopwright-trajectory", ...settings, wires: [[to]] });
const command = (entries) => red.send("path", { command: entries });
const lastError = () => red.errors.at(-1)?.message ?? "";
const worst = (values) => Math.max(...values.map(Math.abs));
const changes = (values) => values.slice(1).map((value, i) => value - values[i]);

/** Scans once a second. Each answer is its payload and details in one. */
function scanner(send) {
  const history = [];
  const run = async (count, signals) => {
    for (let i = 0; i < count; i++) {
      const given = typeof signals === "function" ? signals(history.at(-1)) : signals;
      const { payload, details } = await send({
        period: 1,
        payload: { time: 1.79e12 + 1000 * history.length, ...given },
      });
      history.push({ ...details?.trajectory, ...payload });
    }
    return history.at(-1);
  };
  return { history, run };
}

async function deploy(settings) {
  await red.deploy([node(settings), { id: "out", type: "sink" }]);
  return scanner(into(red, "path"));
}

test("a recipe waits for start, keeps its times through a pause and a deploy, and ends", async () => {
  const { run, history } = await deploy(RECIPE);
  assert.equal((await run(1, { pv: 20 })).sp, undefined);
  await command({ start: true });
  assertNear((await run(1, { pv: 20 })).timeLeft, 64, 1e-6);
  assertNear((await run(12, { pv: 20 })).sp, 25, 1e-9);
  await red.untilStatus("path", /^18% 1\/2, 52 s$/);
  const soaking = await run(22, { pv: 20 });
  assert.deepEqual([soaking.sp, soaking.phase, soaking.target], [30, "soak", 30]);
  await command({ pause: true });
  assertNear((await run(9, { pv: 20 })).timeLeft, 30, 1e-6);
  await red.redeploy({ path: { recipe: [{ to: 99 }] } });
  assert.equal((await run(1, { pv: 20 })).state, "paused");
  await command({ resume: true });
  assertNear((await run(25, { pv: 20 })).sp, 27.5, 1e-6);
  const end = await run(6, { pv: 20 });
  assert.deepEqual([end.sp, end.state, end.progress, end.timeLeft], [25, "done", 1, 0]);
  assert.ok(worst(changes(history.slice(1).map(({ sp }) => sp))) <= 5 / 6 + 1e-9);
  assert.deepEqual(red.errors, []);
});

test("hold-back stops a ramp and the soak's clock while pv lags or is bad", async () => {
  const { run } = await deploy({ ...RECIPE, holdBack: 2, autoStart: true });
  const held = await run(30, { pv: 20 });
  assert.deepEqual([held.state, held.speed], ["held", 0]);
  assert.ok(held.sp > 22 && held.sp <= 23.5);
  await red.untilStatus("path", /^1\/2 held: pv lags$/);
  const { timeLeft, phase } = await run(25, ({ sp }) => ({ pv: sp }));
  assert.equal(phase, "soak");
  for (const pv of [27, 33, null]) assert.equal((await run(3, { pv })).timeLeft, timeLeft);
  assertNear((await run(3, { pv: 29 })).timeLeft, timeLeft - 3, 1e-9);
});

test("abort stops smoothly or goes to spAbort, and with start begins another recipe", async () => {
  const { run, history } = await deploy({ ...RECIPE, autoStart: true });
  await run(10, { pv: 20 });
  await command({ abort: true, start: true, recipe: [{ to: 20, ramp: "1/h" }] });
  assertNear((await run(10, { pv: 20 })).sp, 25, 0.01);
  await command({ abort: true });
  const stopped = await run(6, { pv: 20 });
  assert.deepEqual([stopped.state, stopped.speed], ["aborted", 0]);
  assert.ok(worst(changes(changes(history.map(({ sp }) => sp)))) <= 0.25);
  await red.redeploy({ path: { spAbort: 5 } });
  await run(1, { pv: 20 });
  await command({ start: true });
  await run(5, { pv: 20 });
  await command({ abort: true });
  await run(3, { pv: 20 });
  await command({ reset: true });
  assert.equal((await run(14, { pv: 20 })).sp, 5);
});

test("a command that cannot be carried out is refused by name, and the run goes on", async () => {
  const { run } = await deploy({ ...RECIPE, autoStart: true });
  await run(5, { pv: 20 });
  for (const [entries, message] of [
    [{ start: true }, /start is refused, as a run is running/],
    [{ target: 3 }, /target is refused/],
    [{ speedMax: 3 }, /speedMax has no effect/],
    [{ abort: true, start: true, recipe: [] }, /recipe is empty/],
    [{ abort: true, recipe: [{ to: 1, soak: "30" }] }, /row 1: soak is "30", but must have a unit/],
    [{ recipe: [{ to: 1, hold: "3 h" }] }, /row 1: it has "hold"/],
    [{ recipe: Array(201).fill({ to: 1 }) }, /at most 200/],
  ]) {
    await command(entries);
    assert.match(lastError(), message as RegExp);
  }
  assertNear((await run(8, { pv: 20 })).sp, 25, 1e-9);
});

test("a recipe carries on from pv after Node-RED is killed", async (t) => {
  let own = await startNodeRedProcess({
    flows: [node({ ...RECIPE, autoStart: true }, "reply"), ...httpBridge("path")],
  });
  t.after(() => own.stop());
  const { run } = scanner((message) => own.send(message));
  await run(35, { pv: 20 });
  const savedTexts = () =>
    readdirSync(own.userDir, { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith(".json"))
      .map((file) => readFileSync(join(own.userDir, file), "utf8"));
  await until(() => savedTexts().some((text) => /"spent":(2[4-9]|3\d)/.test(text)), "the soak to be saved");
  await own.stop("SIGKILL");
  own = await startNodeRedProcess({ userDir: own.userDir });
  const first = await run(1, { pv: 26 });
  assert.deepEqual([first.sp, first.step, first.state], [26, 1, "running"]);
  assertNear((await run(6, { pv: 26 })).sp, 28, 1e-9);
  assert.equal((await run(47, { pv: 26 })).state, "done");
});

test("waypoints survive a pause, lower limits and a deploy at any instant", async () => {
  for (const at of [2, 8, 9, 13, 19]) {
    const { run, history } = await deploy({ ...ROUTE, autoStart: true });
    const here = { pv1: 1, pv2: 1 };
    await run(at, here);
    await command({ speedMax: 0.5 });
    await run(2, here);
    await command({ pause: true });
    assert.ok(worst((await run(6, here)).speed) === 0);
    await red.redeploy();
    await run(1, here);
    await command({ resume: true });
    const end = await run(62, here);
    assert.deepEqual([end.state, end.sp1, end.sp2, red.errors], ["done", 0, 0, []]);
    assert.ok(history.filter(({ sp1, sp2 }) => Math.hypot(sp1 - 12, sp2 - 6) < 1e-9).length >= 6);
    assert.ok(history.some(({ sp1, sp2 }) => Math.hypot(sp1 - 8, sp2 - 2) < 0.3));
    assert.ok(worst(history.slice(at + 8).flatMap(({ speed }) => speed)) <= 0.5 + 1e-9);
    for (const key of ["sp1", "sp2"])
      assert.ok(worst(changes(history.map((scan) => scan[key]))) <= 1 + 1e-9, `${key} after ${at} s`);
    await red.clear();
  }
});

test("faulty waypoints and limits are refused, and the path is kept", async () => {
  const { run } = await deploy({ ...ROUTE, autoStart: true });
  const { timeLeft } = await run(3, { pv1: 0, pv2: 0 });
  for (const [entries, message] of [
    [{ speedMax: 0.1 }, /row 1: speed is 0.3, but its limit is 0.1/],
    [{ speedMax: 0.1, waypoints: [] }, /speed of axis 1 at waypoint 1 is 0.3/],
    [{ waypoints: [[1, 2, 3]] }, /row 1: position must have one value for each axis/],
    [{ waypoints: [{ position: [1, 2], speed: [1, 0] }] }, /is the last/],
    [{ axisLimits: [{ axis: 3, speedMax: 1 }] }, /axis is 3/],
    [{ waypoints: Array(101).fill([1, 1]) }, /at most 100 rows/],
  ]) {
    await command(entries);
    assert.match(lastError(), message as RegExp);
  }
  assertNear((await run(1, { pv1: 0, pv2: 0 })).timeLeft, timeLeft - 1, 1e-9);
});

test("all axes rest on pv while the controller of any one is in manual", async () => {
  const pid = (k, to) => ({
    id: `pid${k}`,
    type: "loopwright-pid",
    kp: 1,
    signals: { pv: `pv${k}`, sp: `sp${k}`, op: `op${k}` },
    wires: [[to]],
  });
  await red.deploy([
    node({ ...ROUTE, autoStart: true }, "pid1"),
    pid(1, "pid2"),
    pid(2, "out"),
    { id: "out", type: "sink" },
  ]);
  const { run } = scanner(into(red, "path"));
  await run(4, { pv1: 0, pv2: 0 });
  await red.send("pid1", { command: { mode: "manual" } });
  const resting = await run(3, { pv1: 1, pv2: 2 });
  assert.deepEqual([resting.state, resting.sp1, resting.sp2], ["resting", 1, 2]);
  await red.send("pid1", { command: { mode: "auto" } });
  assert.ok((await run(4, { pv1: 1, pv2: 2 })).sp1 > 2);
});

test("a landing takes a nearer target in mid-move without passing it, and refuses one that it cannot stop for", async () => {
  const { run, history } = await deploy({ method: "no-overshoot", moveTime: "1 min" });
  const { sp, speed } = await run(22, { target: 100, pv: 0 });
  await command({ target: sp + 0.01 });
  assert.match(lastError(), /too close to it and too fast/);
  assert.equal((await run(1, { target: sp + 1.1 * speed })).target, 100);
  const target = sp + 30;
  const end = await run(61, { target });
  assert.deepEqual([end.sp, end.state, end.progress], [target, "arrived", 1]);
  assert.ok(history.every((scan) => scan.sp <= target + 1e-12));
  await command({ pause: true });
  assert.match(lastError(), /only for waypoints and recipes/);
});

for (const [trajectory, commands] of [
  [{ method: "no-overshoot", moveTime: 300 }, {}],
  [
    {
      method: "waypoints",
      waypoints: [47, 52],
      speedMax: 0.08,
      accelerationMax: 0.01,
      jerkMax: 0.002,
      autoStart: true,
    },
    { 30: { pause: true }, 60: { resume: true }, 90: { speedMax: 0.06 } },
  ],
  [
    {
      method: "recipe",
      recipe: [
        { to: 47, ramp: "5/min", soak: "20 s" },
        { to: 52, ramp: "1 min" },
      ],
      autoStart: true,
    },
    { 30: { pause: true }, 50: { resume: true }, 130: { holdBack: 0.8 }, 190: { holdBack: 9 } },
  ],
] as const) {
  test(`feedforward follows ${trajectory.method} to the letter`, async () => {
    await red.deploy([...flow({ trajectory, pid: {} }), { id: "out", type: "sink" }]);
    const rig = new Rig(into(red, "path"));
    await rig.run(2, 0);
    for (let time = 0; time < 320; time += 10) {
      if (commands[time]) await command(commands[time]);
      await rig.run(10, 10);
    }
    const details = rig.history.map(({ message }) => message.details);
    assert.deepEqual([...new Set(details.map(({ feedforward }) => feedforward.shortfall))], ["none"]);
    assert.equal(
      details.some((one) => one.trajectory.state === "held"),
      trajectory.method === "recipe",
    );
    assert.ok(worst(rig.history.map(({ pv, sp }) => pv - sp)) < 0.05);
    assertNear(rig.pv, 52, 0.1);
    assert.deepEqual(red.logs, []);
  });
}

async function runExample(name, id, duration) {
  const { nodes } = loadExamples().find((example) => example.name === name);
  const changed = { [`${id}-plant`]: { lockstep: true, duration }, [`${id}-show`]: { type: "sink" } };
  await red.deploy(nodes.map((one) => ({ ...one, ...changed[one.id] })));
  const scans = red.received(`${id}-show`);
  await until(() => scans.length > 0 && scans.at(-1).payload.time - scans[0].payload.time >= 1000 * (duration - 5));
  assert.deepEqual(red.logs, []);
  assert.equal(scans.at(-1).details.trajectory.state, "done");
  return scans.map(({ payload }) => payload);
}

test("the oven example keeps to its recipe", async () => {
  const scans = await runExample("Run an oven recipe", "oven", 12_600);
  assert.ok(worst(scans.map(({ pv, sp }) => pv - sp)) < 0.3);
  assertNear(worst(scans.map(({ pv }) => pv)), 150, 0.1);
  assertNear(scans.at(-1).pv, 60, 0.1);
});

test("the crane example's load follows its path and ends with no swing", async () => {
  const scans = await runExample("Move a crane through waypoints", "crane", 45);
  assert.ok(worst(scans.flatMap(({ pv1, sp1, pv2, sp2 }) => [pv1 - sp1, pv2 - sp2])) < 0.01);
  assert.ok(scans.some(({ pv1, pv2 }) => Math.hypot(pv1 - 4, pv2 - 0.5) < 0.03));
  assert.ok(scans.filter(({ pv1, pv2 }) => Math.hypot(pv1 - 6, pv2 - 3) < 0.01).length > 60);
  assert.ok(worst(scans.slice(-100).flatMap(({ pv1, pv2 }) => [pv1, pv2])) < 0.005);
});

test("a long route is fitted in a worker, and followed exactly through a pause", async () => {
  const waypoints = Array.from({ length: 30 }, (_, i) => ({ position: 43 + (i % 2) }));
  const limits = { speedMax: 0.1, accelerationMax: 0.03, jerkMax: 0.03 };
  const trajectory = { method: "waypoints", waypoints, autoStart: true, ...limits };
  await red.deploy([...flow({ trajectory, pid: {} }), { id: "out", type: "sink" }]);
  const rig = new Rig(async (message) => {
    await whenJobsDone();
    return into(red, "path")(message);
  });
  const run = (seconds) => rig.run(seconds, 0, { target: undefined });
  assert.ok((await run(50)).some(({ message }) => message.details.feedforward.state === "planning"));
  for (const command of [{ pause: true }, { resume: true }]) {
    await red.send("path", { command });
    await run(10);
  }
  const later = (await run(80)).slice(-40).map(({ pv }) => pv);
  assertNear(Math.min(...later), 43, 0.02);
  assertNear(Math.max(...later), 44, 0.02);
  for (const { sp, pv } of rig.history) assertNear(pv, sp, 0.02);
  assert.deepEqual([red.errors, red.logs.filter(({ id }) => id === "ff")], [[], []]);
});
