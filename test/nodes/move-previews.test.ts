import assert from "node:assert/strict";
import { test } from "node:test";
import { simulateUpset } from "../../lib/feedforward/disturbance/upset.ts";
import { asLinear, asSingleLoop } from "../../lib/model/views.ts";
import { declaration } from "../../nodes/disturbance/declaration.ts";
import { chainOf, designFor } from "../../nodes/disturbance/design.ts";
import { preview as previewUpset } from "../../nodes/disturbance/preview-job.ts";
import { advise, preview as previewMove } from "../../nodes/feedforward/preview-job.ts";
import { buildModelOrEquations } from "../../nodes/model/build.ts";
import { declaration as modelDeclaration } from "../../nodes/model/declaration.ts";
import { whenJobsDone } from "../../nodes/shared/jobs/run-job.ts";
import { readSettings } from "../../nodes/shared/settings/declaration.ts";
import { preview as previewPath } from "../../nodes/trajectory/preview-job.ts";
import { assertNear } from "../support/assert.ts";
import { loadExamples } from "../support/examples.ts";
import { useNodeRed } from "../support/node-red.ts";
import { into, Rig } from "./feedforward/rig.ts";

const red = useNodeRed();
const HEATER = { expression: "0.6976*exp(-16.6s)/(146.6s+1)", opRest: 30, pvRest: 42 };
const COLUMN = { expression: "[2*exp(-2s)/(20s+1), -exp(-4s)/(30s+1); exp(-6s)/(15s+1), 3*exp(-2s)/(25s+1)]" };
const GENTLE = { speedMax: 0.1, accelerationMax: 0.005, jerkMax: 0.0005 };
const MOVE = { start: "42", target: "52,0", period: "2" };

const move = (values, options = {}, model: object = HEATER) =>
  previewMove({ values: { model: "model", ...values }, models: { model }, options });
const path = (values, options = {}) => previewPath({ values, models: {}, options });
const words = ({ notes }) => notes.map(({ text }) => text).join("\n");

/** A line's points from time 0 on, in seconds. */
function curve({ charts }, label, place?) {
  const chart = charts[place] ?? charts.find(({ lines }) => lines.some((line) => line.label === label));
  const { values } = chart.lines.find((line) => line.label === label);
  const seconds = { s: 1, min: 60, h: 3600 }[chart.xUnit];
  return chart.x.map((x, i) => ({ time: x * seconds, value: values[i] })).filter(({ time }) => time >= 0);
}

function deploy(kind, values, models = {}, trajectory?) {
  return red.deploy([
    ...(trajectory ? [{ ...trajectory, id: "path", type: "loopwright-trajectory", wires: [["node"]] }] : []),
    ...Object.entries(models).map(([id, model]) => ({ ...(model as object), id, type: "loopwright-model" })),
    JSON.parse(JSON.stringify({ ...values, id: "node", type: `loopwright-${kind}`, wires: [["out"]] })),
    { id: "out", type: "sink" },
  ]);
}

async function scan(time, signals, period?) {
  const [message] = await red.send(red.node("path") ? "path" : "node", {
    period,
    payload: { time: 1.79e12 + 1000 * time, ...signals },
  });
  await whenJobsDone();
  return message;
}

