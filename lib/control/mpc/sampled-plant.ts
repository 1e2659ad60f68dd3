import { expm, heldTransition } from "../../numerics/matrix-exponential.ts";
import { Refusal, requirePositive } from "../../refusal.ts";
import type { Plant } from "./plant.ts";

export const MAX_DELAY_PERIODS = 400;
const MAX_KEPT = 4;
// A dead time this close to a whole number of periods is that number.
const ON_THE_SAMPLE = 1e-9;

/** A row with few entries. */
interface SparseRow {
  columns: number[];
  values: number[];
}

function add(row: SparseRow, column: number, value: number): void {
  if (value === 0) return;
  row.columns.push(column);
  row.values.push(value);
}

function times({ columns, values }: SparseRow, vector: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < columns.length; k++) sum += values[k] * vector[columns[k]];
  return sum;
}

function dense({ columns, values }: SparseRow, width: number): number[] {
  const row = Array.from({ length: width }, () => 0);
  for (const [k, column] of columns.entries()) row[column] += values[k];
  return row;
}

/**
 * x⁺ = A x + B w and y = C x, exact for inputs w that are held over each period. Past inputs are states, so a dead
 * time need not be a whole number of periods. y is read just before the move, so feedthrough acts on a past input.
 */
export class SampledPlant {
  readonly plant: Plant;
  readonly size: number;
  /** Actuators and disturbances. */
  readonly width: number;
  /** The rows of [A B], and of C for each local model in turn. */
  private readonly next: SparseRow[];
  private readonly shown: SparseRow[];
  private readonly before: Float64Array;

  constructor(plant: Plant, period: number) {
    requirePositive("period", period);
    const { a, b, c, d, sources, delays } = plant.system;
    const whole = delays.map((delay) => Math.floor(delay / period + ON_THE_SAMPLE));
    const parts = delays.map((delay, k) => delay - whole[k] * period).map((f) => (f > ON_THE_SAMPLE * period ? f : 0));
    if (whole.some((count) => count > MAX_DELAY_PERIODS)) {
      const message = `a dead time of ${Math.max(...delays)} s is more than ${MAX_DELAY_PERIODS} periods of ${period} s`;
      throw new Refusal("too-large", `${message}; use a longer period`, { field: "period" });
    }
    this.plant = plant;
    this.width = plant.inputs + plant.disturbances;
    const depths = Array.from({ length: this.width }, () => 0);
    for (const [k, source] of sources.entries()) {
      const reachesBack = parts[k] > 0 || d.some((row) => row[k] !== 0);
      depths[source] = Math.max(depths[source], whole[k] + Number(reachesBack));
    }
    const starts = depths.map((_, j) => depths.slice(0, j).reduce((sum, depth) => sum + depth, a.length));
    this.size = depths.reduce((sum, depth) => sum + depth, a.length);
    const past = (source: number, back: number): number =>
      back === 0 ? this.size + source : starts[source] + back - 1;
    this.before = new Float64Array(this.size + this.width);
    this.next = Array.from({ length: this.size }, () => ({ columns: [], values: [] }));
    for (const [source, depth] of depths.entries()) {
      for (let back = 1; back <= depth; back++) add(this.next[past(source, back)], past(source, back - 1), 1);
    }
    for (const { states: block, a: own, driven } of plant.blocks) {
      const transition = expm(own, period);
      for (const [i, row] of block.entries()) {
        for (const [j, column] of block.entries()) add(this.next[row], column, transition[i][j]);
      }
      for (const k of driven) {
        const source = sources[k];
        // With g(t) the response to a unit input held for t, the newer input gives g(T − f) and the older the rest of g(T).
        const column = block.map((row) => [b[row][k]]);
        const [newer, both] = [heldTransition(own, column, period - parts[k]), heldTransition(own, column, period)];
        for (const [i, row] of block.entries()) {
          add(this.next[row], past(source, whole[k]), newer[i][block.length]);
          add(this.next[row], past(source, whole[k] + 1), both[i][block.length] - newer[i][block.length]);
        }
      }
    }
    this.shown = c.map((entries, i) => {
      const row: SparseRow = { columns: [], values: [] };
      for (const [column, value] of entries.entries()) add(row, column, value);
      for (const [k, source] of sources.entries()) add(row, past(source, whole[k] + 1), d[i][k]);
      return row;
    });
  }

  /** Moves `x` on by one period, in place. */
  step(x: Float64Array, inputs: ArrayLike<number>): void {
    const { before, next, size } = this;
    before.set(x);
    before.set(inputs, size);
    for (let i = 0; i < size; i++) x[i] = times(next[i], before);
  }

  output(x: Float64Array, index: number, shares: readonly number[]): number {
    let sum = 0;
    for (let local = 0; local < shares.length; local++) {
      if (shares[local] !== 0) sum += shares[local] * times(this.shown[local * this.plant.outputs + index], x);
    }
    return sum;
  }

  /** The state 1, 2, … `count` periods after a unit step of one input. */
  stepResponse(input: number, count: number): Float64Array[] {
    const x = new Float64Array(this.size);
    const inputs = Array.from({ length: this.width }, (_, j) => Number(j === input));
    return Array.from({ length: count }, () => {
      this.step(x, inputs);
      return x.slice();
    });
  }

  /** B has only the actuators' columns. */
  matrices(shares: readonly number[]): { A: number[][]; B: number[][]; C: number[][] } {
    const { size, plant } = this;
    const rows = this.next.map((row) => dense(row, size + this.width));
    const shown = this.shown.map((row) => dense(row, size));
    const blended = (i: number, column: number): number =>
      shares.reduce((sum, share, local) => sum + share * shown[local * plant.outputs + i][column], 0);
    return {
      A: rows.map((row) => row.slice(0, size)),
      B: rows.map((row) => row.slice(size, size + plant.inputs)),
      C: Array.from({ length: plant.outputs }, (_, i) => rows.map((_row, column) => blended(i, column))),
    };
  }
}

const sampledPlants = new WeakMap<Plant, Map<number, SampledPlant>>();

/** Keeps a plant's latest samplings, so that a retune does not repeat them. */
export function sampledAt(plant: Plant, period: number): SampledPlant {
  const kept = sampledPlants.get(plant) ?? new Map<number, SampledPlant>();
  const sampled = kept.get(period) ?? new SampledPlant(plant, period);
  if (!kept.has(period) && kept.size >= MAX_KEPT) kept.clear();
  sampledPlants.set(plant, kept.set(period, sampled));
  return sampled;
}
