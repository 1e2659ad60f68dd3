import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { runJob } from "../../nodes/shared/jobs/run-job.ts";
import { assertNear } from "../support/assert.ts";
import { sharedData } from "../support/environment.ts";
import { useNodeRed } from "../support/node-red.ts";
import { httpBridge, startNodeRedProcess } from "../support/node-red-process.ts";
import { sleep, until } from "../support/waiting.ts";
import { waitForRelease } from "./plant-job.ts";

const red = useNodeRed();
const RECORDING = sharedData("tclab-step.csv");

const script = (id, func, to = "plant") => ({ id, type: "function", func, outputs: 1, wires: [[to]] });
const PROPORTIONAL = script("law", "msg.payload.op = 0.8 * (40 - msg.payload.pv); return msg;");

/** A plant that feeds the sink and, if there are any, the first of `others`. */
function flow(plant = {}, others = [], model = {}) {
  return [
    { id: "model", type: "loopwright-model", expression: "2exp(-1.5s)/(10s+1)", pvRest: 20, ...model },
    {
      id: "plant",
      type: "loopwright-plant",
      model: "model",
      wires: [["out", ...others.slice(0, 1).map(({ id }) => id)]],
      ...plant,
    },
    { id: "out", type: "sink", wires: [] },
    ...others,
  ];
}

const scans = () => red.received().map(({ payload }) => payload);
const untilScans = async (count) => {
  await until(() => red.received().length >= count, `${count} scans`);
  return scans();
};
const elapsed = (list) => list.map(({ time }) => time - list[0].time);
const stepResponse = (t) => (t > 1.5 ? 2 * (1 - Math.exp(-(t - 1.5) / 10)) : 0);

/** Deploys a plant in lockstep whose replies the test gives. */
async function deployByHand(plant = {}, model = {}) {
  await red.deploy(flow({ lockstep: true, ...plant }, [], model));
  await untilScans(1);
}

/** Answers the latest scan as a node in the loop would, and gives the next. */
async function reply(signals = {}) {
  const latest = red.received().at(-1);
  const sent = await red.send("plant", { ...latest, payload: { ...latest.payload, ...signals } });
  assert.equal(sent.length, 1);
  return sent[0].payload;
}

test("it follows a real heater's recorded step within 0.3 °C RMS", { skip: RECORDING.skip }, async (t) => {
  const lines = readFileSync(RECORDING.path, "utf8").trim().split("\n").slice(1);
  const rows = lines.map((line) => line.split(",").map(Number));
  await deployByHand({ period: 1 }, { expression: "0.6976*exp(-16.6s)/(146.6s+1)", pvRest: rows[0][1] });
  for (let now = 0; now <= rows.at(-1)[0]; now++) await reply({ op: rows.findLast(([time]) => time <= now)[3] });
  const simulated = scans();
  const squares = rows.map(([time, recorded]) => (simulated[Math.round(time)].pv - recorded) ** 2);
  const rms = Math.sqrt(squares.reduce((sum, square) => sum + square) / rows.length);
  t.diagnostic(`${rms.toFixed(3)} °C RMS`);
  assert.ok(rms < 0.3, `${rms} °C RMS`);
});

test("scans are fresh, stamped with simulated time, and exact for a fractional dead time", async () => {
  const before = Date.now();
  await deployByHand({ period: 2, loop: "oven", opMax: 5 });
  for (let k = 1; k <= 5; k++) assertNear((await reply({ op: 9, sp: 1 })).pv, 20 + 5 * stepResponse(2 * k), 1e-12);
  const { _msgid, payload, ...rest } = red.received().at(-1);
  assert.deepEqual(rest, { topic: "oven", period: 2 });
  assert.deepEqual(Object.keys(payload), ["time", "pv", "applied"]);
  assert.equal(payload.applied, 5);
  assert.deepEqual(elapsed(scans()), [0, 2000, 4000, 6000, 8000, 10000]);
  assert.ok(scans()[0].time > before - 60_000);
});

