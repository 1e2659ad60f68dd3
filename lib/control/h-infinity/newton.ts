// Mukaidani, Xu and Mizukami (2001): Newton's method on the scaled equation, from its solution for ε = 0.
// Nothing here divides by ε, so no digits are lost as it shrinks.

import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { symmetricPart } from "../../numerics/matrices.ts";
import { solveLyapunov, solveRiccati } from "../../numerics/riccati.ts";
import { Refusal } from "../../refusal.ts";
import { blocks, divide, joinBlocks, residual, type ScaledEquation, type TimeScales } from "./scaled-equation.ts";

const MAX_STEPS = 30;
const MAX_SWEEPS = 40;
/** One linear system for a step costs n⁶, and sweeps over the blocks n³; but sweeps diverge unless ε is small. */
const MAX_STATES_AT_ONCE = 12;

const norm = (matrix: Matrix): number => matrix.norm("frobenius");
const negated = (matrix: Matrix): Matrix => Matrix.mul(matrix, -1);
const plusTranspose = (matrix: Matrix): Matrix => Matrix.add(matrix, matrix.transpose());

function inShape(p11: Matrix, p21: Matrix, p22: Matrix, epsilon: number): Matrix {
  return joinBlocks(p11, p21.transpose().mul(epsilon), p21, p22);
}

function semidefiniteSolution(a: Matrix, s: Matrix, q: Matrix): Matrix {
  const p = solveRiccati(a, symmetricPart(s), symmetricPart(q));
  const least = Math.min(...new EigenvalueDecomposition(p, { assumeSymmetric: true }).realEigenvalues);
  if (least < -1e-9 * norm(p)) throw new Refusal("gamma-too-small", "the solution for ε = 0 is indefinite");
  return p;
}

/** The solution for ε = 0, from one equation for the fast states and one for the slow. A₂₂ may be singular. */
export function startingPoint({ a, s, q, slowStates, epsilon }: ScaledEquation): Matrix {
  const [as, ss, qs] = [a, s, q].map((matrix) => blocks(matrix, slowStates));
  // Tᵢⱼ = [Aᵢⱼ -Sᵢⱼ; -Qᵢⱼ -Aⱼᵢ']
  const [t11, t12, t21, t22] = [0, 2, 1, 3].map((ji, ij) =>
    joinBlocks(as[ij], negated(ss[ij]), negated(qs[ij]), negated(as[ji].transpose())),
  );
  const [[, a12, a21, a22], [, s12, , s22], [, , q21, q22]] = [as, ss, qs];
  const p22 = semidefiniteSolution(a22, s22, q22);
  const [a0, minusS0, minusQ0] = blocks(Matrix.sub(t11, t12.mmul(divide(t22, t21))), slowStates);
  const p11 = semidefiniteSolution(a0, negated(minusS0), negated(minusQ0));
  const coupling = Matrix.sub(a12, s12.mmul(p22)).transpose().mmul(p11).add(p22.mmul(a21)).add(q21);
  const p21 = negated(divide(Matrix.sub(a22, s22.mmul(p22)).transpose(), coupling));
  return inShape(p11, p21, p22, epsilon);
}

/** The X of P's shape with Λ'X + X'Λ + V = 0, as one linear system in its lower triangle. */
function solveAtOnce(closed: Matrix, v: Matrix, { slowStates, epsilon }: TimeScales): Matrix {
  const n = closed.rows;
  const place = (i: number, j: number): number => (i < j ? place(j, i) : (i * (i + 1)) / 2 + j);
  const factor = (i: number, j: number): number => (i < slowStates && j >= slowStates ? epsilon : 1);
  const unknowns = place(n, 0);
  const system = Matrix.zeros(unknowns, unknowns).to2DArray();
  const known = Matrix.zeros(unknowns, 1);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const row = system[place(i, j)];
      known.set(place(i, j), 0, -v.get(i, j));
      for (let k = 0; k < n; k++) {
        row[place(k, j)] += closed.get(k, i) * factor(k, j);
        row[place(k, i)] += closed.get(k, j) * factor(k, i);
      }
    }
  }
  const x = divide(new Matrix(system), known);
  return new Matrix(closed.to2DArray().map((row, i) => row.map((_, j) => factor(i, j) * x.get(place(i, j), 0))));
}

/** The same X by sweeps over its blocks, each of which gains a factor of about ε. */
function solveByBlocks(closed: Matrix, v: Matrix, { slowStates, epsilon }: TimeScales): Matrix {
  const [l11, l12, l21, l22] = blocks(closed, slowStates);
  const [v11, v12, v21, v22] = blocks(v, slowStates);
  const e = divide(l22, l21);
  const l0 = Matrix.sub(l11, l12.mmul(e));
  const slowPart = e.transpose().mmul(v22).mmul(e).add(v11);
  let x21 = Matrix.zeros(l21.rows, l21.columns);
  let previous = Number.POSITIVE_INFINITY;
  for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
    const x22 = solveLyapunov(l22, plusTranspose(x21.mmul(l12)).mul(epsilon).add(v22));
    const y = e.transpose().mmul(x21).mmul(l0).mul(epsilon).add(v12.mmul(e));
    const x11 = solveLyapunov(l0, Matrix.sub(slowPart, plusTranspose(y)));
    const known = l12.transpose().mmul(x11).add(x22.mmul(l21)).add(x21.mmul(l11).mul(epsilon)).add(v21);
    const next = negated(divide(l22.transpose(), known));
    const change = norm(Matrix.sub(next, x21));
    x21 = next;
    // X is only a correction to P: the next Newton step takes out what is left.
    if (change <= 1e-6 * norm(x21)) return inShape(x11, x21, x22, epsilon);
    if (!(change < previous)) break;
    previous = change;
  }
  throw new Refusal("no-stabilising-solution", "the time scales are too close for sweeps over the blocks");
}

/** Newton steps from `start`, with ‖F‖ before the first and after each. Convergence is local: check the result. */
export function refine(equation: ScaledEquation, start: Matrix): { p: Matrix; residuals: number[] } {
  const { a, s, q } = equation;
  const solveStep = a.rows <= MAX_STATES_AT_ONCE ? solveAtOnce : solveByBlocks;
  const residuals: number[] = [];
  let p = start;
  for (let step = 0; step <= MAX_STEPS; step++) {
    const f = residual(equation, p);
    residuals.push(norm(f));
    if (!Number.isFinite(norm(f))) break;
    const isSmall = norm(f) <= 1e-14 * (2 * norm(a) * norm(p) + norm(s) * norm(p) ** 2 + norm(q));
    // The start can pass this test while it lacks every entry of order ε, such as the gain on a fast actuator.
    if (isSmall && (step > 0 || norm(f) === 0)) return { p, residuals };
    p = Matrix.add(p, solveStep(Matrix.sub(a, s.mmul(p)), f, equation));
  }
  throw new Refusal("no-stabilising-solution", `Newton's method did not converge in ${MAX_STEPS} steps`);
}
