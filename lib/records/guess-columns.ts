import { findLoopColumns, type LoopColumns } from "./loop-columns.ts";
import type { PackedColumn } from "./record.ts";

const MAX_LEVELS = 1000;
const MANY_LEVELS = 50;
/** A step crosses at least this share of its column's range from one row to the next. */
const MIN_STEP = 0.15;

function countLevels(values: Float64Array): number {
  const levels = new Set<number>();
  for (let row = 0; row < values.length && levels.size < MAX_LEVELS; row++) {
    if (!Number.isNaN(values[row])) levels.add(values[row]);
  }
  return levels.size;
}

/** The range over the distance travelled: near 1 for a clean response, and near 0 for noise. */
function clarity(values: Float64Array): number {
  const good = values.filter(Number.isFinite);
  const travel = good.reduce((sum, value, row) => sum + Math.abs(value - good[Math.max(0, row - 1)]), 0);
  return travel > 0 ? (good.reduce((a, b) => Math.max(a, b)) - good.reduce((a, b) => Math.min(a, b))) / travel : 0;
}

function hasStep(values: Float64Array): boolean {
  const good = values.filter(Number.isFinite);
  const jump = good.reduce((most, value, row) => Math.max(most, Math.abs(value - good[Math.max(0, row - 1)])), 0);
  return jump > 0 && jump >= MIN_STEP * (good.reduce((a, b) => Math.max(a, b)) - good.reduce((a, b) => Math.min(a, b)));
}

function isCounter(values: Float64Array): boolean {
  return values.every((value, row) => row === 0 || Math.abs(value - values[row - 1]) === 1) && countLevels(values) > 2;
}

/**
 * A step test's columns, for a person to confirm. Where the names say nothing, `op` is the column that steps with the
 * fewest different values, and `pv` the other one that moves most clearly. A column that only drifts is never taken for
 * `op`, since a second sensor would explain the first very well.
 */
export function guessColumns(
  columns: readonly PackedColumn[],
  chosen: LoopColumns,
): LoopColumns & { isGuess: boolean } {
  const named = findLoopColumns(
    columns.map(({ name }) => name),
    chosen,
  );
  if (named.op && named.pv) return { ...named, isGuess: false };
  const free = columns
    .filter(({ name, values }) => ![named.op, named.pv, named.sp].includes(name) && !isCounter(values))
    .map(({ name, values }) => ({
      name,
      levels: countLevels(values),
      clarity: clarity(values),
      steps: hasStep(values),
    }));
  const moving = free.filter(({ levels }) => levels > 1);
  // A file that begins just after the step has an op that never moves.
  const stepping = moving.length >= (named.pv ? 1 : 2) ? moving.filter(({ steps }) => steps) : [];
  const candidates = stepping.length > 0 ? stepping : free.filter(({ levels, steps }) => levels === 1 || steps);
  const op = named.op ?? candidates.toSorted((a, b) => a.levels - b.levels).at(0)?.name;
  // A switch or a setpoint is clear too, but has few values.
  const rank = (column: (typeof free)[number]): number => column.clarity * Math.min(column.levels, MANY_LEVELS);
  const pv = named.pv ?? free.toSorted((a, b) => rank(b) - rank(a)).find(({ name }) => name !== op)?.name;
  return { ...named, op, pv, isGuess: true };
}
