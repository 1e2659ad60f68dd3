import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear } from "../../support/assert.ts";
import type { EmbeddedNodeRed } from "../../support/node-red.ts";
import { until } from "../../support/waiting.ts";
import { Rig, type Subject } from "./rig.ts";

const EXACT = 1e-7;

/** What goes wrong with controllers in the field, each set up as a user would meet it. */
export function testSituations(red: EmbeddedNodeRed, subject: Subject) {
  const start = (settings = {}, sign = 1) => new Rig(red, subject, sign).deploy(settings);
  const settled = async (settings = {}, signals = {}) => {
    const rig = await start(settings);
    await rig.run(300, { sp: 55, ...signals });
    assertNear(rig.measured.pv, 55, 0.05, "the settled pv");
    return rig;
  };
  const it = (name: string, body: () => Promise<void>) => void test(`${subject.name}: ${name}`, body);
  /** Takes the latest message that the node's own timer sent with this quality. */
  const timed = async (rig: Rig, quality: string, count = 1) => {
    const isTimed = (msg) => msg.payload.time === undefined && msg.quality?.[rig.key("op")] === quality;
    await until(() => red.received().filter(isTimed).length >= count);
    rig.note(red.received().findLast(isTimed));
  };

  it("a deploy keeps the setpoint, the output and the mode", async () => {
    const rig = await settled();
    const before = rig.op;
    await red.redeploy();
    assert.equal(red.received().at(-1), rig.last, "a deploy sends nothing by itself");
    assertNear(await rig.scan(), before, EXACT);
    assert.equal(rig.last.payload[rig.key("sp")], 55);
    await rig.command({ mode: "manual", op: 35 });
    await red.redeploy();
    assert.equal(await rig.scan(), 35);
    assert.equal(rig.last.payload.mode, "manual");
  });

  it("an outage is not integrated", async () => {
    const rig = await settled();
    const before = rig.op;
    assertNear(await rig.scan({ pv: 20 }, 86_400), before, EXACT);
  });

  it("an output at its limit leaves it once the error reverses", async () => {
    const rig = await start({ opMax: 60 });
    await rig.run(600, { sp: 400 });
    assert.equal(rig.op, 60);
    await rig.run(2, { sp: rig.measured.pv - 3 });
    assert.ok(rig.op < 60, `op is still ${rig.op}`);
  });

  it("an hour in manual accumulates nothing, and auto starts from the manual output", async () => {
    const rig = await settled();
    await rig.command({ mode: "manual", op: 35 });
    for (let scan = 0; scan < 360; scan++) {
      assert.equal(await rig.scan({}, 10), 35);
      rig.advance();
    }
    await rig.command({ mode: "auto" });
    assertNear(await rig.scan(), 35, EXACT, "the first automatic output");
    assert.equal(rig.last.payload.mode, "auto");
    await rig.run(300);
    assertNear(rig.measured.pv, 55, 0.05);
  });

  it("a sensor that reports on change gives what regular samples give", async () => {
    const regular = await start();
    await regular.repeat(40);
    const expected = await regular.scan({ pv: 49 });
    await red.clear();
    const onChange = await start();
    await onChange.scan();
    assertNear(await onChange.scan({ pv: 49 }, 40), expected, 0.3 * Math.abs(expected - 50));
  });

  it("a burst of samples gives no kick", async () => {
    const rig = await start();
    await rig.repeat(5);
    const regular = Math.abs((await rig.scan({ pv: 49 })) - 50);
    await red.clear();
    const burst = await start();
    await burst.repeat(5);
    for (const pv of [49.7, 49.4, 49]) {
      assert.ok(Math.abs((await burst.scan({ pv }, 0.001)) - 50) <= 4 * regular + EXACT, `op is ${burst.op}`);
    }
  });

  it("a sample that is not finite is held over, and leaves no trace", async () => {
    const rig = await settled();
    const before = rig.op;
    for (const pv of [Number.NaN, Number.POSITIVE_INFINITY, 3.4e38]) {
      assertNear(await rig.scan({ pv }), before, EXACT);
      assert.equal(rig.quality, "held");
      assertNear(await rig.scan(), before, EXACT);
      assert.equal(rig.quality, undefined);
    }
    await rig.run(300, { sp: 45 });
    assertNear(rig.measured.pv, 45, 0.05);
  });

  it("a bad or out-of-range measurement takes the chosen action, shows it, and recovers without a bump", async () => {
    const rig = await settled({ onFault: "safe", opSafe: 10, pvMin: 0, pvMax: 100 });
    for (const [pv, status] of [
      [null, /safe: bad pv/],
      [850, /safe: pv\d* range/],
    ] as const) {
      assert.equal(await rig.scan({ pv }), 10);
      assert.equal(rig.quality, "safe");
      await red.untilStatus("c", status);
      assertNear(await rig.scan(), 10, EXACT);
      await rig.run(30);
    }
    await rig.scan({ pv: null });
    assertNear(await rig.scan({ applied: 72 }), 72, EXACT, "op, carrying on from the read-back");
  });

  it("a fault can be held for a while before the output goes safe", async () => {
    const rig = await start({ onFault: "safe", opSafe: 10, safeAfter: 30 });
    await rig.scan();
    assertNear(await rig.repeat(20, { pv: null }), 50, EXACT);
    assert.equal(await rig.repeat(11, { pv: null }), 10);
  });

  it("when scans stop, a timer takes the action and repeats it", async () => {
    const rig = await start({ timeout: 0.3, onFault: "safe", opSafe: 10 });
    await rig.scan();
    await timed(rig, "safe", 3);
    assert.equal(rig.op, 10);
    assert.equal(rig.last.topic, "loop");
    assert.equal(rig.last.payload[rig.key("pv")], undefined);
  });

  it("a measurement that is absent from the scans goes stale after the time-out", async () => {
    const rig = await start();
    await rig.scan();
    await rig.repeat(100, { pv: undefined });
    assert.equal(rig.quality, undefined);
    await rig.scan({ pv: undefined });
    assert.equal(rig.quality, "held");
  });

  it("a value that does not change for hours is not stale", async () => {
    const rig = await start();
    for (let scan = 0; scan < 200; scan++) {
      assertNear(await rig.scan({}, 90), 50, EXACT);
      assert.equal(rig.quality, undefined);
    }
  });

  it("before the first measurement it waits with the time-out running, then controls", async () => {
    const rig = await start({ timeout: 0.3, onFault: "safe", opSafe: 10 });
    assert.match(red.statuses.find(({ id, text }) => id === "c" && text).text, /waiting/);
    await timed(rig, "safe");
    await red.redeploy({ c: { timeout: 100 } });
    assertNear(await rig.scan(), 10, EXACT);
    await rig.run(300);
    assertNear(rig.measured.pv, 50, 0.05);
  });

  it("repeated and backward times move nothing, and a clock set back is followed", async () => {
    const rig = await start();
    await rig.repeat(3, { sp: 52 });
    const before = rig.op;
    for (const seconds of [0, 0, -3600]) assertNear(await rig.scan({}, seconds), before, EXACT);
    await rig.run(300);
    assertNear(rig.measured.pv, 52, 0.05);
  });

  it("a jump of the system clock has no effect on scans that carry no time", async () => {
    const rig = await start();
    await rig.scan({ time: undefined, sp: 52 });
    const started = performance.now();
    const before = await rig.scan({ time: undefined });
    const { now } = Date;
    try {
      // Within the time-out, so that a node on the wall clock would integrate it.
      Date.now = () => now() + 90_000;
      const moved = Math.abs((await rig.scan({ time: undefined })) - before);
      assert.ok(moved < 1 + (performance.now() - started) / 100, `op moved by ${moved}`);
    } finally {
      Date.now = now;
    }
  });

  it("cooling mirrors heating exactly, with an output from -100 to 100", async () => {
    const response = async (sign: number) => {
      const rig = await start({ opMin: -100 }, sign);
      const outputs = [...(await rig.run(60, { sp: sign * -40 })), ...(await rig.run(60, { sp: sign * 300 }))];
      await red.clear();
      return outputs;
    };
    const heating = await response(1);
    assert.ok(Math.min(...heating) < 0 && heating.includes(100));
    for (const [scan, op] of (await response(-1)).entries()) assertNear(op, heating[scan], EXACT, `op in scan ${scan}`);
  });

  it("says why the output is what it is, in terms that add up", async () => {
    const rig = await start();
    const sum = () => Object.values<number>(rig.details.terms).reduce((total, term) => total + term, 0);
    await rig.run(5, { sp: 52, ff: 3 });
    assert.equal(rig.details.terms.feedforward, 3);
    assertNear(sum(), rig.op, EXACT);
    await rig.run(3, { ff: 300 });
    assert.equal(rig.op, 100);
    assertNear(sum(), rig.details.unlimited, EXACT);
    assert.deepEqual([rig.details.limit, rig.details.reason], ["opMax", "at max"]);
    await red.untilStatus("c", /at max/);
    await rig.command({ mode: "manual", op: 35 });
    assertNear(sum(), 35, EXACT);
  });

  it("refuses a bad setting by name, in a flow and in a command", async () => {
    const name = new RegExp(Object.keys(subject.invalid)[0]);
    const rig = await start();
    await rig.scan();
    assert.deepEqual(await rig.command({ mode: "manual", ...subject.invalid }), []);
    assert.match(red.errors.at(-1).message, name);
    await rig.scan();
    assert.equal(rig.last.payload.mode, "auto", "nothing of a refused command is applied");
    await red.redeploy({ c: rig.flow(subject.invalid).find((node) => "id" in node && node.id === "c") });
    assert.match(red.logs.at(-1).text, name);
    const [passed] = await rig.send(rig.next());
    assert.equal(passed.payload[rig.key("op")], undefined);
  });

  it("one command gives a clean start, and one a local setpoint", async () => {
    const rig = await settled();
    await rig.command({ spSource: "local" });
    await rig.scan({ sp: 20 });
    assert.equal(rig.last.payload[rig.key("sp")], 55);
    await rig.command({ sp: 45 });
    await rig.run(300, { sp: 20 });
    assertNear(rig.measured.pv, 45, 0.05);
    await rig.command({ mode: "manual", op: 80 });
    await rig.command({ mode: "auto" });
    await rig.scan();
    await rig.command({ reset: true });
    const afterReset = await rig.scan();
    await red.clear();
    await rig.deploy({ sp: 45 });
    await rig.scan({}, 0);
    assertNear(afterReset, await rig.scan(), EXACT, "op after a reset, against a new node's");
  });

  it("does not wind up when something else limits the actuator", async () => {
    const rig = await start();
    const selector = (op: number) => Math.min(op, 53);
    const outputs = await rig.run(600, { sp: 55, ...subject.beyondReach }, selector);
    assertNear(outputs.at(-1), outputs.at(-100), 0.05, "op, which must have come to rest");
    assert.ok(rig.op < 100, `op wound up to ${rig.op}`);
    assert.equal(rig.details.reason, "overridden");
  });

  it("does not take a late and rounded read-back for an override", async () => {
    const plain = await (await start()).run(60, { sp: 60 });
    await red.clear();
    const rig = await start();
    const outputs = [50, 50];
    for (const expected of plain) {
      outputs.push(
        await rig.scan({
          sp: 60,
          ...(outputs.length > 2 && { applied: Math.round(outputs.at(outputs.length > 3 ? -2 : -1)) }),
        }),
      );
      assertNear(rig.op, expected, EXACT);
      rig.advance();
    }
  });

  it("reads no junk as a number, and says what it expected", async () => {
    const rig = await settled();
    const before = rig.op;
    for (const junk of ["", " ", true, false, [], [5], "12 °C", "0x10"]) {
      red.errors.length = 0;
      assertNear(await rig.scan({ pv: junk }), before, EXACT);
      assert.equal(rig.quality, "held");
      assert.match(red.errors[0].message, /pv\d* is .*must be a finite number/);
    }
    for (const payload of [null, "", true, [5]]) {
      red.errors.length = 0;
      const answers = await rig.send({ payload, ...(subject.pvSuffix && { topic: rig.key("pv") }) });
      assertNear(answers.find(({ topic }) => topic === rig.key("op")).payload, before, EXACT);
      assert.match(red.errors[0].message, /pv\d* is .*must be a finite number/);
    }
    assert.deepEqual(await rig.send({ topic: "setpiont", payload: 3 }), []);
    assert.match(red.errors.at(-1).message, /"setpiont".*pv.*sp\d*, target/);
  });

  it("new gains do not step the output, and outlive a deploy", async () => {
    const response = async (isRetuned: boolean) => {
      const rig = await start();
      const before = (await rig.run(4, { sp: 55 })).at(-1);
      rig.measured = Object.fromEntries(Object.keys(rig.measured).map((key) => [key, rig.last.payload[rig.key(key)]]));
      if (isRetuned) assert.deepEqual(await rig.command(subject.retune(1)), []);
      assertNear(await rig.scan({}, 0), before, EXACT);
      await red.redeploy();
      const outputs = await rig.run(5);
      assert.deepEqual(red.errors, []);
      await red.clear();
      return outputs.at(-1);
    };
    assert.ok(Math.abs((await response(true)) - (await response(false))) > 0.01);
  });

  it("an interlock gives the safe output in every mode, and its release does not step it", async () => {
    const rig = await settled({ opSafe: 10 });
    for (const [mode, interlock] of [
      ["auto", true],
      ["manual", null],
      ["auto", "junk"],
    ]) {
      await rig.command({ mode });
      assert.equal(await rig.scan({ interlock }), 10);
      assert.equal(rig.quality, "safe");
      await rig.run(3);
      assert.equal(rig.op, 10, "an absent flag keeps its value");
      assertNear(await rig.scan({ interlock: 0 }), 10, EXACT);
      await rig.run(10);
    }
  });

  it("follows the read-back while the PLC has taken over, and carries on from it", async () => {
    const rig = await settled();
    assert.equal(await rig.scan({ track: true, applied: 20 }), 20);
    assert.deepEqual([rig.last.payload.mode, rig.quality], ["track", undefined]);
    assert.equal(await rig.scan({ track: "1", applied: 25, pv: null }), 25);
    assert.equal(rig.quality, "held", "a loop that cannot measure must not ask for the actuator back");
    assertNear(await rig.scan({ track: false, applied: 27 }), 27, EXACT);
    assert.equal(rig.last.payload.mode, "auto");
  });

  it("adds ff once, plays it on through a fault, and ends a move that is cut off", async () => {
    const rig = await start();
    const move = (value: number, final: number, peak: number, signals = {}, seconds = 1) => {
      const ffParts = { [rig.key("ff")]: { shaper: { run: "a", value, final, peak } } };
      return rig.send({ ...rig.next({ ff: value, ...signals }, seconds), ffParts });
    };
    await move(0, 0, 0);
    await move(20, 10, 45, { pv: null });
    assertNear(rig.op, 70, EXACT);
    assert.equal(rig.last.payload[rig.key("ff")], undefined);
    await move(45, 10, 45, { pv: null });
    assertNear(rig.op, 95, EXACT);
    await red.redeploy({ c: { timeout: 0.3 } });
    await until(
      () => red.received().at(-1).payload.time === undefined && red.received().at(-1).payload[rig.key("op")] < 90,
    );
    await timed(rig, "held");
    assertNear(rig.op, 60, EXACT);
    await move(10, 10, 10, { applied: 95 }, 50);
    assertNear(rig.op, 60, EXACT, "op, although the actuator was left at the peak");
  });
}
