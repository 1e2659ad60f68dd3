import assert from "node:assert/strict";
import { test } from "node:test";
import { LEASE_SECONDS } from "../../../nodes/shared/sidebar/lease.ts";
import { runningLoops } from "../../../nodes/shared/sidebar/running.ts";
import { flowLoop, STICKY } from "../../lib/monitoring/small-plant.ts";
import { ADMIN_AUTH } from "../../support/logins.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { startRig } from "../tuner/rig.ts";
import { CASCADE, IRC } from "../two-loop-subjects.ts";

const entries = [];
let guest = null;
const red = useNodeRed({
  adminAuth: { ...ADMIN_AUTH, default: async () => guest },
  logging: { test: { level: "info", audit: true, handler: () => (entry) => entries.push(entry) } },
});

async function ask(route: string, body = {}, user = "operator") {
  const headers = {
    "content-type": "application/json",
    ...(user !== "nobody" && { authorization: `Bearer ${user}` }),
  };
  const response = await fetch(`${red.url}/loopwright/sidebar/${route}`, {
    method: "POST",
    headers,
    body: JSON.stringify(body),
  });
  const text = await response.text();
  return Object.assign(JSON.parse(text.startsWith("{") ? text : "{}"), { status: response.status });
}

const face = async (id = "c") => (await ask("loop", { id })).face;
const control = async (name: string, id = "c") => (await face(id)).controls.find((each) => each.name === name);

async function change(name: string, value: unknown, id = "c") {
  const question = await ask("change", { id, control: name, value });
  if (question.status !== 200 || question.isDone) return question;
  return ask("change", { id, control: name, value, confirmed: question.wording });
}

const OUT = { id: "out", type: "sink" };
const pid = (settings = {}) => ({
  id: "c",
  type: "loopwright-pid",
  name: "Oven",
  kp: 1,
  ti: 10,
  sp: 50,
  timeout: 600,
  wires: [["out"]],
  ...settings,
});
let time = 1.79e12;
async function scan(signals: object, to = "c") {
  time += 1000;
  await red.send(to, { topic: "oven", payload: { time, ...signals } });
  return (await until(() => red.received().findLast(({ payload }) => payload.time === time))).payload;
}

test("a change is worded first, done only when confirmed, and logged with the user's name", async () => {
  await red.deploy([pid({ opStart: 20 }), OUT]);
  await scan({ pv: 50 });
  const manual = { id: "c", control: "mode", value: "manual" };
  const { wording } = await ask("change", manual);
  assert.equal(wording, 'change the mode of "Oven" from auto to manual');
  assert.equal((await scan({ pv: 50 })).mode, "auto");
  assert.match((await change("op", 30)).message, /can be set in manual/);
  assert.equal((await ask("change", { ...manual, confirmed: wording })).isDone, true);
  assert.equal((await ask("change", { ...manual, confirmed: wording })).code, "changed-since");

  assert.equal((await change("op", "35,5")).wording, 'change the output of "Oven" from 20 to 35.5');
  await until(() => red.received().at(-1).payload.op === 35.5);
  assert.equal(red.received().at(-1).topic, "oven");
  const audit = entries.findLast(({ event }) => event === "loopwright.change");
  assert.deepEqual([audit.user.username, audit.id, audit.command], ["operator", "c", { op: 35.5 }]);
  assert.ok(entries.some(({ msg }) => msg === `operator in the Loops sidebar: ${wording}`));

  await change("sp", "52,5");
  await red.redeploy();
  const { mode, op, sp } = await scan({ pv: 50 });
  assert.deepEqual({ mode, op, sp }, { mode: "manual", op: 35.5, sp: 52.5 });
});

