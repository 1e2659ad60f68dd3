import { MAX_CHANNELS } from "../../../lib/model/channels.ts";
import { Refusal, refuseValue } from "../../../lib/refusal.ts";
import { isPlain, type Plain } from "../plain.ts";
import { type Field, type Fields, isBlank, type Presentation, takesBlank, type ValuesOf } from "./fields.ts";

/** One setting of one channel. */
export interface Cell {
  table: string;
  row: number;
  column: string;
  field: Field;
}

/** What ends the names of a channel's signals and settings: nothing if it is the only one. */
export function channelSuffix(row: number, count: number): string {
  return count > 1 ? String(row + 1) : "";
}

/** Runs `check` so that what it refuses is shown beside `table`. */
export function blamingTable<T>(table: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof Refusal ? new Refusal(error.code, error.message, { field: table }) : error;
  }
}

/**
 * A table whose rows are a model's channels, in order, so a blank row keeps its place. A blank cell takes its column's
 * default. A commandable cell is commanded by its column's name and its channel's number.
 */
export function channelTableField<Columns extends Fields>(
  spec: Presentation & { columns: Columns },
): Field<ValuesOf<Columns>[]> {
  const parseRow = (row: Plain, suffix: string): ValuesOf<Columns> => {
    const cells = Object.entries(spec.columns).map(([key, column]) => {
      const isMissing = row[key] === undefined || (isBlank(row[key]) && !takesBlank(column));
      return [key, column.parse(isMissing ? column.default : row[key], key + suffix)];
    });
    return Object.fromEntries(cells) as ValuesOf<Columns>;
  };
  return {
    ...spec,
    default: [],
    control: { kind: "table", columns: spec.columns, isPerChannel: true },
    parse(raw, name) {
      if (!Array.isArray(raw) || raw.length > MAX_CHANNELS || !raw.every(isPlain))
        refuseValue(name, raw, `be a list of at most ${MAX_CHANNELS} objects, one for each channel`);
      return blamingTable(name, () => raw.map((row, index) => parseRow(row, channelSuffix(index, raw.length))));
    },
  };
}

/** Every cell that a command may set, by name. A table without a count in `rows` has every name that it could have. */
export function commandableCells(fields: Fields, rows: Record<string, number> = {}): Map<string, Cell> {
  const cells = new Map<string, Cell>();
  for (const [table, { control }] of Object.entries(fields)) {
    if (control.kind !== "table" || !control.isPerChannel) continue;
    const counts = table in rows ? [rows[table]] : [1, MAX_CHANNELS];
    for (const [column, field] of Object.entries(control.columns).filter(([, each]) => each.commandable)) {
      for (const count of counts) {
        for (let row = 0; row < count; row++)
          cells.set(column + channelSuffix(row, count), { table, row, column, field });
      }
    }
  }
  return cells;
}

/** A copy of a table's unchecked rows, with blank ones added up to `count`. */
export function paddedRows(raw: unknown, count: number): Plain[] {
  const rows: Plain[] = Array.isArray(raw) ? raw : [];
  return Array.from({ length: Math.max(count, rows.length) }, (_, row) => ({ ...rows[row] }));
}
