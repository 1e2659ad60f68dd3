import assert from "node:assert/strict";
import { test } from "node:test";
import { Simulator } from "../../../lib/model/simulator.ts";
import { whenJobsDone } from "../../../nodes/shared/jobs/run-job.ts";
import { assertNear } from "../../support/assert.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { httpBridge, startNodeRedProcess } from "../../support/node-red-process.ts";
import { startPlc } from "../../support/plc.ts";
import { until } from "../../support/waiting.ts";

const red = useNodeRed();
const MODEL = {
  id: "model",
  type: "loopwright-model",
  kind: "lags",
  gain: 0.6976,
  lag: 146.6,
  delay: 16.6,
  opRest: 30,
  pvRest: 42,
};
const NODE = {
  id: "ff",
  type: "loopwright-feedforward",
  model: "model",
  method: "supervisory",
  kp: 4,
  ti: 40,
  wires: [["out"]],
};
const WIDE = { spMin: 20, spMax: 90, plcReturns: true };

/** A heater under a PLC's PI, scanned each 2 s. Its setpoint is read back `late` scans late, and rounded. */
async function rig(settings = {}, { late = 0, digit = 0.1, upstream = [] } = {}) {
  const { kp, ti } = { ...NODE, ...settings };
  await red.deploy([MODEL, ...upstream, { ...NODE, ...settings }, { id: "out", type: "sink", wires: [] }]);
  const heater = new Simulator({ num: [0.6976], den: [146.6, 1], delay: 16.6 }, 0.1);
  const state = heater.rest();
  const plc = { sp: 42, pv: 42, integral: 0, time: 1.8e12, history: [], isDryRun: false, run };
  async function run(scans, signals = {}) {
    const seen = [];
    for (let i = 0; i < scans; i++) {
      plc.history.push(Math.round(plc.sp / digit) * digit);
      const payload = { time: plc.time, pv: plc.pv, spApplied: plc.history.at(-1 - late) ?? 42, ...signals };
      const [message] = await red.send(upstream[0]?.id ?? "ff", { payload, period: 2 }, { hops: 5 });
      await whenJobsDone();
      seen.push({ ...message.payload, ...message.details.feedforward });
      if (!plc.isDryRun) plc.sp = message.payload.spCommand ?? plc.sp;
      for (let k = 0; k < 20; k++) {
        plc.integral += ((plc.sp - plc.pv) * 0.1) / ti;
        plc.pv = 42 + heater.step(state, Math.min(70, Math.max(-30, kp * (plc.sp - plc.pv + plc.integral))));
      }
      plc.time += 2000;
    }
    return seen;
  }
  return plc;
}
const within = (scans, signal, low, high) => {
  for (const scan of scans)
    assert.ok(scan[signal] >= low - 1e-9 && scan[signal] <= high + 1e-9, `${signal} is ${scan[signal]}`);
};

test("nothing is written before the PLC's setpoint is known, and then it is left where it is", async () => {
  const plc = await rig();
  const blind = [...(await plc.run(2, { spApplied: undefined })), ...(await plc.run(2, { spApplied: null }))];
  assert.ok(blind.every((scan) => !("spCommand" in scan)));
  plc.sp = 44;
  const scans = await plc.run(3);
  within(scans, "spCommand", 44, 44);
  within(scans, "target", 44, 44);
});

test("the status says when the PLC does not take the setpoint, until it does", async () => {
  const plc = await rig();
  await plc.run(2);
  await plc.run(12, { target: 52, spApplied: 42 });
  await red.untilStatus("ff", /PLC ignores sp/);
  await plc.run(100);
  await red.untilStatus("ff", /at 52/);
});

test("a PLC that returns to the target just replaced is not taken for an operator, but one who enters it later is", async () => {
  const plc = await rig();
  await plc.run(2);
  await plc.run(5, { target: 52 });
  await plc.run(1, { target: 46 });
  plc.sp = 52;
  const scans = await plc.run(100);
  assert.ok(scans.every(({ target, byOperator }) => target === 46 && !byOperator));
  plc.sp = 52;
  assert.equal((await plc.run(1))[0].target, 52);
});

