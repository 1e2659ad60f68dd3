import { Simulator, type SimulatorState } from "../../model/simulator.ts";
import { type Realisation, realise } from "../../model/state-space.ts";
import type { TransferFunction } from "../../model/transfer-function.ts";
import { dot } from "../../numerics/dot.ts";
import { roots } from "../../numerics/polynomial.ts";
import { bridge } from "../../trajectory/bridge.ts";
import { type Piece, type Profile, restState } from "../../trajectory/profile.ts";

/** Plain data. */
export interface ShadowState {
  process: SimulatorState;
  /** The output that counts as the model's 0. For a plant that integrates, it is the one that holds it still. */
  balance: number;
  op: number;
  /** The measurement less the model's output. */
  offset: number | null;
}

/** What the plant will do if its input is held. */
export interface Forecast {
  readonly output: Profile;
  /** When the held input has come through the dead time, and until when the forecast is for that input. */
  readonly from: number;
  readonly until: number;
  /** The change of input that would keep the plant at `output.final`. */
  readonly owed: number;
}

const PIECES_IN_FLIGHT = 32;
const MAX_PIECES = 400;
/** In time constants: how far ahead it looks, and how slowly it learns an integrator's balance. */
const HORIZON = 10;
const MIN_SCANS = 50;

/** Runs the model beside the plant on the real output, so as to know how the plant is moving when a move begins. */
export class Shadow {
  state?: ShadowState;
  private readonly simulator: Simulator;
  private readonly system: Realisation;
  /** The slope per unit of input of a plant that integrates, else 0. */
  private readonly slope: number;
  private readonly slowness: number;
  private readonly firstStep: number;
  private readonly longestStep: number;
  /** An unstable model would run away from the plant. */
  private readonly isUsable: boolean;

  constructor(model: TransferFunction) {
    const { num, den, delay } = model;
    const integrates = den[den.length - 1] === 0;
    const poles = roots(integrates ? den.slice(0, -1) : den);
    this.simulator = new Simulator(model, delay / PIECES_IN_FLIGHT || 1);
    this.system = realise(this.simulator.model);
    this.isUsable = den.length > 1 && poles.every(({ re }) => re < 0);
    this.slope = integrates ? num[num.length - 1] / den[den.length - 2] : 0;
    this.slowness = poles.reduce((sum, { re }) => sum - 1 / re, delay);
    this.firstStep = Math.min(...poles.map(({ re, im }) => 0.5 / Math.hypot(re, im)));
    this.longestStep = Math.min(...poles.map(({ im }) => 1 / Math.abs(im)));
  }

  /** A state that does not fit the model is left out, and the plant is then taken to be at rest. */
  restore(state: ShadowState | undefined): void {
    if (!state || ![state.balance, state.op, state.offset ?? 0].every(Number.isFinite)) return;
    if (this.simulator.accepts(state.process)) this.state = structuredClone(state);
  }

  /** The actuator has had `op` for `seconds`; without one, what it had before. */
  advance(seconds: number, op = this.state?.op): void {
    if (op === undefined || !this.isUsable) return;
    this.state ??= { process: this.simulator.rest(), balance: op, op, offset: null };
    this.state.op = op;
    this.simulator.step(this.state.process, op - this.state.balance, seconds);
  }

  /** A drift that the model does not explain is a change of load, and moves an integrator's balance. */
  observe(pv: number, period: number): void {
    const { state, slope } = this;
    if (!state || slope === 0) return;
    const offset = pv - this.simulator.output(state.process);
    state.balance -= (offset - (state.offset ?? offset)) / (slope * this.horizon(period));
    state.offset = offset;
  }

  /** From `pv` on, with `op` held and `order` continuous derivatives. Undefined if the plant is at rest, or unknown. */
  forecast(pv: number, op: number, order: number, period: number): Forecast | undefined {
    if (!this.state) return undefined;
    const { simulator } = this;
    const process = structuredClone(this.state.process);
    const input = op - this.state.balance;
    const offset = pv - simulator.output(process);
    const pieces: Piece[] = [];
    let reach = 0;
    let motion = [pv];
    const extend = (duration: number, count: number): void => {
      const value = offset + simulator.step(process, input, duration);
      const next = [value, ...this.derivatives(process.x, input, count)];
      pieces.push(bridge(motion, next, duration));
      reach = Math.max(reach, Math.abs(value - pv));
      motion = next;
    };
    // A hair short, so that a move which joins at the dead time finds the smooth part whatever the rounding.
    const from = simulator.model.delay * (1 - 1e-9);
    for (let i = 0; from > 0 && i < PIECES_IN_FLIGHT; i++) extend(from / PIECES_IN_FLIGHT, 0);
    process.acting = input;
    motion = [offset + simulator.output(process), ...this.derivatives(process.x, input, order)];
    const horizon = this.horizon(period);
    let time = 0;
    let step = 0;
    while (time < horizon && pieces.length < MAX_PIECES) {
      step = Math.min(Math.max(this.firstStep, time / 4), this.longestStep, horizon);
      extend(step, order);
      time += step;
    }
    if (!(reach > 1e-9 * Math.max(1, Math.abs(pv)) && Number.isFinite(reach))) return undefined;
    const final = motion[0] + (motion[1] * step) / 2;
    pieces.push(bridge(motion, restState(final, order), step));
    const { num, den } = simulator.model;
    const owed = ((final - offset) * den[den.length - 1]) / num[num.length - 1] - input;
    return { output: { pieces, final }, from, until: from + time, owed };
  }

  private horizon(period: number): number {
    return Math.max(HORIZON * this.slowness, MIN_SCANS * period);
  }

  /** y⁽ᵏ⁾ = c Aᵏ⁻¹ (A x + b u), for k from 1. */
  private derivatives(x: readonly number[], input: number, count: number): number[] {
    const { a, b, c } = this.system;
    let rate = a.map((row, i) => dot(row, x) + b[i] * input);
    return Array.from({ length: count }, () => {
      const present = rate;
      rate = a.map((row) => dot(row, present));
      return dot(c, present);
    });
  }
}
