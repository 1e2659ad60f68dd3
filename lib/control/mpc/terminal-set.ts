import { dot } from "../../numerics/dot.ts";
import type { LinearSolver, Row } from "../../numerics/linear-programme.ts";
import type { Rows } from "../../numerics/matrices.ts";
import { Refusal } from "../../refusal.ts";

/** normal · x ≤ bound */
export interface HalfSpace {
  normal: readonly number[];
  bound: number;
  /** For a bound that moves while the loop runs: the least that it may be. `bound` is then the most. */
  least?: number;
}

export const MAX_TERMINAL_SAMPLES = 500;
/** A row that can exceed its bound by no more than this share is implied. */
const IMPLIED = 1e-9;
/** An implied row does no harm, so only samples this many times later than the last are tested. */
const TEST_SPACING = 1.2;

/** Gives what a row on the state becomes when it is to hold one sample later. */
function oneSampleOn(loop: Rows): (normal: readonly number[]) => number[] {
  const columns = loop.map((_, j) => loop.map((row) => row[j]));
  return (normal) => columns.map((column) => dot(normal, column));
}

/**
 * For how many samples x⁺ = loop · x must keep each limit, so that it keeps them all for ever (Gilbert and Tan, 1991).
 * The counts serve for any bounds from `least` to `bound`, which must be above 0. The loop must be stable. `field` is the
 * setting that a refusal blames.
 */
export function samplesToWatch(loop: Rows, limits: readonly HalfSpace[], solve: LinearSolver, field: string): number[] {
  const advance = oneSampleOn(loop);
  // The linear programme's tolerances are absolute, so each row gets the bound 1 and each state a unit to suit.
  const normals = limits.map(({ normal, bound }) => normal.map((entry) => entry / bound));
  const units = stateUnits(normals, advance, loop.length);
  const columns = [...units.keys()];
  const toRow = (normal: number[], max: number): Row => {
    return { columns, values: normal.map((entry, index) => entry * units[index]), min: -Infinity, max };
  };
  const rows = normals.map((normal) => toRow(normal, 1));
  const isImplied = (limit: number): boolean => {
    const { bound, least = bound } = limits[limit];
    // The row itself, loosened, keeps the programme bounded.
    const cap = toRow(normals[limit], (2 * least) / bound);
    const costs = cap.values.map((value) => ({ cost: -value / cap.max, min: -Infinity, max: Infinity }));
    try {
      return dot(cap.values, [...solve(costs, [...rows, cap])]) <= (least / bound) * (1 + IMPLIED);
    } catch (error) {
      // A row that cannot be judged is kept.
      if (error instanceof Refusal) return false;
      throw error;
    }
  };
  const counts = limits.map(() => 1);
  let pending = [...limits.keys()];
  for (let sample = 1, tested = 0; pending.length > 0; sample++) {
    if (sample > MAX_TERMINAL_SAMPLES) {
      const message = `the loop takes over ${MAX_TERMINAL_SAMPLES} periods to settle, too long for a terminal set; use a longer period or let moves cost less`;
      throw new Refusal("no-terminal-set", message, { field });
    }
    for (const limit of pending) normals[limit] = advance(normals[limit]);
    if (sample >= Math.min(TEST_SPACING * tested, MAX_TERMINAL_SAMPLES)) {
      // Once a limit is implied at one sample, it is implied at all later ones.
      pending = pending.filter((limit) => !isImplied(limit));
      tested = sample;
    }
    for (const limit of pending) counts[limit]++;
    rows.push(...pending.map((limit) => toRow(normals[limit], 1)));
  }
  return counts;
}

/** The terminal set: each limit's normal at each of its `counts` samples. A row has the bound of its limit. */
export function terminalRows(
  loop: Rows,
  normals: Rows,
  counts: readonly number[],
): { normal: readonly number[]; limit: number }[] {
  const advance = oneSampleOn(loop);
  return normals.flatMap((first, limit) => {
    const rows = [{ normal: first, limit }];
    while (rows.length < counts[limit]) rows.push({ normal: advance(rows[rows.length - 1].normal), limit });
    return rows;
  });
}

/** For each state, the size at which it alone reaches some limit within `size` samples. */
function stateUnits(limits: number[][], advance: (row: number[]) => number[], size: number): number[] {
  const largest = Array.from({ length: size }, () => 0);
  for (let sample = 0, rows = limits; sample < size; sample++, rows = rows.map(advance)) {
    for (const row of rows) for (let i = 0; i < size; i++) largest[i] = Math.max(largest[i], Math.abs(row[i]));
  }
  return largest.map((entry) => (entry > 0 ? 1 / entry : 1));
}
