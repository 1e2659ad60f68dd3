import { quote } from "../refusal.ts";
import { findLayout, kindOf, type Layout } from "./layout.ts";
import { isTimeName } from "./names.ts";
import { NumberList } from "./number-list.ts";
import { MAX_CELLS, MAX_ROWS, type Reading, refuseRecord, requireAtMost } from "./options.ts";
import { type Row, RowReader } from "./rows.ts";
import { StampColumn } from "./stamp-column.ts";
import { ValueColumn } from "./value-column.ts";

const ROWS_PER_REPORT = 4096;

export type Column = ValueColumn | StampColumn;

export interface Table {
  readonly columns: Column[];
  /** The line in the file of each row. */
  readonly lines: Float64Array;
}

/** Whether a row is a comment, a footer or a repeat of the header. */
function isRemark({ cells, line }: Row, { key, preamble, headings }: Layout): boolean {
  if (/^(?:#(?![A-Z/0]+[!?]?$|#+$)|\/\/)/.test(cells[0])) return true;
  const cell = cells[key] ?? "";
  if (/^[-+]?\d/.test(cell) && cells.length > 1) return false;
  if (kindOf(cell) !== "word") return false;
  const isHeader = cells.length > 1 && isTimeName(cell) && cells.every((text) => kindOf(text) === "word");
  if (isHeader && preamble.length > 0 && !preamble.some((row) => row.cells.join() === cells.join())) {
    refuseRecord(`Line ${line} starts a second table, with other columns. Save each table in a file of its own`);
  }
  // With no time to go by, leaving a row out would shift all later ones.
  const isTimed = headings[key].kind === "stamp" || isTimeName(headings[key].name);
  return isTimed || cells.every((text) => kindOf(text) !== "number") || isSummary(cell);
}

function isSummary(cell: string): boolean {
  return /^(?:total|sum|count|rows|records|av|mean|min|max|std|mittel|end)/i.test(cell);
}

function requireWidth({ cells, line }: Row, { headings, separator }: Layout): void {
  const isShifted = separator === " " && cells.length < headings.length;
  if (!isShifted && cells.findLastIndex((cell) => cell !== "") < headings.length) return;
  const advice =
    separator === ","
      ? "If its numbers have commas in them, export it with semicolons between the columns"
      : "Mend that line, or set separator or headerLine";
  const shown = quote(cells.join(separator));
  refuseRecord(`Line ${line} has ${cells.length} cells for ${headings.length} columns: ${shown}. ${advice}`);
}

/** Reads every row of data into columns. */
export function readTable(text: string, reading: Reading, progress?: (fraction: number) => void): Table {
  const layout = findLayout(text, reading);
  const columns = layout.headings.map((heading) =>
    heading.kind === "stamp" ? new StampColumn(heading) : new ValueColumn(heading),
  );
  const reader = new RowReader(text, layout.separator);
  const lines = new NumberList();
  let [remarks, firstRemark, lastWidth] = [0, 0, 0];
  for (let row = reader.next(); row; row = reader.next()) {
    const { cells, line } = row;
    if (line < layout.firstLine) continue;
    const isCutOff = reader.position > text.length && cells.length < Math.min(lastWidth, columns.length);
    if (isCutOff || isRemark(row, layout)) {
      remarks++;
      firstRemark ||= line;
      continue;
    }
    lastWidth = cells.length;
    if (cells.length !== columns.length) requireWidth(row, layout);
    const index = lines.length;
    for (let column = 0; column < columns.length; column++) columns[column].add(index, cells[column] ?? "", line);
    lines.push(line);
    requireAtMost(lines.length, MAX_ROWS, "rows");
    requireAtMost(lines.length * columns.length, MAX_CELLS, "cells");
    if (index % ROWS_PER_REPORT === 0) progress?.(reader.position / text.length);
  }
  if (lines.length === 0) refuseRecord("The file has no rows of numbers");
  if (remarks > 0) reading.notes.add(`Left out as not data: ${remarks} line(s), from line ${firstRemark}.`);
  const valueColumns = columns.filter((column) => column instanceof ValueColumn);
  for (const column of valueColumns) column.settleMarks(valueColumns, layout.separator, reading);
  return { columns, lines: lines.view() };
}
