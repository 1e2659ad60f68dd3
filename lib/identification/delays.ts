import { EigenvalueDecomposition, LuDecomposition, Matrix } from "ml-matrix";
import type { Complex } from "../numerics/complex.ts";
import { fft, inverseFft } from "../numerics/fft.ts";
import { centred, quantile } from "../numerics/statistics.ts";
import { Refusal, refuseValue, requireFinite, requirePositive } from "../refusal.ts";
import { MAX_ROWS } from "./samples.ts";

type Signals = readonly ArrayLike<number>[];

/** Evenly sampled signals of equal length, with no gaps. */
export interface DelayRecord {
  /** Seconds between samples. */
  period: number;
  /** What the plant received, dither included. */
  inputs: Signals;
  outputs: Signals;
  /** Needed in closed loop: the independent test signal that was added to each input. */
  dither?: Signals;
}

/** How far to look for a dead time. */
export interface DelayOptions {
  /** The latest first response to consider, in samples. */
  maxSamples: number;
  /** The samples in each spectrum: even, at least 4·maxSamples (the default), and several times the slowest lag. */
  segment?: number;
}

/** The dead time from one input to one output. */
export interface DelayEstimate {
  /** The sample at which the output first responds, or null if there is no reliable link. 0 is a sign of feedback. */
  firstResponse: number | null;
  /** The dead time in seconds, good to about one period. It leaves out the sample that the hold adds. */
  delay: number | null;
  /** From −1 to 1, with the sign of the gain. */
  score: number;
  /** The lead in score over the next best delay. */
  margin: number;
}

interface Channel {
  gain: Complex;
  weight: number;
}

const MAX_SIGNALS = 20;
const MIN_EIGENVALUE = 1e-3;
const MAX_WEIGHT = 1000;

/**
 * The dead time from each input (column) to each output (row), after Sivalingam and Tangirala (2011). The phase of a
 * minimum-phase plant follows from its magnitude, so what is left of the measured phase is dead time.
 */
export function estimateDelays(record: DelayRecord, options: DelayOptions): DelayEstimate[][] {
  const { inputs, outputs, dither, period } = record;
  const { maxSamples, segment = 4 * maxSamples } = options;
  const segments = check(record, maxSamples, segment);
  const [u, y] = [inputs, outputs].map((signals) => spectra(signals, segment, segments));
  const z = dither ? spectra(dither, segment, segments) : u;
  if (quantile(z.map(independence), 0.5) < MIN_EIGENVALUE) refuseCollinear();
  const bins = u.map((_, bin) => channels(u[bin], y[bin], z[bin]));

  return outputs.map((_, row) =>
    inputs.map((_input, column) => {
      const channel = bins.map((bin) => bin[row][column]);
      const scores = delayScores(channel).slice(0, maxSamples + 1);
      const [best, next] = Array.from(scores.keys()).sort((a, b) => Math.abs(scores[b]) - Math.abs(scores[a]));
      const meanWeight = channel.slice(0, -1).reduce((sum, { weight }) => sum + weight, 0) / (channel.length - 1);
      // With no link, the product is near 1.
      const isLinked = Math.abs(scores[best]) >= 0.5 && (segments - inputs.length) * meanWeight > 3;
      return {
        firstResponse: isLinked ? best : null,
        delay: isLinked ? Math.max(0, best - 1) * period : null,
        score: scores[best],
        margin: Math.abs(scores[best]) - Math.abs(scores[next]),
      };
    }),
  );
}

/** Gives the number of half-overlapping segments. */
function check({ period, inputs, outputs, dither }: DelayRecord, maxSamples: number, segment: number): number {
  requirePositive("period", period);
  if (!(Number.isInteger(maxSamples) && maxSamples > 0)) {
    refuseValue("maxSamples", maxSamples, "be a whole number above 0");
  }
  if (!(Number.isInteger(segment / 2) && segment >= 4 * maxSamples)) {
    refuseValue("segment", segment, `be an even number of at least ${4 * maxSamples}`);
  }
  for (const [field, signals] of Object.entries({ inputs, outputs, dither: dither ?? inputs })) {
    if (!(Array.isArray(signals) && signals.length > 0 && signals.length <= MAX_SIGNALS)) {
      refuseValue(field, signals, `hold from 1 to ${MAX_SIGNALS} signals`);
    }
    for (const [index, signal] of signals.entries()) checkSignal(`${field}[${index}]`, signal, inputs[0]?.length);
  }
  if (dither && dither.length !== inputs.length) refuseValue("dither", dither, "hold one signal for each input");
  const needed = ((Math.max(8, 4 * inputs.length) + 1) * segment) / 2;
  if (inputs[0].length < needed) {
    throw new Refusal("too-short", `the record has ${inputs[0].length} samples, but this segment needs ${needed}`);
  }
  return Math.floor((2 * inputs[0].length) / segment) - 1;
}

