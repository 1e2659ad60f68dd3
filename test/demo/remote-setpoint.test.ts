import assert from "node:assert/strict";
import { test } from "node:test";
import { RemoteSetpoint } from "../../demo/plc/remote-setpoint.ts";
import { seeded } from "../support/random.ts";
import { documentedBlock, unevenCycles } from "./structured-text.ts";

/** The documented block, with a time-out of 1 s. Each step runs `cycles` of 250 ms, and gives the setpoint. */
function supervised() {
  const block = documentedBlock("LW_Setpoint");
  const step = (cycles, Heartbeat, tags = {}) => {
    for (let i = 0; i < cycles; i++) block.call(250, { SpCommand: 70, Target: 50, Timeout: 1000, Heartbeat, ...tags });
    return block.values.Sp;
  };
  assert.deepEqual([step(60, 0, { Sp: 40 }), step(1, 1), step(1, 2)], [40, 40, 70]);
  return step;
}

test("the simulated PLC's setpoint is that of the documented Structured Text, cycle by cycle", () => {
  const seen = { returns: 0, expiries: 0, echoes: 0 };
  for (let seed = 1; seed <= 50; seed++) {
    const random = seeded(seed);
    const [block, simulated] = [documentedBlock("LW_Setpoint"), new RemoteSetpoint(1.5)];
    const anyValue = () => (random.chance(0.05) ? random.pick([Number.NaN, Infinity]) : random.integer(20, 80));
    let sp = anyValue();
    for (const { ms, heartbeat } of unevenCycles(random, 500)) {
      if (random.chance(0.015)) sp = anyValue();
      const isEcho = random.chance(0.02);
      const [spCommand, target] = isEcho ? [sp, sp] : [random.chance(0.1) ? sp : anyValue(), anyValue()];
      const wasHolding = block.values.Holding;
      const after = block.call(ms, { Sp: sp, SpCommand: spCommand, Target: target, Heartbeat: heartbeat });
      if (after.Silence.Q && after.Sp !== sp) seen.returns++;
      if (wasHolding && !after.Holding) seen[isEcho ? "echoes" : "expiries"]++;
      sp = simulated.step(ms / 1000, { sp, spCommand, target, heartbeat });
      assert.equal(sp, after.Sp, `seed ${seed}`);
    }
  }
  assert.ok(Math.min(...Object.values(seen)) > 50, JSON.stringify(seen));
});

test("the PLC returns to the target when the heartbeat stops, and a late write does not undo that", () => {
  const step = supervised();
  assert.deepEqual([step(4, 2), step(1, 2), step(1, 3), step(8, 3)], [70, 50, 50, 50]);
});

test("an operator's entry outlasts the commands in flight and a dead supervisor", () => {
  const step = supervised();
  assert.deepEqual([step(1, 3, { Sp: 45 }), step(1, 4), step(5, 4), step(60, 4)], [45, 45, 45, 45]);
});

test("commands count again once they have echoed the operator's entry", () => {
  const step = supervised();
  step(1, 3, { Sp: 45 });
  step(1, 4, { SpCommand: 45, Target: 45 });
  assert.deepEqual([step(1, 5, { SpCommand: 46 }), step(1, 6, { SpCommand: Number.NaN })], [46, 46]);
});
