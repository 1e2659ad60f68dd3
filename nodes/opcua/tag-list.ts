// Reads a tag list as it comes from a spreadsheet. It runs in the editor, so it needs no Node.js.
import { parse } from "papaparse";
import { quote } from "../../lib/refusal.ts";
import { parseNodeId } from "../shared/opcua/address.ts";
import { MAX_TAGS } from "../shared/opcua/fields.ts";
import { type Plain, toError } from "../shared/plain.ts";
import type { Fields } from "../shared/settings/fields.ts";

export interface TagList {
  rows: Plain[];
  /** Each names its row, counted as the spreadsheet does. */
  problems: string[];
  /** The headings that name no column of the table. */
  ignored: string[];
}

const MAX_LIST_LENGTH = 4_000_000;
const SEPARATORS = ["\t", ";", ","];
/** Other headings for a column, in order of preference. */
const ALIASES: Record<string, string[] | undefined> = {
  loop: ["loopname", "topic"],
  signal: ["signalname", "name", "tagname", "tag"],
  nodeId: ["opcuanodeid", "node", "address", "tag"],
  min: ["minimum"],
  max: ["maximum"],
};

/** A loop and signal to suit a tag's name: "Oven.pv" is signal pv of loop Oven. */
export function namesFor(name: string): { loop: string; signal: string } {
  const parts = name.replaceAll('"', "").split(/[./]/).filter(Boolean);
  return { loop: parts.at(-2) ?? "", signal: parts.at(-1) ?? name };
}

/** Whether a separator that ended this cell was really part of a node id: after "ns=3", or within quotes or brackets. */
function isCutShort(cell: string, separator: string): boolean {
  if (separator === "\t" || !/\bnsu?\s*=/i.test(cell)) return false;
  if (!cell.includes(";")) return separator === ";";
  return cell.split('"').length % 2 === 0 || cell.lastIndexOf("[") > cell.lastIndexOf("]");
}

function split(text: string, separator: string): string[][] {
  const tight = text.replace(new RegExp(`(^|${separator}) +"`, "gm"), '$1"');
  return parse<string[]>(tight, { delimiter: separator, newline: "\n" }).data.map((pieces) => {
    const cells: string[] = [];
    let joined = 0;
    for (const piece of pieces) {
      const last = cells.at(-1) ?? "";
      const continues = joined < 8 && piece !== "" && isCutShort(last, separator);
      joined = continues ? joined + 1 : 0;
      if (continues) cells[cells.length - 1] = last + separator + piece;
      else cells.push(piece);
    }
    const trimmed = cells.map((cell) => cell.trim());
    return trimmed.slice(0, trimmed.findLastIndex(Boolean) + 1);
  });
}

function idPosition(cells: string[]): number {
  return cells.findIndex((cell) => parseNodeId(cell) !== undefined);
}

function simplify(heading: string): string {
  return heading.toLowerCase().replace(/\([^()]*\)|\[[^[\]]*\]|[^\p{L}\d]/gu, "");
}

/** The column under each cell, if the row is a header: one that names the node id. */
function headerKeys(cells: string[], columns: Fields): (string | undefined)[] | undefined {
  const headings = cells.map(simplify);
  const keys = headings.map((heading) =>
    Object.keys(columns).find((key) => [simplify(key), simplify(columns[key].label)].includes(heading)),
  );
  for (const key of new Set(["nodeId", ...Object.keys(columns)])) {
    for (const alias of ALIASES[key] ?? []) {
      const position = headings.indexOf(alias);
      if (position >= 0 && !keys[position] && !keys.includes(key)) keys[position] = key;
    }
  }
  return keys.includes("nodeId") ? keys : undefined;
}

interface Sheet {
  lines: string[][];
  /** The first line that holds a node id, and the header above it; -1 where there is none. */
  first: number;
  header: number;
  keys?: (string | undefined)[];
}

