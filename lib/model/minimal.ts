import { SingularValueDecomposition } from "ml-matrix";
import { balance } from "../numerics/balance.ts";
import { dot, outsideSpan } from "../numerics/dot.ts";
import { eigenvaluesOf } from "../numerics/eigenvalues.ts";
import type { Rows } from "../numerics/matrices.ts";
import { matrixOf } from "../numerics/matrices.ts";
import { add, type Complex, fromRoots, scale } from "../numerics/polynomial.ts";
import type { Realisation, StateSpace } from "./state-space.ts";
import type { TransferFunction } from "./transfer-function.ts";

// Shares of a matrix's norm below which a new direction, or a singular value, is taken for rounding error.
const NO_DIRECTION = 1e-11;
const SINGULAR = 1e-14;

type Vector = readonly number[];
type Dynamics = Pick<StateSpace, "a" | "b" | "c">;

/** Drops the states that no input moves or no output shows (Kalman, 1963). A system with none is returned as it is. */
export function minimal(system: StateSpace): StateSpace {
  if (system.a.length === 0) return system;
  const { matrix: a, scales } = balance(system.a);
  const b = system.b.map((row, i) => row.map((value) => value / scales[i]));
  const c = system.c.map((row) => row.map((value, j) => value * scales[j]));
  const reduced = reduce({ a, b, c });
  return reduced.a.length < a.length ? { ...system, ...reduced } : system;
}

/** The poles of x′ = a·x. Those at 0 are exact. */
export function polesOf(a: Rows): Complex[] {
  const { matrix } = balance(a);
  return eigenvalues(matrix, norm(matrix.flat()));
}

/** The transfer function from its poles, zeros and gain, without the modes that this input and output do not share. */
export function transferOf(system: Realisation, delay: number): TransferFunction {
  const n = system.a.length;
  const lag = firstResponse(system);
  if (lag === undefined) return { num: [system.d], den: [1], delay: system.d === 0 ? 0 : delay };
  const { matrix } = balance([...system.a.map((row, i) => [...row, system.b[i]]), [...system.c, 0]]);
  const states = matrix.slice(0, n);
  const whole = {
    a: states.map((row) => row.slice(0, n)),
    b: states.map((row) => [row[n]]),
    c: [matrix[n].slice(0, n)],
  };
  const size = norm(whole.a.flat());
  // In these coordinates the output is the first state, and each state's derivative brings in one more.
  const { a, b } = reduce(whole);
  const last = Math.min(lag.order, a.length) - 1;
  const zeroDynamics = a
    .slice(last + 1)
    .map((row, i) =>
      row.slice(last + 1).map((value, j) => value - (b[last + 1 + i][0] * a[last][last + 1 + j]) / b[last][0]),
    );
  const den = fromRoots(eigenvalues(a, size));
  const lagging = scale(fromRoots(eigenvalues(zeroDynamics, size)), lag.gain);
  const direct = scale(den, system.d);
  const num = add(lagging, direct);
  // Where the two parts cancel, as at s = 0 in a washout, nothing but rounding error is left.
  const noise = (i: number): number => NO_DIRECTION * Math.abs(direct[i] ?? 0);
  return { num: num.map((value, i) => (Math.abs(value) < noise(i) ? 0 : value)), den, delay };
}

/** The first of c·b, c·a·b, … that is not 0: its place is the relative degree, and its value the gain. */
function firstResponse({ a, b, c }: Realisation): { order: number; gain: number } | undefined {
  const sizes = a.map((row) => row.map(Math.abs));
  let [moved, bound] = [b, b.map(Math.abs)];
  for (let order = 1; order <= a.length; order++) {
    const gain = dot(c, moved);
    if (Math.abs(gain) > 100 * SINGULAR * dot(c.map(Math.abs), bound)) return { order, gain };
    [moved, bound] = [apply(a, moved), apply(sizes, bound)];
  }
  return undefined;
}

function reduce(system: Dynamics): Dynamics {
  const size = norm(system.a.flat());
  const reachable = project(system, krylovBasis(system.a, transpose(system.b), size));
  const shown = reachable.c.filter((row, i) => norm(row) > SINGULAR * norm(system.c[i]));
  return project(reachable, krylovBasis(transpose(reachable.a), shown, size));
}

/** Orthonormal vectors that span the seeds and all that `a` makes of them (Arnoldi, 1951). */
function krylovBasis(a: Rows, seeds: Rows, size: number): Vector[] {
  const basis: Vector[] = [];
  const extend = (candidate: Vector, reference: number): void => {
    const rest = outsideSpan(candidate, basis);
    const length = norm(rest);
    if (length > NO_DIRECTION * reference && basis.length < a.length) basis.push(rest.map((value) => value / length));
  };
  for (const seed of seeds) extend(seed, norm(seed));
  for (let i = 0; i < basis.length; i++) extend(apply(a, basis[i]), size);
  return basis;
}

function project({ a, b, c }: Dynamics, basis: Rows): Dynamics {
  const images = basis.map((vector) => apply(a, vector));
  const columns = transpose(b);
  return {
    a: basis.map((vector) => apply(images, vector)),
    b: basis.map((vector) => apply(columns, vector)),
    c: c.map((row) => apply(basis, row)),
  };
}

/** Those at 0 are taken out first, by rank: rounding would scatter a repeated one far to either side of the axis. */
function eigenvalues(a: Rows, size: number): Complex[] {
  if (a.length === 0) return [];
  const { diagonal, rightSingularVectors } = new SingularValueDecomposition(matrixOf(a));
  const rank = diagonal.filter((value) => value > SINGULAR * size).length;
  if (rank < a.length) {
    const rest = project({ a, b: [], c: [] }, rightSingularVectors.transpose().to2DArray().slice(0, rank)).a;
    return [...diagonal.slice(rank).map(() => ({ re: 0, im: 0 })), ...eigenvalues(rest, size)];
  }
  return eigenvaluesOf(a);
}

function apply(matrix: Rows, vector: Vector): number[] {
  return matrix.map((row) => dot(row, vector));
}

function norm(vector: Vector): number {
  return Math.sqrt(dot(vector, vector));
}

function transpose(matrix: Rows): Rows {
  return (matrix[0] ?? []).map((_, j) => matrix.map((row) => row[j]));
}