test("it refuses what msg.command refuses, in the same words, and sets nothing else", async () => {
  await red.deploy([pid({ startMode: "manual", spMax: 80 }), OUT]);
  await scan({ pv: 50, applied: 20 });
  for (const [name, value] of [
    ["op", 140],
    ["sp", 81],
    ["sp", "1,500"],
    ["mode", "off"],
  ] as const) {
    await red.send("c", { command: { [name]: value } });
    const { status, message } = await change(name, value);
    assert.deepEqual([status, message], [400, red.errors.pop().message]);
  }
  for (const blank of ["", null, undefined, [], true]) assert.equal((await change("sp", blank)).status, 400);
  assert.equal((await change("kp", 5)).code, "not-offered");
  assert.equal((await change("sp", 5, "gone")).status, 404);
  assert.equal(await face("gone"), null);
  const { sp, op } = await scan({ pv: 50 });
  assert.deepEqual([sp, op], [50, 20]);
});

test("a read-only user can only look, and nobody looks without a login", async (t) => {
  await red.deploy([pid(), OUT]);
  const manual = { id: "c", control: "mode", value: "manual" };
  const confirmed = { ...manual, confirmed: (await ask("change", manual)).wording };
  const statuses = async (user: string) => {
    const answers = await Promise.all(
      ["loops", "loop", "ranking", "change"].map((route) => ask(route, confirmed, user)),
    );
    return answers.map(({ status }) => status);
  };
  assert.deepEqual(await statuses("viewer"), [200, 200, 200, 401]);
  assert.deepEqual(await statuses("nobody"), [401, 401, 401, 401]);
  guest = { anonymous: true, permissions: "*" };
  t.after(() => {
    guest = null;
  });
  assert.equal((await fetch(`${red.url}/flows`)).status, 200);
  assert.deepEqual(await statuses("nobody"), [401, 401, 401, 401]);
  assert.equal((await scan({ pv: 50 })).mode, "auto");
});

test("what the scans or the node's settings would undo is locked, with the reason", async () => {
  await red.deploy([pid(), OUT]);
  await scan({ pv: 50, sp: 60 });
  assert.match((await change("sp", 55)).message, /comes with the scans/);
  await change("spSource", "local");
  await change("sp", 55);
  assert.equal((await scan({ pv: 50, sp: 60 })).sp, 55);
  await change("spSource", "remote");
  assert.equal((await scan({ pv: 50, sp: 60 })).sp, 60);

  await red.clear();
  await red.deploy([pid({ spTracksPv: true, signals: { mode: "switch" } }), OUT]);
  await scan({ pv: 50, switch: "manual", interlock: true });
  assert.match((await change("sp", 55)).message, /follows the measurement/);
  assert.match((await change("mode", "auto")).message, /read from "switch"/);
  assert.match((await change("op", 5)).message, /interlock/);
});

test("a shaped setpoint is changed at the first shaping node, unless scans steer that", async () => {
  await red.deploy([
    { id: "m", type: "loopwright-model", gain: 1, lag: 5 },
    { id: "t", type: "loopwright-trajectory", maxSpeed: 1, maxAcceleration: 1, timeout: 600, wires: [["f"]] },
    { id: "f", type: "loopwright-feedforward", model: "m", timeout: 600, wires: [["c"]] },
    pid({ spMax: 70, opStart: 50 }),
    OUT,
  ]);
  await scan({ pv: 50, target: 50 }, "t");
  assert.match((await control("target")).lock, /Waiting for a scan/);
  await scan({ pv: 50, target: 50 }, "t");
  assert.match((await change("target", 55)).message, /comes with the scans that reach the trajectory node/);
  let { sp } = await scan({ pv: 50 }, "t");
  assert.match((await change("target", 71)).message, /at most spMax, which is 70/);
  assert.equal((await change("target", 55)).wording, 'change the target of "Oven" from 50 to 55');
  const path = [];
  for (let count = 0; count < 40; count++) {
    ({ sp } = await scan({ pv: sp }, "t"));
    path.push(sp);
  }
  assert.ok(path[1] < 53 && Math.abs(sp - 55) < 1e-3, path.join());
  assert.equal((await control("target")).value, 55);
});