test("a PLC that returns to the target in force ends the move, and no operator is blamed", async () => {
  const plc = await rig({ kp: 1.5, ti: 200, appliedBand: 0.5, ...WIDE }, { digit: 1 });
  await plc.run(14, { target: 52.3 });
  assert.ok(plc.sp > 70);
  plc.sp = 52.3;
  const scans = await plc.run(5);
  assert.ok(scans.every(({ byOperator }) => !byOperator));
  within(scans, "spCommand", 52.3, 52.3);
  await red.untilStatus("ff", /at 52.3/);
});

/** Gives a target in a dry run, then a command, and goes live. */
async function afterDryRun(scansIgnored, command) {
  const plc = await rig();
  plc.isDryRun = true;
  await plc.run(scansIgnored, { target: 52 });
  await red.send("ff", { command });
  plc.isDryRun = false;
  const scans = await plc.run(60);
  await red.clear();
  return scans;
}

test("after a move that the PLC did not take, the next starts from the setpoint that it really has", async () => {
  const scans = await afterDryRun(20, { target: 44 });
  within(scans, "spCommand", 42, 44);
  assertNear(scans.at(-1).pv, 44, 0.05);
  within(await afterDryRun(100, { target: 42 }), "spCommand", 42, 42);
});

test("reset plans afresh from the PLC's setpoint, to the same target", async () => {
  const scans = await afterDryRun(60, { reset: true });
  assert.equal(scans[0].spCommand, 42);
  within(scans.slice(45), "pv", 51.8, 52.1);
});

test("a late and rounded read-back does not disturb a move, nor does a deploy or a bad pv", async () => {
  const plc = await rig({ appliedBand: 0.5, appliedLag: 8 }, { late: 3, digit: 1 });
  const scans = await plc.run(10, { target: 52.3 });
  await red.redeploy();
  scans.push(...(await plc.run(3, { pv: null })), ...(await plc.run(100)));
  within(scans, "spCommand", 42, 52.3);
  within(scans, "target", 52.3, 52.3);
  within(scans.slice(13), "pv", 42, 52.4);
  within(scans.slice(42), "pv", 52.1, 52.4);
  for (const { pv, sp } of scans.slice(13)) assertNear(sp, pv, 0.06);
  assert.deepEqual([red.errors, red.logs], [[], []]);
});

test("it yields to an operator, whatever target the scans keep repeating", async () => {
  const plc = await rig({}, { late: 2 });
  await plc.run(15, { target: 52 });
  plc.sp = 40;
  const scans = (await plc.run(200, { target: 52 })).slice(2);
  within(scans, "spCommand", 40, 40);
  within(scans, "target", 40, 40);
  await red.untilStatus("ff", /operator: 40/);
  const next = await plc.run(80, { target: 45 });
  within(next, "spCommand", 40, 45);
  assertNear(plc.pv, 45, 0.05);
});

test("new targets in mid-move are reached without passing them", async () => {
  for (const target of [44, 50, 56]) {
    const plc = await rig();
    await plc.run(12, { target: 52 });
    const scans = await plc.run(150, { target });
    within(scans, "spCommand", 42, Math.max(52, target));
    within(scans.slice(70), "pv", target - 0.25, target + 0.25);
    if (target === 56) within(scans, "pv", 42, 56.2);
    await red.clear();
  }
});

test("it writes nothing in manual, and then plans afresh from the PLC's setpoint", async () => {
  const plc = await rig({ signals: { mode: "state" }, modeAuto: "3" });
  await plc.run(8, { target: 52, state: 3 });
  const manual = [...(await plc.run(200, { state: 4 })), ...(await plc.run(1, { state: null }))];
  assert.ok(manual.every((scan) => !("spCommand" in scan) && scan.sp === scan.pv && scan.target === 52));
  const left = plc.sp;
  const scans = await plc.run(80, { state: "3" });
  assertNear(scans[0].spCommand, left, 0.05);
  within(scans, "pv", left - 0.1, 52.1);
  assertNear(plc.pv, 52, 0.05);
});

