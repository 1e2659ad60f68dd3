import { Refusal, refuseValue, requirePositive } from "../refusal.ts";

export const MAX_BYTES = 200_000_000;
export const MAX_COLUMNS = 2000;
export const MAX_ROWS = 5_000_000;
export const MAX_CELLS = 40_000_000;
export const MAX_LINE_LENGTH = 200_000;

export const SEPARATORS = { tab: "\t", semicolon: ";", bar: "|", comma: ",", space: " " };
export const SECONDS_IN = { us: 1e-6, ms: 0.001, s: 1, min: 60, h: 3600, d: 86_400 };
const CHOICES: Record<string, string[]> = {
  separator: Object.keys(SEPARATORS),
  decimal: ["point", "comma"],
  dateOrder: ["dmy", "mdy", "ymd"],
  timeUnit: [...Object.keys(SECONDS_IN), "serial"],
};
const TEXTS = ["encoding", "timeZone", "timeColumn", "tagColumn"];
const NUMBERS = ["period", "headerLine"];
const SPELLINGS = new Map([
  ...Object.entries(SEPARATORS).map(([word, mark]): [string, string] => [mark, word]),
  [".", "point"],
]);

/** Each option settles something that is otherwise found from the file. */
export interface RecordOptions {
  /** A code page, such as "windows-1251". */
  encoding?: string;
  separator?: keyof typeof SEPARATORS;
  decimal?: "point" | "comma";
  /** The line that names the columns, counted from 1; 0 if there is none. */
  headerLine?: number;
  /** The column that holds the time, or "none". */
  timeColumn?: string;
  /** The column that names the tag in a file with one row per tag and time, or "none". */
  tagColumn?: string;
  /** What a time column of plain numbers counts. "serial" is a spreadsheet's date. */
  timeUnit?: keyof typeof SECONDS_IN | "serial";
  dateOrder?: "dmy" | "mdy" | "ymd";
  /** The zone of stamps that state none, such as "Europe/Berlin". */
  timeZone?: string;
  /** Seconds between rows, for a file with no time or with stamps that repeat. */
  period?: number;
}

function checkOption(name: string, value: unknown): string | number {
  if (NUMBERS.includes(name)) {
    if (typeof value !== "number") refuseValue(name, value, "be a number");
    if (name === "period") requirePositive(name, value);
    else if (!Number.isInteger(value) || value < 0) refuseValue(name, value, "be a whole number of 0 or more");
    return value;
  }
  if (typeof value !== "string") refuseValue(name, value, "be text");
  if (TEXTS.includes(name)) return value.trim();
  const word = SPELLINGS.get(value) ?? value.trim().toLowerCase();
  return CHOICES[name].includes(word) ? word : refuseValue(name, value, `be one of ${CHOICES[name].join(", ")}`);
}

/** The options that are filled in, checked. */
export function checkOptions(options: RecordOptions): RecordOptions {
  const known = [...Object.keys(CHOICES), ...TEXTS, ...NUMBERS];
  const checked: Record<string, string | number> = {};
  for (const [name, value] of Object.entries(options ?? {})) {
    if (!known.includes(name)) refuseValue("option", name, `be one of ${known.join(", ")}`);
    if (value !== undefined && value !== null && value !== "") checked[name] = checkOption(name, value);
  }
  const { timeZone } = checked as RecordOptions;
  try {
    if (timeZone) new Intl.DateTimeFormat("en-US", { timeZone }).resolvedOptions();
  } catch {
    refuseValue("timeZone", timeZone, "be a zone such as Europe/Berlin, America/Chicago or UTC");
  }
  return checked;
}

/** What the stages of one reading share. */
export interface Reading {
  readonly options: RecordOptions;
  readonly notes: Set<string>;
}

export function refuseAmbiguous(field: keyof RecordOptions, cause: string, advice: string): never {
  throw new Refusal("ambiguous-record", `${cause}. Set ${field} to ${advice}`, { field });
}

export function refuseRecord(message: string): never {
  throw new Refusal("unreadable-record", message);
}

export function requireAtMost(count: number, limit: number, what: string): void {
  if (count <= limit) return;
  const message = `The record has more than ${limit.toLocaleString("en-US")} ${what}. Export fewer tags or a shorter time`;
  throw new Refusal("too-large", message);
}