function checkSignal(field: string, signal: ArrayLike<number>, length: number): void {
  if (typeof signal?.length !== "number" || signal.length !== length) {
    refuseValue(field, signal, "be a list of numbers as long as the first input");
  }
  if (length > MAX_ROWS) {
    throw new Refusal("too-large", `${field} has ${length} samples, but must have at most ${MAX_ROWS}`, { field });
  }
  const values = Array.from(signal);
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) requireFinite(`${field}[${bad}]`, values[bad]);
  if (values.every((value) => value === values[0])) {
    throw new Refusal(field.startsWith("outputs") ? "no-response" : "no-excitation", `${field} never moves`, { field });
  }
}

function refuseCollinear(): never {
  throw new Refusal("inputs-collinear", "the inputs move together, so their effects cannot be told apart");
}

/**
 * For each bin from 1 to segment/2, a matrix of signals by segments, each signal scaled to the same size. An entry
 * a + jb is the block [a −b; b a], so that real products, transposes and inverses stand for the complex ones.
 */
function spectra(signals: Signals, segment: number, segments: number): Matrix[] {
  const bins = Array.from({ length: segment / 2 }, () => new Matrix(2 * signals.length, 2 * segments));
  const window = new Float64Array(segment).map((_, i) => 0.5 - 0.5 * Math.cos((2 * Math.PI * i) / segment));
  for (const [row, signal] of signals.entries()) {
    const values = centred(Float64Array.from(signal));
    const size = values.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
    for (let column = 0; column < segments; column++) {
      const from = (column * segment) / 2;
      const re = centred(values.subarray(from, from + segment)).map((value, i) => (value / size) * window[i]);
      const im = new Float64Array(segment);
      fft(re, im);
      for (const [index, bin] of bins.entries()) {
        bin.set(2 * row, 2 * column, re[index + 1]).set(2 * row, 2 * column + 1, -im[index + 1]);
        bin.set(2 * row + 1, 2 * column, im[index + 1]).set(2 * row + 1, 2 * column + 1, re[index + 1]);
      }
    }
  }
  return bins;
}

function cross(a: Matrix, b: Matrix): Matrix {
  return a.mmul(b.transpose());
}

function invert(matrix: Matrix): Matrix {
  const decomposition = new LuDecomposition(matrix);
  if (decomposition.isSingular()) refuseCollinear();
  return decomposition.solve(Matrix.eye(matrix.rows));
}

/** The smallest eigenvalue of the signals' coherence matrix. */
function independence(z: Matrix): number {
  const power = cross(z, z);
  const scales = power.diag().map((value) => (value > 0 ? 1 / Math.sqrt(value) : 0));
  const coherence = power.mulRowVector(scales).mulColumnVector(scales);
  return Math.min(...new EigenvalueDecomposition(coherence, { assumeSymmetric: true }).realEigenvalues);
}

/** At one frequency: G = Syz·Suz⁻¹, and the inverse of the variance of each entry's phase. */
function channels(u: Matrix, y: Matrix, z: Matrix): Channel[][] {
  const inverse = invert(cross(u, z));
  const gains = cross(y, z).mmul(inverse);
  const errors = Matrix.sub(y, gains.mmul(u));
  const noise = cross(errors, errors).diag();
  const spread = inverse.transpose().mmul(cross(z, z)).mmul(inverse).diag();
  return Array.from({ length: y.rows / 2 }, (_, i) =>
    Array.from({ length: u.rows / 2 }, (_entry, j) => {
      const gain = { re: gains.get(2 * i, 2 * j), im: gains.get(2 * i + 1, 2 * j) };
      const weight = (gain.re ** 2 + gain.im ** 2) / Math.abs(noise[2 * i] * spread[2 * j]);
      return { gain, weight: Math.min(weight || 0, MAX_WEIGHT) };
    }),
  );
}

/** J(D) = Σ W·cos(arg G − minimum phase + D·ω) / Σ W, for every D. */
function delayScores(channel: Channel[]): Float64Array {
  const half = channel.length;
  const sizes = channel.map(({ gain }) => Math.hypot(gain.re, gain.im));
  const floor = 1e-6 * quantile(sizes, 1) + Number.MIN_VALUE;
  const re = new Float64Array(2 * half).map((_, k) =>
    Math.log(Math.max(sizes[Math.max(1, Math.min(k, 2 * half - k)) - 1], floor)),
  );
  // Folding the cepstrum onto positive time leaves the minimum phase in the imaginary part.
  const phase = new Float64Array(2 * half);
  inverseFft(re, phase);
  for (let i = 1; i < half; i++) re[i] *= 2;
  fft(re.fill(0, half + 1), phase.fill(0));

  const im = new Float64Array(2 * half);
  let total = 0;
  re.fill(0);
  for (let k = 1; k < half; k++) {
    const { gain, weight } = channel[k - 1];
    const excess = Math.atan2(gain.im, gain.re) - phase[k];
    re[k] = weight * Math.cos(excess);
    im[k] = -weight * Math.sin(excess);
    total += weight;
  }
  fft(re, im);
  return re.map((sum) => (total > 0 ? sum / total : 0));
}
