import { prepareExpm1 } from "../numerics/matrix-exponential.ts";
import { requireFinite, requireNonNegative, requirePositive } from "../refusal.ts";
import {
  type DelayLine,
  dropOldest,
  enter,
  filledDelayLine,
  isDelayLine,
  isNumberList,
  requireDelayFits,
} from "./delay-line.ts";
import { type Realisation, realise } from "./state-space.ts";
import { checkTransferFunction, type TransferFunction } from "./transfer-function.ts";

/** Plain data, which survives JSON and does not depend on the period. */
export interface SimulatorState {
  x: number[];
  line: DelayLine;
  /** The input that last came out of the dead time. */
  acting: number;
}

// A change of input this close to a sample, as a share of the step, falls on it: 0.3 s is three steps of 0.1 s.
const ON_THE_SAMPLE = 1e-6;
// An even step needs three: the whole period, and its parts before and after a delayed change arrives.
const KEPT_TRANSITIONS = 4;

/**
 * Steps a transfer function exactly, for an input that is held over each step. The dead time need not be a multiple
 * of the period, and steps need not be even. Inputs and outputs are changes from the working point.
 */
export class Simulator {
  readonly model: TransferFunction;
  readonly period: number;
  readonly #system: Realisation;
  readonly #exponential: (seconds: number, out: Float64Array) => void;
  readonly #transitions: { seconds: number; matrix: Float64Array }[];
  readonly #change: Float64Array;
  #oldestTransition = 0;

  /** `period` is the usual step, in seconds. */
  constructor(model: TransferFunction, period: number) {
    requirePositive("period", period);
    this.model = checkTransferFunction(model);
    this.period = period;
    requireDelayFits(this.model.delay, period);
    this.#system = realise(this.model);
    const { a, b } = this.#system;
    const size = a.length + 1;
    // The held input is one more state, so a single exponential gives both Φ and Γ (Van Loan, 1978).
    this.#exponential = prepareExpm1([...a.map((row, i) => [...row, b[i]]), Array.from({ length: size }, () => 0)]);
    this.#transitions = Array.from({ length: KEPT_TRANSITIONS }, () => ({
      seconds: 0,
      matrix: new Float64Array(size * size),
    }));
    this.#change = new Float64Array(a.length);
  }

  /** The state after `input` has stood for ever. A model that integrates has no such state, and starts from 0. */
  rest(input = 0): SimulatorState {
    requireFinite("input", input);
    const x = this.#system.b.map(() => 0);
    if (x.length > 0 && this.model.den[x.length] !== 0) x[x.length - 1] = input;
    return { x, line: filledDelayLine(this.model.delay, input), acting: input };
  }

  /** Holds `input` for `seconds`, changing `state` in place, and returns the output at the end of that time. */
  step(state: SimulatorState, input: number, seconds = this.period): number {
    requireFinite("input", input);
    requireNonNegative("seconds", seconds);
    if (seconds === 0) return this.output(state);
    const { line } = state;
    const slack = ON_THE_SAMPLE * Math.min(seconds, this.period);
    enter(line, input, seconds);
    let left = seconds;
    while (left > slack && line.count > 0) {
      const stretch = line.seconds[line.head];
      const taken = stretch < left - slack ? stretch : left;
      state.acting = line.values[line.head];
      this.#advance(state, taken);
      left -= taken;
      if (stretch - taken > slack) line.seconds[line.head] = stretch - taken;
      else dropOldest(line);
    }
    return this.output(state);
  }

  /** What a sensor reads now. A model with no lag shows a jump only after the instant at which it arrives. */
  output({ x, acting }: SimulatorState): number {
    const { c, d } = this.#system;
    let y = d * acting;
    for (let i = 0; i < c.length; i++) y += c[i] * x[i];
    return y;
  }

  /** Whether data read back from storage is a state that this simulator can step. */
  accepts(data: unknown): data is SimulatorState {
    if (typeof data !== "object" || data === null) return false;
    const { x, line, acting } = data as Partial<SimulatorState>;
    return (
      isNumberList(x) &&
      x.length === this.#change.length &&
      Number.isFinite(acting) &&
      isDelayLine(line, this.model.delay)
    );
  }

  // x ← x + (Φ − I)·x + Γ·u
  #advance({ x, acting }: SimulatorState, seconds: number): void {
    const matrix = this.#transition(seconds);
    const change = this.#change;
    const n = change.length;
    for (let i = 0; i < n; i++) {
      const row = i * (n + 1);
      let sum = matrix[row + n] * acting;
      for (let j = 0; j < n; j++) sum += matrix[row + j] * x[j];
      change[i] = sum;
    }
    for (let i = 0; i < n; i++) x[i] += change[i];
  }

  #transition(seconds: number): Float64Array {
    for (let i = 0; i < KEPT_TRANSITIONS; i++) {
      if (this.#transitions[i].seconds === seconds) return this.#transitions[i].matrix;
    }
    const slot = this.#transitions[this.#oldestTransition];
    this.#oldestTransition = (this.#oldestTransition + 1) % KEPT_TRANSITIONS;
    slot.seconds = seconds;
    this.#exponential(seconds, slot.matrix);
    return slot.matrix;
  }
}