test("a shaping node that has no target yet gets the first one", async () => {
  await red.deploy([
    { id: "m", type: "loopwright-model", gain: 1, lag: 5 },
    { id: "f", type: "loopwright-feedforward", model: "m", timeout: 600, wires: [["c"]] },
    pid({ sp: 50, opStart: 50 }),
    OUT,
  ]);
  await scan({ pv: 50 }, "f");
  await control("target");
  await scan({ pv: 50 }, "f");
  assert.equal((await change("target", 55)).wording, 'change the target of "Oven" from 50 to 55');
  const { sp, target } = await scan({ pv: 50 }, "f");
  assert.ok(target === 55 && sp < 55, `${sp} on the way to ${target}`);
});

test("a target that the controller never sees can be confirmed while the setpoint moves", async () => {
  const limits = { maxSpeed: 1, maxAcceleration: 1 };
  await red.deploy([
    { id: "t", type: "loopwright-trajectory", ...limits, timeout: 600, wires: [["c"]] },
    pid({ startMode: "manual", signals: { target: "unused" } }),
    OUT,
  ]);
  await scan({ pv: 40, target: 50 }, "t");
  await face();
  await scan({ pv: 41 }, "t");
  const aim = { id: "c", control: "target", value: 55 };
  const { wording } = await ask("change", aim);
  assert.match(wording, /from 41 to 55$/);
  await scan({ pv: 42 }, "t");
  assert.equal((await ask("change", { ...aim, value: 5, confirmed: wording })).code, "changed-since");
  assert.equal((await ask("change", { ...aim, confirmed: wording })).isDone, true);
  assert.equal((await scan({ pv: 42 }, "t")).target, 55);
});

test("each of two loops under one feedforward node gets its own target", async () => {
  const channel = (n: number, next: string) =>
    pid({
      id: `c${n}`,
      opStart: 50,
      signals: Object.fromEntries(["pv", "sp", "target", "ff", "op"].map((signal) => [signal, signal + n])),
      wires: [[next]],
    });
  await red.deploy([
    { id: "m", type: "loopwright-model", expression: "[1/(10s+1), 0.3/(10s+1); 0, 1/(10s+1)]" },
    { id: "f", type: "loopwright-feedforward", method: "minimum-time", model: "m", timeout: 600, wires: [["c1"]] },
    channel(1, "c2"),
    channel(2, "out"),
    OUT,
  ]);
  await scan({ pv1: 50, pv2: 50, target1: 50, target2: 50 }, "f");
  await face("c2");
  await scan({ pv1: 50, pv2: 50 }, "f");
  assert.equal((await change("target", 52, "c2")).isDone, true);
  const { target1, target2 } = await scan({ pv1: 50, pv2: 50 }, "f");
  assert.deepEqual([target1, target2], [50, 52]);
});

test("every kind of controller shows its channels, and takes a manual output on each", async () => {
  const single = { id: "m", type: "loopwright-model", gain: 1, lag: 10, delay: 2 };
  const double = { id: "m", type: "loopwright-model", expression: "[1/(10s+1), 0.3/(10s+1); 0, 1/(10s+1)]" };
  const node = (kind: string, settings = {}) => ({
    id: "c",
    type: `loopwright-${kind}`,
    model: "m",
    wires: [["out"]],
    ...settings,
  });
  const kinds = [
    { nodes: CASCADE.nodes({ sp: 50 }, 1), signals: "sp pv op spInner pvInner", locked: "spInner" },
    { nodes: IRC.nodes({ sp: 50 }, 1), signals: "sp pv op1 op2" },
    { nodes: [single, node("predictor", { sp: 50 })], signals: "sp pv op" },
    {
      nodes: [double, node("mpc", { measurements: [{ sp: 50 }, { limitsOnly: true, pvHigh: 90 }] })],
      signals: "sp1 pv1 op1 sp2 pv2 op2",
      locked: "sp2",
    },
    {
      nodes: [double, node("lq", { measurements: [{ sp: 50 }, { goal: "rest" }] })],
      signals: "sp1 pv1 op1 sp2 pv2 op2",
      locked: "sp2",
    },
  ];
  for (const { nodes, signals, locked } of kinds) {
    await red.clear();
    await red.deploy([...nodes.map((each) => ({ ...each, timeout: 600 })), OUT]);
    const measured = { pv: 50, pvInner: 50, pv1: 50, pv2: 50 };
    await scan(measured);
    const names = signals.split(" ");
    const outputs = names.filter((name) => name.startsWith("op"));
    for (const [index, name] of outputs.entries()) {
      await change(name.replace("op", "mode"), "manual");
      await change(name, 30 + index);
    }
    await change(names[0], 51);
    if (locked) assert.equal((await change(locked, 51)).code, "locked");
    const sent = await scan(measured);
    assert.deepEqual(
      [sent[names[0]], ...outputs.map((name) => sent[name])],
      [51, ...outputs.map((_, index) => 30 + index)],
    );
    const [{ figures, mode }] = (await ask("loops")).rows;
    assert.equal(mode, "manual");
    assert.deepEqual(
      figures.flat(),
      names.map((label) => ({ label, value: sent[label] ?? null })),
    );
  }
});

