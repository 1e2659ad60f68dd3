import { numberRule, toNumber } from "../../../lib/numerics/number-text.ts";
import { Refusal, refuseValue } from "../../../lib/refusal.ts";
import { isPlain, type Plain, toFlag } from "../plain.ts";

/** How a setting appears and who may change it. */
export interface Presentation {
  label: string;
  unit?: string;
  /** One line under the field. */
  hint?: string;
  placeholder?: string;
  /** The title of the fold that holds the field. Without one it is always in view. */
  section?: string;
  /** Whether the field applies, given the others. One that does not is hidden, and its mistakes are ignored. */
  when?: (settings: Plain) => boolean;
  /** Whether `msg.command` may change it on a running node. */
  commandable?: boolean;
  /** For a column of a table: folded away under its row, unless the row uses it. */
  advanced?: boolean;
}

export type Control =
  | { kind: "number" }
  | { kind: "text"; lines: number }
  | { kind: "flag" }
  | { kind: "choice"; options: Record<string, string> }
  | { kind: "config"; type: string; required: boolean }
  | { kind: "table"; columns: Fields; isPerChannel?: boolean }
  | { kind: "signals"; signals: Record<string, string> };

/** One setting, declared once. Run-time checks, commands, editor defaults and validators all follow from it. */
export interface Field<T = unknown> extends Presentation {
  control: Control;
  /** The value as a flow file holds it. */
  default: unknown;
  /** Turns what a flow, a dialog or a command holds into the checked value, or throws a Refusal. */
  parse(raw: unknown, name: string): T;
}

export type Fields = Record<string, Field>;
export type ValuesOf<F extends Fields> = { [Name in keyof F]: ReturnType<F[Name]["parse"]> };

export interface Range {
  min?: number;
  max?: number;
  /** An exclusive lower bound. */
  above?: number;
  integer?: boolean;
}

export const MAX_TEXT_LENGTH = 1000;
const REFUSED = Symbol("refused");

export function isBlank(raw: unknown): boolean {
  return raw === null || raw === undefined || (typeof raw === "string" && raw.trim() === "");
}

/** What a field makes of `raw`, or `fallback` if it refuses it. */
export function parsedOr(field: Field, raw: unknown, fallback: unknown = raw): unknown {
  try {
    return field.parse(raw, "");
  } catch {
    return fallback;
  }
}

export function takesBlank(field: Field): boolean {
  return parsedOr(field, "", REFUSED) !== REFUSED;
}

export function parseNumber(raw: unknown, name: string, range: Range = {}): number {
  const value = toNumber(raw) ?? refuseValue(name, raw, numberRule(raw));
  if (range.integer && !Number.isInteger(value)) refuseValue(name, value, "be a whole number");
  if (range.above !== undefined && value <= range.above) refuseValue(name, value, `be above ${range.above}`);
  if (range.min !== undefined && value < range.min) refuseValue(name, value, `be at least ${range.min}`);
  if (range.max !== undefined && value > range.max) refuseValue(name, value, `be at most ${range.max}`);
  return value;
}

/** A number that must be given. A default of "" makes the user fill it in. */
export function numberField(spec: Presentation & Range & { default: number | "" }): Field<number> {
  return { ...spec, control: { kind: "number" }, parse: (raw, name) => parseNumber(raw, name, spec) };
}

/** A number that may be left blank, which gives null. Say what blank means in `placeholder`. */
export function optionalNumberField(spec: Presentation & Range & { default?: number }): Field<number | null> {
  return {
    ...spec,
    default: spec.default ?? "",
    control: { kind: "number" },
    parse: (raw, name) => (isBlank(raw) ? null : parseNumber(raw, name, spec)),
  };
}

type TextSpec = Presentation & { default?: string; required?: boolean; maxLength?: number; lines?: number };