test("real time, sped up and lockstep give the same numbers, with no scan skipped", async () => {
  const relays = Array.from({ length: 6 }, (_, i) => script(`hop${i}`, "return msg;", i < 5 ? `hop${i + 1}` : "law"));
  const runs = [];
  for (const clock of [{ lockstep: true }, { speed: 1e6 }, { speed: 3 }, { speed: 1 }]) {
    const plant = { period: 0.01, duration: 0.5, noise: 0.1, ...clock };
    await red.deploy(flow(plant, [...relays, PROPORTIONAL], { expression: "2exp(-0.015s)/(0.1s+1)" }));
    await untilScans(5);
    // A stalled event loop must cost nothing either.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
    await red.untilStatus("plant", /^ended/);
    assert.deepEqual(
      elapsed(scans()),
      Array.from({ length: 51 }, (_, k) => 10 * k),
    );
    runs.push(scans().map(({ pv }) => pv));
    await red.clear();
  }
  assertNear(runs[0].at(-1), 20 + (20 * 1.6) / 2.6, 0.5);
  for (const run of runs) assert.deepEqual(run, runs[0]);
});

test("a move under feedforward and pid comes out the same sped up as in lockstep", async () => {
  const limits = { opMin: 0, opMax: 100 };
  const loop = [
    script("order", "if (context.get('seen')) msg.payload.target = 52; context.set('seen', 1); return msg;", "ff"),
    { id: "ff", type: "loopwright-feedforward", model: "model", ...limits, wires: [["pid"]] },
    { id: "pid", type: "loopwright-pid", kp: 6.33, ti: 132.8, ...limits, wires: [["plant"]] },
  ];
  const heater = { expression: "0.6976*exp(-16.6s)/(146.6s+1)", opRest: 30, pvRest: 42 };
  const runs = [];
  for (const clock of [{ lockstep: true }, { speed: 1000 }]) {
    await red.deploy(flow({ ...clock, target: 42, duration: 120 }, loop, heater));
    runs.push((await untilScans(121)).map(({ pv }) => pv));
    assert.deepEqual(red.errors, []);
    await red.clear();
  }
  assertNear(runs[0][80], 52, 0.2);
  assert.deepEqual(runs[1], runs[0]);
});

test("a controller's command moves the actuator, but is no reply", async () => {
  const pid = { id: "pid", type: "loopwright-pid", kp: 1, ti: 10, sp: 20, wires: [["plant"]] };
  await red.deploy([...flow({ lockstep: true }), pid]);
  await untilScans(1);
  assert.deepEqual(await red.send("pid", { command: { mode: "manual", op: 35 } }), []);
  assert.equal((await reply()).applied, 35);
});

test("a plant never runs ahead of its speed, and at any speed lets the event loop turn", async () => {
  const start = performance.now();
  await red.deploy(flow({ period: 1, speed: 50 }, [PROPORTIONAL]));
  await untilScans(11);
  assert.ok(performance.now() - start > 195);
  await red.clear();
  await red.deploy(flow({ period: 0.001, speed: 1e6 }));
  await untilScans(100);
  const sent = await red.send("plant", { payload: 1 }, { hops: 20 });
  assert.ok(sent.length <= 21, `${sent.length} scans in 20 turns`);
});

test("a bad or missing op leaves the actuator where it was, and the scan still counts as answered", async () => {
  await deployByHand();
  await reply({ op: " 7,5 " });
  for (const op of [null, undefined, "", "open", true, [1], Number.NaN])
    assert.equal((await reply({ op })).applied, 7.5);
  assert.equal(red.errors.length, 5);
  assert.match(red.errors[1].message, /op is "open", but must be a finite number/);
  await red.send("plant", { topic: "opp", payload: 1 });
  assert.match(red.errors.at(-1).message, /op, target, load/);
});

