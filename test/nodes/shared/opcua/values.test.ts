import assert from "node:assert/strict";
import { test } from "node:test";
import { parseEndpoint, parseFingerprint, parseNodeId } from "../../../../nodes/shared/opcua/address.ts";
import { Pace } from "../../../../nodes/shared/opcua/pace.ts";
import { fitToTag, fromTag, nextBeat, toVariantValue } from "../../../../nodes/shared/opcua/values.ts";
import { seeded } from "../../../support/random.ts";

test("a value is written within its limits and exactly as the tag will hold it, or refused", () => {
  const random = seeded(7);
  const stores = {
    SByte: Int8Array,
    Byte: Uint8Array,
    Int16: Int16Array,
    UInt16: Uint16Array,
    Int32: Int32Array,
    UInt32: Uint32Array,
  };
  const draw = () => random.pick([-1, 1]) * random.logBetween(0.1, 1e10);
  for (let i = 0; i < 5000; i++) {
    const type = random.pick(Object.keys(stores));
    const value = draw();
    const [min, max] = random.chance(0.5) ? [draw(), draw()].sort((a, b) => a - b) : [-Infinity, Infinity];
    const wanted = Math.min(Math.max(value, min), max);
    const candidates = [Math.floor(wanted), Math.ceil(wanted)]
      .filter((each) => each >= min && each <= max)
      .sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted));
    const fits = candidates.length > 0 && stores[type].of(candidates[0])[0] === candidates[0];
    const fit = fitToTag(type, value, { min, max });
    assert.equal(fit.value ?? fit.status, fits ? candidates[0] + 0 : "BadOutOfRange", `${type} ${value} ${min} ${max}`);
  }
});

test("64-bit integers are split as two's complement, and come back whole", () => {
  const random = seeded(8);
  for (let i = 0; i < 1000; i++) {
    const value = random.pick([-1, 1]) * Math.round(random.logBetween(1, 2 ** 52));
    const bits = BigInt.asUintN(64, BigInt(value));
    const words = [Number(bits >> 32n), Number(bits & 0xffffffffn)];
    assert.deepEqual(toVariantValue("Int64", value), words);
    assert.deepEqual(fromTag("Int64", words), { value });
  }
  assert.equal(fromTag("UInt64", [0xffffffff, 1]).value, null);
});

test("flags, text and numbers go only into tags that can hold them", () => {
  for (const [type, value, expected] of [
    ["Boolean", 1, true],
    ["Boolean", "False", false],
    ["Boolean", 47, "BadTypeMismatch"],
    ["Int16", true, 1],
    ["Double", " 4,5 ", 4.5],
    ["Double", "auto", "BadTypeMismatch"],
    ["Double", "", "BadTypeMismatch"],
    ["Float", 1e39, "BadOutOfRange"],
    ["String", "007", "007"],
    ["DateTime", 5, "BadTypeMismatch"],
  ]) {
    const fit = fitToTag(type, value);
    assert.equal(fit.value ?? fit.status, expected, `${type} ${value}`);
  }
});

test("a heartbeat always changes, and always fits its tag", () => {
  for (const type of ["Boolean", "SByte", "Byte", "Int16", "UInt32", "Float", "String"]) {
    let previous = null;
    for (let i = 0; i < 33000; i++) {
      const { value } = fitToTag(type, nextBeat(type, previous));
      assert.ok(value !== undefined && value !== previous, `${type} after ${previous}`);
      previous = value;
    }
  }
});

/** A pace on a tag that holds `present`, as a function from a value and a time to what is written. */
function paced(type, present, pacing) {
  const pace = new Pace(type);
  pace.observe(present, 0);
  return (value, now) => {
    const step = pace.next(value, pacing, now, 0.1);
    if ("value" in step) pace.settle(true, now);
    return step.value ?? step.status;
  };
}

