import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../support/assert.ts";
import { useNodeRed } from "../support/node-red.ts";
import { Rig } from "./controller-suite/rig.ts";

const red = useNodeRed();
const PI = {
  name: "PI",
  nodes: (settings) => [{ id: "c", type: "loopwright-pid", kp: 2, ti: 10, ...settings, wires: [["out"]] }],
  retune: () => ({}),
  invalid: {},
};
const start = (settings = {}) => new Rig(red, PI).deploy(settings);

async function collect(rig: Rig, key: string, scans: object[]) {
  const values = [];
  for (const signals of scans) {
    await rig.scan(signals);
    values.push(rig.last.payload[key]);
  }
  return values;
}

test("the setpoint ramps from the measurement at its rate, within its limits", async () => {
  const rig = await start({ spRate: 2, spMax: 55 });
  assert.deepEqual(await collect(rig, "sp", [{ sp: 90 }, {}, {}, {}, {}]), [50, 52, 54, 55, 55]);
});

test("the setpoint can follow the measurement in manual, and stays there in auto", async () => {
  const rig = await start({ spTracksPv: true });
  await rig.command({ mode: "manual", op: 20 });
  assert.deepEqual(await collect(rig, "sp", [{ pv: 41 }, { pv: 38 }]), [41, 38]);
  await rig.command({ mode: "auto" });
  await red.redeploy();
  assert.deepEqual(await collect(rig, "sp", [{ pv: 39 }]), [38]);
});

test("the rate limit holds in auto and in manual, but not for the safe output", async () => {
  const rig = await start({ opRate: 3, opSafe: 5 });
  assert.deepEqual(await collect(rig, "op", [{}, { sp: 90 }, {}]), [50, 53, 56]);
  await rig.command({ mode: "manual", op: 49 });
  assert.deepEqual(await collect(rig, "op", [{}, {}, {}, { interlock: true }]), [53, 50, 49, 5]);
});

test("the measurement filter is a first-order lag, whatever the step", async () => {
  const rig = await start({ ti: null, pvFilter: 5 });
  await rig.scan();
  await rig.scan({ pv: 40 }, 0.5);
  assertNear(await rig.scan({ pv: 40 }, 4.5), 50 + 20 * (1 - Math.exp(-1)), 1e-9);
});

test("alarms rise after their delay, clear beyond their dead band, and outlive a deploy", async () => {
  const rig = await start({ alarmHigh: 60, alarmLow: 40, alarmBand: 2, alarmDelay: 2 });
  const raised = (key, pvs) =>
    collect(
      rig,
      key,
      pvs.map((pv) => ({ pv })),
    ).then((flags) => flags.map(Number).join(""));
  assert.equal(await raised("alarmHigh", [61, 61, 59, 61, 61, 61, 59]), "0000011");
  await red.untilStatus("c", /high alarm/);
  await red.redeploy();
  assert.equal(await raised("alarmHigh", [59, null, 57]), "110");
  assert.equal(await raised("alarmLow", [39, 39, 39, 41, 43]), "00110");
  assert.equal(rig.last.payload.alarmDeviation, undefined);
});

test("the deviation alarm is for auto only", async () => {
  const rig = await start({ alarmDeviation: 5 });
  assert.deepEqual(await collect(rig, "alarmDeviation", [{ pv: 54 }, { pv: 44 }]), [false, true]);
  await rig.command({ mode: "manual" });
  assert.deepEqual(await collect(rig, "alarmDeviation", [{ pv: 44 }]), [false]);
});

test("a new node starts on the read-back, in manual too", async () => {
  assert.equal(await (await start()).scan({ pv: 40, applied: 17 }), 17);
  await red.clear();
  const rig = await start({ startMode: "manual" });
  assert.deepEqual(await collect(rig, "op", [{ applied: 17 }, { applied: 17, pv: 0 }]), [17, 17]);
  assert.equal(await rig.scan({ applied: 33 }, 500), 33, "and again after a gap");
});

test("a bad read-back is flagged and ignored", async () => {
  const rig = await start();
  assert.equal(await rig.repeat(5, { applied: null }), 50);
  assert.equal(rig.last.quality.applied, "bad");
});

test("with nothing to hold, a bad first measurement gives no output at all", async () => {
  const rig = await start();
  const [msg] = await rig.send(rig.next({ pv: null, op: 99 }));
  assert.deepEqual([msg.payload.op, msg.quality.op], [undefined, "waiting"]);
});

for (const ti of [10, null]) {
  test(`a part of ff that appears, restarts or vanishes does not bump a loop at rest (ti ${ti})`, async () => {
    const rig = await start({ ti });
    const atRest = (run: string, value: number) => ({ run, value, final: value, peak: value });
    await rig.scan();
    for (const parts of [
      { a: atRest("1", 14) },
      { a: atRest("2", 0), b: atRest("1", -3) },
      { b: atRest("1", -3) },
      {},
    ]) {
      const ff = Object.values(parts).reduce((sum, part) => sum + part.value, 0);
      await rig.send({ ...rig.next({ ff }, 50), ffParts: { ff: parts } });
      assertNear(rig.op, 50, 1e-9);
      assert.equal(rig.last.payload.ffUsed, ff);
    }
  });
}

test("a move whose node has gone ends at its final ff after the time-out", async () => {
  const rig = await start();
  const part = (value: number, final: number, peak: number) => ({ ff: { a: { run: "1", value, final, peak } } });
  await rig.send({ ...rig.next({ ff: 0 }), ffParts: part(0, 0, 0) });
  await rig.send({ ...rig.next({ ff: 45 }), ffParts: part(45, 10, 45) });
  assertNear(await rig.repeat(100), 95, 1e-9);
  assertNear(await rig.scan(), 60, 1e-9);
});