test("it reads a mode as the controllers do, so a PID in cascade is in auto", async () => {
  const plc = await rig({ signals: { mode: "state" } });
  assert.ok((await plc.run(8, { target: 52, state: "CAS" })).some((scan) => "spCommand" in scan));
  assert.ok((await plc.run(3, { state: "MAN" })).every((scan) => !("spCommand" in scan)));
});

test("a setpoint that tracked the measurement in manual is the next start, and no new target", async () => {
  const plc = await rig({ signals: { mode: "auto" } });
  await plc.run(8, { target: 52, auto: true });
  await plc.run(3, { auto: false, pv: 35, spApplied: 35 });
  const [scan] = await plc.run(1, { auto: 1, pv: 35, spApplied: 35 });
  assert.deepEqual([scan.spCommand, scan.target], [35, 52]);
});

test("a sluggish loop goes beyond the target only with a range and a PLC that returns", async () => {
  await red.deploy([MODEL, { ...NODE, spMin: 20, spMax: 90 }, { id: "out", type: "sink", wires: [] }]);
  assert.match(red.logs[0].text, /plcReturns/);
  await red.clear();
  const plc = await rig({ kp: 1.5, ti: 200, ...WIDE });
  const scans = await plc.run(60, { target: 52 });
  assert.ok(scans.some(({ spCommand }) => spCommand > 75));
  within(scans, "spCommand", 20, 90);
  within(scans.slice(36), "pv", 51.8, 52.2);
  within(await plc.run(3, { target: 95 }), "target", 52, 52);
  assert.deepEqual(
    red.errors.map(({ message }) => message),
    ["target is 95, but must be from spMin (20) to spMax (90)"],
  );
});

test("after a gap at the peak, the setpoint comes back between start and target at once", async () => {
  const plc = await rig({ kp: 1.5, ti: 200, ...WIDE });
  await plc.run(14, { target: 52 });
  assert.ok(plc.sp > 70);
  plc.time += 60_000;
  within(await plc.run(20), "spCommand", 42, 52);
});

test("a commanded gain that would be unstable is refused, and the move is kept", async () => {
  const plc = await rig();
  await plc.run(10, { target: 52 });
  await red.send("ff", { command: { kp: 40 } });
  assert.equal(red.errors[0].code, "unstable-loop");
  within((await plc.run(60)).slice(32), "pv", 51.8, 52.1);
});

test("it follows a trajectory's plan one lead late, through a new target, and yields to an operator", async () => {
  const trajectory = {
    id: "path",
    type: "loopwright-trajectory",
    speedMax: 0.05,
    accelerationMax: 0.002,
    jerkMax: 0.001,
    wires: [["ff", "plan"]],
  };
  const plc = await rig(WIDE, { upstream: [trajectory, { id: "plan", type: "sink", wires: [] }] });
  const scans = [...(await plc.run(40, { target: 48 })), ...(await plc.run(110, { target: 52 }))];
  const planned = red.received("plan").map(({ payload }) => payload.sp);
  // The lead is 8.3 scans, and the search takes one more.
  for (let k = 10; k < scans.length; k++)
    assertNear(scans[k].pv, 0.7 * planned[k - 9] + 0.3 * planned[k - 10], 0.12, `scan ${k}`);
  assertNear(plc.pv, 52, 0.05);
  plc.sp = 47;
  within(await plc.run(10, { target: 52 }), "spCommand", 47, 47);
  assert.deepEqual([red.errors, red.logs], [[], []]);
});

test("the example arrives with no overshoot", async () => {
  const { nodes } = loadExamples().find(({ name }) => name === "Shape the setpoint of a PLC");
  const changes = { "plcpid-plant": { lockstep: true, duration: 300 }, "plcpid-show": { type: "sink" } };
  await red.deploy(nodes.map((node) => ({ ...node, ...changes[node.id] })));
  await until(() => red.received("plcpid-show").length >= 300);
  const scans = red.received("plcpid-show").map(({ payload }) => payload);
  within(scans, "spCommand", 41.93, 52);
  within(scans, "pv", 41.9, 52.15);
  within(scans.slice(85), "pv", 51.8, 52.15);
});

