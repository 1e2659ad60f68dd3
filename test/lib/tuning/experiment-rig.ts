import { Simulator } from "../../../lib/model/simulator.ts";
import { clamp } from "../../../lib/numerics/clamp.ts";
import { multiply } from "../../../lib/numerics/polynomial.ts";
import { Experiment } from "../../../lib/tuning/experiments/experiment.ts";
import { seeded } from "../../support/random.ts";

export const REST = { op: 50, pv: 100 };

/** Plays a test on a model, as the node does on a plant, and gives the block with all the outputs that it asked for. */
export function play(
  model,
  settings,
  { noise = 0, seed = 1, period = 1, upset = (_now: number) => 0, tick = 0, backlash = 0 } = {},
) {
  const defaults = { test: "step", opMin: 0, opMax: 100, pvLow: 0, pvHigh: 200, timeLimit: 20_000, gain: 1 };
  const experiment = new Experiment({ ...defaults, ...settings });
  const simulator = new Simulator(model, period);
  const state = simulator.rest();
  const random = seeded(seed);
  const outputs = [];
  let valve = REST.op;
  for (let op = REST.op; !experiment.isDone; outputs.push(op)) {
    valve = clamp(valve, op - backlash / 2, op + backlash / 2);
    const exact = REST.pv + simulator.step(state, valve - REST.op) + noise * random.normal() + upset(experiment.now);
    const pv = tick ? tick * Math.round(exact / tick) : exact;
    op = experiment.step({ dt: period, pv, op }) ?? REST.op;
  }
  return { experiment, outputs };
}

export const FAMILIES = ["lags", "dead time", "integrator", "inverse response"];

/** A plant that is scanned once a second, and `change`: what a step of 10 does, or on a ramp in ten dead times. */
export function seededPlant(seed: number) {
  const random = seeded(seed);
  const family = FAMILIES[seed % FAMILIES.length];
  const gain = random.pick([-1, 1]) * random.logBetween(0.05, 20);
  const lag = random.logBetween(10, 60);
  const chain = (first: number, count: number) =>
    Array.from({ length: count }, (_, index) => [first * (index ? random.between(0.05, 1) : 1), 1]).reduce(multiply);
  if (family === "integrator") {
    const [delay, filter] = [random.logBetween(2, 20), random.logBetween(0.5, 10)];
    const model = { num: [gain / (10 * (delay + filter))], den: [filter, 1, 0], delay };
    return { family, model, change: 10 * Math.abs(gain), random };
  }
  const model = {
    lags: () => ({ num: [gain], den: chain(lag, random.integer(1, 4)), delay: lag * random.logBetween(0.05, 0.5) }),
    "dead time": () => ({
      num: [gain],
      den: chain(lag / 3, random.integer(1, 2)),
      delay: lag * random.between(0.5, 2),
    }),
    "inverse response": () => ({
      num: [-gain * lag * random.between(0.1, 1), gain],
      den: chain(lag, random.integer(2, 3)),
      delay: lag * random.between(0, 0.3),
    }),
  }[family]();
  return { family, model, change: 10 * Math.abs(gain), random };
}