test("the list has faults, alarms and subflows, and is filtered and paged", async () => {
  const many = Array.from({ length: 120 }, (_, n) =>
    pid({ id: `c${n}`, z: "tab", x: 1, y: 1, name: `FIC${n}`, alarmHigh: 60 }),
  );
  const instance = (id: string) => ({ id, z: "tab", x: 1, y: 1, type: "subflow:s", name: `Zone ${id}`, wires: [] });
  await red.deploy([
    { id: "tab", type: "tab", label: "Kiln" },
    { id: "s", type: "subflow", name: "Zone", in: [{ wires: [{ id: "c" }] }], out: [] },
    pid({ z: "s", x: 1, y: 1, wires: [[]] }),
    instance("east"),
    instance("west"),
    ...many,
    { ...OUT, z: "tab", x: 1, y: 1 },
  ]);
  await scan({ pv: 70 }, "c7");
  await scan({ pv: null }, "c9");
  const last = await ask("loops", { page: 99 });
  assert.deepEqual([last.page, last.total, last.rows.length, last.rows[0].name], [2, 122, 22, "FIC100"]);
  const troubled = (await ask("loops", { onlyTroubled: true })).rows;
  assert.deepEqual(
    troubled.map(({ name }) => name),
    ["FIC7", "FIC9"],
  );
  assert.deepEqual(troubled[0].alarms, ["pv high alarm"]);
  assert.match(troubled[1].remarks[0], /bad pv/);
  const { rows } = await ask("loops", { filter: " WEST kiln " });
  assert.deepEqual(
    rows.map(({ name, editorId }) => [name, editorId]),
    [["Zone west / Oven", "west"]],
  );
  await change("mode", "manual", rows[0].id);
  assert.deepEqual(
    (await ask("loops", { filter: "zone" })).rows.map(({ mode }) => mode),
    ["auto", "manual"],
  );
});

test("scans are sampled only while someone looks at that loop", async (t) => {
  await red.deploy([pid(), OUT]);
  const loop = runningLoops.get("c");
  const reads = t.mock.method(loop.behaviour, "controllerParts");
  const timers = t.mock.method(loop.host, "after");
  const leases = () => timers.mock.calls.filter(({ arguments: [seconds] }) => seconds === LEASE_SECONDS);
  const assertIdle = async () => {
    reads.mock.resetCalls();
    for (let count = 0; count < 5; count++) await scan({ pv: 1 });
    assert.deepEqual([loop.tap, reads.mock.callCount()], [undefined, 0]);
  };
  await assertIdle();
  await ask("loops");
  await assertIdle();
  assert.equal(leases().length, 0);

  const [[since]] = (await face()).samples;
  reads.mock.resetCalls();
  await until(async () => (await scan({ pv: 42 })) && reads.mock.callCount() > 0);
  await scan({ pv: 43 });
  const { samples } = (await ask("loop", { id: "c", since })).face;
  assert.deepEqual(samples[0].slice(1, 3), [50, 42]);

  leases().at(-1).arguments[1]();
  await assertIdle();
  assert.equal((await face()).samples.length, 1);
  await red.clear();
  assert.equal(runningLoops.size, 0);
});

