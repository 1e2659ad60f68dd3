import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../support/assert.ts";
import { loadExample } from "../support/examples.ts";
import { useNodeRed } from "../support/node-red.ts";
import { until } from "../support/waiting.ts";

const red = useNodeRed();
const SINK = { id: "out", type: "sink", wires: [] };

const deploy = (settings: object) =>
  red.deploy([{ id: "c", type: "loopwright-pid", sp: 50, timeout: 100, ...settings, wires: [["out"]] }, SINK]);
const scan = async (signals = {}) =>
  (await red.send("c", { topic: "loop", payload: { pv: 50, ...signals } })).findLast(({ payload }) => "pv" in payload);
const manual = (op: number) => red.send("c", { command: { mode: "manual", op } });
const switches = () => red.received().filter(({ payload }) => !("mode" in payload));

test("a split range shares the output, with a gap or an overlap", async () => {
  for (const [settings, table] of [
    [
      { split: "opposed", splitLowTo: 40, splitHighFrom: 60 },
      [
        [0, 100, 0],
        [30, 25, 0],
        [50, 0, 0],
        [90, 0, 75],
      ],
    ],
    [
      { split: "sequence", splitLowTo: 80, splitHighFrom: 50 },
      [
        [20, 25, 0],
        [60, 75, 20],
        [100, 100, 100],
      ],
    ],
  ] as const) {
    await deploy(settings);
    for (const [op, low, high] of table) {
      const [{ payload }] = await manual(op);
      assert.deepEqual([payload.opLow, payload.opHigh], [low, high]);
    }
    await red.clear();
  }
});

test("split and relay signals carry the output's quality, under their mapped names", async () => {
  await deploy({ split: "opposed", relay: true, opSafe: 50, opStart: 50, signals: { opLow: "cooling" } });
  const qualities = ({ quality }) => ["op", "cooling", "opHigh", "relayLow", "relayHigh"].map((key) => quality?.[key]);
  const waiting = await scan({ pv: undefined, opHigh: 70 });
  assert.deepEqual([waiting.payload.opHigh, waiting.payload.relayLow], [undefined, false]);
  assert.deepEqual(new Set(qualities(await scan())), new Set([undefined]));
  assert.deepEqual(new Set(qualities(await scan({ pv: null }))), new Set(["held"]));
  assert.deepEqual(new Set(qualities(await scan({ interlock: true }))), new Set(["safe"]));
});

test("a relay pulses between scans, in messages with no measurement", async () => {
  await deploy({ relay: true, relayPeriod: 0.1, opStart: 50 });
  await scan();
  await until(() => switches().length >= 4);
  for (const [index, { topic, payload }] of switches().slice(1, 4).entries()) {
    assert.deepEqual([topic, payload], ["loop", { relay: !switches()[index].payload.relay }]);
  }
});

test("a relay keeps its least on time for an operator, but not for an interlock or a stop", async () => {
  const switchOn = async () => {
    await deploy({ relay: true, relayPeriod: 1000, relayMinOn: 500, relayMinOff: 0.002, opStart: 100 });
    await scan();
    await until(() => red.received().at(-1).payload.relay);
  };
  await switchOn();
  assert.equal((await manual(0)).at(-1).payload.relay, true);
  assert.equal((await scan({ interlock: true })).payload.relay, false);
  await red.clear();
  await switchOn();
  // Settings that keep the next node from starting, so that only the old one can have switched off.
  await red.redeploy({ c: { kp: 0 } }, "nodes");
  await until(() => red.received().at(-1).payload.relay === false);
  assert.equal(red.received().at(-1).quality.relay, "held");
});

test("a schedule follows its signal, and holds while it is bad and through a deploy", async () => {
  await deploy({
    scheduleOn: "signal",
    scheduleSignal: "flow",
    schedule: [
      { at: "10", kp: "2,5" },
      { at: 30, kp: 4.5, ti: 30 },
    ],
  });
  const gain = async (signals = {}) => (await scan(signals)).details.pid.schedule.kp;
  assert.equal(await gain({ flow: 20 }), 3.5);
  assert.equal(await gain({ flow: null }), 3.5);
  await red.redeploy();
  assert.equal(await gain(), 3.5);
  await red.send("c", { topic: "plant/flow", payload: 99 });
  assert.equal(await gain(), 4.5);
  await red.send("c", { command: { kp: 9 } });
  assert.match(red.errors.at(-1).message, /kp has no effect/);
});

async function runExample(title: string, key: string, plant: object, isDone: (scans) => boolean) {
  const nodes = loadExample(title).filter(
    ({ z, type }) => z === `${key}-tab` && !["comment", "debug", "inject"].includes(type),
  );
  const adapted = nodes.map(({ z: _z, ...node }) => (node.id === `${key}-plant` ? { ...node, ...plant } : node));
  await red.deploy([...adapted, { ...SINK, id: `${key}-scans` }]);
  const scans = () =>
    red
      .received(`${key}-scans`)
      .map(({ payload }) => payload)
      .filter((payload) => "pv" in payload);
  await until(() => isDone(scans()));
  assert.deepEqual(red.errors, []);
  return scans();
}

test("the tank example runs at its limit and does not overshoot", async () => {
  const scans = await runExample(
    "Fill a tank with a PIDA",
    "pida",
    { lockstep: true, duration: 900 },
    ({ length }) => length >= 900,
  );
  assert.ok(scans.some(({ op }) => op === 100));
  assert.ok(scans.every(({ pv }) => pv < 80.01));
  assertNear(scans.at(-1).pv, 80, 0.01);
});

test("the split-range example settles on its cooling valve", async () => {
  const last = (
    await runExample(
      "Heat and cool with a split range",
      "split",
      { lockstep: true, duration: 500 },
      ({ length }) => length >= 500,
    )
  ).at(-1);
  assertNear(last.pv, 10, 0.02);
  assertNear(last.opLow, 15 / 0.3 / 2, 0.1);
  assert.equal(last.opHigh, 0);
});

test("the relay example heats in pulses", async () => {
  const scans = await runExample(
    "Pulse a heater relay",
    "relay",
    {},
    (all) => all.at(-1)?.pv > 30 && all.slice(5).some(({ relay }) => !relay),
  );
  assert.ok(scans.some(({ relay }) => relay));
});

test("a missing or faulty model does not stop the node", async () => {
  const faulty = { id: "faulty", type: "loopwright-model", kind: "expression", expression: "1/(" };
  for (const model of ["gone", "faulty", 5, {}]) {
    await red.deploy([{ id: "c", type: "loopwright-pid", model, sp: 50, opStart: 30, wires: [["out"]] }, faulty, SINK]);
    assert.equal((await scan()).payload.op, 30);
    await red.clear();
  }
});
