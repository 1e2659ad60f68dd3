import { controllerTransfer } from "../control/pid-transfer.ts";
import { findPeak, frequencyGrid, frequencyResponse, isLoopStable, timeScales } from "../model/frequency.ts";
import { lowestTerm, series, type TransferFunction } from "../model/transfer-function.ts";
import { type Complex, evaluateAt, times } from "../numerics/complex.ts";
import { roots, rootsAtZero } from "../numerics/polynomial.ts";
import { bisect } from "../numerics/root-finding.ts";
import { refuseValue } from "../refusal.ts";
import { farGain } from "./analysis.ts";
import { type RuleRequest, refuseModel, type TunedSettings } from "./rule.ts";

const POINTS_PER_DECADE = 60;
const POINTS_PER_RESONANCE = 40;
/** Closed-loop times are tried over this range, in effective dead times. */
const SPEEDS = { fastest: 0.125, slowest: 1024, ratio: Math.SQRT2, bisections: 12 };

export function requireMs(ms: number): void {
  if (!(Number.isFinite(ms) && ms > 1)) refuseValue("ms", ms, "be a number above 1");
}

/** Refuses a plant that a small gain does not hold, and gives the number of its integrators. */
export function requireTame({ num, den }: TransferFunction, maxIntegrators: 0 | 1): number {
  const integrators = rootsAtZero(den);
  if (rootsAtZero(num) > 0) refuseModel("the plant's output returns to where it was after every step");
  if (integrators > maxIntegrators) refuseModel(`the plant integrates${integrators > 1 ? " more than once" : ""}`);
  if (roots(den).some(({ re, im }) => (re !== 0 || im !== 0) && re > -1e-9 * Math.abs(im))) {
    refuseModel("the plant is unstable without control");
  }
  return integrators;
}

export function refuseUnboundedGain(): never {
  refuseModel("with no dead time nothing limits the gain, so give the scan period or a closed-loop time");
}

/** The sign that a controller of a stable or integrating plant must have. */
export function gainSign({ num, den }: TransferFunction): number {
  return Math.sign(lowestTerm(num) / lowestTerm(den));
}

/** A plant's frequency response, computed once for a search over many controllers. */
export class Sweep {
  private readonly plant: TransferFunction;
  private readonly grid: number[];
  private readonly points: Complex[];

  constructor(plant: TransferFunction) {
    const resonances = roots(plant.den)
      .filter(({ re, im }) => im > 5 * Math.abs(re) && re !== 0)
      .flatMap(({ re, im }) =>
        Array.from({ length: POINTS_PER_RESONANCE }, (_, i) => im + re * (8 * (i / POINTS_PER_RESONANCE) - 4)),
      );
    this.plant = plant;
    this.grid = [...frequencyGrid(timeScales(plant), POINTS_PER_DECADE), ...resonances].sort((a, b) => a - b);
    this.points = this.grid.map((omega) => frequencyResponse(plant, omega));
  }

  /** Ms as far as the grid shows it. It says nothing about stability. */
  peak(controller: TransferFunction): number {
    let nearest = (1 + farGain(series(controller, this.plant))) ** 2;
    for (let i = 0; i < this.grid.length; i++) {
      const { re, im } = this.loopAt(controller, i);
      nearest = Math.min(nearest, (1 + re) ** 2 + im * im);
    }
    return 1 / Math.sqrt(nearest);
  }

  /**
   * The highest factor on a controller that keeps the loop stable and within `ms`, or null if there is none. The plant
   * is stable or integrates once, and the controller has its sign.
   *
   * Each band of frequencies that points at the Ms circle forbids a range of gains. A gain beyond that range is still
   * stable only if the whole band lies below the real axis, as the slow swing of a PI on an integrator does.
   */
  highestGain(controller: TransferFunction, ms: number): number | null {
    const { grid } = this;
    const loop = series(controller, this.plant);
    // |1 + g·l| = 1/ms at g = (−Re l ∓ √q)/|l|²
    const touching = ({ re, im }: Complex, side: number): number => {
      const square = re * re + im * im;
      const q = re * re - square * (1 - 1 / ms ** 2);
      return re < 0 && q >= 0 ? (side * Math.sqrt(q) - re) / square : Number.POSITIVE_INFINITY;
    };
    const bands: { from: number; to: number; at: number; blocks: boolean; isFirst: boolean }[] = [];
    for (let i = 0, isInside = false; i < grid.length; i++) {
      const point = this.loopAt(controller, i);
      const from = touching(point, -1);
      if (!isInside && Number.isFinite(from)) bands.push({ from, to: 0, at: i, blocks: false, isFirst: i === 0 });
      isInside = Number.isFinite(from);
      if (!isInside) continue;
      const band = bands[bands.length - 1];
      if (from < band.from) [band.from, band.at] = [from, i];
      band.to = Math.max(band.to, touching(point, 1));
      band.blocks ||= point.im >= 0 || i === grid.length - 1;
    }
    const far = farGain(loop);
    let gain = far < 0 ? (1 - 1 / ms) / -far : Number.POSITIVE_INFINITY;
    let limiting: (typeof bands)[number] | undefined;
    for (const band of bands.sort((a, b) => b.from - a.from)) {
      if (band.from < gain && (band.blocks || band.to > gain)) [gain, limiting] = [band.from, band];
    }
    if (limiting === undefined) return Number.isFinite(gain) ? gain : null;
    if (limiting.isFirst) return null;
    const near = grid.slice(limiting.at - 1, limiting.at + 2);
    return 1 / findPeak((omega) => 1 / touching(frequencyResponse(loop, omega), -1), near).value;
  }

  private loopAt({ num, den }: TransferFunction, i: number): Complex {
    const s = { re: 0, im: this.grid[i] };
    const { re, im } = evaluateAt(den, s);
    const square = re * re + im * im;
    return times(times(evaluateAt(num, s), { re: re / square, im: -im / square }), this.points[i]);
  }
}

/**
 * Turns a rule's knob, the closed-loop time, to the fastest settings within the Ms asked. Where none are, it gives the
 * rule's usual ones, for which that time is the effective dead time.
 */
export function fastestWithin(
  plant: TransferFunction,
  { ms, period, closedLoopTime }: RuleRequest,
  delay: number,
  settingsFor: (closedLoopTime: number) => TunedSettings,
): TunedSettings {
  if (closedLoopTime !== undefined || delay === 0) return settingsFor(closedLoopTime ?? 0);
  const sweep = new Sweep(plant);
  const controllerFor = (time: number): TransferFunction => controllerTransfer(settingsFor(time), period);
  const isWithin = (time: number): boolean => sweep.peak(controllerFor(time)) <= ms;
  for (let slow = SPEEDS.fastest * delay; slow <= SPEEDS.slowest * delay; slow *= SPEEDS.ratio) {
    if (!isWithin(slow) || !isLoopStable(series(controllerFor(slow), plant))) continue;
    const [, fastest] = bisect((time) => !isWithin(time), slow / SPEEDS.ratio, slow, SPEEDS.bisections);
    return settingsFor(fastest);
  }
  return settingsFor(delay);
}
