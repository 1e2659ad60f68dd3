import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Controller } from "../../../lib/control/controller.ts";
import { parallelGains } from "../../../lib/control/pid-forms.ts";
import { PidLaw } from "../../../lib/control/pid-law.ts";
import { steadyGain } from "../../../lib/model/transfer-function.ts";
import { TUNING_RULES } from "../../../lib/tuning/recommend.ts";
import { declaration as pidDeclaration } from "../../../nodes/pid/declaration.ts";
import { findTestPort } from "../../../nodes/shared/controller/test-port.ts";
import { readSettings } from "../../../nodes/shared/settings/declaration.ts";
import { decodeSnapshot, statePath } from "../../../nodes/shared/state/file.ts";
import { RULES } from "../../../nodes/tuner/declaration.ts";
import { assertNear } from "../../support/assert.ts";
import { sharedData } from "../../support/environment.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { FOUND, PLANT, startRig } from "./rig.ts";

const red = useNodeRed();
const STICKY = sharedData("isdb-chem10-stiction.csv");
const gains = (id = "pid") => {
  const { kp, ti } = findTestPort(id).settings;
  return [kp, ti];
};
/** The controller's own answer to noise moves the output this much. */
const JITTER = 0.1;

function assertPlant({ ok, message, models }, gain = 2, delay = 4) {
  assert.ok(ok, message);
  assertNear(steadyGain(models[0].model), gain, 0.03 * Math.abs(gain));
  assertNear(models[0].model.delay, delay, 0.25 * delay);
}

async function assertNoAdvice(rig, code, words = /./) {
  const result = await rig.result();
  assert.deepEqual(Object.keys(result).sort(), ["at", "code", "message", "ok", "test"]);
  assert.deepEqual([result.ok, result.code], [false, code]);
  assert.match(result.message, words);
  await rig.command({ apply: true });
  assert.equal(red.errors.at(-1).code, "no-advice");
  assert.deepEqual(gains(), [0.3, 60]);
}

test("a step test advises, and only a command applies the advice, which can be undone after a deploy", async () => {
  const rig = await startRig(red);
  const result = await rig.test();
  assertPlant(result);
  assertNear(rig.last().op, FOUND, JITTER);
  const scans = red.received().map(({ payload }) => payload);
  assert.deepEqual([...new Set(scans.map(({ mode }) => mode))], ["auto", "track"]);
  const progress = scans.flatMap(({ testProgress }) => testProgress ?? []);
  assert.ok(progress.every((each, index) => each >= (progress[index - 1] ?? 0)) && progress.at(-1) > 95);
  assert.ok(red.received().every((message) => !("tunedBy" in message)));
  assert.deepEqual(gains(), [0.3, 60]);

  await red.redeploy();
  await rig.command({ apply: true });
  const { kp, ti } = result.recommended.settings;
  assertNear(gains()[0], kp, 1e-9);
  assertNear(gains()[1], ti, 1e-9);
  await rig.command({ apply: result.alternatives[0].rule });
  await red.redeploy();
  await rig.command({ undo: true });
  assert.deepEqual([gains(), red.errors], [[0.3, 60], []]);

  await rig.command({ apply: true });
  await rig.command({ kp: 0.7 }, "pid");
  await rig.command({ undo: true });
  assert.deepEqual([gains()[0], red.errors.at(-1).code], [0.7, "changed-since"]);
});

for (const kind of ["relay", "setpoint"]) {
  test(`a ${kind} test finds the plant`, async () => {
    const rig = await startRig(red, { pid: { kp: 1.8 } });
    assertPlant(await rig.test({ test: kind }));
  });
}

test("advice that reverses the controller is applied only in manual", async () => {
  const rig = await startRig(red, { model: { ...PLANT, num: [-2] } });
  assertPlant(await rig.test({ rule: "simc-pi" }), -2);
  await rig.command({ apply: true });
  assert.equal(red.errors.at(-1).code, "reverses-direction");
  assert.deepEqual(gains(), [0.3, 60]);
  await rig.command({ mode: "manual" }, "pid");
  await rig.command({ apply: true });
  assert.ok(gains()[0] < 0);
});

test("one command chooses the PLC's test and starts it", async () => {
  const rig = await startRig(red, { inPlc: true });
  await rig.command({ test: "plc", start: true });
  assert.deepEqual(red.errors, []);
  assert.equal((await rig.scan()).testProgress, 0);
});

