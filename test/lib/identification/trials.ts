import { Simulator } from "../../../lib/model/simulator.ts";
import { seeded } from "../../support/random.ts";

export const step = (row) => (row >= 40 ? 10 : 0);

export function randomBinary(seed, chance) {
  const random = seeded(seed);
  let level = 5;
  return (row) => {
    if (random.chance(chance)) level = -level;
    return row < 5 ? 0 : level;
  };
}

export function relay() {
  let level = 5;
  return (row, pv) => {
    if (Math.abs(pv) > 1) level = -5 * Math.sign(pv);
    return row < 20 ? 0 : level;
  };
}

export function pi(kp, ti, setpoint) {
  let integral = 0;
  return (row, pv) => {
    const error = setpoint(row) - pv;
    integral += error / ti;
    return kp * (error + integral);
  };
}

/** Runs a plant around op 40 and pv 100. `drift` drives a disturbance with the pole `colour`. */
export function run(model, input, { rows = 600, noise = 0, drift = 0, colour = 0.9, seed = 1, jitter = 0 } = {}) {
  const random = seeded(seed);
  const simulator = new Simulator(model, 1);
  const state = simulator.rest();
  const record = { time: [], op: [], pv: [] };
  for (let row = 0, now = 0, output = 0, disturbance = 0; row < rows; row++) {
    disturbance = colour * disturbance + drift * random.normal();
    const pv = output + disturbance + noise * random.normal();
    const op = input(row, pv);
    record.time.push(now);
    record.op.push(40 + op);
    record.pv.push(100 + pv);
    const interval = 1 + jitter * random.between(-1, 1);
    output = simulator.step(state, op, interval);
    now += interval;
  }
  return record;
}

export const PLANTS = {
  "first-order": { num: [2], den: [30, 1], delay: 7.4 },
  "second-order": { num: [-1.5], den: [225, 9, 1], delay: 4.6 },
  "inverse-response": { num: [-30, 2], den: [300, 40, 1], delay: 3.3 },
  "second-order-lead": { num: [120, 2], den: [300, 40, 1], delay: 5.5 },
  integrating: { num: [0.02], den: [1, 0], delay: 9.7 },
  "integrating-lag": { num: [0.02], den: [25, 1, 0], delay: 6.2 },
  "integrating-inverse-response": { num: [-0.8, 0.02], den: [12, 1, 0], delay: 2.5 },
};
