import { type Complex, evaluateAt, magnitude, ONE, over, phase, plus, rotation, times } from "../numerics/complex.ts";
import { add, type Polynomial, roots, trim } from "../numerics/polynomial.ts";
import { bisect } from "../numerics/root-finding.ts";
import type { TransferFunction } from "./transfer-function.ts";

const POINTS_PER_DECADE = 200;
const REFINED_PEAKS = 8;
const REFINEMENTS = 50;
const GOLDEN = (Math.sqrt(5) - 1) / 2;
const MAX_TURN = Math.PI / 4;
const MAX_HALVINGS = 30;
// Roots this close to the imaginary axis, as a share of their size, are taken to lie on it.
const MARGINAL = 1e-9;

/** G(jω) with exact dead time. Frequencies are in rad/s throughout. The model may be improper. */
export function frequencyResponse({ num, den, delay }: TransferFunction, omega: number): Complex {
  return times(over(onAxis(num, omega), onAxis(den, omega)), rotation(-omega * delay));
}

/** The dead times, and the time constants of the poles and zeros, in seconds. */
export function timeScales(...models: readonly TransferFunction[]): number[] {
  return models
    .flatMap(({ num, den, delay }) => [delay, ...[...roots(num), ...roots(den)].map((root) => 1 / magnitude(root))])
    .filter(isTimeScale);
}

/** Ascending and logarithmic, from 1e-4/longest to 300/shortest, with a point at 1/each so that no resonance is missed. */
export function frequencyGrid(seconds: readonly number[], pointsPerDecade = POINTS_PER_DECADE): number[] {
  const corners = seconds.filter(isTimeScale).map((time) => 1 / time);
  if (corners.length === 0) corners.push(1);
  const low = Math.log10(Math.min(...corners)) - 4;
  const high = Math.log10(Math.max(...corners)) + Math.log10(300);
  const steps = Math.ceil((high - low) * pointsPerDecade);
  const even = Array.from({ length: steps + 1 }, (_, i) => 10 ** (low + ((high - low) * i) / steps));
  return [...even, ...corners].sort((a, b) => a - b).filter((omega, i, all) => !(omega < all[i - 1] * (1 + 1e-12)));
}

export interface Peak {
  readonly value: number;
  readonly omega: number;
}

/** The largest value over the grid's range. The highest local peaks are refined by golden section. */
export function findPeak(size: (omega: number) => number, grid: readonly number[]): Peak {
  const values = grid.map((omega) => size(omega));
  const summits = [...values.keys()]
    .filter((i) => values[i] >= 0 && !(values[i - 1] >= values[i]) && !(values[i + 1] > values[i]))
    .sort((i, j) => values[j] - values[i]);
  let best: Peak = { value: 0, omega: grid[0] };
  for (const i of summits.slice(0, REFINED_PEAKS)) {
    let low = grid[i - 1] ?? grid[i];
    let high = grid[i + 1] ?? grid[i];
    for (let step = 0; step < REFINEMENTS; step++) {
      const reach = GOLDEN * (high - low);
      if (size(high - reach) > size(low + reach)) high = low + reach;
      else low = high - reach;
    }
    for (const omega of [grid[i], low]) {
      const value = size(omega);
      if (value > best.value) best = { value, omega };
    }
  }
  return best;
}

/** The unwrapped change of phase from one end of the grid to the other, in radians. Sharp turns are subdivided. */
export function phaseChange(response: (omega: number) => Complex, grid: readonly number[]): number {
  function turn(low: number, from: number, high: number, to: number, halvings: number): number {
    const wrapped = to - from - 2 * Math.PI * Math.round((to - from) / (2 * Math.PI));
    if (!(Math.abs(wrapped) > MAX_TURN) || halvings === MAX_HALVINGS) return wrapped;
    const middle = (low + high) / 2;
    const angle = phase(response(middle));
    return turn(low, from, middle, angle, halvings + 1) + turn(middle, angle, high, to, halvings + 1);
  }
  const angles = grid.map((omega) => phase(response(omega)));
  return grid.slice(1).reduce((sum, omega, i) => sum + turn(grid[i], angles[i], omega, angles[i + 1], 0), 0);
}