test("a PLC's test starts only once its mapped mode is seen to be auto, however that is spelled", async () => {
  const rig = await startRig(red, { inPlc: true, tuner: { test: "plc", signals: { mode: "state" }, modeAuto: "16" } });
  await rig.command({ start: true });
  await rig.scan({ state: 1 });
  await rig.command({ start: true });
  await rig.scan({ state: 16 });
  await rig.command({ start: true });
  assert.match(JSON.stringify(red.errors), /mode, is missing.*not in auto/);
  assert.equal(red.errors.length, 2);
  assert.equal((await rig.scan({ state: 16 })).testProgress, 0);
});

test("the dialog offers only rules that exist", () => {
  const known = [...TUNING_RULES.map(({ name }) => name), "auto", "kappa-tau", "ziegler-nichols"];
  const others = Object.keys(RULES).filter((name) => !known.includes(name));
  assert.deepEqual(others, ["measured-overshoot", "measured-areas"]);
});

test("a test that runs out of time offers no gains, and leaves the running ones", async () => {
  const rig = await startRig(red, { tuner: { timeLimit: 80 }, model: { num: [2], den: [200, 1], delay: 15 } });
  await rig.command({ start: true });
  assertNear((await rig.scanUntil(({ testProgress }) => testProgress === undefined)).op, FOUND, JITTER);
  await assertNoAdvice(rig, "time-limit", /Allow more time/);
});

test("a response that is lost in noise offers no gains", async () => {
  const rig = await startRig(red, {
    tuner: { timeLimit: 400 },
    pid: { startMode: "manual" },
    noise: 5,
    model: { num: [0.1], den: [20, 1], delay: 4 },
  });
  await rig.command({ start: true });
  const { op, mode } = await rig.scanUntil(({ testProgress }) => testProgress === undefined);
  assert.deepEqual([op, mode], [FOUND, "manual"]);
  await assertNoAdvice(rig, "time-limit", /no response stood out from the noise/);
});

test("a measurement limit stops the test on that scan", async () => {
  const rig = await startRig(red);
  await rig.startStep();
  const { op, mode } = await rig.scan({ pv: 111 });
  assertNear(op, FOUND, JITTER);
  assert.equal(mode, "auto");
  await assertNoAdvice(rig, "limit-reached", /pv reached 111/);
});

test("a test does not start without limits, a controller that is ready, or room", async () => {
  const rig = await startRig(red, { tuner: { pvHigh: "" } });
  await rig.command({ start: true });
  await rig.command({ start: true, pvHigh: 90, test: "cascade" });
  await rig.scan({ interlock: true });
  await rig.command({ start: true, pvHigh: 90 });
  assert.deepEqual(
    red.errors.map(({ code }) => code),
    ["no-limits", "wrong-test", "controller-not-ready"],
  );
  await rig.scan({ interlock: false });
  await rig.command({ mode: "manual", op: 95 }, "pid");
  await rig.scanUntil(({ pv }) => pv > 159.9);
  assert.equal((await rig.test({ pvHigh: 200, opStep: 10 })).code, "no-room");
});

const INTERRUPTIONS: Record<string, [(rig) => Promise<unknown>, string, number?, string?]> = {
  "an abort": [(rig) => rig.command({ abort: true }), "aborted"],
  "an interlock": [(rig) => rig.scan({ interlock: true }), "interrupted", 0],
  "a bad measurement": [(rig) => rig.scan({ pv: null }), "interrupted"],
  "a scan that bypasses the tuner": [(rig) => rig.scan({ pv: 55 }, "pid"), "interrupted"],
  manual: [(rig) => rig.command({ mode: "manual" }, "pid"), "interrupted", FOUND, "manual"],
  "a manual output": [(rig) => rig.command({ mode: "manual", op: 12 }, "pid"), "interrupted", 12, "manual"],
  "a new setpoint": [(rig) => rig.scan({ sp: 51 }).then(() => rig.scan()), "interrupted"],
  "a deploy": [() => red.redeploy(), "interrupted"],
  "a deploy of the tuner alone": [() => red.redeploy({ tuner: { ms: 1.5 } }, "nodes"), "interrupted"],
};
for (const [name, [interrupt, code, op = FOUND, mode = "auto"]] of Object.entries(INTERRUPTIONS)) {
  test(`${name} ends the test, though applied still shows its step`, async () => {
    const rig = await startRig(red);
    await rig.startStep();
    rig.isLinked = false;
    await interrupt(rig);
    if (name.includes("deploy")) await rig.scan();
    assertNear(rig.applied, FOUND + 10, JITTER);
    // One scan of control may have passed since.
    assertNear(rig.last().op, op, 0.5);
    assert.equal(rig.last().mode, mode);
    await assertNoAdvice(rig, code);
  });
}

