import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../support/assert.ts";
import { useNodeRed } from "../support/node-red.ts";
import { seeded } from "../support/random.ts";
import { Rig } from "./controller-suite/rig.ts";
import { IRC } from "./two-loop-subjects.ts";

const red = useNodeRed();
const EXACT = 1e-9;
const start = (settings = {}) => new Rig(red, IRC).deploy(settings);
const op1 = (rig: Rig) => rig.last.payload.op1;

/** Its default design is unstable. */
const DESIGNED = {
  ...IRC,
  nodes: (settings) => [
    { id: "slow", type: "loopwright-model", expression: "2*exp(-2s)/(30s+1)" },
    { id: "fast", type: "loopwright-model", expression: "exp(-0.5s)/(10s+1)" },
    ...IRC.nodes({ tuning: "models", model1: "slow", model2: "fast", ...settings }, 1),
  ],
};

test("the slow actuator takes over the load, and the fast one returns to rest", async () => {
  const rig = await start({ opRest2: 40 });
  await rig.run(250, { sp: 60 });
  assertNear(rig.op, 40, 0.01);
  assertNear(op1(rig), 70, 0.01);
  assert.equal(rig.last.payload.slowAtLimit, false);
});

test("the slow loop acts on the fast output of the same scan, after its limits", async () => {
  const rig = await start({ opRate2: 2 });
  await rig.scan();
  assert.equal(await rig.scan({ sp: 90 }), 52);
  assertNear(op1(rig), 50 + 0.5 * 2, EXACT);
});

test("a slow actuator at its limit is reported, and does not wind up", async () => {
  const rig = await start({ opMax1: 54 });
  await rig.run(400, { sp: 60 });
  assertNear(rig.measured.pv, 60, 0.01);
  assert.deepEqual([op1(rig), rig.last.payload.slowAtLimit], [54, true]);
  await red.untilStatus("c", /^op1 at max/);
  await rig.run(2, { sp: 50 });
  assert.ok(op1(rig) < 54);
});

test("the slow loop stands still while the fast one is in manual, and resumes without a bump", async () => {
  const rig = await start({ spTracksPv: true });
  await rig.run(4, { sp: 55 });
  const before = op1(rig);
  await rig.command({ mode2: "manual", op2: 80 });
  await rig.run(50);
  await red.redeploy();
  await rig.run(5);
  const { mode, mode1, sp, pv } = rig.last.payload;
  assert.deepEqual([mode, mode1, sp, rig.last.details.irc.op1.reason], ["manual", "auto", pv, "waits for op2"]);
  await rig.command({ mode2: "auto" });
  assertNear(await rig.scan(), 80, EXACT);
  assertNear(op1(rig), before, EXACT);
  await rig.run(300);
  assertNear(rig.op, 50, 0.01);
});

test("the fast loop controls alone while the slow one is in manual, and each starts from its own read-back", async () => {
  const rig = await start();
  assert.equal(await rig.scan({ applied1: 30, applied2: 70 }), 70);
  assertNear(op1(rig), 30, EXACT);
  await rig.command({ mode1: "manual", op1: 45 });
  await rig.run(60, { applied1: 45 }, (op) => op);
  assertNear(rig.op, 55, 0.2);
  assert.deepEqual([op1(rig), rig.last.payload.mode], [45, "auto"]);
  await red.untilStatus("c", /^op1 manual 45/);
});

test("under random modes, gains and junk the slow output keeps its limits, and no transfer steps it", async () => {
  const random = seeded(3);
  const rig = await start({ opMin1: 30, opMax1: 70 });
  await rig.scan();
  for (let event = 0; event < 600; event++) {
    await rig.scan(random.pick([{}, {}, {}, { sp: random.between(0, 100) }, { pv: null }, { ff1: "junk" }]));
    assert.ok(op1(rig) >= 30 && op1(rig) <= 70, `event ${event}`);
    if (random.chance(0.2)) {
      await rig.scan();
      const standing = op1(rig);
      const mode = random.pick(["auto", "auto", "manual"]);
      await rig.command(random.pick([{ mode1: mode }, { mode2: mode }, { kp1: -random.between(0.1, 1) }]));
      await rig.scan({}, 0);
      assertNear(op1(rig), standing, EXACT, `op1 in event ${event}`);
    }
    rig.advance();
  }
});

test("the setpoint filter is a first-order lag", async () => {
  const rig = await start({ spFilter: 8 });
  await rig.scan();
  await rig.repeat(8, { sp: 60 });
  assertNear(rig.last.payload.sp, 60 - 10 / Math.E, EXACT);
});

test("an unstable design is refused, in a flow and in a command", async () => {
  const rig = await new Rig(red, DESIGNED).deploy();
  assert.match(red.logs.at(-1).text, /tauC1 of 2.5 s .* unstable/);
  assert.equal(await rig.scan(), undefined);
  await red.redeploy({ c: { tauC1: 40 } });
  await rig.scan({ sp: 51 });
  assertNear(rig.op, 50 + 10, EXACT, "op2, with the designed gain of 10");
  await rig.command({ tauC1: 2 });
  assert.equal(red.errors.at(-1).code, "unstable-design");
});

test("it warns once of gains that are unstable by hand, or fragile at the scan period", async () => {
  for (const [settings, warning] of [
    [{ tuning: "hand", kp1: 0.5 }, /is unstable/],
    [{ tauC1: 40 }, /is fragile .* with a scan every 1 s/],
  ] as const) {
    await (await new Rig(red, DESIGNED).deploy(settings)).repeat(5);
    assert.equal(red.logs.filter(({ text }) => warning.test(text)).length, 1, JSON.stringify(red.logs));
    await red.clear();
  }
});

test("gains set by hand run although a model is missing", async () => {
  const rig = await new Rig(red, DESIGNED).deploy({ tuning: "hand", model1: "gone" });
  await rig.repeat(2);
  assert.ok(Number.isFinite(op1(rig)));
  assert.equal(red.logs.filter(({ text }) => /gains are not checked/.test(text)).length, 1);
});
