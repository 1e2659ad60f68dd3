import { LuDecomposition, Matrix } from "ml-matrix";
import { Refusal } from "../refusal.ts";
import { balance } from "./balance.ts";
import { spectralRadius } from "./eigenvalues.ts";
import type { Rows } from "./matrices.ts";
import { largestEntry, symmetricPart, toMatrix, toQuadraticForm } from "./matrices.ts";

const MAX_ROUNDS = 50;

/** Powers of two, in which the states x/units even out [A G; Q A']. The pivots and the stopping tests need that. */
function evenUnits(a: Matrix, g: Matrix, q: Matrix): number[] {
  const n = a.rows;
  const whole = Matrix.zeros(2 * n, 2 * n)
    .setSubMatrix(a, 0, 0)
    .setSubMatrix(g, 0, n)
    .setSubMatrix(q, n, 0);
  const { scales } = balance(whole.setSubMatrix(a.transpose(), n, n).to2DArray());
  return scales.slice(0, n).map((scale, i) => 2 ** Math.round(Math.log2(scale / scales[n + i]) / 2));
}

/** The doubling algorithm (Anderson, 1978): each round doubles the horizon, and A is never inverted. */
function double(start: Matrix, b: Matrix, q: Matrix, r: Matrix): Matrix | undefined {
  const reach = symmetricPart(b.mmul(new LuDecomposition(r).solve(b.transpose())));
  const units = evenUnits(start, reach, q);
  let a = start.clone().divColumnVector(units).mulRowVector(units);
  let g = reach.divColumnVector(units).divRowVector(units);
  let h = q.clone().mulColumnVector(units).mulRowVector(units);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const lu = new LuDecomposition(g.mmul(h).add(Matrix.eye(a.rows)));
    if (lu.isSingular()) break;
    const x = lu.solve(a);
    const turned = a.transpose();
    const change = turned.mmul(h).mmul(x);
    g = symmetricPart(a.mmul(lu.solve(g)).mmul(turned).add(g));
    h = symmetricPart(Matrix.add(h, change));
    a = a.mmul(x);
    if (!(Math.max(largestEntry(a), largestEntry(g), largestEntry(h)) < 1e100)) break;
    // H can settle on a loop that is not stable; a shrinks like a power of the closed loop's matrix.
    if (largestEntry(change) <= 1e-14 * largestEntry(h) && largestEntry(a) < 1e-6)
      return h.divColumnVector(units).divRowVector(units);
  }
  return undefined;
}

/** P, and (R + B'PB)⁻¹B'P, which times A is the gain. */
function solve(a: Matrix, b: Matrix, q: Matrix, r: Matrix, causes: string): { p: Matrix; gain: Matrix } {
  const p = double(a, b, q, r);
  if (p) {
    const reach = b.transpose().mmul(p);
    const lu = new LuDecomposition(reach.mmul(b).add(r));
    const gain = lu.isSingular() ? undefined : lu.solve(reach);
    // Rounding can end the doubling on a mode that no input reaches.
    if (gain && spectralRadius(Matrix.sub(a, b.mmul(gain).mmul(a)).to2DArray()) < 1) return { p, gain };
  }
  throw new Refusal("no-stabilising-solution", `there is no stabilising solution: ${causes}`);
}

/**
 * The stabilising P with P = Q + A'PA - A'PB(R + B'PB)⁻¹B'PA, and the gain K = (R + B'PB)⁻¹B'PA of the regulator
 * u = -Kx, which minimises the sum of x'Qx + u'Ru. A may be singular.
 */
export function solveDiscreteRiccati(A: Rows, B: Rows, Q: Rows, R: Rows): { P: number[][]; K: number[][] } {
  const a = toMatrix("A", A, A.length, A.length);
  const b = toMatrix("B", B, A.length, B[0]?.length ?? 0);
  const q = toQuadraticForm("Q", Q, a.rows, "semidefinite");
  const r = toQuadraticForm("R", R, b.columns, "definite");
  const { p, gain } = solve(a, b, q, r, "a mode that is not stable is out of the inputs' reach, or has no weight in Q");
  return { P: p.to2DArray(), K: gain.mmul(a).to2DArray() };
}

/**
 * The steady-state Kalman filter for x⁺ = Ax + w and y = Cx + v, with the covariances W and V per sample.
 * `M` corrects the present estimate, x ← x + M(y - Cx); `L` = AM is the predictor's gain; `P` is the covariance
 * before the correction.
 */
export function steadyKalmanGain(A: Rows, C: Rows, W: Rows, V: Rows): { P: number[][]; M: number[][]; L: number[][] } {
  const a = toMatrix("A", A, A.length, A.length);
  const c = toMatrix("C", C, C.length, A.length);
  const w = toQuadraticForm("W", W, a.rows, "semidefinite");
  const v = toQuadraticForm("V", V, c.rows, "definite");
  const causes = "a mode that is not stable is unseen by the sensors, or is not excited by W";
  const { p, gain } = solve(a.transpose(), c.transpose(), w, v, causes);
  const m = gain.transpose();
  return { P: p.to2DArray(), M: m.to2DArray(), L: a.mmul(m).to2DArray() };
}
