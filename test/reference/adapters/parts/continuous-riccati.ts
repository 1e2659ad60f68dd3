import { LuDecomposition } from "ml-matrix";
import type { Rows } from "../../../../lib/numerics/matrices.ts";
import { symmetricPart, toMatrix, toQuadraticForm } from "../../../../lib/numerics/matrices.ts";
import { solveRiccati } from "../../../../lib/numerics/riccati.ts";

/** The stabilising P with PA + A'P + Q - PBR⁻¹B'P = 0, and the gain K = R⁻¹B'P of the regulator u = -Kx. */
export function solveContinuousRiccati(A: Rows, B: Rows, Q: Rows, R: Rows): { P: number[][]; K: number[][] } {
  const n = A.length;
  const a = toMatrix("A", A, n, n);
  const b = toMatrix("B", B, n, R.length);
  const q = toQuadraticForm("Q", Q, n, "semidefinite");
  const toGain = new LuDecomposition(toQuadraticForm("R", R, R.length, "definite")).solve(b.transpose());
  const p = solveRiccati(a, symmetricPart(b.mmul(toGain)), q);
  return { P: p.to2DArray(), K: toGain.mmul(p).to2DArray() };
}
