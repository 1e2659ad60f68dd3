import { clamp } from "../../numerics/clamp.ts";
import { dot } from "../../numerics/dot.ts";
import type { Column, LinearSolver, Row } from "../../numerics/linear-programme.ts";
import { Refusal } from "../../refusal.ts";
import type { CoupledPlant } from "./coupled-plant.ts";
import { FINE, type SampledResponses, type Start, sampleResponses } from "./sampled-responses.ts";

/** One move. Each list has a value for each channel, as a change from the start. */
export interface MoveLimits {
  change: readonly number[];
  uMin: readonly number[];
  uMax: readonly number[];
  yMin: readonly number[];
  yMax: readonly number[];
  /** Per second. An input with a limit moves in ramps, and one without in steps. */
  rateMax?: readonly (number | null)[];
  /** How near its target each output must stay from the end of the move. Without it, the plant ends at rest. */
  settleBand?: readonly number[];
  /** What counts as a large error in each output. */
  scale: readonly number[];
}

/** The levels of each input, one for each sample. The last is its final value. */
export type Levels = number[][];

const FEASIBLE = 1e-6;
const DEPENDENT = 1e-9;
const NEGLIGIBLE = 1e-9;
/** Beyond the dead times, the distance between watched samples grows by one in this many. */
const THINNING = 12;

const samplesIn = (seconds: number, sampleTime: number): number => Math.ceil(seconds / sampleTime - 1e-9);

/** The linear programme that says whether a move fits in a given number of samples. */
export class HorizonProgramme {
  readonly finalInput: number[];
  private readonly solve: LinearSolver;
  private readonly limits: MoveLimits;
  private readonly responses: SampledResponses;
  /** The most that each input may move in a sample. */
  private readonly strides: number[];
  /** The unit of each input in the programme, which gives its strongest effect a size of one. */
  private readonly units: number[];
  private readonly delays: number[];
  private readonly tail: number;
  /** Fine points at which a replay found an output beyond its limits. */
  private readonly watched: Set<number>[];

  constructor(
    solve: LinearSolver,
    plant: CoupledPlant,
    start: Start,
    limits: MoveLimits,
    sampleTime: number,
    steps: number,
  ) {
    this.solve = solve;
    this.limits = limits;
    this.tail = samplesIn(plant.tail, sampleTime) + 2;
    this.strides = limits.change.map((_, j) => sampleTime * (limits.rateMax?.[j] ?? Infinity));
    const isRamped = this.strides.map(Number.isFinite);
    const points = (steps + this.tail) * FINE + 1;
    this.responses = sampleResponses(plant, start, { sampleTime, isRamped, steps, points });
    const [present, settled] = [plant.outputs(start.motion), plant.settledAt(start.inputs)];
    this.finalInput = plant.inputFor(limits.change.map((change, i) => change + present[i] - settled[i]));
    this.units = isRamped.map(
      (_, j) => 1 / Math.max(...plant.gains.map((row, i) => Math.abs(row[j]) / limits.scale[i])),
    );
    this.delays = isRamped.map((_, j) =>
      Math.max(...plant.paths.map(({ input, transfer }) => (input === j ? samplesIn(transfer.delay, sampleTime) : 0))),
    );
    this.watched = isRamped.map(() => new Set());
  }

  /** Levels that make the move in `steps`, if there are any. Calm ones have the least total travel. */
  attempt(steps: number, isCalm = false): Levels | undefined {
    const { limits, strides, units, finalInput } = this;
    const counts = strides.map(
      (stride, j) => steps - (limits.settleBand ? 0 : this.delays[j]) + Number(stride === Infinity),
    );
    if (counts.some((count, j) => count < 1 || Math.abs(finalInput[j]) > count * strides[j])) return undefined;
    // Column 0 is the slack that the output and rest rows share. The levels follow, and then the size of each move.
    const firsts = counts.map((_, j) => counts.slice(0, j).reduce((sum, count) => sum + count, 1));
    const resting = limits.settleBand ? [] : counts.map((count, j) => this.restRows(j, count, firsts[j]));
    if (!resting.every((rows) => rows !== undefined)) return undefined;
    const columns: Column[] = [{ cost: 1, min: 0, max: Infinity }];
    for (const [j, count] of counts.entries()) {
      for (let l = 0; l < count; l++) {
        const [min, max] = l === count - 1 ? [finalInput[j], finalInput[j]] : [limits.uMin[j], limits.uMax[j]];
        columns.push({ cost: 0, min: min / units[j], max: max / units[j] });
      }
    }
    const moves = counts.flatMap((count, j) =>
      Array.from({ length: count }, (_, l): Row => {
        const [column, max] = [firsts[j] + l, strides[j] / units[j]];
        return { columns: l === 0 ? [column] : [column, column - 1], values: l === 0 ? [1] : [1, -1], min: -max, max };
      }),
    );
    const rows = [...this.outputRows(steps, counts, firsts), ...resting.flat()].flatMap((row) => loosened(row, 0));
    rows.push(...moves.filter(({ max }) => max < Infinity));
    let solution = this.solve(columns, rows);
    if (solution[0] > FEASIBLE) return undefined;
    if (isCalm) {
      columns[0] = { cost: 0, min: 0, max: 2 * FEASIBLE };
      for (const move of moves) {
        rows.push(...loosened({ ...move, min: 0, max: 0 }, columns.length));
        columns.push({ cost: 1, min: 0, max: Infinity });
      }
      try {
        solution = this.solve(columns, rows);
      } catch (error) {
        // The first solution keeps every limit too.
        if (!(error instanceof Refusal)) throw error;
      }
    }
    return counts.map((count, j) =>
      Array.from({ length: count }, (_, l) =>
        l === count - 1 ? finalInput[j] : clamp(solution[firsts[j] + l] * units[j], limits.uMin[j], limits.uMax[j]),
      ),
    );
  }

