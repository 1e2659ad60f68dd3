import { numberRule, toNumber } from "../numerics/number-text.ts";
import { quote, Refusal } from "../refusal.ts";

export const MAX_MATRIX_LENGTH = 100_000;

/** One entry of a typed matrix, and where it starts in the whole text. */
export interface Cell {
  readonly text: string;
  readonly position: number;
}

export interface MatrixSyntax {
  /** Entries are formulas, which may hold spaces and brackets. */
  readonly formulas?: boolean;
  /** The shapes that make sense. It only settles what a comma between two digits means. */
  readonly fits?: (rows: number, columns: number) => boolean;
}

const NAME_AND_EQUALS = /^\s*\p{L}[^=\n]{0,30}=/u;
const DIGIT_COMMA = /(?<=\d),(?=\d)/g;
const OTHER_COMMA = /(?<!\d),|,(?!\d)/g;
// As in MATLAB, "1 -2" is two entries and "1 - 2" is one.
const GAP = /(?<=[^\s*/^+\-−·×])\s+(?=[+\-−]?\.?\d|[+\-−][^\s])/g;
const LINE_BREAK = /(?<![*/^+\-−] {0,9}\r?)\n(?! {0,80}(?:[*/^]|[+\-−] ))/g;

/**
 * Splits a matrix into rows of equal length. It may be typed as in MATLAB, as JSON, as rows on lines, or pasted from a
 * spreadsheet. A comma between two digits is a decimal comma where the rest of the text shows that it is.
 */
