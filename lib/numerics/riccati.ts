import { LuDecomposition, Matrix, QrDecomposition } from "ml-matrix";
import { Refusal, unlessRefused } from "../refusal.ts";
import { balance } from "./balance.ts";
import { largestRealPart } from "./eigenvalues.ts";
import { symmetricPart } from "./matrices.ts";

const MAX_SIGN_STEPS = 100;
const REFINEMENTS = 2;
const MAX_REFINEMENTS = 9;

function noSolution(): never {
  const causes = "an unstable mode cannot be moved by the inputs, or one on the edge of stability has no weight";
  throw new Refusal("no-stabilising-solution", `there is no stabilising solution: ${causes}`);
}

/** The matrix sign function by Newton's iteration, scaled by the determinant. */
function matrixSign(matrix: Matrix): Matrix {
  const { matrix: balanced, scales } = balance(matrix.to2DArray());
  const size = matrix.rows;
  let sign = new Matrix(balanced);
  let previous = Number.POSITIVE_INFINITY;
  for (let step = 0; step < MAX_SIGN_STEPS; step++) {
    const lu = new LuDecomposition(sign);
    if (lu.isSingular()) break;
    const logSize = lu.upperTriangularMatrix.diag().reduce((sum, pivot) => sum + Math.log(Math.abs(pivot)), 0);
    const scale = Math.exp(logSize / size);
    const next = Matrix.div(sign, 2 * scale).add(lu.solve(Matrix.eye(size)).mul(scale / 2));
    const change = Matrix.sub(next, sign).norm("frobenius") / next.norm("frobenius");
    sign = next;
    if (change < 1e-13 || (change < 1e-6 && change >= previous))
      return sign.mulColumnVector(scales).divRowVector(scales);
    previous = change;
  }
  return noSolution();
}

/** The X with A'X + XA + Q = 0, for a stable A: the sign of [A 0; -Q -A'] is [-I 0; -2X I]. */
export function solveLyapunov(a: Matrix, q: Matrix): Matrix {
  if (!(largestRealPart(a) < 0)) throw new Refusal("unstable", "a Lyapunov equation needs a stable matrix");
  const n = a.rows;
  const sign = matrixSign(hamiltonian(a, Matrix.zeros(n, n), q));
  return symmetricPart(sign.subMatrix(n, 2 * n - 1, 0, n - 1)).div(-2);
}

/** [A -S; -Q -A'] */
export function hamiltonian(a: Matrix, s: Matrix, q: Matrix): Matrix {
  const n = a.rows;
  return Matrix.zeros(2 * n, 2 * n)
    .setSubMatrix(a, 0, 0)
    .setSubMatrix(Matrix.mul(s, -1), 0, n)
    .setSubMatrix(Matrix.mul(q, -1), n, 0)
    .setSubMatrix(a.transpose().mul(-1), n, n);
}

function stabilises(a: Matrix, s: Matrix, p: Matrix): boolean {
  const closed = Matrix.sub(a, s.mmul(p));
  return closed.to1DArray().every(Number.isFinite) && largestRealPart(closed) < 0;
}

/** What rounding alone can leave in PA + A'P - PSP. It is far more than their size suggests when their sums cancel. */
function roundingIn(a: Matrix, s: Matrix, p: Matrix): number {
  const [absA, absS, absP] = [a, s, p].map((matrix) => Matrix.abs(matrix));
  // The second allowance is wider because a nearly unbounded P comes from inverting a nearly singular matrix.
  return 4 * Number.EPSILON * absP.mmul(absA).norm("frobenius") + 1e-13 * absP.mmul(absS).mmul(absP).norm("frobenius");
}

/**
 * The P with PA + A'P + Q - PSP = 0 that makes A - SP stable. S and Q are symmetric and may be indefinite.
 * The Hamiltonian's sign gives P, and Newton steps (Kleinman, 1968) take out its rounding.
 */
export function solveRiccati(a: Matrix, s: Matrix, q: Matrix): Matrix {
  const n = a.rows;
  // No relative test of the residual can be met by an iteration whose limit is zero.
  if (q.norm("frobenius") === 0 && largestRealPart(a) < 0) return Matrix.zeros(n, n);

  // The columns of [I; P] span the stable subspace, which sign + I takes to zero.
  const kernel = matrixSign(hamiltonian(a, s, q)).add(Matrix.eye(2 * n));
  const qr = new QrDecomposition(kernel.subMatrix(0, 2 * n - 1, n, 2 * n - 1));
  if (!qr.isFullRank()) noSolution();
  let p = symmetricPart(qr.solve(kernel.subMatrix(0, 2 * n - 1, 0, n - 1))).mul(-1);
  if (!stabilises(a, s, p)) noSolution();
  // Where P is nearly unbounded a Newton step can do harm, so the best P so far is kept.
  let best: { p: Matrix; error: number } | undefined;
  for (let step = 0; step <= MAX_REFINEMENTS; step++) {
    const terms = [symmetricPart(p.mmul(a)).mul(2), q, symmetricPart(p.mmul(s).mmul(p)).mul(-1)];
    const residual = terms.reduce((sum, term) => Matrix.add(sum, term));
    const size = terms.reduce((sum, term) => sum + term.norm("frobenius"), 0);
    const error = residual.norm("frobenius");
    if (error <= 1e-14 * size) return p;
    const isAccurate = error <= 1e-8 * size || error <= Math.min(roundingIn(a, s, p), 1e-3 * size);
    if (isAccurate && error < (best?.error ?? Number.POSITIVE_INFINITY)) best = { p, error };
    if (best && step >= REFINEMENTS) break;
    const closed = Matrix.sub(a, s.mmul(p));
    const correction = unlessRefused(() => solveLyapunov(closed, residual));
    if (!correction) break;
    p = Matrix.add(p, correction);
    if (!stabilises(a, s, p)) break;
  }
  if (best) return best.p;
  throw new Refusal("ill-conditioned", "the Riccati equation cannot be solved accurately; rescale the model");
}
