import { Simulator } from "../../model/simulator.ts";
import { realise } from "../../model/state-space.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";
import { expm } from "../../numerics/matrix-exponential.ts";
import type { CoupledPlant, Motion } from "./coupled-plant.ts";

/** Responses are known at this many points in each sample time. */
export const FINE = 10;

/** How the plant is moving when a plan starts, and the inputs that it has then. */
export interface Start {
  motion: Motion;
  inputs: readonly number[];
}

export interface PathResponse {
  input: number;
  output: number;
  /** The output at each fine point after a unit move of the input. */
  move: Float64Array;
  /** The state's distance from rest, at each sample after a unit move has ended. */
  moveModes: number[][];
  /** The same at each sample after the start, with the input held. Neither counts the dead time. */
  freeModes: number[][];
}

export interface SampledResponses {
  paths: PathResponse[];
  /** Each output's change at each fine point, with the inputs held. */
  free: Float64Array[];
}

function integrated(transfer: TransferFunction): TransferFunction {
  return { ...transfer, den: [...transfer.den, 0] };
}

function stepResponse(transfer: TransferFunction, interval: number, points: number): Float64Array {
  const simulator = new Simulator(transfer, interval);
  const state = simulator.rest();
  return Float64Array.from({ length: points }, (_, f) => (f === 0 ? 0 : simulator.step(state, 1)));
}

/** (R(t) − R(t − T))/T, with R the response to a unit ramp. */
function rampResponse(transfer: TransferFunction, sampleTime: number, points: number): Float64Array {
  const ramp = stepResponse(integrated(transfer), sampleTime / FINE, points);
  return ramp.map((value, f) => (value - (ramp[f - FINE] ?? 0)) / sampleTime);
}

function stateAfterRamp(transfer: TransferFunction, sampleTime: number): number[] {
  const simulator = new Simulator(integrated({ num: [1], den: transfer.den, delay: 0 }), sampleTime);
  const state = simulator.rest();
  simulator.step(state, 1 / sampleTime);
  return state.x.slice(1);
}

function decay(transition: number[][], first: number[], steps: number): number[][] {
  const states = [first];
  for (let m = 0; m < steps; m++) {
    states.push(transition.map((row) => row.reduce((sum, value, c) => sum + value * states[m][c], 0)));
  }
  return states;
}

/** Samples a plant exactly, for moves that are steps or, where `isRamped`, ramps one sample long. */
export function sampleResponses(
  plant: CoupledPlant,
  start: Start,
  grid: { sampleTime: number; isRamped: readonly boolean[]; steps: number; points: number },
): SampledResponses {
  const { sampleTime, isRamped, steps, points } = grid;
  const free = plant.gains.map(() => new Float64Array(points));
  const paths = plant.paths.map(({ input, output, transfer }, p): PathResponse => {
    const simulator = new Simulator(transfer, sampleTime / FINE);
    const held = start.inputs[input];
    const coasting = structuredClone(start.motion[p]);
    const first = simulator.output(coasting);
    for (let f = 1; f < points; f++) free[output][f] += simulator.step(coasting, held) - first;
    const flushed = structuredClone(start.motion[p]);
    simulator.step(flushed, held, transfer.delay);
    const transition = expm(realise(transfer).a, sampleTime);
    const unit = simulator.rest(1).x;
    const moved = isRamped[input] ? stateAfterRamp(transfer, sampleTime) : simulator.rest().x;
    const fromRest = (x: number[], level: number): number[] => x.map((value, c) => value - level * unit[c]);
    return {
      input,
      output,
      move: isRamped[input]
        ? rampResponse(transfer, sampleTime, points)
        : stepResponse(transfer, sampleTime / FINE, points),
      moveModes: decay(transition, fromRest(moved, 1), steps),
      freeModes: decay(transition, fromRest(flushed.x, held), steps),
    };
  });
  return { paths, free };
}