function parseText(raw: unknown, name: string, spec: TextSpec): string {
  const text = typeof raw === "number" ? String(raw) : (raw ?? "");
  if (typeof text !== "string") refuseValue(name, raw, "be text");
  const longest = spec.maxLength ?? MAX_TEXT_LENGTH;
  if (text.length > longest) refuseValue(name, text, `be at most ${longest} characters long`);
  if (spec.required && isBlank(text)) refuseValue(name, text, "be filled in");
  return text.trim();
}

export function textField(spec: TextSpec): Field<string> {
  return {
    ...spec,
    default: spec.default ?? "",
    control: { kind: "text", lines: spec.lines ?? 1 },
    parse: (raw, name) => parseText(raw, name, spec),
  };
}

export function flagField(spec: Presentation & { default: boolean }): Field<boolean> {
  return {
    ...spec,
    control: { kind: "flag" },
    parse: (raw, name) => toFlag(raw) ?? refuseValue(name, raw, "be true or false"),
  };
}

/** One of `options`, which maps each stored value to the words that the dialog shows for it. */
export function choiceField<Choice extends string>(
  spec: Presentation & { options: Record<Choice, string>; default: NoInfer<Choice> },
): Field<Choice> {
  const choices = Object.keys(spec.options) as Choice[];
  return {
    ...spec,
    control: { kind: "choice", options: spec.options },
    parse(raw, name) {
      const word = typeof raw === "string" || typeof raw === "number" ? String(raw).trim().toLowerCase() : undefined;
      const choice = choices.find((candidate) => candidate.toLowerCase() === word);
      return choice ?? refuseValue(name, raw, `be one of ${choices.join(", ")}`);
    },
  };
}

/** The id of a config node of `type`; "" when an optional one is not chosen. */
export function configField(spec: Presentation & { type: string; required?: boolean }): Field<string> {
  const required = spec.required ?? true;
  return {
    ...spec,
    default: "",
    control: { kind: "config", type: spec.type, required },
    parse(raw, name) {
      // "_ADD_" is what the editor's list holds while nothing is chosen.
      const id = raw === "_ADD_" ? "" : parseText(raw, name, { label: spec.label });
      if (required && id === "") throw new Refusal("invalid-value", `${name} is not chosen`, { field: name });
      return id;
    },
  };
}

/** A list of rows. Rows left wholly blank are dropped, and a missing cell takes its column's default. */
export function tableField<Columns extends Fields>(
  spec: Presentation & { columns: Columns; minRows?: number; maxRows: number; default?: Plain[] },
): Field<ValuesOf<Columns>[]> {
  const columns = Object.entries(spec.columns);
  const isEmpty = (row: Plain): boolean =>
    columns.every(([key, { control, default: initial }]) =>
      control.kind === "flag" || control.kind === "choice" ? (row[key] ?? initial) === initial : isBlank(row[key]),
    );
  return {
    ...spec,
    default: spec.default ?? [],
    control: { kind: "table", columns: spec.columns },
    parse(raw, name) {
      const refuse = (message: string): never => {
        throw new Refusal("invalid-value", `${name} ${message}`, { field: name });
      };
      if (!Array.isArray(raw)) refuseValue(name, raw, "be a list of rows");
      if (raw.length > spec.maxRows) refuse(`has ${raw.length} rows, but may have at most ${spec.maxRows}`);
      const rows = raw.flatMap((row: unknown, index) => {
        if (!isPlain(row))
          return refuse(`row ${index + 1} must be an object with ${columns.map(([key]) => key).join(", ")}`);
        if (isEmpty(row)) return [];
        try {
          const cells = columns.map(([key, column]) => [
            key,
            column.parse(row[key] === undefined ? column.default : row[key], key),
          ]);
          return [Object.fromEntries(cells) as ValuesOf<Columns>];
        } catch (error) {
          if (!(error instanceof Refusal)) throw error;
          return refuse(`row ${index + 1}: ${error.message}`);
        }
      });
      const fewest = spec.minRows ?? 0;
      if (rows.length < fewest) refuse(`needs at least ${fewest} ${fewest === 1 ? "row" : "rows"}`);
      return rows;
    },
  };
}