/** Node ids hold semicolons and numbers hold commas, so the separator is the one under which the list makes most sense. */
function readSheet(text: string, columns: Fields): Sheet {
  const sheets = SEPARATORS.map((separator): Sheet => {
    const lines = split(text, separator);
    const first = lines.findIndex((cells) => idPosition(cells) >= 0);
    const top = first < 0 ? lines : lines.slice(0, first);
    const header = top.findLastIndex((cells) => headerKeys(cells, columns));
    return { lines, first, header, keys: header < 0 ? undefined : headerKeys(lines[header], columns) };
  });
  const sense = ({ lines, keys }: Sheet): number =>
    keys ? MAX_LIST_LENGTH + keys.length : lines.filter((cells) => cells.length > 1 && idPosition(cells) >= 0).length;
  return sheets.reduce((best, sheet) => (sense(sheet) > sense(best) ? sheet : best));
}

/** With no header, the columns are the table's own, from Loop or Signal on; or the node id stands alone. */
function keysByPosition(position: number, columns: Fields): string[] {
  const keys = Object.keys(columns).filter((key) => !columns[key].advanced);
  return position === 0 ? ["nodeId"] : keys.slice(Math.max(0, keys.indexOf("nodeId") - position));
}

function readRow(cells: string[], keys: (string | undefined)[], columns: Fields): Plain {
  const row: Plain = {};
  for (const [position, key] of keys.entries()) if (key && cells[position]) row[key] = cells[position];
  if (cells.some((cell, position) => keys[position] && cell.includes("\n"))) {
    throw new Error("a cell runs over several lines. Look for a quote that is not closed");
  }
  if (Object.values(row).join().includes("\ufffd")) {
    throw new Error("a letter was lost to a wrong encoding. Copy the cells from the spreadsheet itself");
  }
  if (cells.length > keys.length) {
    throw new Error(
      `${quote(cells.at(-1))} is under no column. Give every column a heading, such as Signal and Node id`,
    );
  }
  row.nodeId = columns.nodeId.parse(row.nodeId, columns.nodeId.label);
  if (!keys.includes("signal")) {
    const { loop, signal } = namesFor(String(row.nodeId).replace(/^[^;]*;.=/, ""));
    Object.assign(row, keys.includes("loop") ? { signal } : { loop, signal });
  }
  for (const [key, column] of Object.entries(columns)) {
    const value = column.parse(row[key] ?? column.default, column.label);
    if (key in row && column.control.kind === "choice") row[key] = value;
  }
  return row;
}

/** The rows that pasted text holds for a tag table with these columns. */
export function readTagList(text: string, columns: Fields): TagList {
  const list: TagList = { rows: [], problems: [], ignored: [] };
  const refuse = (problem: string): TagList => ({ rows: [], problems: [problem], ignored: [] });
  if (text.length > MAX_LIST_LENGTH) return refuse(`The list may be at most ${MAX_LIST_LENGTH} characters long.`);
  if (text.trim() === "") return list;
  const {
    lines,
    first,
    header,
    keys: named,
  } = readSheet(text.replace(/\r\n?/g, "\n").replace(/[\ufeff\u200b]/g, ""), columns);
  if (first < 0 && !named) return refuse("No cell holds a node id, such as ns=3;s=Oven.Temperature.");
  const keys = named ?? keysByPosition(idPosition(lines[first]), columns);
  const twice = keys.find((key, position) => key && keys.indexOf(key) < position);
  if (twice) return refuse(`Row ${header + 1}: two columns are headed ${columns[twice].label}.`);
  if (named) list.ignored = lines[header].filter((heading, position) => heading && !named[position]);

  for (const [index, cells] of lines.entries()) {
    const isTitle = named ? index <= header : index < first && cells.length === 1 && !cells[0].includes("=");
    const isRemark = cells[0]?.startsWith("#") && idPosition(cells) < 0;
    if (cells.length === 0 || isTitle || isRemark || (named && cells.join() === lines[header].join())) continue;
    try {
      list.rows.push(readRow(cells, keys, columns));
    } catch (error) {
      list.problems.push(`Row ${index + 1}: ${toError(error).message}.`);
    }
  }
  return list.rows.length > MAX_TAGS
    ? refuse(`The list has ${list.rows.length} tags, but a node takes ${MAX_TAGS}.`)
    : list;
}
