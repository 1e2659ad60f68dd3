import assert from "node:assert/strict";
import { test } from "node:test";
import { LawSignals } from "../../../lib/control/law.ts";
import { parseEquations } from "../../../lib/model/equations.ts";
import { whenJobsDone } from "../../../nodes/shared/jobs/run-job.ts";
import { assertNear } from "../../support/assert.ts";
import { loadExamples } from "../../support/examples.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { lawOf } from "./law-of.ts";

const red = useNodeRed();
const example = (title: string) => loadExamples().find(({ name }) => name === title).nodes;
const largest = (scans, signal: string) => Math.max(...scans.map((scan) => Math.abs(scan[signal])));

/** The next `count` scans that reach a sink. */
async function scansAt(sink: string, count: number) {
  const scans = () => red.received(sink).filter(({ payload }) => payload.time !== undefined);
  const from = scans().length;
  await until(() => scans().length >= from + count);
  return scans()
    .slice(from, from + count)
    .map(({ payload }) => payload);
}

/** Runs an example flat out, with a sink for its thinning node. */
function runExample(title: string, lq = {}) {
  const changes = {
    delay: { type: "sink" },
    "loopwright-plant": { lockstep: true },
    "loopwright-lq": { timeout: 100, ...lq },
  };
  return red.deploy(example(title).map((node) => ({ ...node, ...changes[node.type] })));
}

test("the pendubot example stays up, and holds its arm on the setpoint under a load", async () => {
  await runExample("Balance a pendubot");
  assert.ok(largest((await scansAt("pendubot-thin", 800)).slice(-100), "pv1") < 0.005);
  red.node("pendubot-load").receive({});
  red.node("pendubot-tilt").receive({});
  assertNear((await scansAt("pendubot-thin", 1000)).at(-1).pv1, 0.1, 0.005);
  const all = red.received("pendubot-thin").map(({ payload }) => payload);
  assert.ok(largest(all, "pv2") < 0.15, `the rod leans by ${largest(all, "pv2")}`);
  assert.deepEqual(red.errors, []);
});

test("the beam example is still within 1.5 s of a flick, and rings on with the damper off", async () => {
  await runExample("Damp a vibrating beam");
  const flick = async () => {
    await scansAt("beam-thin", 300);
    red.node("beam-flick").receive({});
    const scans = await scansAt("beam-thin", 170);
    assert.ok(largest(scans, "pv") > 4);
    return [largest(scans.slice(150), "pv"), largest(scans, "op")];
  };
  const [damped, volts] = await flick();
  assert.ok(damped < 0.1, `the tip still swings by ${damped}`);
  assert.equal(volts, 120);
  red.node("beam-off").receive({});
  assert.ok((await flick())[0] > 2.5);
  assert.deepEqual(red.errors, []);
});

test("the beam's acceptable error and move give the published gain, without Node-RED", () => {
  const [model, lq] = ["beam-model", "beam-lq"].map((id) =>
    example("Damp a vibrating beam").find((node) => node.id === id),
  );
  const law = lawOf(lq, parseEquations(model.equations));
  law.advance(new LawSignals(1, 1));
  assertNear(law.design.Kx[0][0], 12.9622517, 1e-4);
  assertNear(law.design.Kx[0][1], 125.684016, 1e-3);
});

const TANKS =
  "input q = 2\ndh1/dt = (q - sqrt(h1))/5\ndh2/dt = (sqrt(h1) - sqrt(h2))/5\nh1(0) = 4\nh2(0) = 4\noutput h2";

test("it controls nonlinear tanks on an observer's states", async () => {
  const ranges = ["h1", "h2"].map((name) => ({ name, min: 0.1, max: 10 }));
  await red.deploy([
    { id: "m", type: "loopwright-model", equations: TANKS },
    { id: "p", type: "loopwright-plant", model: "m", lockstep: true, target: 5, wires: [["o"]] },
    {
      id: "o",
      type: "loopwright-observer",
      model: "m",
      timeout: 100,
      sensors: [{ signal: "pv", noise: 0.01 }],
      variables: ranges,
      adjustments: [{ name: "h2", signal: "level" }],
      wires: [["c"]],
    },
    {
      id: "c",
      type: "loopwright-lq",
      model: "m",
      timeout: 100,
      stateSource: "signals",
      stateSignals: "h1, level",
      actuators: [{ acceptableSwing: 1 }],
      wires: [["p", "out"]],
    },
    { id: "out", type: "sink", wires: [] },
  ]);
  const { pv, op } = (await scansAt("out", 200)).at(-1);
  assertNear(pv, 5, 0.01);
  assertNear(op, Math.sqrt(5), 0.01);
  const { details, payload } = red.received().at(-1);
  assertNear(details.lq.states.h1, payload.h1, 1e-9);
  assert.deepEqual(red.errors, []);
});