test("a tuning test is started, watched and aborted, and its advice applied and undone", async () => {
  const rig = await startRig(red);
  const tuner = async () => (await face("pid")).tuners[0];
  assert.deepEqual(
    (await ask("loops")).rows.map(({ id }) => id),
    ["pid"],
  );
  assert.equal((await change("abort", true, "tuner")).code, "not-running");
  assert.match((await change("start", true, "tuner")).wording, /^start the test .* on "loop", .* pv leaves 0 to 110/);
  await rig.scanUntil(({ pv }) => Math.abs(pv - 50) > 4);
  assert.ok((await tuner()).progress > 0);
  assert.equal((await ask("change", { id: "tuner", control: "abort" })).isDone, true);
  assert.equal((await rig.result()).code, "aborted");
  assert.match((await tuner()).notes[0], /aborted/);

  for (let count = 0; count < 300; count++) await rig.scan();
  await change("start", true, "tuner");
  await rig.scanUntil(({ testProgress }) => testProgress === undefined);
  const { recommended } = await rig.result();
  const kp = () => (runningLoops.get("pid").settings as { kp: number }).kp;
  const { wording } = await change("apply", (await tuner()).choices[0].rule, "tuner");
  assert.ok(wording.includes(`Gain from 0.3 to ${recommended.settings.kp}`), wording);
  await until(() => kp() === recommended.settings.kp);
  assert.equal((await tuner()).choices[0].isApplied, true);
  await change("undo", true, "tuner");
  await until(() => kp() === 0.3);
});

test("a tuner for a PID in the PLC is listed with the PLC's signals", async () => {
  const rig = await startRig(red, { inPlc: true, tuner: { test: "plc" } });
  const { pv, applied, spApplied } = rig.last();
  const { row, tuners } = await face("tuner");
  assert.deepEqual(
    row.figures[0].map(({ value }) => value),
    [spApplied, pv, applied],
  );
  assert.equal(tuners[0].canApply, false);
  assert.equal((await ask("loops", { filter: "tuner" })).found, 1);
});

test("the ranking has the monitor's findings, and leads to the controller", async () => {
  await red.deploy([{ id: "m", type: "loopwright-monitor", interval: 0, wires: [[]] }, pid({ loop: "sticky" }), OUT]);
  for (const [topic, options] of Object.entries({ healthy: { seed: 2 }, sticky: STICKY })) {
    const next = flowLoop(options);
    for (let second = 0; second < 3000; second++) red.node("m").receive({ topic, payload: next() });
  }
  const { rows } = await until(async () => {
    const page = await ask("ranking");
    return page.troubled > 0 && page;
  });
  assert.deepEqual(
    rows.map(({ loop, controllerId }) => [loop, controllerId]),
    [
      ["sticky", "c"],
      ["healthy", undefined],
    ],
  );
  assert.ok(rows[0].findings.some(({ kind }) => kind === "stiction"));
});

test("a controller that could not start is listed in red with the reason, until it is mended", async () => {
  await red.deploy([pid({ ti: -1 }), { id: "p", type: "loopwright-plant", wires: [[]] }, OUT]);
  const { rows, troubled } = await ask("loops", { filter: "oven", onlyTroubled: true });
  assert.deepEqual([troubled, rows.length, rows[0].fill, rows[0].mode], [1, 1, "red", "not started"]);
  assert.match(rows[0].alarms[0], /^ti is -1/);
  assert.deepEqual([(await face()).row, (await face()).controls], [rows[0], []]);
  assert.equal((await change("mode", "manual")).status, 404);
  await red.redeploy({ c: { ti: 10 } });
  assert.equal((await ask("loops")).total, 1);
  assert.equal((await ask("loops", { filter: "not started" })).found, 0);
});