for (const [values, options, model = HEATER] of [
  [{ method: "inversion" }, MOVE],
  [
    { method: "inversion", opRate: 4 },
    { ...MOVE, start: 60 },
    { ...HEATER, expression: "(1-9s)/(30s+1)^2" },
  ],
  [{ method: "regimes", regime: "ramp", rampRate: 0.2 }, MOVE],
  [{ method: "regimes", regime: "sine", sinePeriod: 100 }, MOVE],
  [{ method: "stream", smoothing: 40 }, MOVE],
  [{ method: "stream", smoothing: 30, opMin: -10, opMax: 10 }, { period: 2 }, COLUMN],
  [{ method: "minimum-time" }, MOVE],
  [{ method: "minimum-time", opMin: -10, opMax: 10 }, { period: 1 }, COLUMN],
  [{ method: "supervisory", kp: 4, ti: 40 }, MOVE],
  [{ method: "inversion" }, { ...MOVE, trajectory: GENTLE }],
  [{ method: "inversion" }, { ...MOVE, trajectory: { method: "no-overshoot", moveTime: 30 } }],
  [
    { method: "supervisory", kp: 4, ti: 40 },
    { ...MOVE, trajectory: GENTLE },
  ],
] as [Record<string, unknown>, Record<string, unknown>, object?][]) {
  test(`feedforward's preview is what the node sends: ${JSON.stringify([values, options.trajectory])}`, async () => {
    const shown = await move(values, options, model);
    const {
      start,
      target,
      period: [period],
    } = shown.sample;
    const numbers = start.length > 1 ? ["1", "2"] : [""];
    const isSupervised = values.method === "supervisory";
    const signals = (name, list) => Object.fromEntries(numbers.map((number, i) => [name + number, list[i]]));
    const opStart = numbers.map(
      (number) => shown.charts.flatMap(({ lines }) => lines).find(({ label }) => label === `op${number}`).values[0],
    );
    await deploy("feedforward", { model: "model", timeout: 100, ...values }, { model }, options.trajectory);
    const rest = { ...signals("pv", start), ...signals("applied", opStart), spApplied: start[0] };
    let time = 0;
    for (; time < 3 * period; time += period)
      await scan(time, { ...rest, ...(values.method === "stream" && signals("target", start)) }, period);
    const sent = [];
    const end = curve(shown, `op${numbers[0]}`).at(-1).time;
    for (; sent.length * period <= end + 1e-6; time += period) {
      const readBack = sent.length ? { spApplied: sent.at(-1).spCommand } : rest;
      const { payload, details } = await scan(
        time,
        { ...signals("pv", start), ...readBack, ...signals("target", target) },
        period,
      );
      // The node's move starts in the scan after a worker has planned it.
      if (details.feedforward.state !== "planning") sent.push(payload);
    }
    const compare = (label, live) => {
      for (const { time, value } of curve(shown, label))
        assertNear(live(sent[Math.round(time / period)]), value, 1e-6, `${label} at ${time} s`);
    };
    for (const [i, number] of numbers.entries()) {
      compare(isSupervised ? "pv" : `sp${number}`, (payload) => payload[`sp${number}`]);
      if (isSupervised) compare("spCommand", ({ spCommand }) => spCommand);
      else compare(`op${number}`, (payload) => opStart[i] + payload[`ff${number}`]);
    }
    assert.ok(Math.abs(sent.at(-1)[`sp${numbers[0]}`] - start[0]) > 0.8 * Math.abs(target[0] - start[0]));
    assert.deepEqual(red.errors, []);
  });
}

test("feedforward's notes give the lead, the limit and the plain step", async () => {
  const shown = await move({});
  assert.deepEqual(shown.sample, { start: [42], target: [52], period: [0.1] });
  // 16.6 + 146.6·ln 50 = 590 s
  assert.match(words(shown), /lead of 16.6 s.*\nLimited by the top of.*\n.*30 and 95, and ends at 44.3.*\n.*590 s/);
  for (const { time, value } of curve(shown, "plain step", 0))
    assertNear(value, 52 - 10 * Math.exp(-Math.max(0, time - 16.6) / 146.6), 1e-6);
  for (const [values, options, expected] of [
    [{ opRate: 1 }, {}, /Limited by the rate limit/],
    [{ moveTimeMin: 200 }, {}, /Limited by Shortest move/],
    [{}, { period: 20 }, /Limited by the scan period/],
    [{}, { trajectory: GENTLE }, /takes 147 s.*\nLimited by the plan/],
    [{}, { trajectory: {} }, /so it is slowed/],
    [{}, { trajectory: { method: "recipe" } }, /without the trajectory node/],
    [{}, { target: 32 }, /Limited by the bottom/],
    [{ moveTimeMin: 1e6 }, {}, /drawn with scans every/],
    [{ method: "stream", smoothing: 70 }, {}, /with 70 s of smoothing.\nThis step is too large/],
    [{ method: "minimum-time" }, {}, /takes 5[2-4][.\d]* s to come within 2 %/],
    [{ method: "supervisory", kp: 4, ti: 40 }, {}, /plain step takes.*overshoots by [34]\d.*spCommand reaches 52/s],
  ] as const)
    assert.match(words(await move(values, options)), expected);
  for (const method of ["inversion", "regimes", "stream", "minimum-time", "supervisory"])
    assert.match(words(await move({ method, kp: 4 }, { target: 102 })), /no room.*output at 116/, method);
});