test("it balances the pendubot on an observer's states, under their own names", async () => {
  const [model, lq] = ["pendubot-model", "pendubot-lq"].map((id) =>
    example("Balance a pendubot").find((node) => node.id === id),
  );
  const common = { model: "m", timeout: 100 };
  await red.deploy(
    [
      { ...model, id: "m" },
      { id: "p", type: "loopwright-plant", model: "m", period: 0.01, lockstep: true, wires: [["o"]] },
      {
        ...common,
        id: "o",
        type: "loopwright-observer",
        horizon: 5,
        sensors: [{ noise: 0.001 }, { noise: 0.001 }],
        variables: ["x1", "x2", "x3", "x4"].map((name) => ({ name, min: -10, max: 10 })),
        wires: [["c"]],
      },
      { ...lq, ...common, id: "c", stateSource: "signals", wires: [["p", "out"]] },
      { id: "out", type: "sink", wires: [] },
    ].map(({ z: _tab, ...node }) => node),
  );
  assert.ok(largest((await scansAt("out", 600)).slice(-50), "pv1") < 0.005);
  assert.deepEqual(red.errors, []);
});

test("it leaves a feedforward node's move alone", async () => {
  await red.deploy([
    { id: "m", type: "loopwright-model", gain: 2, lag: 20, lag2: 5, delay: 3 },
    { id: "p", type: "loopwright-plant", model: "m", lockstep: true, opStart: 10, target: 20, wires: [["f"]] },
    { id: "f", type: "loopwright-feedforward", model: "m", timeout: 100, opMin: 0, opMax: 100, wires: [["c"]] },
    { id: "c", type: "loopwright-lq", model: "m", timeout: 100, wires: [["p", "out"]] },
    { id: "out", type: "sink", wires: [] },
  ]);
  await scansAt("out", 20);
  red.node("p").receive({ command: { target: 60 } });
  const scans = await scansAt("out", 150);
  assertNear(scans.at(-1).pv, 60, 0.01);
  // Holding ff over each scan leaves a small error. The feedback must be what that error alone gives a loop at rest.
  await red.clear();
  const atRest = await start({ gain: 2, lag: 20, lag2: 5, delay: 3 }, { actuators: [{ opStart: 10 }] });
  await atRest({ pv: 20, sp: 20 });
  for (const { pv, sp, op, ffUsed } of scans) {
    assertNear(pv, sp, 0.1);
    assertNear(op - ffUsed, (await atRest({ pv: 20 + pv - sp, sp: 20 })).payload.op, 1e-6, "the feedback");
  }
});

async function start(model: object, settings = {}, model2?: object) {
  await red.deploy([
    { id: "m", type: "loopwright-model", ...model },
    ...(model2 ? [{ id: "m2", type: "loopwright-model", ...model2 }] : []),
    {
      id: "c",
      type: "loopwright-lq",
      model: "m",
      timeout: 1000,
      measurements: [{ sp: 1 }],
      ...settings,
      wires: [["out"]],
    },
    { id: "out", type: "sink", wires: [] },
  ]);
  let time = 1_790_000_000_000;
  return async (signals = {}, period = 1, isStated = true) => {
    time += period * 1000;
    const msg = { ...(isStated && { period }), payload: { time, pv: 0, ...signals } };
    return (await red.send("c", msg, { hops: 2 })).at(-1);
  };
}

test("a loop at rest away from its working point stays there, from its start and through a deploy", async () => {
  for (const [expression, op] of [
    ["2*exp(-3s)/(20s+1)", 55],
    ["0.02*exp(-3s)/s", 50],
    ["1/(10s-1)", 40],
  ] as const) {
    await red.clear();
    const scan = await start({ expression, opRest: 50, pvRest: 40 }, { measurements: [{ sp: 50 }] });
    for (let count = 0; count < 20; count++) {
      if (count === 10) await red.redeploy();
      assertNear((await scan({ pv: 50, applied: op })).payload.op, op, 1e-6, `op of ${expression} in scan ${count}`);
    }
  }
});