test("a PID is applied to a controller of another form and undone, and a schedule is left alone", async () => {
  const rig = await startRig(red, {
    pid: { form: "series", td: 1 },
    model: { num: [2], den: [400, 40, 1], delay: 2 },
  });
  const { recommended } = await rig.test({ derivative: true });
  const before = { ...findTestPort("pid").settings };
  await rig.command({ apply: true });
  assert.ok(parallelGains(recommended.settings).kd > 0);
  assert.deepEqual(parallelGains(findTestPort("pid").settings as never), parallelGains(recommended.settings));
  await rig.command({ undo: true });
  for (const name of ["form", "kp", "ti", "td", "tf"]) assert.equal(findTestPort("pid").settings[name], before[name]);
  assert.deepEqual(red.errors, []);
  await red.redeploy({
    pid: {
      scheduleOn: "pv",
      schedule: [
        { at: 0, kp: 1 },
        { at: 100, kp: 2 },
      ],
    },
  });
  await rig.command({ apply: true });
  assert.deepEqual(
    red.errors.map(({ code }) => code),
    ["scheduled"],
  );
});

test("the step and the way back keep the controller's rate limit", async () => {
  const rig = await startRig(red, { pid: { startMode: "manual", opRate: 2 } });
  await rig.startStep();
  await rig.command({ abort: true });
  await rig.scanUntil(({ op }) => op === FOUND);
  const outputs = red.received().map(({ payload }) => payload.op);
  assert.equal(Math.max(...outputs), FOUND + 10);
  assert.ok(outputs.slice(1).every((op, index) => Math.abs(op - outputs[index]) <= 2));
});

for (const [left, expected] of [
  [FOUND + 10, FOUND],
  [FOUND + 5, FOUND + 5],
]) {
  test(`after a PLC has taken over in mid-test and left the actuator at ${left}, the output is ${expected}`, async () => {
    const rig = await startRig(red, { pid: { startMode: "manual" } });
    await rig.startStep();
    await rig.scan({ track: true });
    assert.equal((await rig.scan({ applied: left })).op, left);
    assert.equal((await rig.scan({ track: false })).op, expected);
    await assertNoAdvice(rig, "interrupted", /took over/);
  });
}

test("behind a trajectory, whose setpoint rests on pv meanwhile, only a new target ends the test", async () => {
  const rig = await startRig(red);
  const shaper = { id: "shaper", type: "loopwright-trajectory", speedMax: 1, timeout: 600, wires: [["tuner"]] };
  await red.deploy([shaper, ...rig.flow]);
  const scan = (target) => rig.scan({ target }, "shaper");
  for (let count = 0; count < 10; count++) await scan(50);
  await rig.command({ start: true });
  while ((await scan(50)).pv < 60) assert.deepEqual(red.errors, []);
  assertNear(rig.last().sp, rig.last().pv, 1);
  await scan(45);
  await assertNoAdvice(rig, "interrupted", /setpoint was changed/);
});

test("deleting the tuner hands the output back", async () => {
  const rig = await startRig(red, { pid: { startMode: "manual" } });
  await rig.startStep();
  await red.deploy(rig.flow.slice(1), "nodes");
  await until(() => rig.last().op === FOUND);
  assert.equal(rig.last().mode, "manual");
});

test("silence hands the output back, and a read-back of the step does not undo that", async () => {
  const rig = await startRig(red, { pid: { startMode: "manual", timeout: "" } });
  await rig.startStep();
  rig.isLinked = false;
  // A period shortens the automatic time-out to 1 s only now, so that a slow machine cannot trip it earlier.
  await red.send("tuner", { period: 0.1, payload: {} });
  await until(() => rig.last().op === FOUND);
  await assertNoAdvice(rig, "interrupted", /stopped coming/);
  const { applied, op, mode } = await rig.scan();
  assert.deepEqual([applied, op, mode], [FOUND + 10, FOUND, "manual"]);
});

test("the state on disk in mid-test restarts the controller as it was found", async () => {
  const rig = await startRig(red, { pid: { startMode: "manual" } });
  await rig.startStep();
  const saved = await until(() => {
    if (!existsSync(statePath(red.userDir, "pid"))) return undefined;
    const { node } = decodeSnapshot(readFileSync(statePath(red.userDir, "pid"), "utf8")).state as { node };
    return node.outputs[0].loan && node;
  });
  const settings = readSettings(pidDeclaration, { sp: 50 });
  for (const [applied, expected] of [
    [50, FOUND],
    [85, 85],
  ]) {
    const controller = new Controller({ controlled: [settings], outputs: [settings] }, new PidLaw(settings));
    controller.restore(saved, "restart");
    controller.measurements[0].pv.set(60);
    controller.outputs[0].readBack.applied.set(applied);
    controller.step();
    assert.deepEqual([controller.outputs[0].op, controller.outputs[0].mode], [expected, "manual"]);
  }
});

