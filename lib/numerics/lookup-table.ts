import { Refusal } from "../refusal.ts";
import { clamp } from "./clamp.ts";

/** `values[i][j]` belongs to `rows[i]` and `columns[j]`. With one axis there are no `columns`, and one value a row. */
export interface Table {
  readonly rows: readonly number[];
  readonly columns?: readonly number[];
  readonly values: readonly (readonly number[])[];
}

export interface Lookup {
  value: number;
  /** The point lies beyond an end of the table, and `value` is that of the end. */
  outside: boolean;
}

export function refuseTable(problem: string): never {
  throw new Refusal("invalid-table", `table ${problem}`, { field: "table" });
}

export function checkAxis(axis: readonly number[], name: string): void {
  if (axis.length < 2) refuseTable(`needs at least 2 ${name}`);
  if (!axis.every(Number.isFinite) || !Number.isFinite(axis[axis.length - 1] - axis[0])) {
    refuseTable(`must have finite numbers for its ${name}`);
  }
  const at = axis.findIndex((value, i) => i > 0 && value <= axis[i - 1]);
  if (at > 0) refuseTable(`has ${axis[at]} after ${axis[at - 1]}, but its ${name} must keep rising`);
}

export function checkTable(table: Table): Table {
  const { rows, columns, values } = table;
  checkAxis(rows, "rows");
  if (columns) checkAxis(columns, "columns");
  const width = columns?.length ?? 1;
  if (values.length !== rows.length || !values.every((row) => row.length === width && row.every(Number.isFinite))) {
    refuseTable(`must have ${rows.length} rows of ${width} finite values`);
  }
  return table;
}

/** Refuses a table in which one value could come from two inputs. */
export function checkInvertible({ rows, values }: Table): void {
  const direction = Math.sign(values[1][0] - values[0][0]);
  for (let i = 1; i < rows.length; i++) {
    const j = values[i].findIndex((value, column) => !((value - values[i - 1][column]) * direction > 0));
    if (j < 0) continue;
    const where = `it gives ${values[i - 1][j]} at ${rows[i - 1]} and ${values[i][j]} at ${rows[i]}`;
    refuseTable(`cannot be read backwards: ${where}, but its values must keep rising or keep falling`);
  }
}

interface Place {
  index: number;
  share: number;
  outside: boolean;
}

/** Where `point` lies among `count` rising numbers. */
function locate(count: number, at: (index: number) => number, point: number): Place {
  let low = 0;
  let high = count - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (at(middle) <= point) low = middle;
    else high = middle;
  }
  const share = (point - at(low)) / (at(high) - at(low));
  // Rounding alone does not put a point outside.
  return { index: low, share: clamp(share, 0, 1), outside: !(share >= -1e-9 && share <= 1 + 1e-9) };
}

/** Exact at both ends, and never beyond them. */
function between(first: number, second: number, share: number): number {
  return clamp((1 - share) * first + share * second, Math.min(first, second), Math.max(first, second));
}

/** The table's values at one place on its second axis, by row. */
function slice({ columns, values }: Table, column: number): { at: (row: number) => number; outside: boolean } {
  if (!columns) return { at: (row) => values[row][0], outside: false };
  const { index, share, outside } = locate(columns.length, (j) => columns[j], column);
  return { at: (row) => between(values[row][index], values[row][index + 1], share), outside };
}

/** Linear or bilinear interpolation in a checked table, holding the values at its edges. */
export function lookUp(table: Table, row: number, column = Number.NaN): Lookup {
  const values = slice(table, column);
  const { index, share, outside } = locate(table.rows.length, (i) => table.rows[i], row);
  return { value: between(values.at(index), values.at(index + 1), share), outside: outside || values.outside };
}

/** The place on the first axis at which a table that passed `checkInvertible` gives `value`. */
export function lookUpInverse(table: Table, value: number, column = Number.NaN): Lookup {
  const { rows } = table;
  const values = slice(table, column);
  const sign = Math.sign(values.at(rows.length - 1) - values.at(0));
  const { index, share, outside } = locate(rows.length, (i) => sign * values.at(i), sign * value);
  return { value: between(rows[index], rows[index + 1], share), outside: outside || values.outside };
}
