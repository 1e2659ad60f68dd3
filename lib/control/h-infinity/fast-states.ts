import { Matrix } from "ml-matrix";
import { balance } from "../../numerics/balance.ts";
import { hamiltonian } from "../../numerics/riccati.ts";
import { divide, spectrum } from "./scaled-equation.ts";

/** Poles are very fast when they are at least this many times faster than all the others. */
const MIN_GAP = 1000;
/** A pole smaller than this part of the largest may be mere rounding, so no gap below it is believed. */
const MIN_TRUSTED = 1e-7;

/**
 * The states of x' = Ax + Bu that make up the very fast poles of its LQ loop, and ε, the ratio of the time scales.
 * `control` is BR⁻¹B'. There are none if the poles have no wide gap, or if the fast ones are spread over slow states.
 */
export function findFastStates(a: Matrix, control: Matrix, q: Matrix): { fastStates: number[]; epsilon: number } {
  const n = a.rows;
  const h = new Matrix(balance(hamiltonian(a, control, q).to2DArray()).matrix);
  // The Hamiltonian's eigenvalues are the loop's poles and their mirror images.
  const rates = spectrum(h)
    .filter((_, i) => i % 2 === 0)
    .map(({ size }) => size);
  const gaps = rates
    .slice(0, -1)
    .map((rate, i) => ({ count: i + 1, rate, gap: Math.min(rate / rates[i + 1], 1 / Number.EPSILON) }))
    .filter(({ rate, gap }) => gap >= MIN_GAP && rate > MIN_TRUSTED * rates[0])
    .sort((first, second) => second.gap - first.gap);

  for (const { count, rate, gap } of gaps) {
    // m/(λ + m) is near 1 for slow poles and near 0 for fast ones. So the diagonal of m(H + mI)⁻¹ holds each state's
    // share in the slow poles, whatever its unit.
    const m = Matrix.eye(2 * n).mul(rate / Math.min(Math.sqrt(gap), MIN_GAP));
    const shares = divide(Matrix.add(h, m), m).diag();
    const fastStates = rates.map((_, i) => i).filter((i) => Math.abs(shares[i] + shares[n + i]) / 2 < 0.25);
    if (fastStates.length === count) return { fastStates, epsilon: 1 / gap };
  }
  return { fastStates: [], epsilon: 1 };
}
