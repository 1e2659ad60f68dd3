import { Controller } from "../../../lib/control/controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../../lib/control/default-settings.ts";
import { FAST, InputResettingLaw, SLOW } from "../../../lib/control/input-resetting-law.ts";
import { Simulator } from "../../../lib/model/simulator.ts";

const UNLIMITED = { ...PLAIN_OUTPUT, opMin: -1e9, opMax: 1e9 };

/** The node's controller round two paths, from rest and with no limits. `load` adds to the slow input. */
export function simulateInputResetting(paths, gains, { dt, duration, setpoint, restingValue = 0, load = 0 }) {
  const controller = new Controller(
    { controlled: [{ ...PLAIN_CONTROLLED, sp: setpoint }], outputs: [UNLIMITED, { ...UNLIMITED, isSecondary: true }] },
    new InputResettingLaw(gains, restingValue),
  );
  const [slow, fast] = [paths.slow, paths.fast].map((path) => new Simulator(path, dt));
  const [slowState, fastState] = [slow.rest(), fast.rest()];
  const record = { pv: [] as number[], op1: [] as number[], op2: [] as number[] };
  let pv = 0;
  for (let step = 0; step <= Math.round(duration / dt); step++) {
    controller.measurements[0].pv.set(pv);
    controller.situation.dt = step === 0 ? 0 : dt;
    controller.step();
    const [op1, op2] = [controller.outputs[SLOW].op, controller.outputs[FAST].op];
    record.pv.push(pv);
    record.op1.push(op1);
    record.op2.push(op2);
    pv = slow.step(slowState, op1 + load) + fast.step(fastState, op2);
  }
  return record;
}
