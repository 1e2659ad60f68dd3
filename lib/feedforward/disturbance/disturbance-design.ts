import type { SeriesSettings } from "../../control/pid-series.ts";
import { findPeak, frequencyGrid, frequencyResponse, timeScales } from "../../model/frequency.ts";
import { checkTransferFunction, MAX_ORDER, series, type TransferFunction } from "../../model/transfer-function.ts";
import { magnitude, ONE, over, plus, times } from "../../numerics/complex.ts";
import { type Complex, fromRoots, multiply, roots, rootsAtZero, scale, trim } from "../../numerics/polynomial.ts";
import { bisect } from "../../numerics/root-finding.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative } from "../../refusal.ts";

const DEFAULT_NOISE_GAIN = 10;
/** A root with less damping than this counts as lying on the imaginary axis. */
const MIN_DAMPING = 1e-6;
const BISECTIONS = 40;

/** How one unit's measurement answers its own actuator, and the disturbance or the unit before it. */
export interface UnitPaths {
  actuator: TransferFunction;
  disturbance: TransferFunction;
}

/** What is needed to foresee the neighbour's measurement from the unit before it. */
export interface UpstreamDesign extends UnitPaths {
  /** The neighbour's feedback, if it has any. */
  controller: SeriesSettings | null;
  /** Seconds by which the neighbour's own feedforward is late. */
  lateBy: number;
  /** Seconds by which its measurement is foreseen. */
  foresight: number;
}

/** Plain data. Times are in seconds. */
export interface DisturbanceDesign {
  /** From the disturbance to `ff`. */
  transfer: TransferFunction;
  /** How much later than the disturbance the correction reaches the measurement, on average. */
  lateBy: number;
  /** The delay that the actuator's inverse response amounts to. */
  inverseDelay: number;
  /** The sum of the lags that were added to limit the noise gain. */
  smoothing: number;
  /** The most `ff` that a unit of disturbance gives at any frequency. */
  peakGain: number;
  upstream?: UpstreamDesign;
}

export interface LeadLag {
  gain: number;
  lead: number;
  lag: number;
  delay: number;
}

const isDamped = (root: Complex): boolean => root.re < -MIN_DAMPING * magnitude(root);

/** Adds the shortest lags that make `ideal` proper and keep its gain within `maxNoiseGain` times its settled gain. */
function limitNoise(
  ideal: TransferFunction,
  maxNoiseGain: number,
): Pick<DisturbanceDesign, "transfer" | "smoothing" | "peakGain"> {
  if (!(maxNoiseGain >= 1 && Number.isFinite(maxNoiseGain))) refuseValue("maxNoiseGain", maxNoiseGain, "be at least 1");
  if (ideal.num[0] === 0) return { transfer: ideal, smoothing: 0, peakGain: 0 };
  const scales = timeScales({ ...ideal, delay: 0 });
  if (scales.length === 0) scales.push(1);
  const gainAt = (transfer: TransferFunction, omega: number): number => magnitude(frequencyResponse(transfer, omega));
  // A correction that dies away has no settled gain, so its gain at its slowest time scale stands in.
  const allowed = maxNoiseGain * (gainAt(ideal, 0) || gainAt(ideal, 1 / Math.max(...scales))) * (1 + 1e-9);
  const count = Math.max(1, ideal.num.length - ideal.den.length);
  const smoothed = (lag: number): TransferFunction => {
    let { den } = ideal;
    for (let i = 0; i < count; i++) den = multiply(den, [lag, 1]);
    return { ...ideal, den };
  };
  const peak = (lag: number): number => {
    const transfer = smoothed(lag);
    const { num, den } = transfer;
    if (num.length > den.length) return Number.POSITIVE_INFINITY;
    const found = findPeak((omega) => gainAt(transfer, omega), frequencyGrid(lag > 0 ? [...scales, lag] : scales, 10));
    return Math.max(found.value, gainAt(transfer, 0), num.length === den.length ? Math.abs(num[0] / den[0]) : 0);
  };
  let lag = 0;
  if (peak(0) > allowed) {
    lag = Math.max(...scales);
    for (let i = 0; i < BISECTIONS && peak(lag) > allowed; i++) lag *= 2;
    [, lag] = bisect((tried) => peak(tried) > allowed, 0, lag, BISECTIONS);
  }
  const transfer = smoothed(lag);
  if (transfer.den.length > MAX_ORDER) {
    const rule = `must be below ${MAX_ORDER}; use simpler models`;
    throw new Refusal("too-large", `the feedforward's order is ${transfer.den.length - 1}, but ${rule}`);
  }
  return { transfer: checkTransferFunction(transfer), smoothing: count * lag, peakGain: peak(lag) };
}

