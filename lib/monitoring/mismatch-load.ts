// A load that comes near a setpoint move looks much like a change of the process, so it is tried as a rival cause.

import { Simulator } from "../model/simulator.ts";
import type { TransferFunction } from "../model/transfer-function.ts";
import { centred, sumOfProducts } from "../numerics/statistics.ts";
import { blockMeans } from "./series.ts";

const MAX_BLOCKS = 100;
const ONSETS_PER_BLOCK = 3;

/** The model's output for an input that is held over each period, as a change from rest at `resting`. */
export function simulate(model: TransferFunction, period: number, input: Float64Array, resting: number): Float64Array {
  const simulator = new Simulator(model, period);
  const state = simulator.rest();
  const output = new Float64Array(input.length);
  for (let i = 1; i < input.length; i++) output[i] = simulator.step(state, input[i - 1] - resting);
  return output;
}

function blockSize({ length }: Float64Array): number {
  return Math.ceil(length / MAX_BLOCKS);
}

/** The sum of squares of what a model misses, an offset apart. Blocks average the noise out. */
export function missedSquares(missed: Float64Array): number {
  const blocks = centred(blockMeans(missed, blockSize(missed)));
  return sumOfProducts(blocks, blocks);
}

/** The same once the best single step of the load, of any size and at any time, is taken out. */
export function missedSquaresAfterLoad(missed: Float64Array, model: TransferFunction, period: number): number {
  const size = blockSize(missed);
  const blocks = centred(blockMeans(missed, size));
  const before = missed.length >> 2;
  const answer = simulate({ ...model, delay: 0 }, period, new Float64Array(missed.length + before).fill(1), 0);
  const sums = new Float64Array(answer.length + 1);
  for (let i = 0; i < answer.length; i++) sums[i + 1] = sums[i] + answer[i];
  let explained = 0;
  for (let onset = -before; onset < (blocks.length - 1) * size; onset += Math.ceil(size / ONSETS_PER_BLOCK)) {
    let [sum, squares, product] = [0, 0, 0];
    for (let k = Math.max(0, Math.floor(onset / size)); k < blocks.length; k++) {
      const value = sums[(k + 1) * size - onset] - sums[Math.max(0, k * size - onset)];
      sum += value;
      squares += value * value;
      product += value * blocks[k];
    }
    const spread = squares - (sum * sum) / blocks.length;
    if (spread > 1e-9 * squares) explained = Math.max(explained, (product * product) / spread);
  }
  return sumOfProducts(blocks, blocks) - explained;
}