test("the plain step is what the pid node that follows would do alone", async () => {
  const pid = { kp: 6.33, ti: 132.8, opMax: 80 };
  const shown = await move({}, { ...MOVE, pid });
  await deploy("pid", { ...pid, opStart: 30 });
  const rig = new Rig(into(red, "node"), { op: 30 });
  await rig.run(3, 0, { sp: rig.start, applied: undefined });
  const sent = await rig.run(150, 10, { sp: rig.start + 10, applied: undefined });
  const each = await move({}, { period: 1, pid });
  for (const { time, value } of curve(each, "plain step", 0)) assertNear(42 + sent[time].moved, value, 1e-9);
  for (const { time, value } of curve(each, "plain step", 1)) assertNear(sent[time].op, value, 1e-9);
  assert.match(words(shown), /left to the pid node, takes .* overshoots/);
  assert.match(words(await move({}, { pid: { ...pid, kp: 60 } })), /does not come to rest/);
  assert.match(words(await move({}, { pid: { kp: "much" } })), /with no controller/);
});

test("a stream's delay and peak output are those of a smoothed step", async () => {
  const shown = await move({ method: "stream", smoothing: "70" }, { target: 43, period: 1 });
  assertNear(Number(/sp comes ([\d.]+) s/.exec(words(shown))[1]), 16.6 + (2 / 3) * 70, 5);
  // (lag · slope + value) / gain, near the middle of the smoothed step.
  const peak = Math.max(...curve(shown, "op").map(({ value }) => value));
  assertNear(peak - 30, (146.6 / (Math.sqrt(2 * Math.PI) * (70 / 6)) + 0.5) / 0.6976, 0.15);
});

test("a sample move that cannot be made is refused with its cause", async () => {
  await assert.rejects(move({}, { target: "1; 2" }), /one number/);
  await assert.rejects(move({}, { target: "42" }), /differ from the start/);
  await assert.rejects(move({}, { start: 200 }), /needs an output of 256/);
  await assert.rejects(move({}, { period: 0 }), /period is 0/);
  await assert.rejects(move({}, {}, COLUMN), /one of each/);
  await assert.rejects(move({ method: "minimum-time", pvHigh: 50 }, MOVE), /at most 50/);
  await assert.rejects(move({ method: "minimum-time", loopLimits: [{ channel: 2, opMax: 5 }] }), /names loop 2/);
});

test("the usual move has room, whatever the model", async () => {
  for (const model of [
    { expression: "-3/(5s+1)" },
    { expression: "1e-5/(4e4s+1)", opRest: 90, pvRest: 1000 },
    { expression: "0.01*exp(-3s)/s", opRest: 50 },
    { expression: "1/(10s-1)", opRest: 50 },
    { expression: "2*exp(-5s)" },
  ]) {
    const shown = await move({}, {}, model);
    assert.match(words(shown), /Limited by/, model.expression);
    assertNear(curve(shown, "sp").at(-1).value, shown.sample.target[0], 1e-9);
  }
});

test("the advice is about the preview's move", () => {
  const options = { target: 47, gain: 20, lag: 0, delay: 0, kp: "6,33", ti: 133, overshoot: 10 };
  const { op, change, best } = advise({ values: { model: "model" }, models: { model: HEATER }, options });
  assert.deepEqual([op, change, best.length], [30, 5, 3]);
});

for (const values of [
  { method: "jerk-limited", speedMax: 2 },
  { method: "no-overshoot", moveTime: 20 },
  { method: "waypoints", autoStart: true, waypoints: [{ position: 8, wait: 2 }, { position: 1 }] },
  {
    method: "recipe",
    autoStart: true,
    recipe: [
      { to: 9, ramp: "6/min", soak: "20 s" },
      { to: 4, ramp: "30 s" },
    ],
  },
]) {
  test(`trajectory's preview is what the node sends: ${values.method}`, async () => {
    const shown = path(values, { start: "3", target: "13" });
    await deploy("trajectory", { timeout: 1000, ...values });
    const signals = { pv: 3, ...(!values.autoStart && { target: 13 }) };
    const [sp, speed, acceleration] = ["sp", "speed", "acceleration"].map((label) => curve(shown, label));
    for (let i = 0; i < sp.length; i += 9) {
      const { payload, details } = await scan(sp[i].time, signals);
      assertNear(payload.sp, sp[i].value, 1e-5, `sp at ${sp[i].time} s`);
      assertNear(details.trajectory.speed * (values.recipe ? 60 : 1), speed[i].value, 1e-4);
      assertNear(details.trajectory.acceleration, acceleration[i].value, 1e-5);
    }
    assert.deepEqual(red.errors, []);
  });
}