test("killed at the peak, Node-RED leaves the PLC on the target, which still stands after a restart", async (t) => {
  const plc = await startPlc();
  t.after(() => plc.stop());
  const tag = (signal, name = signal) => ({ signal, nodeId: `ns=1;s=supervisory.${name}` });
  const connection = { id: "plc", type: "loopwright-opcua", endpoint: plc.endpoint, security: "none" };
  const read = {
    id: "read",
    type: "loopwright-opcua-read",
    connection: "plc",
    period: 0.1,
    tags: [tag("pv"), tag("spApplied", "sp")],
  };
  const node = { ...NODE, kp: 6.33, ti: 13.28, moveTimeMin: 3, ...WIDE };
  const model = { ...MODEL, lag: 14.66, delay: 1.66 };
  const write = {
    id: "write",
    type: "loopwright-opcua-write",
    connection: "plc",
    tags: ["spCommand", "target", "heartbeat"].map((signal) => tag(signal)),
    wires: [[]],
  };
  const target = {
    id: "target",
    type: "change",
    rules: [{ t: "set", p: "payload.target", pt: "msg", to: "45", tot: "num" }],
    wires: [["ff"]],
  };
  const flows = [connection, model, { ...read, wires: [["target"]] }, target, { ...node, wires: [["write"]] }, write];
  await red.deploy([connection, { ...read, wires: [["out"]] }, { id: "out", type: "sink", wires: [] }]);
  const setpoint = () => red.received().at(-1)?.payload.spApplied;
  await until(setpoint);
  const first = await startNodeRedProcess({ flows });
  t.after(() => first.stop());
  await until(() => setpoint() > 46.5, "a setpoint well beyond the target");
  await first.stop("SIGKILL");
  await until(() => setpoint() === 45, "the PLC to return to the target");

  // A read-back that no saved command explains would be an operator's, had the move been over.
  const second = await startNodeRedProcess({
    userDir: first.userDir,
    flows: [model, ...httpBridge("ff"), { ...node, wires: [["reply"]] }],
  });
  t.after(() => second.stop());
  const { payload } = await second.send({ payload: { pv: 43, spApplied: 60 } });
  assert.deepEqual([payload.target, payload.spCommand], [45, 45]);
});

const programme = (settings) => ({
  upstream: [{ id: "path", type: "loopwright-trajectory", autoStart: true, ...settings, wires: [["ff"]] }],
});

test("a recipe that is held back, paused or resumed does not take the loop from the operator", async () => {
  const recipe = [{ to: 52, ramp: "2/min" }];
  const plc = await rig({}, programme({ method: "recipe", recipe, holdBack: 2 }));
  within((await plc.run(50)).slice(-1), "pv", 44, 45);
  plc.sp = 40;
  const scans = await plc.run(30);
  await red.untilStatus("path", /held/);
  for (const command of [{ pause: true }, { resume: true, holdBack: null }]) {
    await red.send("path", { command });
    scans.push(...(await plc.run(8)));
  }
  within(scans, "spCommand", 40, 40);
  await red.send("path", { command: { abort: true, start: true, recipe: [{ to: 47, ramp: "6/min" }] } });
  within((await plc.run(120)).slice(-1), "pv", 46.8, 47.2);
  assert.deepEqual(red.errors, []);
});

test("waypoints that leave the setpoint's range on their way are refused", async () => {
  const waypoints = [{ position: 60 }, { position: 45 }];
  const plc = await rig({ ...WIDE, spMax: 50 }, programme({ method: "waypoints", waypoints, speedMax: 0.1 }));
  within(await plc.run(15), "spCommand", 42, 42);
  assert.deepEqual(
    red.errors.map(({ message }) => message),
    ["plan is 60, but must be from spMin (20) to spMax (50)"],
  );
});

test("a command with a refused target changes no setting", async () => {
  const plc = await rig(WIDE);
  await plc.run(2);
  await red.send("ff", { command: { spMax: 50, target: 55 } });
  within(await plc.run(2, { target: 55 }), "target", 55, 55);
  assert.equal(red.errors.length, 1);
});
