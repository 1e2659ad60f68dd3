import { Matrix, solve } from "ml-matrix";
import { prepareExpm1 } from "../numerics/matrix-exponential.ts";
import { requireFinite, requirePositive } from "../refusal.ts";
import {
  type DelayLine,
  dropOldest,
  enter,
  filledDelayLine,
  isDelayLine,
  isNumberList,
  requireDelayFits,
} from "./delay-line.ts";
import type { StateSpace } from "./state-space.ts";

/** Plain data, which survives JSON and does not depend on the period. */
export interface StateSpaceState {
  x: number[];
  lines: DelayLine[];
  /** What last came out of each dead time. */
  acting: number[];
}

// A change of input this close to a sample, as a share of the period, falls on it.
const ON_THE_SAMPLE = 1e-6;
// Stretches are measured in these parts of a period, so that rounding does not make a known one look new.
const TICKS = 2 ** 36;

/** Steps state space with dead times exactly, for inputs that are held over each period. */
export class StateSpaceSimulator {
  readonly #system: StateSpace;
  readonly #period: number;
  readonly #exponential: (seconds: number, out: Float64Array) => void;
  readonly #transitions = new Map<number, Float64Array>();

  constructor(system: StateSpace, period: number) {
    requirePositive("period", period);
    const { a, b, delays } = system;
    for (const delay of delays) requireDelayFits(delay, period);
    this.#system = system;
    this.#period = period;
    const held = delays.map(() => [...a, ...delays].map(() => 0));
    this.#exponential = prepareExpm1([...a.map((row, i) => [...row, ...b[i]]), ...held]);
  }

  /** In balance with inputs that have stood for ever, as far as there is such a state; or at `start`. */
  rest(inputs: readonly number[], start: readonly number[] | null = null): StateSpaceState {
    const { a, b, sources, delays } = this.#system;
    const acting = sources.map((source) => inputs[source]);
    const push = b.map((row) => -row.reduce((sum, value, k) => sum + value * acting[k], 0) + 0);
    const isMoved = start === null && push.some((value) => value !== 0);
    const x = isMoved
      ? solve(new Matrix(a.map((row) => [...row])), Matrix.columnVector(push), true).to1DArray()
      : [...(start ?? push)];
    return { x, lines: delays.map((delay, k) => filledDelayLine(delay, acting[k])), acting };
  }

  /** Holds `inputs` for one period, changing `state` in place. */
  step(state: StateSpaceState, inputs: readonly number[]): void {
    const { lines, acting } = state;
    const { sources } = this.#system;
    const slack = ON_THE_SAMPLE * this.#period;
    for (const source of sources) requireFinite("input", inputs[source]);
    for (const [k, line] of lines.entries()) enter(line, inputs[sources[k]], this.#period);
    for (let left = this.#period; left > slack; ) {
      const next = Math.min(...lines.map((line) => (line.count > 0 ? line.seconds[line.head] : left)));
      const taken = next < left - slack ? next : left;
      for (const [k, line] of lines.entries()) {
        if (line.count === 0) continue;
        acting[k] = line.values[line.head];
        if (line.seconds[line.head] - taken > slack) line.seconds[line.head] -= taken;
        else dropOldest(line);
      }
      this.#advance(state, taken);
      left -= taken;
    }
  }

  output({ x, acting }: StateSpaceState, index: number): number {
    const { c, d } = this.#system;
    // Zeros are skipped, so that a state which has overflowed spoils only the outputs that show it.
    const weigh = (row: readonly number[], values: number[]): number =>
      row.reduce((sum, weight, i) => (weight === 0 ? sum : sum + weight * values[i]), 0);
    return weigh(c[index], x) + weigh(d[index], acting);
  }

  /** Whether data read back from storage is a state that this simulator can step. */
  accepts(data: unknown): data is StateSpaceState {
    if (typeof data !== "object" || data === null) return false;
    const { x, lines, acting } = data as Partial<StateSpaceState>;
    const { a, delays } = this.#system;
    if (!isNumberList(x) || x.length !== a.length || !isNumberList(acting) || !Array.isArray(lines)) return false;
    return (
      [lines, acting].every(({ length }) => length === delays.length) &&
      delays.every((delay, k) => isDelayLine(lines[k], delay))
    );
  }

  // x ← x + (Φ − I)·x + Γ·v
  #advance({ x, acting }: StateSpaceState, seconds: number): void {
    const before = [...x, ...acting];
    const matrix = this.#transition(seconds, before.length);
    for (let i = 0; i < x.length; i++) {
      let change = 0;
      for (let j = 0; j < before.length; j++) {
        const weight = matrix[i * before.length + j];
        if (weight !== 0) change += weight * before[j];
      }
      x[i] += change;
    }
  }

  #transition(seconds: number, size: number): Float64Array {
    const ticks = Math.round((seconds / this.#period) * TICKS);
    let matrix = this.#transitions.get(ticks);
    if (matrix === undefined) {
      // A stretch runs between any two of the instants at which a dead time lets a change through.
      if (this.#transitions.size > 200) this.#transitions.clear();
      matrix = new Float64Array(size * size);
      this.#exponential((ticks / TICKS) * this.#period, matrix);
      this.#transitions.set(ticks, matrix);
    }
    return matrix;
  }
}