test("a bad state holds the output and is named", async () => {
  const scan = await start({ equations: TANKS }, { stateSource: "signals", measurements: [{ sp: 4 }] });
  assertNear((await scan({ pv: 4, h1: 4, h2: 4 })).payload.op, 2, 1e-9, "the working point's op");
  const { quality, details } = await scan({ pv: 4, h1: null, h2: 4 });
  assert.deepEqual([quality.op, details.lq.reason], ["held", "held: bad h1"]);
});

test("a large design is made in a worker, and neither it, new gains nor a deploy bump or stop the loop", async () => {
  const scan = await start({ gain: 1, lag: 30, delay: 40 }, { measurements: [{ sp: 31 }] });
  const first = await scan({ pv: 30, applied: 30 });
  assert.deepEqual([first.payload.op, first.details.lq.reason], [30, "held: designing"]);
  assert.deepEqual([first.quality.op, red.status("c").fill, red.errors], ["held", "yellow", []]);
  await whenJobsDone();
  assertNear((await scan({ pv: 30, applied: null })).payload.op, 30, 1e-9);
  assert.ok((await scan({ pv: 30 })).payload.op > 30);
  await red.send("c", { command: { effort: 2 } }, { hops: 1 });
  assert.equal((await scan({ pv: 30 })).quality?.op, undefined);
  await whenJobsDone();
  assert.equal((await scan({ pv: 30 })).details.lq.reason, "auto");
  await red.redeploy();
  assert.equal((await scan({ pv: 30 })).details.lq.reason, "auto");
});

test("a command that needs a worker is applied whole, refused whole, or gives way to a later one", async () => {
  const scan = await start({ gain: 1, lag: 30, delay: 15 }, { design: "h-infinity" });
  const after = async (...commands: object[]) => {
    for (const command of commands) red.node("c").receive({ command });
    await scan({ applied: 0 });
    await whenJobsDone();
    await scan();
    const { payload, details } = await scan();
    return [payload.sp, payload.mode, details.lq.gamma];
  };
  const before = await after();
  assert.deepEqual(await after({ gamma: 0.001, sp: 9 }), before);
  assert.deepEqual(await after({ gamma: 50, sp: 2 }), [2, "auto", 50]);
  assert.deepEqual(await after({ gamma: 60, mode: "auto" }, { mode: "manual" }), [2, "manual", 50]);
  assert.deepEqual(
    red.errors.map(({ code }) => code),
    ["gamma-too-small", "superseded"],
  );
});

test("scans that are too slow for an unstable plant hold the output until they are fast enough", async () => {
  const scan = await start({ expression: "1/(s-1)" });
  assert.equal((await scan({ applied: 3 }, 2)).details.lq.reason, "held: unfit period");
  assert.ok(red.errors.some(({ message }) => /2 s is too long.*doubles in 0.693 s/.test(message)));
  const { payload, details } = await scan({ applied: null }, 0.05);
  assert.deepEqual([payload.op, details.lq.reason, details.lq.period], [3, "auto", 0.05]);
});

test("scans that state no period are timed, and a period asked for is a whole number of them", async () => {
  const scan = await start({ gain: 1, lag: 10 });
  await scan({}, 0.4, false);
  assertNear((await scan({}, 0.4, false)).details.lq.period, 0.4, 1e-6);
  await red.send("c", { command: { period: 1.1 } });
  assertNear((await scan({}, 0.4)).details.lq.period, 1.2, 1e-6);
});

test("a command that leaves no design is refused whole", async () => {
  const scan = await start({ gain: 1, lag: 10 }, { design: "h-infinity" });
  const { gamma } = (await scan()).details.lq;
  await red.send("c", { command: { gamma: 0.001, sp: 9 } });
  assert.equal(red.errors.at(-1).code, "gamma-too-small");
  const { payload, details } = await scan();
  assert.deepEqual([payload.sp, details.lq.gamma], [1, gamma]);
});