test("in lockstep only the reply to the latest scan takes a step", async () => {
  await deployByHand({ loop: "oven" });
  const [first] = red.received();
  await reply({ op: 1 });
  for (const message of [
    { ...first, payload: { ...first.payload, op: 2 } },
    { ...first, payload: 3 },
    { topic: "oven", payload: { op: 4, mode: "manual" } },
    { topic: "op", payload: 5, details: {} },
    { topic: "kiln", payload: { time: scans().at(-1).time, op: 99 } },
  ]) {
    assert.deepEqual(await red.send("plant", message), []);
  }
  assert.equal((await reply()).applied, 5);
  for (const message of [{ payload: 6 }, { payload: { op: 7 } }]) {
    assert.equal((await red.send("plant", message)).length, 1);
  }
  assert.deepEqual(red.errors, []);
});

test("a Function node may answer with a bare value, or with op alone", async () => {
  for (const func of ["msg.payload = 3; return msg;", "return { payload: 3 };", "return { payload: { op: 3 } };"]) {
    await red.deploy(flow({ lockstep: true, duration: 20 }, [script("law", func)]));
    assertNear((await untilScans(21))[20].pv, 20 + 3 * stepResponse(20), 1e-12);
    await red.clear();
  }
});

test("in lockstep it waits for calculations in a worker", async () => {
  await deployByHand();
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const job = runJob(require.resolve("./plant-job.js"), waitForRelease, gate, { timeLimit: 60 });
  await red.send("plant", { payload: 1 });
  await sleep(50);
  const whilePending = scans().length;
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
  await job;
  assert.equal(whilePending, 1);
  await untilScans(2);
});

test("target and load come by setting, command or signal, and an echo does not undo them", async () => {
  await deployByHand({ target: 30, load: 1 }, { expression: "2" });
  assert.deepEqual([scans()[0].target, (await reply()).pv], [30, 22]);
  await red.send("plant", { command: { target: "35", load: -1 } });
  assert.deepEqual([(await reply()).target, scans().at(-1).pv, scans().at(-1).applied], [35, 18, 0]);
  await red.send("plant", { topic: "rig/target", payload: 40 });
  assert.deepEqual([(await reply({ load: 3 })).target, scans().at(-1).pv], [40, 26]);
  await red.send("plant", { command: { target: 50, load: "much" } });
  assert.match(red.errors[0].message, /load is "much"/);
  await red.redeploy({ plant: { load: 2 } });
  assert.deepEqual([(await reply()).target, scans().at(-1).pv], [40, 24]);
  await red.send("plant", { command: { target: null } });
  assert.equal("target" in (await reply()), false);
});

test("signals may have other names", async () => {
  await deployByHand({ signals: { op: "valve", pv: "level", time: "stamp" } }, { expression: "2" });
  const { stamp: _stamp, ...signals } = await reply({ valve: 4, op: 99 });
  assert.deepEqual(signals, { level: 28, applied: 4 });
});

test("a command for another node goes on, and is stopped if it comes round again", async () => {
  await red.deploy(flow({ period: 1000 }, [script("law", "return msg;")]));
  await red.send("plant", { command: { to: "nobody", kp: 2 } }, { hops: 30 });
  assert.equal(red.received().filter(({ command }) => command).length, 1);
  assert.match(red.errors[0].message, /no node in this loop took the command for "nobody"/);
});

test("deploys in mid-run change no number, even with inputs inside the dead time", async () => {
  const runs = [];
  for (const [clock, deploys] of [
    [{ lockstep: true }, 0],
    [{ lockstep: true }, 4],
    [{ speed: 1000 }, 4],
  ]) {
    const law = script("law", "msg.payload.op = 9 * Math.sin(msg.payload.pv); return msg;");
    await red.deploy(flow({ ...clock, noise: 0.2 }, [law]));
    for (let k = 1; k <= deploys; k++) {
      await untilScans(scans().length + 5);
      await red.redeploy({ law: { name: `law ${k}` } }, k % 2 ? "full" : "nodes");
    }
    await untilScans(scans().length + 400);
    // A scan whose reply was lost goes out twice, unchanged.
    const distinct = scans().filter((scan, i, all) => i === 0 || scan.time !== all[i - 1].time);
    assert.deepEqual(
      elapsed(distinct),
      distinct.map((_, k) => 1000 * k),
    );
    runs.push(distinct.map(({ pv }) => pv));
    await red.clear();
  }
  for (const run of runs) {
    const length = Math.min(run.length, runs[1].length);
    assert.deepEqual(run.slice(0, length), runs[1].slice(0, length));
  }
});

