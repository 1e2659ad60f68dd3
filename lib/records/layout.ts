import { quote, refuseValue } from "../refusal.ts";
import { isBadWord, isTimeName, isUnit, splitUnit, toTimeUnit, uniqueNames } from "./names.ts";
import { readNumberCell } from "./number-cell.ts";
import { MAX_COLUMNS, type Reading, refuseAmbiguous, refuseRecord, requireAtMost, SEPARATORS } from "./options.ts";
import { firstLinesOf, type Row, RowReader } from "./rows.ts";
import { stampReader } from "./stamp-cell.ts";

const SAMPLE_ROWS = 400;
const SAMPLE_CHARACTERS = 1_000_000;
const COMMENT = /^(?:#|\/\/|%)\s*/;

export type Kind = "number" | "stamp" | "word" | "bad";

export interface Heading {
  readonly name: string;
  readonly unit: string;
  /** False for a name that was made up, such as `column2`. */
  readonly isNamed: boolean;
  readonly kind: Kind;
}

export interface Layout {
  readonly separator: string;
  readonly headings: Heading[];
  readonly firstLine: number;
  /** The rows above the data. A logger that restarts writes them again. */
  readonly preamble: Row[];
  /** The column that tells a row of data from a remark. */
  readonly key: number;
}

const readStamp = stampReader();

export function kindOf(cell: string): Kind {
  if (isBadWord(cell)) return "bad";
  if (readNumberCell(cell)) return /^(?:19|20)\d{12}$/.test(cell) && readStamp(cell) ? "stamp" : "number";
  return readStamp(cell) ? "stamp" : "word";
}

function isValue(cell: string): boolean {
  const kind = kindOf(cell);
  return kind === "number" || kind === "stamp";
}

function filledWidth({ cells }: Row): number {
  return cells.findLastIndex((cell) => cell !== "") + 1;
}

/** The later half of the rows that hold values, which is clear of any title. */
function bodyOf(rows: Row[]): Row[] {
  const withValues = rows.filter(({ cells }) => cells.some(isValue));
  return withValues.slice(withValues.length > 20 ? withValues.length >> 1 : 0);
}

function chooseSeparator(sample: string, { options }: Reading): string {
  if (options.separator) return SEPARATORS[options.separator];
  const declared = /^"?sep=([^\r\n])/i.exec(sample);
  if (declared) return declared[1];
  const lines = sample.split("\n", SAMPLE_ROWS).map((line) => line.trim());
  const withDigits = lines.filter((line) => /\d/.test(line));
  const body = withDigits.slice(withDigits.length >> 1, withDigits.length > 8 ? -3 : undefined);
  const split = (separator: string): Row[] => new RowReader(body.join("\n"), separator).take(SAMPLE_ROWS);
  const divides = (separator: string): boolean =>
    split(separator).filter(({ cells }) => cells.length > 1 && cells.some(isValue)).length >= body.length / 2;
  // A tab may only pad the cells between other separators.
  const plain = [";", "|"].find((mark) => divides(mark) && !split(mark).some(({ cells }) => /\t/.test(cells.join())));
  if (plain) return plain;
  if (divides("\t") && !body.every((line) => line.includes(",\t"))) return "\t";
  if (!divides(",")) return divides(" ") && !split(",").every(({ cells }) => isValue(cells[0])) ? " " : ";";
  const mangled = (separator: string, other: RegExp): number =>
    split(separator).flatMap(({ cells }) => cells.filter((cell) => other.test(cell) && !isValue(cell))).length;
  if (mangled(",", /\s/) > mangled(" ", /,/)) return " ";
  const couldBeOneColumn = body.every((line) => /^-?\d+(?:,\d+)?$/.test(line));
  if (couldBeOneColumn && !body.every((line) => line.includes(","))) return ";";
  const hasNames = lines.some(
    (line) => line.includes(",") && /[^\d\s]/.test(line.replace(/-(?=\d)/g, "").replace(",", "")),
  );
  if (!couldBeOneColumn || hasNames) return ",";
  if (options.decimal) return options.decimal === "comma" ? ";" : ",";
  const isCounting = body.every(
    (line, row) => row === 0 || Number.parseInt(line, 10) > Number.parseInt(body[row - 1], 10),
  );
  if (isCounting && body.length > 2) return ",";
  return refuseAmbiguous("decimal", `${quote(body[0])} may be one number or two`, "comma for one, or point for two");
}

function columnKinds(body: Row[], width: number): Kind[] {
  return Array.from({ length: width }, (_, column) => {
    const counts = { bad: 0, stamp: 0, number: 0, word: 0 };
    for (const { cells } of body) counts[kindOf(cells[column] ?? "")]++;
    const most = Math.max(counts.stamp, counts.number, counts.word, 1);
    return (["stamp", "number", "word"] as const).find((kind) => counts[kind] === most) ?? "bad";
  });
}

function isUnitRow({ cells }: Row): boolean {
  const filled = cells.filter((cell) => cell !== "");
  const units = filled.filter((cell) => isUnit(cell) && !isValue(cell));
  return units.length >= filled.length / 2;
}

/** Units that are unknown still show by the time's unit among them. */
function findUnits(preamble: Row[], header: Row): Row | undefined {
  const below = preamble.filter(({ line }) => line > header.line);
  const time = Math.max(0, header.cells.findIndex(isTimeName));
  return below.find(isUnitRow) ?? below.find(({ cells }) => toTimeUnit(cells[time]?.replace(/[[\]()]/g, "") ?? ""));
}

function withoutComment(row: Row): Row {
  if (row.cells[0] === "#" && row.cells.length > 1) return row;
  return { ...row, cells: row.cells.with(0, row.cells[0].replace(COMMENT, "")) };
}

/** Of the rows above the data, the one that names the columns. */
function chooseHeader(preamble: Row[], width: number, firstLine: number): Row | undefined {
  const isWide = ({ cells }: Row): boolean =>
    cells.filter((cell) => cell !== "").length >= Math.max(width / 2, Math.min(2, width - (cells[0] ? 0 : 1)));
  const candidates = preamble.filter(({ cells }) => !/^sep=/i.test(cells[0]));
  const namesTime = (row: Row): boolean => row.cells.some(isTimeName) && !row.cells.some(isValue);
  const wide = candidates.filter(isWide);
  const timed = wide.filter(namesTime);
  // A spreadsheet pads a title such as "Interval, 10" to the width of the table.
  const isTitle = (row: Row): boolean =>
    filledWidth(row) < width && !namesTime(row) && (row.cells.some(isValue) || row.line < firstLine - 2);
  const full = wide.filter((row) => row.cells.length >= width && !isTitle(row));
  const named = full.filter((row) => !isUnitRow(row));
  return (
    timed.findLast((row) => row.cells.length >= width && !isUnitRow(row)) ??
    timed.find((row) => row.cells.length >= width) ??
    (width > 2 ? named.find((row) => filledWidth(row) === width && !row.cells.some(isValue)) : undefined) ??
    named.at(-1) ??
    full[0] ??
    candidates.findLast((row) => row.cells.length > 1 && namesTime(row))
  );
}

function findFirstRow(rows: Row[], kinds: Kind[], key: number): number {
  const isData = ({ cells }: Row): boolean => {
    const kind = kindOf(cells[key] ?? "");
    if (kind !== "bad") return kind === kinds[key] && !(COMMENT.test(cells[0]) && !isBadWord(cells[0]));
    if (COMMENT.test(cells[0]) && !/^#[A-Z/]+[!?]?$/.test(cells[0] + (cells[0] === "#" ? " " : ""))) return false;
    return cells.length > key && cells.every((cell, column) => kinds[column] === "word" || kindOf(cell) !== "word");
  };
  const isHeader = ({ cells }: Row): boolean =>
    kinds.every((kind, column) => kind === "bad" || kindOf(cells[column] ?? "") === "word");
  // "Exported, 2024-12-01" has a date where a row for one tag has it, but no value, and stands apart.
  const gapAfter = (at: number): number => rows[at + 1]?.line - rows[at].line;
  const titleEnd = rows.findIndex((row) => filledWidth(row) > key + 1) - 1;
  const standsApart = key > 0 && titleEnd >= 0 && gapAfter(titleEnd) > 1 && gapAfter(titleEnd + 1) === 1;
  const data = rows.map((row, at) => isData(row) && !(standsApart && at <= titleEnd));
  // A title may hold a date or a number, so the data start below a header that has most of them after it.
  const header = rows.findIndex(isHeader);
  const above = data.slice(0, Math.max(header, 0)).filter(Boolean).length;
  const isTitle = (row: Row): boolean => filledWidth(row) < kinds.length || kinds.length <= 2 || key > 0;
  const startsBelow =
    above < data.filter(Boolean).length / 2 && rows.slice(0, header).every((row, at) => !data[at] || isTitle(row));
  return data.indexOf(true, header > 0 && startsBelow ? header : 0);
}

function toHeadings(kinds: Kind[], header: Row | undefined, units: Row | undefined): Heading[] {
  const parts = kinds.map((_, column) => splitUnit(header?.cells[column]?.replace(/\s+/g, " ").normalize() ?? ""));
  const names = uniqueNames(parts.map(({ name }, column) => name.replace(/ ValueY$/, "") || `column${column + 1}`));
  return kinds.map((kind, column) => ({
    name: names[column],
    unit: parts[column].unit || (units?.cells[column] ?? "").replace(/^[[(](.*)[\])]$/, "$1").replace(/^-$/, ""),
    isNamed: parts[column].name !== "",
    kind,
  }));
}

/** Finds the separator, the header, the units and the first row of data from the start of a file. */
export function findLayout(text: string, reading: Reading): Layout {
  const { headerLine } = reading.options;
  const sample = firstLinesOf(text, SAMPLE_CHARACTERS);
  // Refuses an overlong line before any pattern has to search it.
  const firstLines = new RowReader(sample, "\n").take(SAMPLE_ROWS + (headerLine ?? 0));
  if (firstLines.length === 0) refuseRecord("The file is empty");
  const separator = chooseSeparator(sample.replace(/\n\s*\n/g, "\n"), reading);
  const rows = new RowReader(sample, separator).take(SAMPLE_ROWS + (headerLine ?? 0));
  for (const { cells } of rows) requireAtMost(cells.length, MAX_COLUMNS, "columns");
  const below = rows.filter(({ line }) => line > (headerLine ?? 0));
  const body = bodyOf(below);
  const widths = body.map(filledWidth).sort((a, b) => a - b);
  const width = widths[Math.floor(0.75 * widths.length)] ?? 0;
  const kinds = columnKinds(body, width);
  const key = kinds.includes("stamp") ? kinds.indexOf("stamp") : kinds.indexOf("number");
  const first = key < 0 ? undefined : below[findFirstRow(below, kinds, key)];
  if (!first) refuseRecord(`The file has no rows of numbers. It begins with ${quote(firstLines[0].cells[0])}`);
  const preamble = rows.filter(({ line }) => line < first.line);
  const bare = preamble
    .map(withoutComment)
    .map((row) => (separator === " " && /^[#%]?$/.test(row.cells[0]) ? { ...row, cells: row.cells.slice(1) } : row));
  const header =
    headerLine === undefined ? chooseHeader(bare, width, first.line) : bare.find(({ line }) => line === headerLine);
  if (headerLine && !header) refuseValue("headerLine", headerLine, "be a line that names the columns");
  if (separator === " " && header && header.cells.length !== width) {
    const cause = `Line ${header.line} has ${header.cells.length} names for ${width} columns, with only blanks between them`;
    refuseAmbiguous("headerLine", cause, "0 to number the columns, or put quotes round names that hold a blank");
  }
  const units = header && findUnits(bare, header);
  const skipped = bare.filter((row) => row !== header && row !== units && !/^sep=/i.test(row.cells[0]));
  if (skipped.length > 0) {
    reading.notes.add(`Left out above the data: ${skipped.length} line(s), from line ${skipped[0].line}.`);
  }
  const columns = header ? header.cells.length : Math.max(...body.map(({ cells }) => cells.length));
  // A tag with few values fills only the first rows.
  const early = columnKinds(below.filter(({ line }) => line >= first.line).slice(0, 20), Math.max(columns, key + 1));
  const late = columnKinds(body, early.length);
  const headings = toHeadings(
    late.map((kind, column) => (kind === "bad" ? early[column] : kind)),
    header,
    units,
  );
  return { separator, headings, firstLine: first.line, preamble, key };
}
