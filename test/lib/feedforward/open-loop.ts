import type { Mover } from "../../../lib/feedforward/moves/mover.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import type { TransferFunction } from "../../../lib/model/transfer-function.ts";
import type { Plan } from "../../../lib/trajectory/plan.ts";

export const HEATER = { num: [0.6976], den: [146.6, 1], delay: 16.6 };
export const INVERSE_RESPONSE = { num: [-5, 1], den: [30, 13, 1], delay: 2.3 };
export const VALVE = { opMin: 0, opMax: 100, reserve: 0.05 };

/** Drives a simulated plant, at rest on 0, with a mover's `ff` alone. */
export function runOpenLoop(
  mover: Mover,
  model: TransferFunction,
  run: { period: number; seconds: number; goalAt: (time: number) => number | Plan },
) {
  const simulator = new Simulator(model, run.period);
  const state = simulator.rest();
  const scans = [];
  let pv = 0;
  for (let k = 0; k * run.period <= run.seconds; k++) {
    const time = k * run.period;
    mover.steer(run.goalAt(time), { period: run.period, pv });
    const ff = mover.give(run.period);
    scans.push({ time, pv, sp: mover.sp, ff, shortfall: mover.state.shortfall, moving: mover.moving });
    pv = simulator.step(state, ff);
    mover.advance(run.period);
  }
  return scans;
}

export function most<T>(items: readonly T[], measure: (item: T, index: number) => number) {
  return items.reduce((largest, item, index) => Math.max(largest, measure(item, index)), -Infinity);
}
