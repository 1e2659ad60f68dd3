import assert from "node:assert/strict";
import { test } from "node:test";
import { LoopInverse } from "../../../lib/feedforward/supervisory/command.ts";
import { Commander } from "../../../lib/feedforward/supervisory/commander.ts";
import { OperatorWatch } from "../../../lib/feedforward/supervisory/operator-watch.ts";
import { PlcLoop } from "../../../lib/feedforward/supervisory/plc-loop.ts";
import { compareWithStep, findCommand } from "../../../lib/feedforward/supervisory/search.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import { bridge } from "../../../lib/trajectory/bridge.ts";
import { valueAt } from "../../../lib/trajectory/profile.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const HEATER = { num: [0.6976], den: [146.6, 1], delay: 16.6 };
const ACTUATOR = { opMin: 0, opMax: 100, reserve: 0.05 };
const cubic = (change, time) => ({ pieces: [bridge([0, 0], [change, 0], time)], final: change });

/** A PLC's PID written out block by block, on a fine step, around a plant at rest on 0. */
function plc(plant, { form = "ideal", kp, ti, td = 0, tf = td / 10, spWeight = 1, spDerivativeWeight = 0 }, h) {
  const simulator = new Simulator(plant, h);
  const state = simulator.rest();
  let [pv, integral, lagged] = [0, 0, 0];
  return (sp) => {
    const rate = td === 0 ? 0 : (spDerivativeWeight * sp - pv - lagged) / (tf + h);
    lagged += rate * h;
    const derivative = (form === "series" ? td - tf : td) * rate;
    integral += ((sp - pv + (form === "series" ? derivative : 0)) * h) / ti;
    const op = kp * (spWeight * sp - pv + derivative + integral);
    pv = simulator.step(state, op);
    return { pv, op };
  };
}

test("the command agrees with figures from the residue formula", () => {
  const inverse = new LoopInverse(new PlcLoop({ num: [1], den: [99.65, 1], delay: 42.5 }, { kp: 0.9, ti: 378.8 }));
  const part = inverse.partFor(cubic(1, 100));
  assert.equal(part.start, 42.5);
  assertNear(inverse.wanted({ target: 1, parts: [part] }, 42.5 + 7.5), 2.0667, 1e-4);
  assertNear(inverse.wanted({ target: 1, parts: [part] }, 42.5 + 157.5), 1.552, 1e-4);
});

test("with room, any structure of PID makes the measurement follow the path within 0.5 %, inside the limits", () => {
  const random = seeded(4);
  const between = (low, high) => low + (high - low) * random.next();
  for (let i = 0; i < 16; i++) {
    const [lag, gain, delay] = [between(10, 30), (i % 3 ? 1 : -1) * between(0.5, 2), between(0, 3)];
    const zero = [0, -between(0.5, 2), between(1, 4), 0][i % 4];
    const plant =
      i % 4 === 3
        ? { num: [gain / lag], den: [2, 1, 0], delay }
        : { num: zero ? [gain * zero, gain] : [gain], den: [2 * lag, lag + 2, 1], delay };
    const pid = {
      form: i % 2 ? "series" : "ideal",
      kp: between(0.8, 1.6) / gain,
      ti: between(1, 2) * lag,
      td: i < 4 ? 0 : between(0.5, 2),
      spWeight: i % 5 ? 1 : 0,
      spDerivativeWeight: i % 5 === 1 ? 1 : 0,
    };
    const sample = { plant, pid, actuator: ACTUATOR, start: 0, target: 10, op: 50, period: 0.5 };
    const { move } = compareWithStep({ ...sample, range: { spMin: -1e4, spMax: 1e4 } });
    const inverse = new LoopInverse(new PlcLoop(plant, pid));
    const h = 0.01;
    const step = plc(plant, pid, h);
    let sp = 0;
    for (let k = 0; k < 8000; k++) {
      if (k % 5 === 0) sp = inverse.at(move.command, (k + 2.5) * h);
      const { pv, op } = step(sp);
      assertNear(
        pv,
        valueAt(move.command.parts[0].path, (k + 1) * h - move.lead),
        0.05,
        `pv of loop ${i} at step ${k}`,
      );
      assert.ok(Math.abs(op) < 50.5, `op of loop ${i} is ${op}`);
    }
  }
});

test("by default the command stays between start and target, and the heater is never slower than by a step", () => {
  const tunings = [
    { kp: 6.33, ti: 132.8 },
    { kp: 4, ti: 40 },
    { kp: 1.5, ti: 200 },
    { kp: 5, ti: 80, td: 8, spWeight: 0 },
  ];
  const gains = tunings.map((pid) => {
    const commander = new Commander({ plant: HEATER, pid, actuator: ACTUATOR });
    commander.restOn(0, 30);
    commander.adopt(findCommand(commander.request(10, 1)), 0);
    const [shaped, plain] = [plc(HEATER, pid, 0.1), plc(HEATER, pid, 0.1)];
    const settled = [0, 0];
    for (let second = 1; second <= 1500; second++) {
      const sp = commander.give(1);
      assert.ok(sp >= 0 && sp <= 10, `spCommand is ${sp}`);
      commander.advance(1);
      for (let k = 0; k < 10; k++) {
        const [move, step] = [shaped(sp), plain(10)];
        // Where the plain step is the best move, its overshoot comes with it.
        assert.ok((move.pv < 10.1 || move.pv === step.pv) && move.op < 65.5, `pv ${move.pv}, op ${move.op}`);
        if (k === 9) assertNear(commander.state.model.pv, move.pv, 0.05, "the expected measurement");
        for (const [index, { pv }] of [move, step].entries()) if (Math.abs(pv - 10) > 0.2) settled[index] = second;
      }
    }
    return settled[1] / settled[0];
  });
  assert.ok(gains.every((gain) => gain >= 1) && gains[0] > 1.25 && gains[1] > 3.5, String(gains));
});

test("a loop that is unstable, or would miss its setpoint, is refused", () => {
  for (const pid of [
    { kp: -1, ti: 100 },
    { kp: 25, ti: 130 },
  ]) {
    assert.throws(() => new PlcLoop(HEATER, pid), { code: "unstable-loop" });
  }
  assert.throws(() => new PlcLoop(HEATER, { kp: 2, ti: null }), { code: "no-integral" });
});

test("a read-back that is late, rounded or stuck is never the operator's, but a step outside its range is", () => {
  const watch = new OperatorWatch();
  const commands = Array.from({ length: 60 }, (_, k) => 40 + 20 * Math.sin(Math.min(k, 25) / 10));
  for (const [k, command] of commands.entries()) {
    watch.advance(1);
    const echo = commands[k > 5 && k < 12 ? 2 : Math.max(0, k - 3)];
    assert.equal(watch.isOperators(Math.round(echo), 0.5, 3), false, `scan ${k}`);
    watch.record(command, 3);
  }
  assert.deepEqual(
    [52.4, 53, 53, 52.2].map((value) => watch.isOperators(value, 0.5, 3)),
    [false, true, false, false],
  );
});