/** A grid for the loop L = C·P, which also covers the speed that its gain gives it. */
export function loopGrid(loop: TransferFunction): number[] {
  return frequencyGrid(timeScales(loop, { num: [1], den: add(loop.den, loop.num), delay: 0 }));
}

/** The frequencies at which |L| = 1, ascending. */
export function gainCrossovers(loop: TransferFunction, grid: readonly number[] = loopGrid(loop)): number[] {
  const above = grid.map((omega) => exceedsOne(loop, omega));
  return grid.slice(1).flatMap((end, i) => {
    if (above[i] === above[i + 1]) return [];
    const [low] = bisect((omega) => exceedsOne(loop, omega) === above[i], grid[i], end, REFINEMENTS);
    return [low];
  });
}

/**
 * Whether L = `series(controller, plant)` is stable under negative feedback. L may integrate or be unstable; a pole
 * that a zero hides still counts. A marginal loop is not stable.
 *
 * χ = den + num·e^(−delay·s) has no root on the right if its phase gains 90° for each order (Mikhailov's test).
 * Between gain crossovers χ stays within 90° of its larger term, so the dead time's turns need no sampling.
 */
export function isLoopStable(loop: TransferFunction): boolean {
  const [num, den] = [trim(loop.num), trim(loop.den)];
  const undelayed = add(den, num);
  if (undelayed.at(-1) === 0) return false;
  if (loop.delay === 0 || num[0] === 0) {
    return undelayed.length >= den.length && roots(undelayed).every((root) => root.re < -MARGINAL * magnitude(root));
  }
  if (gainAtInfinity(loop) >= 1) return false;

  const grid = loopGrid(loop);
  const top = grid[grid.length - 1];
  if (exceedsOne(loop, top)) return false;
  const edges = [0, ...gainCrossovers(loop, grid), top];
  let gained = 0;
  for (let i = 1; i < edges.length; i++) {
    const [low, high] = [edges[i - 1], edges[i]];
    const isAbove = (edges.length - i) % 2 === 0;
    const ratio = isAbove ? { num: den, den: num, delay: -loop.delay } : loop;
    const offset = (omega: number): number => phase(plus(ONE, frequencyResponse(ratio, omega)));
    const stretch = [low, ...grid.filter((omega) => omega > low && omega < high), high];
    gained += phaseChange((omega) => onAxis(ratio.den, omega), stretch);
    gained += (high === top ? 0 : offset(high)) - (low === 0 ? 0 : offset(low));
    if (isAbove) gained -= loop.delay * (high - low);
  }
  return Math.abs(gained - ((den.length - 1) * Math.PI) / 2) < Math.PI / 2;
}

/** Ms, the peak of |1/(1 + L)|, limits at 0 and infinity included. It means nothing for an unstable loop, so that has none. */
export function loopRobustness(loop: TransferFunction): { stable: true; ms: number } | { stable: false; ms: null } {
  if (!isLoopStable(loop)) return { stable: false, ms: null };
  const sensitivity = (omega: number): number => 1 / magnitude(plus(ONE, frequencyResponse(loop, omega)));
  const [den, undelayed] = [trim(loop.den), add(loop.den, loop.num)];
  const limit =
    loop.delay > 0 ? 1 / (1 - gainAtInfinity(loop)) : gainAtInfinity({ num: den, den: undelayed, delay: 0 });
  return { stable: true, ms: Math.max(findPeak(sensitivity, loopGrid(loop)).value, limit) };
}

function gainAtInfinity(model: TransferFunction): number {
  const [num, den] = [trim(model.num), trim(model.den)];
  if (num.length === den.length) return Math.abs(num[0] / den[0]);
  return num.length < den.length ? 0 : Number.POSITIVE_INFINITY;
}

function exceedsOne({ num, den }: TransferFunction, omega: number): boolean {
  return magnitude(onAxis(num, omega)) > magnitude(onAxis(den, omega));
}

function onAxis(p: Polynomial, omega: number): Complex {
  return evaluateAt(p, { re: 0, im: omega });
}

function isTimeScale(seconds: number): boolean {
  return seconds > 0 && Number.isFinite(seconds) && Number.isFinite(1 / seconds);
}
