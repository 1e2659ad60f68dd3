import type { LinearController } from "../control/pid-transfer.ts";
import { frequencyGrid, frequencyResponse, timeScales } from "../model/frequency.ts";
import { realise } from "../model/state-space.ts";
import { series, type TransferFunction } from "../model/transfer-function.ts";
import { magnitude } from "../numerics/complex.ts";
import { expm } from "../numerics/matrix-exponential.ts";
import { add, multiply, type Polynomial, roots, scale } from "../numerics/polynomial.ts";
import { Refusal } from "../refusal.ts";

/** ∫|sp − pv|dt after a unit step of the setpoint, and of a load at the plant's input. Infinite where an offset stays. */
export interface AbsoluteErrors {
  iaeSetpoint: number;
  iaeLoad: number;
}

const RADIANS_PER_STEP = 0.25;
/** The steps resolve every frequency at which the loop has this much gain. */
const NOTABLE_GAIN = 0.3;
const STEPS_PER_DELAY = { least: 4, most: 2000 };
const MAX_STEPS = 200_000;
const TAIL_TOLERANCE = 2e-5;

/** The loop must be stable. Dead time is exact. */
export function absoluteErrors(plant: TransferFunction, controller: LinearController): AbsoluteErrors {
  const loop = series(controller, plant);
  const { step, window } = chooseStep(loop, plant);
  const respond = (source: Polynomial, sp: number): number => {
    if (Math.max(source.length, loop.num.length) > loop.den.length) {
      throw new Refusal("improper-model", "the loop answers a step with an impulse; filter the derivative");
    }
    // s·E(s) = (sp·den + rest·e^(−delay·s))/(den + num·e^(−delay·s)), whose slope at 0 is the signed integral.
    const rest = add(scale(loop.num, sp), scale(source, -1));
    const term = (p: Polynomial, order: number): number => p.at(-1 - order) ?? 0;
    const atRest = term(loop.den, 0) + term(loop.num, 0);
    if (Math.abs((sp * term(loop.den, 0) + term(rest, 0)) / atRest) > 1e-12 * sp) return Number.POSITIVE_INFINITY;
    const signed = (sp * term(loop.den, 1) + term(rest, 1) - loop.delay * term(rest, 0)) / atRest;
    return step * integrate(createStepper(loop, source, step), sp, signed / step, window);
  };
  return {
    iaeSetpoint: respond(multiply(controller.setpoint ?? controller.num, plant.num), 1),
    iaeLoad: respond(multiply(controller.den, plant.num), 0),
  };
}

/** The step in seconds, and how many steps span the loop's slowest swing. */
function chooseStep(loop: TransferFunction, plant: TransferFunction): { step: number; window: number } {
  const scales = timeScales(loop, { num: [1], den: add(loop.den, loop.num), delay: 0 });
  const grid = frequencyGrid(scales, 8);
  const gains = grid.map((omega) => magnitude(frequencyResponse(loop, omega)));
  const last = (level: number): number => grid[gains.findLastIndex((gain) => gain >= level) + 1] ?? 0;
  const floor = gains[gains.length - 1];
  const ringing = roots(plant.den).flatMap(({ re, im }) => (im > Math.abs(re) ? [im] : []));
  const isWeak = !gains.some((gain) => gain >= 1) || floor >= 1;
  const crossover = isWeak ? 1 / (Math.max(0, ...scales) || 1) : last(1);
  let step = RADIANS_PER_STEP / Math.max(2 * crossover, last(Math.max(NOTABLE_GAIN, 1.5 * floor)), ...ringing);
  if (loop.delay > step / STEPS_PER_DELAY.least) {
    const count = Math.max(STEPS_PER_DELAY.least, Math.ceil(loop.delay / step));
    step = loop.delay / Math.min(STEPS_PER_DELAY.most, count);
  }
  const swing = Math.max(2 * loop.delay, (2 * Math.PI) / Math.min(crossover, ...ringing));
  return { step, window: Math.min(MAX_STEPS / 10, Math.ceil(swing / step)) };
}

/** Sums |sp − pv| window by window, until what is left is known from the signed integral. */
function integrate(advance: () => Float64Array, sp: number, signed: number, window: number): number {
  let [total, left, before, tail] = [0, signed, 0, 0];
  for (let steps = 0; steps < MAX_STEPS; steps += window) {
    let [area, net] = [0, 0];
    for (let k = 0; k < window; k++) {
      const pv = advance();
      const mean = sp - pv[0];
      const tilt = Math.abs(pv[1]);
      area += Math.abs(mean) >= tilt ? Math.abs(mean) : (mean * mean + tilt * tilt) / (2 * tilt);
      net += mean;
    }
    total += area;
    left -= net;
    const shrinks = area < before;
    // The sum of all later windows, if each is the same share of the one before
    tail = shrinks ? (area * area) / (before - area) : 0;
    const doubt = Math.abs(tail - Math.abs(left)) + area - Math.abs(net);
    if ((shrinks || area < 1e-12 * total) && doubt <= TAIL_TOLERANCE * total) return total + Math.abs(left);
    before = area;
  }
  return total + Math.max(tail, Math.abs(left));
}