test("a PID in the PLC is tested by its setpoint, which comes back after a deploy but yields to an operator", async () => {
  const rig = await startRig(red, { inPlc: true, tuner: { test: "plc", pvSpan: 200 } });
  const result = await rig.test();
  assertPlant(result);
  const { ideal } = result.recommended.plc[0];
  assertNear(ideal.bandPercent, 100 / (2 * result.recommended.settings.kp), 0.1);
  await rig.scanUntil(({ spCommand }) => spCommand === undefined);
  assert.equal(rig.sp, 50);

  await rig.startStep();
  rig.isLinked = false;
  await red.redeploy();
  assert.equal((await rig.result()).code, "interrupted");
  assert.deepEqual([(await rig.scan()).spCommand, Math.round(rig.sp)], [50, 62]);
  rig.isLinked = true;
  await rig.scanUntil(({ spCommand, pv }) => spCommand === undefined && pv < 50.1);

  await rig.startStep();
  assert.equal((await rig.scan({ spApplied: 55 })).spCommand, undefined);
  assert.match((await rig.result()).message, /setpoint was changed/);
});

test("a record is taken as a file's name, its contents or an object, and noise is refused", async () => {
  const rig = await startRig(red);
  await rig.test();
  const scans = red.received().map(({ payload }) => payload);
  const record = {
    time: scans.map((_scan, index) => index),
    signals: { op: scans.map(({ op }) => op), pv: scans.map(({ pv }) => pv) },
  };
  const csv = `time,OP,PV\n${scans.map(({ op, pv }, index) => `${index},${op},${pv}`).join("\n")}`;
  const file = join(red.userDir, "oven.csv");
  writeFileSync(file, csv);
  for (const message of [{ command: { record } }, { command: { record: file } }, { payload: Buffer.from(csv) }]) {
    assert.deepEqual(await red.send("tuner", message), []);
    assertPlant(await rig.result());
  }
  await rig.command({ record: csv, pvColumn: "level" });
  await assertNoAdvice(rig, "invalid-value", /pvColumn is "level".*OP, PV/);
  const pv = scans.map((_scan, index) => Math.sin(index ** 2));
  await rig.command({ record: { ...record, signals: { ...record.signals, pv } }, pvColumn: "" });
  const { ok, recommended } = await rig.result();
  assert.deepEqual([ok, recommended], [false, undefined]);
});

test("a record in which a sticky valve cycles under a constant setpoint gives no advice", {
  skip: STICKY.skip,
}, async () => {
  const rig = await startRig(red);
  await rig.command({ record: STICKY.path });
  await assertNoAdvice(rig, "feedback-only");
});

const EXAMPLES = [
  ["Auto-tune a running loop", "autotune", [0.8], 52],
  ["Tune from a file", "tunefile", [0.8], 52],
  ["Tune a cascade", "tunecascade", [0.9, 0.8], 56],
] as const;
for (const [title, prefix, plantGains, sp] of EXAMPLES) {
  test(`the example "${title}" finds its plant, and the applied advice rejects a load`, async () => {
    const changes = { debug: { type: "sink" }, "loopwright-plant": { lockstep: true } };
    const { nodes } = loadExamples().find(({ name }) => name === title);
    await red.deploy(nodes.map((node) => ({ ...node, timeout: 600, ...changes[node.type] })));
    const scans = red.received(`${prefix}-scans`);
    await until(() => scans.length > 2);
    red.node(`${prefix}-start`).receive({});
    const { payload } = await until(() => red.received(`${prefix}-result`)[0]);
    assert.ok(payload.ok, payload.message);
    for (const [index, gain] of plantGains.entries()) assertNear(steadyGain(payload.models[index].model), gain, 0.03);
    await red.send(`${prefix}-apply`, {});
    const { settings } = findTestPort(`${prefix}-controller`);
    for (const name of ["kp", "ti", "kpInner", "tiInner"])
      assert.equal(settings[name], payload.recommended.settings[name]);
    await red.send(`${prefix}-plant`, { command: { load: -10 } });
    const from = scans.length;
    await until(() => scans.length > from + 600);
    assertNear(scans[from + 600].payload.pv, sp, 0.3);
    assert.deepEqual(red.errors, []);
  });
}
