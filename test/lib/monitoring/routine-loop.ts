import { Pid } from "../../../lib/control/pid.ts";
import type { PidTuning } from "../../../lib/control/pid-forms.ts";
import { Simulator } from "../../../lib/model/simulator.ts";
import type { TransferFunction } from "../../../lib/model/transfer-function.ts";
import { seeded } from "../../support/random.ts";

export interface Routine {
  plant: TransferFunction;
  tuning: PidTuning & { spWeight?: number; opMin?: number; opMax?: number };
  count?: number;
  /** Changes from the working point, by the second. */
  sp?: (time: number) => number;
  load?: (time: number) => number;
  noise?: number;
  /** The deviation of a disturbance of the measurement that wanders over about 100 s. */
  drift?: number;
  seed?: number;
}

export const lagged = (gain, lag, delay) => ({ num: [gain], den: [lag, 1], delay });
export const stepAt = (when, size) => (time) => (time >= when ? size : 0);
export const simc = (gain, lag, delay, slowness = 1) => ({
  kp: lag / (gain * delay * (1 + slowness)),
  ti: Math.min(lag, 4 * delay * (1 + slowness)),
});

/** A loop that works at pv 50 and op 40, sampled every second. */
export function runRoutine({ plant, tuning, count = 1200, sp, load, noise = 0, drift = 0, seed = 1 }: Routine) {
  const random = seeded(seed);
  const simulator = new Simulator(plant, 1);
  const state = simulator.rest();
  const pid = new Pid({ opMin: -1e6, opMax: 1e6, opStart: 40, ...tuning });
  const window = { time: [] as number[], sp: [] as number[], pv: [] as number[], op: [] as number[] };
  for (let time = 0, level = 0, wander = 0; time < count; time++) {
    wander = 0.99 * wander + drift * Math.sqrt(1 - 0.99 ** 2) * random.normal();
    const scan = pid.step({ sp: 50 + (sp?.(time) ?? 0), pv: 50 + level + wander + noise * random.normal(), dt: 1 });
    window.time.push(time);
    for (const name of ["sp", "pv", "op"] as const) window[name].push(scan[name]);
    level = simulator.step(state, scan.op - 40 + (load?.(time) ?? 0));
  }
  return window;
}