export function splitMatrix(typed: string, field: string, syntax: MatrixSyntax = {}): Cell[][] {
  if (typed.length > MAX_MATRIX_LENGTH) {
    throw new Refusal("too-large", `${field} is longer than ${MAX_MATRIX_LENGTH} characters`, { field });
  }
  // Spaces stand in for what is ignored, so positions stay those of the typed text.
  const text = typed
    .replace(/"[^"]*"/g, (quoted) => quoted.replace(/(?<=\d),(?=\d)(?!\d{3}\b)/g, "."))
    .replace(NAME_AND_EQUALS, blank)
    .replace(/"|\.{3} *\r?\n|;\s*$/g, blank);
  const whole = trimmed({ text, position: 0 });
  if (whole.text === "") throw new Refusal("invalid-matrix", `${field} is empty`, { field });
  const rows = readRows(whole, field, syntax);
  const uneven = rows.findIndex((row) => row.length !== rows[0].length);
  if (uneven >= 0) {
    const counts = `${counted(rows[uneven].length, "column")} in row ${uneven + 1}, but ${rows[0].length} in row 1`;
    throw new Refusal("invalid-matrix", `${field} has ${counts}`, { field, position: rows[uneven][0].position });
  }
  return rows;
}

/** A matrix of numbers, or of fractions such as -1/3. */
export function parseMatrix(typed: string, field: string, fits?: MatrixSyntax["fits"]): number[][] {
  return splitMatrix(typed, field, { fits }).map((row, i) =>
    row.map(({ text, position }, j) => {
      const [top, bottom = 1, ...more] = text.split("/").map(toNumber);
      if (top !== null && bottom !== null && more.length === 0 && Number.isFinite(top / bottom))
        return top / bottom + 0;
      const message = `${field}, ${place(i, j)}, is ${quote(text)}, but must ${numberRule(text)}`;
      throw new Refusal("invalid-matrix", message, { field, position });
    }),
  );
}

export function place(row: number, column: number): string {
  return `row ${row + 1}, column ${column + 1}`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function readRows(whole: Cell, field: string, { formulas = false, fits = () => true }: MatrixSyntax): Cell[][] {
  const inside = unwrapped(whole);
  const body = inside ?? whole;
  if (!inside && /^\[[^\]]*$|^\[\s*\[.*\]\s*,/s.test(whole.text)) {
    const where = { field, position: whole.position };
    throw new Refusal("invalid-matrix", `${field} has a [ that is never closed`, where);
  }
  const nested = split(body, /(?<=\])[\s,;]+(?=\[)|(?<=\]),\s*$/g)
    .filter(isFilled)
    .map(unwrapped);
  if (inside && nested.length > 0 && nested.every((row) => row !== undefined)) {
    return nested.map((row) => (row.text.includes(",") ? atEveryComma(row) : split(row, GAP, true)));
  }

  const lines = split(body, LINE_BREAK, formulas && depths(body.text).at(-1) === 0, false).filter(isFilled);
  if (!inside && lines.length > 1 && lines.every(({ text }) => /;\s*\S/.test(text))) {
    return lines.map((line) => split({ ...line, text: line.text.replace(/;\s*$/, "") }, /;/g));
  }
  const rows = lines.flatMap((line) => split(line, /;/g, false, false)).filter(isFilled);
  const hasCommas = body.text.search(OTHER_COMMA) >= 0;
  if (!inside && !hasCommas && /[^\s;*/^+-] *\t+ *[^\s*/^]/.test(body.text))
    return rows.map((row) => split(row, /\t/g));
  if (rows.length === 0) throw new Refusal("invalid-matrix", `${field} is empty`, { field });
  if (formulas && !inside && rows.length === 1 && split(body, OTHER_COMMA, true).length === 1) return [[body]];

  const withDecimals = rows.map((row) => (hasCommas ? split(row, OTHER_COMMA) : split(row, GAP, true)));
  const withColumns = rows.map(atEveryComma);
  const commas = matches(body, DIGIT_COMMA, true);
  if (commas.length === 0 || /\d,0\d|\([^()]*\d,\d/.test(body.text)) return withDecimals;
  if (/\d\.\d|\d,\d+,\d/.test(body.text) || (hasCommas && !/,\s/.test(body.text))) return withColumns;
  if (withDecimals.some((row) => row.length > 1)) return withDecimals;

  const suits = (cells: Cell[][]): boolean =>
    cells.every((row) => row.length === cells[0].length) && fits(cells.length, cells[0].length);
  if (!suits(withColumns)) return suits(withDecimals) ? withDecimals : withColumns;
  if (!suits(withDecimals) || (inside && !formulas)) return withColumns;
  throw new Refusal(
    "invalid-matrix",
    `${field} has a comma in row 1 that could part two columns or be a decimal comma; put a space after it, or use a point`,
    { field, position: body.position + commas[0].index },
  );
}

function atEveryComma(row: Cell): Cell[] {
  return split(row, OTHER_COMMA).flatMap((cell) => split(cell, DIGIT_COMMA, true));
}

/** What stands between square brackets that enclose the whole text. */
function unwrapped({ text, position }: Cell): Cell | undefined {
  if (!text.startsWith("[") || !text.endsWith("]")) return undefined;
  const levels = depths(text.replace(/[(){}]/g, " "));
  return levels.indexOf(0) === text.length - 1
    ? trimmed({ text: text.slice(1, -1), position: position + 1 })
    : undefined;
}

/** How many brackets are open after each character. */
function depths(text: string): number[] {
  let depth = 0;
  return text.split("").map((character) => {
    depth += Number("([{".includes(character)) - Number(")]}".includes(character));
    return depth;
  });
}

function matches({ text }: Cell, separator: RegExp, outsideBrackets: boolean): RegExpExecArray[] {
  const levels = outsideBrackets ? depths(text) : [];
  return [...text.matchAll(separator)].filter(({ index }) => !(levels[index] > 0));
}

function split(cell: Cell, separator: RegExp, outsideBrackets = false, trims = true): Cell[] {
  const parts: Cell[] = [];
  let start = 0;
  for (const { index, 0: found } of [
    ...matches(cell, separator, outsideBrackets),
    { index: cell.text.length, 0: "" },
  ]) {
    parts.push({ text: cell.text.slice(start, index), position: cell.position + start });
    start = index + found.length;
  }
  return trims ? parts.map(trimmed) : parts;
}

function trimmed({ text, position }: Cell): Cell {
  return { text: text.trim(), position: position + text.length - text.trimStart().length };
}

function isFilled({ text }: Cell): boolean {
  return text.trim() !== "";
}

function blank(text: string): string {
  return " ".repeat(text.length);
}