test("a rate limit holds through jitter and pauses, and arrives", () => {
  const random = seeded(9);
  for (let run = 0; run < 200; run++) {
    const maxRate = random.logBetween(1, 100);
    const write = paced("Double", 50, { min: 0, max: 100, maxRate });
    let [held, now] = [50, 0];
    for (let i = 0; i < 100; i++) {
      const interval = random.chance(0.1) ? 60_000 : random.logBetween(10, 190);
      now += interval;
      const value = write(random.pick([-20, 30, 60, 150]), now);
      const seconds = i === 0 || interval > 200 ? 0.1 : interval / 1000;
      assert.ok(Math.abs(value - held) <= maxRate * seconds + 1e-6 && value >= 0 && value <= 100);
      held = value;
    }
    for (let i = 1; i <= 1000 / maxRate; i++) held = write(25, now + 100 * i);
    assert.equal(held, 25);
  }
});

test("a ramp of less than one count a scan still moves an integer, and none starts from an unknown value", () => {
  const write = paced("Int16", 0, { maxRate: 2 });
  const values = Array.from({ length: 10 }, (_, scan) => write(100, scan * 100));
  assert.deepEqual(values, [0, 0, 1, 1, 1, 1, 1, 2, 2, 2]);
  assert.equal(paced("Int16", null, { maxRate: 2 })(5, 0), "BadNotReadable");
  assert.equal(paced("Byte", 0, { maxRate: 2 })(300, 0), "BadOutOfRange");
});

test("a dead band lets a drift add up, and lets the output reach its limits and zero", () => {
  const write = paced("Double", 5, { max: 7, deadBand: 1 });
  const skip = "in dead band";
  assert.deepEqual(
    [5, 5.6, 6.2, 9, 8, 0.3, 0, 0].map((value) => write(value, 0)),
    [5, skip, 6.2, 7, skip, 0.3, 0, skip],
  );
});

test("addresses are taken as people type them, or refused", () => {
  assert.equal(parseEndpoint(" OPC.TCP://plc-1 "), "opc.tcp://plc-1:4840");
  assert.equal(parseEndpoint("opc.tcp://[::1]:53530/UA/Server"), "opc.tcp://[::1]:53530/UA/Server");
  for (const text of ["http://plc", "opc.tcp://plc:70000", "opc.tcp://", "opc.tcp://user:word@plc"]) {
    assert.equal(parseEndpoint(text), undefined, text);
  }
  assert.equal(parseNodeId(' NS = 3; S="DB 1"."a;b" '), 'ns=3;s="DB 1"."a;b"');
  assert.equal(parseNodeId("i=2258"), "ns=0;i=2258");
  assert.equal(parseNodeId(" NSU = http://Plant/a%3Bb ; S=x;y "), "nsu=http://Plant/a%3Bb;s=x;y");
  for (const text of ["nsu= ;i=1", "nsu=urn:a", "nsu=urn:a;b;i=1", "ns=1;nsu=urn:a;i=1"]) {
    assert.equal(parseNodeId(text), undefined, text);
  }
  for (const text of ["Oven.pv", "ns=1;i=x", "ns=70000;i=1", "ns=1;s=", "ns=1;g=12", "ns=1;i=4294967296"]) {
    assert.equal(parseNodeId(text), undefined, text);
  }
  assert.equal(parseFingerprint("ab ".repeat(32)), Array(32).fill("AB").join(":"));
  assert.equal(parseFingerprint("ab".repeat(20)), undefined);
});

test("a ramp does not go on from an old value once the tag cannot be read", () => {
  const pace = new Pace("Double");
  pace.observe(80, 0);
  assert.deepEqual(pace.next(100, { maxRate: 1 }, 0), { value: 81, rateLimited: true });
  pace.settle(true, 0);
  pace.observe(null, 60_000);
  const step = pace.next(100, { maxRate: 1 }, 60_000);
  assert.equal("status" in step && step.status, "BadNotReadable");
  assert.deepEqual(pace.next(0, { maxRate: 1, atOnce: true }, 60_000), { value: 0 });
});

test("limits hold for a Boolean tag, and no tag takes a number that is not finite", () => {
  assert.deepEqual(fitToTag("Boolean", false, { max: 0 }), { value: false });
  const fits = [fitToTag("Boolean", true, { max: 0 }), fitToTag("Boolean", 0, { min: 1 })];
  for (const value of [Infinity, Number.NaN]) fits.push(fitToTag("String", value), fitToTag("Double", value));
  for (const fit of fits) assert.equal("status" in fit && fit.status, "BadOutOfRange");
});
