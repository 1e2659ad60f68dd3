import assert from "node:assert/strict";
import { test } from "node:test";
import { Handover } from "../../demo/plc/handover.ts";
import { seeded } from "../support/random.ts";
import { documentedBlock, unevenCycles } from "./structured-text.ts";

/** The documented block, with a time-out of 1 s and a fallback of 5. Each step runs `cycles` of 250 ms. */
function documented() {
  const block = documentedBlock("LW_Handover");
  return (cycles, Heartbeat, Op, ForceLocal = false) => {
    for (let i = 0; i < cycles; i++) block.call(250, { Heartbeat, Op, ForceLocal, Fallback: 5, Timeout: 1000 });
    return [block.values.Track, block.values.Applied];
  };
}

function inControl() {
  const step = documented();
  for (const heartbeat of [0, 1, 2]) step(1, heartbeat, 80);
  return step;
}

test("the simulated PLC does what the documented Structured Text does, cycle by cycle", () => {
  let handovers = 0;
  for (let seed = 1; seed <= 50; seed++) {
    const random = seeded(seed);
    const [block, simulated] = [documentedBlock("LW_Handover"), new Handover(1.5)];
    for (const { ms, heartbeat } of unevenCycles(random, 500)) {
      const op = random.chance(0.01) ? random.pick([Number.NaN, Infinity, -Infinity]) : random.between(-20, 120);
      const [fallback, forceLocal] = [random.between(0, 100), random.chance(0.01)];
      const before = block.values.Track;
      const { Track, Applied } = block.call(ms, {
        Heartbeat: heartbeat,
        Op: op,
        Fallback: fallback,
        ForceLocal: forceLocal,
      });
      const outputs = simulated.step(ms / 1000, { heartbeat, op, fallback, forceLocal });
      assert.deepEqual(outputs, { track: Track, applied: Applied }, `seed ${seed}`);
      if (Track && !before && block.values.Silence.Q) handovers++;
    }
  }
  assert.ok(handovers > 100, `only ${handovers} time-outs were compared`);
});

test("the PLC keeps the actuator until the heartbeat has advanced twice from the value that it started with", () => {
  const step = documented();
  assert.deepEqual(step(1, 500, 80), [true, 5]);
  assert.deepEqual(step(1, 501, 80), [true, 5]);
  assert.deepEqual(step(1, 502, 80), [false, 80]);
});

test("the PLC goes to its fallback when the heartbeat stops, though outputs still come", () => {
  const step = inControl();
  assert.deepEqual(step(4, 2, 90), [false, 90]);
  assert.deepEqual(step(1, 2, 95), [true, 5]);
});

test("late writes, one to each stall, never reach the actuator", () => {
  const step = inControl();
  for (const heartbeat of [3, 4, 5]) {
    step(8, heartbeat - 1, 80);
    assert.deepEqual(step(1, heartbeat, 100), [true, 5]);
  }
  assert.deepEqual(step(1, 6, 6), [false, 6]);
});

test("the actuator gets 0 to 100 %, and the PLC takes it on NaN or when told to", () => {
  const step = inControl();
  assert.deepEqual(step(1, 3, 140), [false, 100]);
  assert.deepEqual(step(1, 4, -3), [false, 0]);
  assert.deepEqual(step(1, 5, Number.NaN), [true, 5]);
  assert.deepEqual(inControl()(1, 3, 80, true), [true, 5]);
});

test("the count of beats does not overflow in a long run", () => {
  const step = inControl();
  for (let beat = 3; beat < 40_000; beat++) assert.equal(step(1, beat % 32_768, 50)[0], false);
});