/**
 * Steps pv = e^(−delay·s)·w, w = (source·1 − num·pv)/den from rest. Over each step a signal is held as its best
 * straight line, mean + tilt·(2t − 1). That keeps its area, so jumps and modes far faster than the step do no harm.
 */
function createStepper(loop: TransferFunction, source: Polynomial, step: number): () => Float64Array {
  const order = loop.den.length - 1;
  const width = order + 3;
  const map = stepMap(loop, source, step);
  const whole = Math.floor(loop.delay / step + 1e-9);
  const late = Math.max(0, loop.delay / step - whole);
  const [newer, older] = [projection(late, 1, -late), projection(0, late, 1 - late)];
  // With a dead time under one step, pv depends on the w that it causes: (I − newer·∂w/∂pv)·pv = the rest.
  const own = (row: number, column: number): number =>
    whole > 0
      ? 0
      : newer[2 * row] * map[order * width + order + 1 + column] +
        newer[2 * row + 1] * map[(order + 1) * width + order + 1 + column];
  const [a, b, c, d] = [1 - own(0, 0), -own(0, 1), -own(1, 0), 1 - own(1, 1)];
  const determinant = a * d - b * c;

  const slots = whole + 2;
  const past = new Float64Array(2 * slots);
  const state = new Float64Array(width);
  const next = new Float64Array(order + 2);
  const pv = new Float64Array(2);
  state[order] = 1;
  let now = 0;
  const apply = (fromRow: number, columns: number): void => {
    for (let row = fromRow; row < order + 2; row++) {
      let sum = 0;
      for (let column = 0; column < columns; column++) sum += map[row * width + column] * state[column];
      next[row] = sum;
    }
    past[2 * now] = next[order];
    past[2 * now + 1] = next[order + 1];
  };
  return () => {
    if (whole === 0) apply(order, order + 1);
    const i = 2 * ((now + 2) % slots);
    const j = 2 * ((now + 1) % slots);
    const mean = newer[0] * past[i] + newer[1] * past[i + 1] + older[0] * past[j] + older[1] * past[j + 1];
    const tilt = newer[2] * past[i] + newer[3] * past[i + 1] + older[2] * past[j] + older[3] * past[j + 1];
    pv[0] = (d * mean - b * tilt) / determinant;
    pv[1] = (a * tilt - c * mean) / determinant;
    state[order + 1] = pv[0];
    state[order + 2] = pv[1];
    apply(0, width);
    for (let k = 0; k < order; k++) state[k] = next[k];
    now = (now + 1) % slots;
    return pv;
  };
}

/** The exact map, row by row, from (x, 1, pv's mean and tilt) to (x a step later, w's mean and tilt). */
function stepMap(loop: TransferFunction, source: Polynomial, step: number): Float64Array {
  const n = loop.den.length - 1;
  const perStep = (p: Polynomial): Polynomial =>
    p.map((value, i) => (value * step ** (n + 1 - p.length + i)) / loop.den[0]);
  // Transposed, the two realisations share their state.
  const [driven, fedBack] = [source, scale(loop.num, -1)].map((num) =>
    realise({ num: perStep(num), den: perStep(loop.den), delay: 0 }),
  );
  const none = driven.b.map(() => 0);
  // The columns are x, 1, pv, its slope, ∫w and ∫∫w.
  const flow = expm([
    ...none.map((_, i) => [...driven.a.map((row) => row[i]), driven.c[i], fedBack.c[i], 0, 0, 0]),
    [...none, 0, 0, 0, 0, 0],
    [...none, 0, 0, 1, 0, 0],
    [...none, 0, 0, 0, 0, 0],
    [...driven.b, driven.d, fedBack.d, 0, 0, 0],
    [...none, 0, 0, 0, 1, 0],
  ]);
  const tilt = flow[n + 3].map((value, i) => 3 * (value - 2 * flow[n + 4][i]));
  return Float64Array.from(
    [...flow.slice(0, n), flow[n + 3], tilt].flatMap((row) => [...row.slice(0, n + 2), 2 * row[n + 2] - row[n + 1]]),
  );
}

/** The 2 × 2 map from a line, read at t + shift for t from `start` to `end`, to its share of this step's line. */
function projection(start: number, end: number, shift: number): Float64Array {
  const moment = (order: number): number => ((2 * end - 1) ** order - (2 * start - 1) ** order) / (2 * order);
  const [flat, linear, square] = [moment(1), moment(2), moment(3)];
  return Float64Array.of(flat, linear + 2 * shift * flat, 3 * linear, 3 * (square + 2 * shift * linear));
}
