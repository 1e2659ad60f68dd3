import type { SeriesSettings } from "../../control/pid-series.ts";
import { timeScales } from "../../model/frequency.ts";
import { fromGainAndLags } from "../../model/plant-model.ts";
import { Simulator } from "../../model/simulator.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";
import { roundUp } from "../../numerics/round-numbers.ts";
import { DisturbanceFeedforward } from "./disturbance.ts";
import { type DisturbanceDesign, designDisturbance, type LeadLag, type UnitPaths } from "./disturbance-design.ts";
import { controlNeighbour, neighbourController } from "./upstream.ts";

const MAX_SCANS = 4000;
const SETTLING_LAGS = 4;

/** A step of the disturbance at time 0, with this loop's controller standing still. All are changes from rest. */
export interface Upset {
  times: number[];
  disturbance: number[];
  ff: number[];
  pv: number[];
  pvWithout: number[];
}

/** The unit that is watched, and the one before it if the upset starts two places up. */
export interface Chain {
  own: UnitPaths;
  before?: UnitPaths & { controller: SeriesSettings | null };
}

/** Gives a path's output now, and holds its input through the coming scan. */
function stepper(transfer: TransferFunction, period: number): { output(): number; hold(input: number): void } {
  const simulator = new Simulator(transfer, period);
  const state = simulator.rest();
  return { output: () => simulator.output(state), hold: (input) => void simulator.step(state, input) };
}

function scanning(design: DisturbanceDesign, period: number): (reading: number, upstream?: number) => number {
  const block = new DisturbanceFeedforward(design);
  const time = { dt: period, period, timeout: 3 * period };
  block.step({ ...time, dt: 0 }, 0, 0);
  return (reading, upstream) => block.step(time, reading, upstream);
}

/** The unit before, under its own feedforward and PID: its measurement in each scan after a step of `size` before it. */
function neighbour(paths: NonNullable<Chain["before"]>, size: number, period: number): () => number {
  const controller = paths.controller && neighbourController(paths.controller);
  const feedforward = scanning(designDisturbance(paths), period);
  const [actuator, upset] = [paths.actuator, paths.disturbance].map((path) => stepper(path, period));
  return () => {
    const pv = actuator.output() + upset.output();
    actuator.hold(feedforward(size) + (controller ? controlNeighbour(controller, pv, period) : 0));
    upset.hold(size);
    return pv;
  };
}

/** The unit that a lead-lag would cancel, with `pv` counted in units of `op`. */
export function cancelledBy({ gain, lead, lag, delay }: LeadLag): UnitPaths {
  return {
    actuator: fromGainAndLags({ gain: 1, lags: [lead], delay: 0 }),
    disturbance: fromGainAndLags({ gain: -gain, lags: [lag], delay }),
  };
}

function settlingOf(...paths: TransferFunction[]): number {
  const lags = (path: TransferFunction): number[] => timeScales({ ...path, num: [1], delay: 0 });
  return Math.max(...paths.map((path) => path.delay + SETTLING_LAGS * lags(path).reduce((sum, lag) => sum + lag, 0)));
}

export function simulateUpset({ own, before }: Chain, design: DisturbanceDesign, size: number): Upset {
  const settling = settlingOf(own.actuator, own.disturbance, design.transfer);
  const horizon = 1.25 * (settling + (before ? settlingOf(before.actuator, before.disturbance) / 2 : 0)) || 10;
  const period = roundUp(horizon / MAX_SCANS);
  const read = before ? neighbour(before, size, period) : (): number => size;
  const feedforward = scanning(design, period);
  const [actuator, effect] = [own.actuator, own.disturbance].map((path) => stepper(path, period));
  const resting = Math.ceil(horizon / period / 20);
  const zeros = (): number[] => Array.from({ length: resting }, () => 0);
  const times = zeros().map((_, i) => (i - resting) * period);
  const upset = { times, disturbance: zeros(), ff: zeros(), pv: zeros(), pvWithout: zeros() };
  for (let scan = 0; scan * period <= horizon; scan++) {
    const disturbance = read();
    const ff = feedforward(disturbance, size);
    upset.times.push(scan * period);
    upset.disturbance.push(disturbance);
    upset.ff.push(ff);
    upset.pv.push(effect.output() + actuator.output());
    upset.pvWithout.push(effect.output());
    actuator.hold(ff);
    effect.hold(disturbance);
  }
  return upset;
}
