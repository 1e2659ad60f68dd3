import { quote, Refusal } from "../refusal.ts";
import { checkTable, refuseTable, type Table } from "./lookup-table.ts";
import { isAmbiguousNumber, numberRule, toNumber } from "./number-text.ts";

export const MAX_TABLE_TEXT_LENGTH = 1_000_000;
const MAX_HEADINGS = 3;

interface Line<Cell> {
  /** Counted from 1, as the user sees it. */
  number: number;
  cells: Cell[];
}

function separatorOf(text: string, lines: readonly string[]): string {
  if (/\S *\t/.test(text)) return "\t";
  if (text.includes(";")) return ";";
  // In "0,5 1,5" the space separates. In "0,5" and "0, 5" the comma does.
  const last = lines.findLast((line) => /\d/.test(line)) ?? "";
  return /[\d%"]\s+[-+−\d."]/.test(last) ? " " : ",";
}

function cellsOf(line: string, usual: string): string[] {
  // A line typed into a pasted table has spaces, since the tab key leaves the field.
  const separator = line.includes(usual) ? usual : " ";
  const cell = new RegExp(`(?:"[^"]*"|[^"${separator === " " ? "\\s" : separator}])+`, "g");
  const cells = line.replace(/ ?%/g, "").match(cell) ?? [];
  return cells.map((text) => text.replaceAll('"', "").trim()).filter((text) => text !== "");
}

function isLabel(cell: string): boolean {
  return toNumber(cell) === null && !/^[-+−.,]?\d/.test(cell);
}

/** Cells as a spreadsheet or a CSV file gives them, without blank lines and headings. */
function split(text: string): { lines: Line<string>[]; separator: string } {
  if (text.length > MAX_TABLE_TEXT_LENGTH) refuseTable(`is longer than ${MAX_TABLE_TEXT_LENGTH} characters`);
  const typed = text.split(/\r\n|[\r\n]/);
  const separator = separatorOf(
    text.replace(/ +/g, " "),
    typed.map((line) => line.replace(/\s+/g, " ")),
  );
  const lines = typed
    .map((line, index) => ({ number: index + 1, cells: line.length > 0 ? cellsOf(line, separator) : [] }))
    .filter(({ cells }) => cells.length > 0);
  for (let count = 0; count < MAX_HEADINGS && lines[0]?.cells.every(isLabel); count++) lines.shift();
  if (lines.length < 2) refuseTable("needs at least 2 lines of numbers");
  return { lines, separator };
}

function readNumbers(lines: readonly Line<string>[]): Line<number>[] {
  // One cell such as 0,25 settles what 1,125 means in the same table, and puts 1.125 in doubt.
  const hasDecimalCommas = lines.some(({ cells }) =>
    cells.some((cell) => cell.includes(",") && toNumber(cell) !== null),
  );
  const read = (cell: string, line: number): number => {
    const withComma = cell.replace(".", ",");
    if (hasDecimalCommas && cell !== withComma && isAmbiguousNumber(withComma)) {
      refuseTable(`line ${line} has ${quote(cell)} among decimal commas; leave out thousands separators`);
    }
    const value = toNumber(hasDecimalCommas ? cell.replace(",", ".") : cell);
    return value ?? refuseTable(`line ${line} has ${quote(cell)}, which must ${numberRule(cell)}`);
  };
  return lines.map(({ number, cells }) => ({ number, cells: cells.map((cell) => read(cell, number)) }));
}

function requireWidth(lines: readonly Line<unknown>[], width: number, advice = ""): void {
  const odd = lines.find(({ cells }) => cells.length !== width);
  if (odd) refuseTable(`line ${odd.number} needs ${width} numbers, but has ${odd.cells.length}${advice}`);
}

/** Two columns of numbers, or two rows. */
function readPairs(text: string, advice = ""): Line<number>[] {
  const { lines, separator } = split(text);
  // With commas, two long lines are more likely two pairs of numbers with decimal commas.
  if (lines.length > 2 || lines[0].cells.length <= 2 || separator === ",") {
    requireWidth(lines, 2, lines.every(({ cells }) => cells.length > 2) ? advice : "");
    return readNumbers(lines);
  }
  const [first, second] = readNumbers(
    lines.map(({ number, cells }) => ({ number, cells: cells.slice(Number(isLabel(cells[0]))) })),
  );
  requireWidth([second], first.cells.length);
  return first.cells.map((x, i) => ({ number: first.number, cells: [x, second.cells[i]] }));
}

/** Whether an axis runs downwards. One that turns round is refused, since sorting it would hide a typing slip. */
function isFalling(axis: readonly number[], lineOf: (index: number) => number): boolean {
  const direction = Math.sign(axis[axis.length - 1] - axis[0]);
  const at = axis.findIndex((value, i) => i > 0 && !((value - axis[i - 1]) * direction > 0));
  if (at > 0) {
    refuseTable(
      `line ${lineOf(at)} has ${axis[at]} after ${axis[at - 1]}, but inputs must keep rising or keep falling`,
    );
  }
  return direction < 0;
}

function fromLines(lines: Line<number>[]): Table {
  const inputs = lines.map(({ cells }) => cells[0]);
  const rising = isFalling(inputs, (i) => lines[i].number) ? lines.toReversed() : lines;
  return { rows: rising.map(({ cells }) => cells[0]), values: rising.map(({ cells }) => cells.slice(1)) };
}

/** Reads a typed or pasted table. With two axes, the second runs along the top line and the first down the left. */
export function parseTable(text: string, axes: 1 | 2): Table {
  if (axes === 1) return checkTable(fromLines(readPairs(text, ". For a table with two axes, name the second input")));
  const [top, ...body] = split(text).lines;
  const width = body.reduce((widest, { cells }) => Math.max(widest, cells.length), 0);
  if (width < 3) refuseTable("needs at least 2 columns of values, since there is a second input");
  const hasCorner = top.cells.length === width || isLabel(top.cells[0]);
  const [heading, ...lines] = readNumbers([{ ...top, cells: top.cells.slice(Number(hasCorner)) }, ...body]);
  requireWidth([heading], width - 1);
  requireWidth(lines, width);
  const { rows, values } = fromLines(lines);
  const columns = heading.cells;
  return checkTable(
    isFalling(columns, () => heading.number)
      ? { rows, columns: columns.toReversed(), values: values.map((row) => row.toReversed()) }
      : { rows, columns, values },
  );
}

/** Reads measured points, which may come in any order and repeat. */
export function parsePoints(text: string): { x: number[]; y: number[] } {
  try {
    const pairs = readPairs(text);
    return { x: pairs.map(({ cells }) => cells[0]), y: pairs.map(({ cells }) => cells[1]) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(error.code, error.message.replace(/^table/, "points:"), { field: "points" });
  }
}
