import { toNumber } from "../numerics/number-text.ts";
import { Refusal } from "../refusal.ts";
import { MAX_CHANNELS, requireAtMost } from "./channels.ts";
import { place, splitMatrix } from "./matrix-text.ts";

const field = "expression";

/**
 * Calls `read` on each entry of a typed matrix of transfer functions, and adds the row and column to its refusal.
 * An entry of 0 gives null. A lone transfer function is a matrix of one entry.
 */
export function readEntries<Entry>(typed: string, read: (text: string) => Entry): (Entry | null)[][] {
  const cells = typed.trim() === "" ? [[]] : splitMatrix(typed, field, { formulas: true });
  if (cells.length === 1 && cells[0].length <= 1)
    return [[read(/^\s*\[\s*\[?\s*"/.test(typed) ? cells[0][0].text : typed)]];
  requireAtMost(field, cells.length, MAX_CHANNELS, "output");
  requireAtMost(field, cells[0].length, MAX_CHANNELS, "input");

  const entries = cells.map((row, i) =>
    row.map(({ text, position }, j) => {
      const where = `${field}, ${place(i, j)},`;
      if (text === "") {
        throw new Refusal("invalid-matrix", `${where} is empty; type 0 for no effect`, { field, position });
      }
      try {
        return toNumber(text) === 0 ? null : read(text);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        const message = error.message.replace(field, where);
        throw new Refusal(error.code, message, { field, position: position + (error.position ?? 0) });
      }
    }),
  );
  // A row may be all 0: a disturbance need not reach every output.
  const column = entries[0].findIndex((_, j) => entries.every((line) => line[j] === null));
  if (column < 0) return entries;
  throw new Refusal("zero-gain", `${field} has only 0 in column ${column + 1}, so that input does nothing`, { field });
}
