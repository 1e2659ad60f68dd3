import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import { Kept } from "../../../nodes/shared/jobs/kept.ts";
import { hasPendingJobs, whenJobsDone } from "../../../nodes/shared/jobs/run-job.ts";
import { assertNear } from "../../support/assert.ts";
import { useNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { addSampleController, probe } from "./sample-controller.ts";

const red = useNodeRed();
let isAdded = false;
let time: number;

beforeEach(() => {
  if (!isAdded) addSampleController(red);
  isAdded = true;
  time = 1_790_000_000_000;
  Object.assign(probe, { gate: new Int32Array(new SharedArrayBuffer(8)), failure: undefined, breaks: false });
});

const OUT = { id: "out", type: "sink", wires: [] };
const sample = (settings = {}) => ({
  id: "c",
  type: "loopwright-sample",
  measurements: [{ sp: 50 }, { sp: 60 }],
  actuators: [{ opStart: 10 }, { opStart: 20 }],
  timeout: 100,
  wires: [["out"]],
  ...settings,
});
/** With the measurements given here, each scan adds 1 to op1 and 2 to op2. */
function next(signals = {}, seconds = 1) {
  time += seconds * 1000;
  return { payload: { time, pv1: 49, pv2: 58, ...signals } };
}
const ops = ({ payload }) => [payload.op1, payload.op2];
const scan = async (signals = {}) => (await red.send("c", next(signals))).at(-1);
const command = (orders) => red.send("c", { command: orders });
const messages = () => red.errors.map(({ message }) => message);

function setGate(isOpen: boolean) {
  Atomics.store(probe.gate, 0, Number(isOpen));
  Atomics.notify(probe.gate, 0);
}

/** Opens the gate until no job is left, and gives all that has come out. */
async function solved() {
  setGate(true);
  await whenJobsDone();
  await red.send("c", { command: { to: "another" } }, { sink: "none" });
  setGate(false);
  return red
    .received()
    .splice(0)
    .filter((msg) => !msg.command);
}

async function start(settings = {}, others = []) {
  await red.deploy([sample(settings), OUT, ...others]);
  await scan();
  await solved();
}

test("a command names a cell by column and channel, and leaves the other channel be", async () => {
  await start();
  assert.deepEqual(ops(await scan()), [11, 22]);
  await command({ sp2: 63, opMax1: 12.5 });
  await scan();
  const [first, second] = [await scan(), await scan()];
  assert.deepEqual([second.payload.sp1, second.payload.sp2], [50, 63]);
  assert.deepEqual(ops(second), [12.5, first.payload.op2 + 5]);
  assert.equal(second.details.sample.op1.limit, "opMax");
  assert.deepEqual(messages(), []);
});

test("a law can say that it has put an output exactly on a limit", async () => {
  await start({ actuators: [{ opStart: 10, opMax: 11 }, { opStart: 20 }] });
  const { op1, op2 } = (await scan()).details.sample;
  assert.deepEqual([op1.unlimited, op1.reason, op2.reason], [11, "at max", "auto"]);
  await command({ mode: "manual" });
  assert.equal((await scan()).details.sample.op1.limit, null);
});

test("the read-back that a controller starts from, also after a deploy, is no override", async () => {
  await red.deploy([sample(), OUT]);
  const reason = async (applied1) => (await scan({ applied1 })).details.sample.op1.reason;
  assert.equal(await reason(33), "auto");
  await red.redeploy();
  assert.equal(await reason(33), "auto");
  assert.equal(await reason(80), "overridden");
});

test("a node's own column rebuilds the law without a step", async () => {
  await start();
  assert.deepEqual(await command({ gain2: 3 }), []);
  assert.deepEqual(ops(await scan()), [11, 26]);
});

test("a command with a faulty cell or channel is refused whole, by name", async () => {
  await start();
  for (const [name, value] of Object.entries({ sp3: 1, sp: 1, opMax1: -5, opRate2: "fast", mode3: "manual", op2: 5 })) {
    await command({ sp1: 0, [name]: value });
    assert.match(red.errors.pop()?.message ?? "accepted", new RegExp(`\\b${name}\\b`));
  }
  assert.deepEqual(ops(await scan()), [11, 22]);
});

test("a commanded cell outlives a deploy, until that very cell is edited", async () => {
  await start();
  await command({ sp1: 51, sp2: 61 });
  await red.redeploy({ c: { measurements: [{ sp: 50 }, { sp: 70 }] } });
  const { payload } = await scan();
  assert.deepEqual([payload.sp1, payload.sp2], [51, 70]);
});

test("one channel has no numbers, and a surplus row or signal is refused", async () => {
  const single = { channels: 1, measurements: [], actuators: [] };
  await red.deploy([sample(single), OUT]);
  await command({ sp: 5, opMax: 3 });
  await scan({ pv: 0 });
  assert.equal((await scan({ pv: 0 })).payload.op, 3);
  await red.deploy([sample({ id: "d", channels: 1 }), OUT]);
  assert.match(red.logs.at(-1).text, /measurements has 2 rows, but the model gives 1 measurement/);
  await red.deploy([sample({ id: "d", signals: { pv3: "level" } }), OUT]);
  assert.match(red.logs.at(-1).text, /signals maps pv3/);
});

test("control goes on without one bad measurement, but not without all", async () => {
  await start();
  const partial = await scan({ pv2: null });
  assert.deepEqual([ops(partial), partial.quality?.op1], [[11, 20], undefined]);
  await red.untilStatus("c", /^auto: bad pv2$/);
  assert.deepEqual(ops(await scan()), [12, 22]);
  const none = await scan({ pv1: null, pv2: null });
  assert.deepEqual([ops(none), none.quality.op1, none.quality.op2], [[12, 22], "held", "held"]);
});

test("a bad measurement that is not optional holds every output", async () => {
  await start({ measurements: [{ sp: 50 }, { sp: 60, pvOptional: false }] });
  const msg = await scan({ pv2: null });
  assert.deepEqual([ops(msg), msg.details.sample.op1.reason], [[10, 20], "held: bad pv2"]);
});

for (const inWorker of [false, true]) {
  const where = inWorker ? "in a worker" : "at once";
  const step = async (signals = {}) => {
    await scan(signals);
    return (await solved()).at(-1);
  };

  test(`solved ${where}: one actuator is in manual while the other carries on, and returns with no step`, async () => {
    await start({ inWorker });
    await command({ mode2: "manual", op2: 70 });
    const { payload } = await step();
    assert.deepEqual([payload.op1, payload.op2, payload.mode1, payload.mode2], [11, 70, "auto", "manual"]);
    await command({ mode2: "auto" });
    assert.deepEqual(ops(await step()), [12, 70]);
    assert.deepEqual(ops(await step()), [13, 72]);
  });

  test(`solved ${where}: a failure holds the outputs, is reported once, and lets ff through`, async () => {
    await start({ inWorker });
    await step({ ff1: 0 });
    probe.failure = "no solution";
    for (const ff1 of [0, 4]) {
      const msg = await step({ ff1 });
      assert.deepEqual([ops(msg), msg.quality], [[11 + ff1, 22], { op1: "held", op2: "held" }]);
    }
    assert.deepEqual(red.status("c"), { id: "c", fill: "red", shape: "ring", text: "held: no solution" });
    probe.failure = undefined;
    const msg = await step({ ff1: 4 });
    assert.deepEqual([ops(msg), msg.quality?.op1], [[16, 24], undefined]);
    assert.deepEqual(messages(), ["The output is held: no solution"]);
  });

  test(`solved ${where}: the rate limit counts once for each scan`, async () => {
    await start({ inWorker, actuators: [{ opStart: 10, opRate: 0.25 }, { opStart: 20 }] });
    await step();
    assert.deepEqual(ops(await step()), [10.5, 24]);
  });
}

test("scans that come during a solve leave in order, and only the latest is solved for", async () => {
  await start({ inWorker: true });
  for (const n of [1, 2, 3, 4]) assert.equal(await scan({ n, pv1: 50 - n }), undefined);
  const out = await solved();
  assert.deepEqual(
    out.map(({ payload }) => `${payload.n}: ${payload.op1}`),
    ["1: 11", "2: 11", "3: 11", "4: 15"],
  );
  assert.equal(probe.gate[1], 2);
});

const URGENT = {
  "an interlock": [() => next({ interlock: true }), [0, 0]],
  track: [() => next({ track: true, applied1: 5, applied2: 6 }), [5, 6]],
  "a bad measurement": [() => next({ pv1: null }), [10, 20]],
  "a gap": [() => next({}, 500), [10, 20]],
  "a command": [() => ({ command: { mode: "manual", op1: 7 } }), [7, 20]],
} as const;
for (const [name, [make, expected]] of Object.entries(URGENT)) {
  test(`${name} does not wait for a solve, whose answer is then dropped`, async () => {
    await start({ inWorker: true });
    await scan();
    await scan();
    const out = await red.send("c", make());
    assert.deepEqual(out.map(ops), [[10, 20], [10, 20], expected]);
    assert.deepEqual((await solved()).at(-1).payload, out.at(-1).payload);
    assert.deepEqual(messages(), []);
  });
}

test("a solve that is too slow holds the outputs, and the next in time frees them", async () => {
  await start({ inWorker: true, timeout: "" });
  // The time-out is five periods, so the period that a scan claims sets the deadline.
  red.node("c").receive({ ...next({}, 0.25), period: 0.2 });
  const [late] = await until(() => red.received().length > 0 && red.received());
  assert.deepEqual([ops(late), late.details.sample.op1.reason], [[10, 20], "held: solve too slow"]);
  await red.send("c", { ...next(), period: 100 });
  await scan();
  const [before, last] = (await solved()).slice(-2);
  assert.deepEqual([last.payload.op1 - before.payload.op1, last.quality?.op1], [1, undefined]);
  assert.deepEqual(messages(), ["The output is held: solve too slow"]);
});

test("a job that throws holds the outputs, and its error is reported once", async () => {
  await start({ inWorker: true });
  probe.breaks = true;
  for (let turn = 0; turn < 2; turn++) {
    await scan();
    const [msg] = await solved();
    assert.deepEqual([ops(msg), msg.details.sample.op1.reason], [[10, 20], "held: solve failed"]);
  }
  assert.deepEqual(messages(), ["the factors are broken"]);
});

test("a deploy during a solve ends the job, loses no scan, and carries on from the output that stood", async () => {
  await start({ inWorker: true });
  await scan();
  await scan();
  await until(() => Atomics.load(probe.gate, 1) === 1);
  await red.redeploy({ c: { staleAfter: 999 } }, "nodes");
  await until(() => !hasPendingJobs());
  assert.deepEqual((await solved()).map(ops), [
    [10, 20],
    [10, 20],
  ]);
  await scan();
  await scan();
  assert.deepEqual(ops((await solved()).at(-1)), [11, 22]);
  assert.deepEqual([red.errors, red.logs], [[], []]);
});

const ramp = (from: number) => ({ pieces: [{ duration: 10, derivatives: [from, 1] }], final: from + 10 });
const ahead = (seconds: number) => probe.signals.spAhead.map((at) => at?.(seconds));

test("a law sees ahead along each axis of a plan, within the setpoint's limits, while the setpoint is on it", async () => {
  await start({ measurements: [{ spMax: 57 }, {}] });
  const plan = { id: "a", elapsed: 2, axes: [ramp(50), ramp(60)] };
  await red.send("c", { ...next({ sp1: 52, sp2: 62 }), plan });
  assert.deepEqual([...ahead(3), ...ahead(30)], [55, 65, 57, 70]);
  await red.send("c", { ...next({ sp1: 53, sp2: 40 }), plan: { ...plan, elapsed: 3 } });
  assert.deepEqual(ahead(3), [56, undefined]);
  await scan({ sp1: 54 });
  assert.deepEqual(ahead(3), [undefined, undefined]);
  await red.send("c", { ...next({ sp1: 54 }), plan: { ...plan, id: "b", axes: [{}, {}] } });
  assert.match(messages().join(), /plan\.axes\[0\]\.pieces/);
});

test("two trajectory nodes in a row each foretell their own setpoint", async () => {
  const trajectory = (n: number, to: string) => ({
    id: `t${n}`,
    type: "loopwright-trajectory",
    speedMax: n,
    accelerationMax: 1,
    timeout: 100,
    signals: { pv: `pv${n}`, sp: `sp${n}`, target: `target${n}` },
    wires: [[to]],
  });
  await red.deploy([trajectory(1, "t2"), trajectory(2, "c"), sample(), OUT]);
  const step = async () => (await red.send("t1", next({ target1: 70, target2: 20 }))).at(-1).payload;
  for (let turn = 0; turn < 3; turn++) await step();
  const foretold = ahead(5);
  for (let turn = 0; turn < 4; turn++) await step();
  const { sp1, sp2 } = await step();
  assert.ok(sp1 > 53 && sp2 < 50);
  assertNear(foretold[0], sp1, 1e-9);
  assertNear(foretold[1], sp2, 1e-9);
});

test("a worker keeps what it has built, and drops what has been unused for longest", () => {
  const kept = new Kept<number>();
  let builds = 0;
  const get = (key) => kept.get(String(key), () => ++builds);
  for (let key = 0; key < 100; key++) {
    assert.equal(get("busy"), 1);
    get(key);
  }
  assert.deepEqual([get(99), get(0)], [101, 102]);
});
