import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../support/assert.ts";
import { useNodeRed } from "../support/node-red.ts";
import { Rig } from "./controller-suite/rig.ts";
import { CASCADE } from "./two-loop-subjects.ts";

const red = useNodeRed();
const EXACT = 1e-9;
const start = (settings = {}) => new Rig(red, CASCADE).deploy(settings);
const spInner = (rig: Rig) => rig.last.payload.spInner;

test("goes from manual to the inner loop alone to full cascade and back, without a bump", async () => {
  const rig = await start({ startMode: "manual", sp: 60 });
  const transfer = async (command: object) => {
    const before = [await rig.scan(), spInner(rig)];
    await rig.command(command);
    assertNear(await rig.scan(), before[0], EXACT, "op");
    assertNear(spInner(rig), before[1], EXACT, "spInner");
  };
  await rig.command({ op: 30 });
  await rig.run(3);
  assert.equal(spInner(rig), rig.last.payload.pvInner);
  await transfer({ mode: "auto", cascade: false });
  await rig.command({ spInner: 42 });
  await rig.run(60);
  assertNear(rig.measured.pvInner, 42, 1e-3);
  assert.deepEqual([rig.last.payload.mode, rig.last.payload.cascade], ["auto", false]);
  await red.untilStatus("c", /inner only/);
  await transfer({ cascade: true });
  await rig.run(5);
  await transfer({ cascade: false });
  const left = spInner(rig);
  await red.redeploy({ c: { staleAfter: 1e-9 } });
  await rig.run(60);
  assert.equal(spInner(rig), left, "the inner setpoint, which never expires");
  await transfer({ cascade: true });
  await rig.run(200);
  assertNear(rig.measured.pv, 60, 0.01);
  assert.deepEqual(red.errors, []);
});

test("the inner loop alone needs no outer measurement or setpoint, and takes spInner from the scan", async () => {
  const rig = await start({ cascade: false, sp: "", spInner: 45, spMaxInner: 55, onFault: "safe" });
  await rig.run(120, { pv: undefined });
  assertNear(rig.measured.pvInner, 45, 1e-3);
  await rig.run(60, { pv: null, spInner: 70 });
  assertNear(rig.measured.pvInner, 55, 1e-3);
  assert.equal(rig.quality, undefined);
  await rig.command({ cascade: true, spInner: 50 });
  assert.match(red.errors.at(-1).message, /spInner has no effect/);
});

test("the inner setpoint keeps its limits, and leaves one as soon as the error reverses", async () => {
  const rig = await start({ spMaxInner: 56 });
  await rig.run(400, { sp: 70, spInner: 10 });
  assert.deepEqual([spInner(rig), rig.details.outer.limit], [56, "spMaxInner"]);
  await red.untilStatus("c", /spInner at max/);
  await rig.scan({ sp: 55 });
  assertNear(spInner(rig), 56 - 1.5, 1e-3);
});

test("the outer integral rests on the inner measurement while the actuator is limited", async () => {
  const rig = await start({ opMax: 56 });
  await rig.run(400, { sp: 70 });
  assert.equal(rig.details.outer.limit, "inner");
  assertNear(rig.details.outer.terms.integral, 56, 1e-3);
});

test("a bad inner measurement is named, winds nothing up, and recovers without a bump", async () => {
  const rig = await start({ pvMaxInner: 200 });
  const before = (await rig.run(3, { sp: 60 })).at(-1);
  await rig.run(300, { pvInner: null });
  assert.deepEqual([rig.op, rig.quality, rig.details.reason], [before, "held", "held: bad pvInner"]);
  await rig.scan({ pvInner: 850 });
  assert.equal(rig.details.reason, "held: pvInner range");
  assertNear(await rig.scan(), before, EXACT);
  assertNear(spInner(rig), rig.measured.pvInner, EXACT);
});

test("the inner loop can keep running through a bad outer measurement", async () => {
  const rig = await start({ onOuterFault: "inner" });
  await rig.run(3, { sp: 60 });
  const held = spInner(rig);
  await rig.run(100, { pv: null });
  assert.deepEqual([spInner(rig), rig.quality], [held, undefined]);
  assertNear(rig.measured.pvInner, held, 1e-6);
  await red.untilStatus("c", /inner: bad pv/);
  await rig.scan();
  assert.equal(spInner(rig), held);
  await rig.run(200);
  assertNear(rig.measured.pv, 60, 0.01);
});

test("loops with no integral transfer without a bump too", async () => {
  const rig = await start({ ti: "", tiInner: "", sp: 60 });
  await rig.command({ mode: "manual", op: 30 });
  await rig.run(5);
  await rig.command({ mode: "auto" });
  assertNear(await rig.scan(), 30, EXACT);
  assertNear(await rig.scan({}, 0), 30, EXACT);
  assertNear(await rig.scan({ sp: 62 }, 0), 30 + 2 * 1.5, EXACT);
});

test("two pid nodes make the same loop by mapping alone", async () => {
  const twoPids = {
    ...CASCADE,
    nodes: ({ sp, opMax, appliedLag, ...common }) => [
      {
        id: "c",
        type: "loopwright-pid",
        kp: 1.5,
        ti: 10,
        sp,
        opMax: 500,
        appliedLag,
        ...common,
        signals: { op: "spInner", applied: "pvInner" },
        wires: [["inner"]],
      },
      {
        id: "inner",
        type: "loopwright-pid",
        kp: 1,
        ti: 2,
        opMax,
        ...common,
        signals: { sp: "spInner", pv: "pvInner" },
        wires: [["out"]],
      },
    ],
  };
  const respond = async (subject, settings: object, setpoints: number[]) => {
    const rig = await new Rig(red, subject).deploy(settings);
    const pv: number[] = [];
    for (const sp of [50, ...setpoints]) {
      for (let scan = 0; scan < 100; scan++) {
        rig.note((await red.send("c", rig.next({ sp }), { hops: 3 })).at(-1));
        rig.advance();
        pv.push(rig.measured.pv);
      }
    }
    await red.clear();
    return pv;
  };
  for (const [settings, setpoints, tolerance] of [
    // Steps so small that the outer node never takes the inner measurement for an override.
    [{ appliedLag: 10 }, [55, 50], 1e-9],
    // Within the usual settling band, 5 %, of the step of 25 that leaves the limit. A wound-up outer loop would still be at it.
    [{ appliedLag: 10, opMax: 60 }, [70, 45], 1.25],
  ] as const) {
    const expected = await respond(CASCADE, settings, [...setpoints]);
    const actual = await respond(twoPids, settings, [...setpoints]);
    for (const [scan, pv] of actual.entries()) assertNear(pv, expected[scan], tolerance, `pv in scan ${scan}`);
  }
});

test("runs although the preview's models are missing", async () => {
  const rig = await start({ modelInner: "gone", model: "gone too" });
  assert.ok(Number.isFinite(await rig.scan()));
});