test("settings that do not fit the model are refused by name", async () => {
  for (const [settings, message] of [
    [{ matrixQ: "1 2 3" }, /matrixQ must be 2 by 2/],
    [{ matrixR: [[-1]] }, /matrixR must be symmetric and positive definite/],
    [{ design: "h-infinity", matrixG: "1" }, /matrixG must be 2 by 1/],
    [{ stateSource: "signals", stateSignals: "a" }, /stateSignals names 1 signal, but the model has 2 states/],
  ] as const) {
    await start({ equations: TANKS }, settings);
    assert.match(red.logs.at(-1).text, message);
  }
});

test("the H-infinity filter has a least γ of its own, and refuses one that only the true states could keep", async () => {
  const settings = { design: "h-infinity", measurements: [{ sp: 1, pvNoise: 2 }] };
  const { gamma } = (await (await start({ gain: 1, lag: 10 }, settings))()).details.lq;
  const scan = await start({ gain: 1, lag: 10 }, { ...settings, estimator: "h-infinity" });
  await scan();
  await whenJobsDone();
  assert.ok((await scan()).details.lq.gamma > 1.2 * gamma);
  await red.send("c", { command: { gamma } });
  await whenJobsDone();
  assert.equal(red.errors.at(-1).code, "gamma-too-small");
});

const BLEND = { scheduleOn: "signal", modelAt: 80, model2: "m2", modelAt2: 20 };

test("a blend waits for its schedule, keeps its weights on a bad one and through a deploy, and does not bump", async () => {
  const scan = await start({ gain: 1, lag: 10 }, BLEND, { gain: 1.3, lag: 8, opRest: 20, pvRest: 15 });
  await scan({ pv: 1, applied: 7 });
  await whenJobsDone();
  assert.equal((await scan({ pv: 1 })).details.lq.reason, "held: no schedule");
  const { blend } = (await scan({ pv: 1, schedule: 20 })).details.lq;
  assertNear(blend.weights[0], 17 / 18, 1e-12);
  assert.equal(blend.isProved, true);
  await scan({ pv: 1, schedule: 50 });
  await red.redeploy();
  const { payload, details } = await scan({ pv: 1, schedule: null });
  assert.deepEqual([details.lq.reason, details.lq.blend.weights], ["auto", [0.5, 0.5]]);
  assertNear(payload.op, 7, 1e-9);
});

test("a blend on the actuator follows the output", async () => {
  const scan = await start({ gain: 1, lag: 10 }, { ...BLEND, scheduleOn: "op" }, { gain: 1.3, lag: 8 });
  await scan({ pv: 1, applied: 50 });
  await whenJobsDone();
  for (let count = 0; count < 3; count++) assertNear((await scan({ pv: 1 })).details.lq.blend.weights[0], 0.5, 1e-9);
  await red.send("c", { command: { mode: "manual", op: 90 } });
  assertNear((await scan({ pv: 1 })).details.lq.blend.weights[1], 17 / 18, 1e-12);
});

test("a blend that is unstable holds the output, and one of unlike models does not start", async () => {
  const scan = await start({ gain: 1, lag: 10 }, BLEND, { gain: -1, lag: 10 });
  await scan({ applied: 7, schedule: 20 });
  await whenJobsDone();
  const { payload, details } = await scan();
  assert.deepEqual([payload.op, details.lq.reason, red.errors[0].code], [7, "held: no design", "unstable-blend"]);
  await start({ gain: 1, lag: 10 }, BLEND, { gain: 1, lag: 10, lag2: 3 });
  assert.match(red.logs.at(-1).text, /cannot be blended: they have 2, 1 states/);
});

test("equations made linear at two levels take nonlinear tanks from one to the other", async () => {
  const high = TANKS.replace("q = 2", "q = 5").replaceAll("(0) = 4", "(0) = 25");
  const blend = { scheduleOn: "pv", modelAt: 4, model2: "m2", modelAt2: 25, measurements: [{ sp: 22 }] };
  const scan = await start({ equations: TANKS }, blend, { equations: high });
  await scan({ pv: 4, applied: 2 });
  await whenJobsDone();
  let [h1, h2] = [4, 4];
  for (let count = 0; count < 250; count++) {
    const { op } = (await scan({ pv: h2 })).payload;
    for (let step = 0; step < 10; step++) {
      [h1, h2] = [h1 + (op - Math.sqrt(h1)) / 50, h2 + (Math.sqrt(h1) - Math.sqrt(h2)) / 50];
    }
  }
  assertNear(h2, 22, 0.01);
});