  /**
   * Replays a plan at every `stride` fine points, and gives its largest excess as a share of the output's scale.
   * Later attempts keep the limits at each peak that is above `tolerance`.
   */
  replay(steps: number, levels: Levels, stride: number, tolerance: number): number {
    const { paths, free } = this.responses;
    const outputs = free.map((output) => output.slice(0, (steps + this.tail) * FINE + 1));
    for (const { input, output, move } of paths) {
      const y = outputs[output];
      for (const [l, level] of levels[input].entries()) {
        const size = level - (levels[input][l - 1] ?? 0);
        if (size !== 0) for (let f = l * FINE; f < y.length; f += stride) y[f] += size * move[f - l * FINE];
      }
    }
    let largest = 0;
    for (const [i, y] of outputs.entries()) {
      const excess = y.map((value, f) => {
        const [min, max] = this.bounds(i, f, steps);
        return Math.max(min - value, value - max) / this.limits.scale[i];
      });
      for (let f = 0; f < y.length; f += stride) {
        largest = Math.max(largest, excess[f]);
        const isPeak = excess[f] > (excess[f - stride] ?? 0) && excess[f] >= (excess[f + stride] ?? 0);
        if (isPeak && excess[f] > tolerance) this.watched[i].add(f);
      }
    }
    return largest;
  }

  private bounds(i: number, point: number, steps: number): [number, number] {
    const { yMin, yMax, change, settleBand } = this.limits;
    const band = settleBand && point >= steps * FINE ? settleBand[i] : Infinity;
    return [Math.max(yMin[i], change[i] - band), Math.min(yMax[i], change[i] + band)];
  }

  /** y[q] = free[q] + Σ (s[q − l] − s[q − l − 1])·w[l], where the last level is never taken back. */
  private outputRows(steps: number, counts: number[], firsts: number[]): Row[] {
    const { paths, free } = this.responses;
    const last = this.limits.settleBand ? steps + this.tail : steps;
    const dense = steps + Math.max(...this.delays);
    const points: number[] = [];
    for (let q = 1; q <= last; q += 1 + Math.floor(Math.max(0, q - dense) / THINNING)) points.push(q * FINE);
    return this.limits.scale.flatMap((scale, i) =>
      [...new Set([...points, ...this.watched[i]])].map((point) => {
        const [columns, values]: number[][] = [[], []];
        for (const { input, move } of paths.filter(({ output }) => output === i)) {
          for (let l = 0; l < counts[input] && l * FINE < point; l++) {
            const age = point - l * FINE;
            const undone = l < counts[input] - 1 ? (move[age - FINE] ?? 0) : 0;
            const value = ((move[age] - undone) * this.units[input]) / scale;
            if (Math.abs(value) <= NEGLIGIBLE) continue;
            columns.push(firsts[input] + l);
            values.push(value);
          }
        }
        const [min, max] = this.bounds(i, point, steps).map((bound) => (bound - free[i][point]) / scale);
        return { columns, values, min, max };
      }),
    );
  }

  /** Orthonormal rows that leave each mode of input `j` unexcited. Undefined if `count` levels are too few for that. */
  private restRows(j: number, count: number, first: number): Row[] | undefined {
    const rows: Row[] = [];
    const columns = Array.from({ length: count - 1 }, (_, l) => first + l);
    for (const { moveModes, freeModes } of this.responses.paths.filter(({ input }) => input === j)) {
      for (const [c, left] of freeModes[this.strides[j] === Infinity ? count - 1 : count].entries()) {
        const effects = columns.map((_, l) => moveModes[count - 1 - l][c] - moveModes[count - 2 - l][c]);
        const size = Math.max(...moveModes.map((state) => Math.abs(state[c])));
        if (size === 0) continue;
        let values = effects.map((effect) => effect / size);
        let wanted = -(left + moveModes[0][c] * this.finalInput[j]) / this.units[j] / size;
        // Twice, as one pass of Gram-Schmidt leaves nearly parallel rows far from orthogonal.
        for (const row of [...rows, ...rows]) {
          const share = dot(row.values, values);
          values = values.map((value, l) => value - share * row.values[l]);
          wanted -= share * row.min;
        }
        const norm = Math.hypot(...values);
        if (norm > DEPENDENT) {
          rows.push({ columns, values: values.map((value) => value / norm), min: wanted / norm, max: wanted / norm });
        } else if (Math.abs(wanted) > FEASIBLE) return undefined;
      }
    }
    return rows;
  }
}

/** The row's two sides, each widened by the variable in column `slack`. */
function loosened({ columns, values, min, max }: Row, slack: number): Row[] {
  const widened = [...columns, slack];
  return [
    { columns: widened, values: [...values, 1], min, max: Infinity },
    { columns: widened, values: [...values, -1], min: -Infinity, max },
  ].filter((row) => row.min > -Infinity || row.max < Infinity);
}
