import { determinant, EigenvalueDecomposition, Matrix, SingularValueDecomposition, solve } from "ml-matrix";
import { convolutionProfiles, spectrumAngles } from "../../../../lib/feedforward/preview/impulse-response.ts";
import { type Complex, magnitude, minus, plus, real, rotation, times } from "../../../../lib/numerics/complex.ts";
import type { ComplexRows } from "../../../../lib/numerics/complex-matrices.ts";
import { solveComplex } from "../../../../lib/numerics/complex-matrices.ts";
import { dot } from "../../../../lib/numerics/dot.ts";
import { roots } from "../../../../lib/numerics/polynomial.ts";
import { Refusal, refuseValue } from "../../../../lib/refusal.ts";

/** x(k+1) = a·x + b·u and y = c·x. */
export interface DiscretePlant {
  a: number[][];
  b: number[][];
  c: number[][];
}

export interface ConvolutionProfile {
  relativeDegree: number;
  zeros: Complex[];
  /** H(ℓ) for ℓ from −preview to memory − 1. Then u(k) = Σ H(ℓ)·r(k − ℓ) gives y(k) = r(k − relativeDegree). */
  taps: number[][][];
  /** The largest error that cutting the filter short leaves, for a unit step on any reference. */
  stepError: number;
}

const NEGLIGIBLE = 1e-10;
const ON_CIRCLE = 1e-6;
const MAX_SAMPLES = 2 ** 16;
const SETTLING_SAMPLES = 200;

const powerOfTwo = (least: number): number => 2 ** Math.ceil(Math.log2(least));

/** The library's profiles for a discrete plant, with a plain delay in place of the smoother. The rest describes the plant. */
export function convolutionProfile(plant: DiscretePlant, preview: number, memory: number): ConvolutionProfile {
  const { a, b, c } = plant;
  if (b[0].length !== c.length) throw new Refusal("not-square", "The plant must have as many inputs as outputs");
  const poles = new EigenvalueDecomposition(new Matrix(a));
  if (poles.realEigenvalues.some((re, i) => Math.hypot(re, poles.imaginaryEigenvalues[i]) >= 1)) {
    throw new Refusal("unstable-model", "The plant must be stable");
  }
  const relativeDegree = relativeDegreeOf(plant);
  if (!Number.isInteger(preview) || preview < 0) refuseValue("preview", preview, "be a whole number of 0 or more");
  if (!Number.isInteger(memory) || memory <= relativeDegree) {
    refuseValue("memory", memory, `be a whole number above the relative degree (${relativeDegree})`);
  }
  const zeros = zerosOf(plant);
  const decay = Math.min(1, ...zeros.map((zero) => Math.abs(Math.log(magnitude(zero)))));
  if (decay < ON_CIRCLE) throw new Refusal("zero-on-unit-circle", "The plant has a zero on the unit circle");
  const size = powerOfTwo(2 * (preview + memory + relativeDegree + 30 / decay));
  if (size > MAX_SAMPLES) throw new Refusal("filter-too-long", `The filter needs over ${MAX_SAMPLES} samples`);
  const angles = spectrumAngles(size);
  const responses = convolutionProfiles(
    angles.map((angle) => responseAt(plant, angle)),
    angles.map((angle) => rotation(-angle * relativeDegree)),
    size,
  );
  const taps = Array.from({ length: preview + memory }, (_, k) =>
    responses.map((row) => row.map((response) => response[size / 2 - preview + k])),
  );
  return { relativeDegree, zeros, taps, stepError: stepErrorOf(plant, taps, preview + relativeDegree) };
}

/** c·(zI − a)⁻¹·b at z = e^(j·angle). */
function responseAt({ a, b, c }: DiscretePlant, angle: number): ComplexRows {
  const shifted = a.map((row, i) => row.map((value, j) => minus(i === j ? rotation(angle) : real(0), real(value))));
  const x = solveComplex(
    shifted,
    b.map((row) => row.map(real)),
  );
  return c.map((row) =>
    b[0].map((_, j) => row.reduce((sum, weight, i) => plus(sum, times(real(weight), x[i][j])), real(0))),
  );
}

/** The first step at which the Toeplitz matrix of Markov parameters gains full rank. */
function relativeDegreeOf({ a, b, c }: DiscretePlant): number {
  const count = c.length;
  const markov: Matrix[] = [];
  let reached = new Matrix(b);
  let rank = 0;
  for (let steps = 1; steps <= a.length; steps++) {
    markov.push(new Matrix(c).mmul(reached));
    reached = new Matrix(a).mmul(reached);
    const toeplitz = Matrix.zeros(steps * count, steps * count);
    for (let i = 0; i < steps; i++) {
      for (let j = 0; j <= i; j++) toeplitz.setSubMatrix(markov[i - j], i * count, j * count);
    }
    const { diagonal } = new SingularValueDecomposition(toeplitz);
    const next = diagonal.filter((value) => value > NEGLIGIBLE * diagonal[0]).length;
    if (next - rank === count) return steps;
    rank = next;
  }
  throw new Refusal("not-invertible", "The plant's outputs cannot be moved independently");
}

/** The roots of det [zI − a, −b; c, 0], a polynomial that is found from its values at Chebyshev points. */
function zerosOf({ a, b, c }: DiscretePlant): Complex[] {
  const points = Array.from({ length: a.length + 1 }, (_, k) => Math.cos((Math.PI * k) / a.length));
  const values = points.map((z) =>
    determinant([
      ...a.map((row, i) => [...row, ...b[i]].map((value, j) => (i === j ? z : 0) - value)),
      ...c.map((row) => [...row, ...c.map(() => 0)]),
    ]),
  );
  const powers = points.map((z) => points.map((_, k) => z ** (a.length - k)));
  const coefficients = solve(powers, Matrix.columnVector(values)).to1DArray();
  const least = NEGLIGIBLE * Math.max(...coefficients.map(Math.abs));
  const polynomial = coefficients.map((value) => (Math.abs(value) < least ? 0 : value));
  return roots(polynomial.slice(polynomial.findIndex(Boolean))).sort((p, q) => p.re - q.re || p.im - q.im);
}

function stepErrorOf({ a, b, c }: DiscretePlant, taps: number[][][], arrival: number): number {
  let worst = 0;
  for (let stepped = 0; stepped < c.length; stepped++) {
    let x = a.map(() => 0);
    let u = c.map(() => 0);
    for (let k = 0; k < taps.length + SETTLING_SAMPLES; k++) {
      const errors = c.map((row, i) => Math.abs(dot(row, x) - Number(i === stepped && k >= arrival)));
      worst = Math.max(worst, ...errors);
      u = u.map((value, i) => value + (taps[k]?.[i][stepped] ?? 0));
      x = a.map((row, i) => dot(row, x) + dot(b[i], u));
    }
  }
  return worst;
}
