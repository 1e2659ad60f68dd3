import { setImmediate as turn } from "node:timers/promises";
import { Simulator } from "../../../lib/model/simulator.ts";
import { seeded } from "../../support/random.ts";
import { until } from "../../support/waiting.ts";

export const PLANT = { num: [2], den: [20, 1], delay: 4 };
export const FOUND = 40;

/** A plant that the test steps by hand, through a tuner and a pid, or through a tuner beside a PLC's own PI. */
export async function startRig(red, { tuner = {}, pid = {}, model = PLANT, noise = 0.05, inPlc = false } = {}) {
  const flow = [
    {
      id: "tuner",
      type: "loopwright-tuner",
      pvLow: 0,
      pvHigh: 110,
      timeout: 600,
      ...tuner,
      wires: [[inPlc ? "out" : "pid"], ["result"]],
    },
    { id: "pid", type: "loopwright-pid", kp: 0.3, ti: 60, sp: 50, timeout: 600, ...pid, wires: [["out"]] },
    { id: "out", type: "sink" },
    { id: "result", type: "sink" },
  ];
  await red.deploy(flow);
  const simulator = new Simulator(model, 1);
  const state = simulator.rest();
  const random = seeded(7);
  let time = 1.79e12;
  let heard = 0;
  let integral = FOUND;
  const rig = {
    flow,
    applied: FOUND,
    sp: 50,
    /** False while writes are lost. */
    isLinked: true,
    last: () => red.received().at(-1).payload,
    command: (command, to = "tuner") => red.send(to, { command }),
    result: () => until(() => red.received("result").shift()?.payload),
    async scan(extra = {}, to = "tuner") {
      for (const { payload } of red.received().slice(heard)) {
        if (rig.isLinked) Object.assign(rig, { applied: payload.op ?? rig.applied, sp: payload.spCommand ?? rig.sp });
      }
      heard = red.received().length;
      simulator.step(state, rig.applied - FOUND);
      const pv = 50 + simulator.output(state) + noise * random.normal();
      time += 1000;
      const payload = { time, pv, applied: rig.applied, ...(inPlc && { spApplied: rig.sp }), ...extra };
      if (inPlc) {
        integral += (0.5 / 25) * (rig.sp - pv);
        rig.applied = integral + 0.5 * (rig.sp - pv);
      }
      red.node(to).receive({ topic: "loop", payload });
      while (red.received().at(-1)?.payload.time !== time) await turn();
      return rig.last();
    },
    async scanUntil(isReached) {
      for (let count = 0; count < 5000; count++) if (isReached(await rig.scan())) return rig.last();
      throw new Error(`Never reached ${isReached}`);
    },
    /** Runs a whole test, and gives its result. */
    async test(command = {}) {
      await rig.command({ start: true, ...command });
      await rig.scanUntil(({ testProgress }) => testProgress === undefined);
      return rig.result();
    },
    /** Runs a test until its step has acted for a while. */
    async startStep() {
      await rig.command({ start: true });
      await rig.scanUntil(({ pv }) => Math.abs(pv - 50) > 4);
    },
  };
  for (let count = 0; count < 3; count++) await rig.scan();
  return rig;
}