/** gain · (lead·s + 1)/(lag·s + 1) · e^(−delay·s), as a DCS block has it. */
export function designLeadLag(
  { gain, lead, lag, delay }: LeadLag,
  maxNoiseGain = DEFAULT_NOISE_GAIN,
): DisturbanceDesign {
  requireFinite("gain", gain);
  for (const [name, value] of Object.entries({ lead, lag, delay })) requireNonNegative(name, value);
  const ideal = { num: scale([lead, 1], gain), den: trim([lag, 1]), delay };
  return { ...limitNoise(ideal, maxNoiseGain), lateBy: 0, inverseDelay: 0 };
}

/**
 * F = −H/G (Faanes and Skogestad, 2004), or the nearest that can be built. Zeros of G in the right half plane are
 * mirrored, which leaves an all-pass factor. Its mean delay, and that of any added lags, comes off F's dead time.
 */
export function designDisturbance(paths: UnitPaths, maxNoiseGain = DEFAULT_NOISE_GAIN): DisturbanceDesign {
  const [g, h] = [checkTransferFunction(paths.actuator), checkTransferFunction(paths.disturbance)];
  const zeros = roots(g.num).filter((zero) => magnitude(zero) > 0);
  const mirrored = zeros.map(({ re, im }) => ({ re: -Math.abs(re), im }));
  if (!mirrored.every(isDamped)) {
    throw new Refusal("not-invertible", "the actuator has no effect at one frequency, so its model cannot be inverted");
  }
  if (!roots(h.den).every((pole) => magnitude(pole) === 0 || isDamped(pole))) {
    throw new Refusal("unstable-model", "the disturbance's model is unstable, so the feedforward would never settle");
  }
  const inverse = zeros.filter(({ re }) => re > 0);
  const inverseDelay = inverse.reduce((sum, zero) => sum + (2 * zero.re) / magnitude(zero) ** 2, 0);
  const invertible =
    inverse.length === 0
      ? g.num
      : [...scale(fromRoots(mirrored), g.num[0] * (-1) ** inverse.length), ...Array(rootsAtZero(g.num)).fill(0)];
  const [top, bottom] = [scale(multiply(h.num, g.den), -1), multiply(h.den, invertible)];
  const integrators = rootsAtZero(bottom);
  if (integrators > rootsAtZero(top)) {
    const cause = "the disturbance has a more lasting effect than the actuator, so the feedforward would ramp for ever";
    throw new Refusal("not-invertible", `${cause}. If the process integrates, both models must`);
  }
  const [num, den] = [top, bottom].map((p) => p.slice(0, p.length - integrators));
  const { transfer, smoothing, peakGain } = limitNoise({ num, den, delay: 0 }, maxNoiseGain);
  const spare = h.delay - g.delay - inverseDelay - smoothing;
  const delay = Math.max(0, spare);
  return { transfer: { ...transfer, delay }, lateBy: Math.max(0, -spare), inverseDelay, smoothing, peakGain };
}

/** The share of a disturbance at `omega` that feedforward leaves on the real unit, before feedback: |1 + G·F/H|. */
export function shareLeft(transfer: TransferFunction, real: UnitPaths, omega: number): number {
  const correction = times(frequencyResponse(real.actuator, omega), frequencyResponse(transfer, omega));
  return magnitude(plus(ONE, over(correction, frequencyResponse(real.disturbance, omega))));
}

/** The same design with its correction multiplied by `factor`. */
export function withStrength(design: DisturbanceDesign, factor: number): DisturbanceDesign {
  const transfer = series(design.transfer, { num: [factor], den: [1], delay: 0 });
  return { ...design, transfer, peakGain: design.peakGain * factor };
}