test("the process and a commanded load carry on after Node-RED restarts", async (t) => {
  // Each request is a reply by hand, and is answered with the scan that follows.
  const flows = [
    { id: "model", type: "loopwright-model", expression: "2exp(-1.5s)/(10s+1)" },
    { id: "plant", type: "loopwright-plant", model: "model", lockstep: true, wires: [["answer"]] },
    script("ask", 'flow.set("res", msg.res); return msg;'),
    script("answer", 'msg.res = flow.get("res"); return msg;', "reply"),
    ...httpBridge("ask"),
  ];
  const first = await startNodeRedProcess({ flows });
  t.after(() => first.stop());
  await first.send({ command: { load: 1, reset: true } });
  const before = (await first.send({ payload: 2 })).payload;
  await first.stop();
  const second = await startNodeRedProcess({ userDir: first.userDir });
  t.after(() => second.stop());
  const after = (await second.send({ payload: 2 })).payload;
  assertNear(after.pv, 3 * stepResponse(2), 1e-12);
  assert.ok(after.time > before.time);
});

test("a lockstep plant says that it waits, and sends its scan again once the loop is mended", async () => {
  await red.deploy(flow({ lockstep: true, duration: 3 }, [script("law", "return null;")]));
  await red.untilStatus("plant", /waiting for a reply/);
  await red.redeploy({ law: { func: "return msg;" } }, "nodes");
  assert.deepEqual(elapsed(await untilScans(5)), [0, 0, 1000, 2000, 3000]);
});

test("reset or a new model starts it again, settled, and time goes on", async () => {
  await deployByHand({ opStart: 10 });
  assert.equal(scans()[0].pv, 40);
  for (let k = 0; k < 3; k++) await reply({ op: 0 });
  assert.ok(scans().at(-1).pv < 39);
  assert.equal((await red.send("plant", { command: { reset: true } }))[0].payload.pv, 40);
  await red.redeploy({ model: { expression: "3/(s+1)^2" } });
  assert.equal((await untilScans(6)).at(-1).pv, 50);
  assert.ok(scans().every((scan, i, all) => i === 0 || scan.time > all[i - 1].time));
});

test("an unstable plant that overflows reads null, and says so once", async () => {
  await deployByHand({ period: 400 }, { expression: "1/(s-1)" });
  for (let k = 0; k < 4; k++) await reply({ op: 1 });
  assert.deepEqual([scans().at(-1).pv, red.received().at(-1).quality], [null, { pv: "overflow" }]);
  assert.deepEqual(
    red.errors.map(({ code }) => code),
    ["overflow"],
  );
});

test("faulty settings are named, and nothing is sent", async () => {
  for (const [plant, model, cause] of [
    [{ period: 0 }, {}, /period is 0/],
    [{ opMin: 5, opMax: 1 }, {}, /opMax is 1/],
    [{ signals: { pv: "op" } }, {}, /same name/],
    [{ model: "gone" }, {}, /model must be a model node/],
    [{}, { expression: "2/(10s+1" }, /model cannot be used: .*character 3, "2\/▶\(10s\+1"/],
    [{ period: 0.001 }, { expression: "exp(-500s)" }, /use a longer period/],
  ]) {
    await red.deploy(flow(plant, [], model));
    assert.match(red.logs.find(({ id }) => id === "plant").text, cause);
    await red.send("plant", { payload: { op: 1 } });
    assert.deepEqual([red.received(), red.status("plant").fill], [[], "red"]);
    await red.clear();
  }
});
