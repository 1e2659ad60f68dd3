import { Matrix } from "ml-matrix";
import { dot } from "../../numerics/dot.ts";
import type { LinearSolver, Row } from "../../numerics/linear-programme.ts";
import { Refusal } from "../../refusal.ts";

/** normal · x ≤ bound */
export interface HalfSpace {
  normal: number[];
  bound: number;
}

const MAX_ROUNDS = 500;
/** A row that can exceed its bound by no more than this share is implied. */
const IMPLIED = 1e-9;

/**
 * The states from which x⁺ = loop · x keeps `limits` for ever (Gilbert and Tan, 1991). The loop must be stable, and
 * every bound above 0.
 */
export function terminalSet(loop: Matrix, limits: readonly HalfSpace[], solve: LinearSolver): HalfSpace[] {
  // The linear programme's tolerances are absolute, so each row gets the bound 1 and each state a unit to suit.
  let pending = limits.map(({ normal, bound }) => normal.map((entry) => entry / bound));
  const advance = (row: number[]): number[] => Matrix.rowVector(row).mmul(loop).getRow(0);
  const units = stateUnits(pending, advance, loop.rows);
  const columns = units.map((_, index) => index);
  const toRow = (normal: number[], max: number): Row => {
    return { columns, values: normal.map((entry, index) => entry * units[index]), min: -Infinity, max };
  };
  const kept = [...pending];
  const rows = kept.map((normal) => toRow(normal, 1));
  const isImplied = (normal: number[]): boolean => {
    // The row itself, loosened, keeps the programme bounded.
    const cap = toRow(normal, 2);
    const costs = cap.values.map((value) => ({ cost: -value, min: -Infinity, max: Infinity }));
    return dot(cap.values, [...solve(costs, [...rows, cap])]) <= 1 + IMPLIED;
  };
  for (let round = 0; round < MAX_ROUNDS; round++) {
    // Once a limit is implied at one sample, it is implied at all later ones.
    pending = pending.map(advance).filter((normal) => !isImplied(normal));
    if (pending.length === 0) return kept.map((normal) => ({ normal, bound: 1 }));
    kept.push(...pending);
    rows.push(...pending.map((normal) => toRow(normal, 1)));
  }
  const message = `the terminal set is still changing after ${MAX_ROUNDS} samples: sample more slowly, or use terminal "cost"`;
  throw new Refusal("no-terminal-set", message, { field: "terminal" });
}

/** For each state, the size at which it alone reaches some limit within `size` samples. */
function stateUnits(limits: number[][], advance: (row: number[]) => number[], size: number): number[] {
  const largest = Array.from({ length: size }, () => 0);
  for (let sample = 0, rows = limits; sample < size; sample++, rows = rows.map(advance)) {
    for (const row of rows) for (let i = 0; i < size; i++) largest[i] = Math.max(largest[i], Math.abs(row[i]));
  }
  return largest.map((entry) => (entry > 0 ? 1 / entry : 1));
}