test("trajectory's notes give the time and the limits that are reached", () => {
  // distance/speed + speed/acceleration + acceleration/jerk
  assert.match(
    words(path({ speedMax: 2 }, { target: 10 })),
    /0 to 10 it takes 8 s.\nLimited by: Speed, Acceleration, Jerk\./,
  );
  // 4·∛(distance/(2·jerk))
  assert.match(words(path({}, { target: "0,25" })), /takes 2 s.\nLimited by: Jerk\./);
  assert.match(words(path({ method: "recipe" })), /Add steps/);
  for (const { x } of path({ speedMax: 1e6 }).charts) assert.ok(x.every((time, i) => i === 0 || time > x[i - 1]));
  assert.throws(() => path({}, { start: "warm" }), /start is "warm"/);
});

test("an upset is previewed with and without the correction", () => {
  const models = {
    model: { expression: "2*exp(-10s)/(50s+1)" },
    disturbanceModel: { expression: "3*exp(-4s)/(20s+1)" },
  };
  const shown = previewUpset({ values: { model: "g", disturbanceModel: "h" }, models, options: { size: "2" } });
  const effect = (time, delay) => 6 * -Math.expm1(-Math.max(0, time - delay) / 20);
  for (const { time, value } of curve(shown, "without")) assertNear(value, effect(time, 4), 1e-9);
  for (const { time, value } of curve(shown, "with this node"))
    assertNear(value, effect(time, 4) - effect(time, 10), 1e-3);
  assert.match(words(shown), /up to 1.56. Without .* up to 6\..*comes 6 s late/s);
  assert.match(words(previewUpset({ values: { method: "hand", gain: 0 }, models: {}, options: {} })), /stands still/);
});

test("disturbance's preview is what the node sends, from two units upstream too", async () => {
  const { nodes } = loadExamples().find(({ name }) => name === "Three tanks in series");
  const upstream = nodes.find(({ method }) => method === "upstream");
  const configs = Object.fromEntries(
    nodes.filter(({ type }) => type === "loopwright-model").map((node) => [node.id, node]),
  );
  for (const values of [{ method: "hand", inputSignal: "flow", gain: 2, lead: 30, lag: 10, delay: 1.23 }, upstream]) {
    const models = Object.fromEntries(
      Object.entries(values)
        .filter(([, id]) => configs[String(id)])
        .map(([field, id]) => [field, configs[String(id)]]),
    );
    const settings = readSettings(declaration, values);
    const find = (field) =>
      asSingleLoop(asLinear(buildModelOrEquations(readSettings(modelDeclaration, models[field])))).transfer;
    // The chart is thinned, and the node needs every scan's reading.
    const upset = simulateUpset(chainOf(settings, find), designFor(settings, find), 1);
    const [times, disturbance] = [upset.times, upset.disturbance].map((all) => all.slice(upset.times.indexOf(0) - 2));
    const period = -times[1];
    await red.clear();
    await deploy("disturbance", { ...values, z: undefined }, configs);
    const sent = [];
    for (let i = 1; i < 500; i++) {
      const signals = { [settings.inputSignal]: disturbance[i], [settings.secondSignal]: i > 1 ? 1 : 0 };
      sent.push((await scan(times[i], signals, period)).payload.ff);
    }
    const points = curve(previewUpset({ values, models, options: {} }), "ff").filter(({ time }) => time < times[499]);
    for (const { time, value } of points)
      assertNear(sent[1 + Math.round(time / period)], value, 1e-6, `ff at ${time} s`);
    assert.ok(points.some(({ value }) => Math.abs(value) > 0.01));
  }
});
