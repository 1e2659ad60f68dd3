import type * as Papa from "papaparse";
import { MAX_LINE_LENGTH, requireAtMost } from "./options.ts";

const MAX_LINES_IN_CELL = 20;
/** Blanks that separate cells: not those inside a stamp, nor those between a name and its [unit]. */
const BLANKS =
  /(?<=\S)(?!(?<=\d[-./]\d{1,4}[-./]\d{1,4}|\bdate)\s+(?:\d+:\d|time\b)|(?<=:\d\d(?:\.\d{1,9})?)\s+[ap]m\b|(?<=\w) [[(][^\d\s])\s+/gi;

/** Some programs write CR LF through a layer that adds another CR. */
const LINE_END = /\r{0,2}\n|\r/g;

/** Where the line that holds `from` has its last character, or the text's length if it has no line end. */
function endOfLine(text: string, from: number): number {
  LINE_END.lastIndex = from;
  const end = LINE_END.test(text) ? LINE_END.lastIndex - 1 : text.length;
  requireAtMost(end - from, MAX_LINE_LENGTH, "characters in a line");
  return end;
}

/** The whole lines that cover the first `length` characters, with line feeds for their ends. */
export function firstLinesOf(text: string, length: number): string {
  return text.slice(0, endOfLine(text, length) + 1).replace(LINE_END, "\n");
}

export interface Row {
  readonly cells: string[];
  /** Counted from 1. */
  readonly line: number;
}

/** Gives the rows of a text one at a time, so that a large file never exists as cells all at once. */
export class RowReader {
  /** How far into the text it has come. */
  position = 0;

  private line = 0;
  /** The number of cells in the row before. */
  private width = 0;
  private parser?: Papa.Parser;
  private readonly text: string;
  private readonly separator: string;

  constructor(text: string, separator: string) {
    this.text = text;
    this.separator = separator;
  }

  /** The next row that is not blank, with trimmed cells. */
  next(): Row | undefined {
    while (this.position < this.text.length) {
      const source = this.nextLine();
      const { line } = this;
      const cells = this.split(source);
      let isBlank = true;
      for (let index = 0; index < cells.length; index++) {
        cells[index] = cells[index].trim();
        if (cells[index] !== "") isBlank = false;
      }
      if (isBlank) continue;
      this.width = cells.length;
      return { cells, line };
    }
    return undefined;
  }

  take(count: number): Row[] {
    const rows: Row[] = [];
    for (let row = this.next(); row; row = rows.length < count ? this.next() : undefined) rows.push(row);
    return rows;
  }

  private nextLine(): string {
    const end = endOfLine(this.text, this.position);
    const source = this.text.slice(this.position, end);
    this.position = end + 1;
    this.line++;
    return source;
  }

  private split(source: string): string[] {
    const isQuoted = source.includes('"');
    if (this.separator !== " ") return isQuoted ? this.unquote(source) : source.split(this.separator);
    if (!isQuoted) return source.trim().split(BLANKS);
    return (source.match(/"[^"]*"|\S+/g) ?? []).map((cell) => cell.replace(/^"(.*)"$/, "$1"));
  }

  /** A quoted cell may run over several lines. A quote that is never closed is only a character. */
  private unquote(first: string): string[] {
    const { separator, position, line } = this;
    this.parser ??= new (require("papaparse") as typeof Papa).Parser({ delimiter: separator, newline: "\n" });
    const isWholeRow = (text: string): boolean => this.width > 1 && text.split(separator).length === this.width;
    let source = first;
    for (let lines = 1; lines <= MAX_LINES_IN_CELL; lines++) {
      const tight = source.replaceAll(`${separator} "`, `${separator}"`).replace(/^[ \ufeff]+"/, '"');
      const { data, errors }: Papa.ParseResult<string[]> = this.parser.parse(`${tight}\n`, 0, false);
      if (errors.length === 0) return data[0];
      if (errors[0].code !== "MissingQuotes" || this.position >= this.text.length) break;
      const next = this.nextLine();
      // Two stray quotes must not swallow the rows between them.
      if (isWholeRow(first) && isWholeRow(next)) break;
      source = `${source.trimEnd()} ${next}`;
    }
    this.position = position;
    this.line = line;
    return first.split(separator);
  }
}
