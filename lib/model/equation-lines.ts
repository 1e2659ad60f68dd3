import { quote } from "../refusal.ts";
import { MAX_EXPRESSION_LENGTH, mistake } from "./expression-tokens.ts";

export type Role = "rate" | "next" | "start" | "input" | "parameter" | "output" | "quantity";

/** One thing that the text says about a name. Positions count in the whole text. */
export interface Statement {
  readonly role: Role;
  readonly name: string;
  readonly position: number;
  /** What follows the = sign, or null where there is none. */
  readonly formula: string | null;
  readonly formulaPosition: number;
  /** The k of x[k+1]. */
  readonly counter?: string;
  /** What stands before and after the rate in a balance such as tau*dT/dt + T = …. Either may be blank. */
  readonly around?: readonly [factor: Piece, terms: Piece];
}

export interface Piece {
  readonly formula: string;
  readonly formulaPosition: number;
}

export const NAME = String.raw`[\p{L}_][\p{L}\d_]*`;

const LEFT_SIDES: [Role, RegExp][] = (
  [
    ["rate", String.raw`d\s*(${NAME})\s*(?:\(t\)\s*)?/\s*dt`],
    ["rate", String.raw`(?:d\s*/\s*dt|der|d)\s*\(\s*(${NAME})\s*\)(?:\s*/\s*dt)?`],
    ["rate", String.raw`d\s*/\s*dt\s+(${NAME})`],
    ["rate", String.raw`(${NAME})\s*['′’](?:\(t\))?`],
    ["next", String.raw`(${NAME})\s*[[(]\s*(\p{L})\s*\+\s*1\s*[\])]`],
    ["start", String.raw`(${NAME})\s*[[(]\s*0\s*[\])]`],
    ["quantity", String.raw`(${NAME})(?:\s*\[\s*\p{L}\s*\]|\([tkn]\))?`],
  ] as const
).map(([role, pattern]) => [role, new RegExp(`^${pattern}$`, "u")]);

const RATE_IN_BALANCE = new RegExp(
  String.raw`(?<![\p{L}\d_])(?:d\s*(${NAME})\s*(?:\(t\)\s*)?/\s*dt|(?:d\s*/\s*dt|der|d(?=\s*\([^()]*\)\s*/\s*dt))\s*\(\s*(${NAME})\s*\)(?:\s*/\s*dt)?|(${NAME})['′’](?:\(t\))?)(?=\s*(?:[-+−–]|$))`,
  "u",
);

const KEYWORD = /^(\s*(input|output|param(?:eter)?|const(?:ant)?|state)s?(?:\s*:\s*|\s+))[\p{L}_]/iu;
const DECLARED: Readonly<Record<string, Role>> = { i: "input", o: "output", p: "parameter", c: "quantity", s: "start" };
const NEXT_ITEM = new RegExp(String.raw`^\s*${NAME}`, "u");

/** The parts of a line, each with its offset. Outside brackets, a semicolon parts them, as does a comma before a name. */
function splitLine(line: string): [part: string, offset: number][] {
  const parts: [string, number][] = [];
  let depth = 0;
  let from = 0;
  for (let at = 0; at <= line.length; at++) {
    if (line[at] === "(" || line[at] === "[") depth++;
    if (line[at] === ")" || line[at] === "]") depth--;
    const isSeparator = line[at] === ";" || (line[at] === "," && NEXT_ITEM.test(line.slice(at + 1)));
    if (at < line.length && !(depth === 0 && isSeparator)) continue;
    parts.push([line.slice(from, at), from]);
    from = at + 1;
  }
  return parts.filter(([part]) => part.trim() !== "");
}

function readStatement(part: string, offset: number, declared: Role | undefined): Statement {
  const equals = part.indexOf("=");
  const left = (equals < 0 ? part : part.slice(0, equals)).trim();
  const position = offset + part.search(/\S/);
  const formula = equals < 0 ? null : part.slice(equals + 1);
  if (formula === null && (declared === undefined || declared === "quantity")) {
    mistake(position, "= is missing; a line reads like C = 4180, dT/dt = …, input P or output T");
  }
  for (const [role, pattern] of LEFT_SIDES) {
    const [, name, counter] = pattern.exec(left) ?? [];
    if (name === undefined || (declared && role !== "quantity" && formula === null)) continue;
    const formulaPosition = offset + equals + 1;
    return { role: role === "quantity" ? (declared ?? role) : role, name, position, formula, formulaPosition, counter };
  }
  if (declared) mistake(position, `${quote(left)} is not a name; use letters, digits and _, and part names by commas`);
  if (/['′’]{2}|″|^d\^?[2²]/.test(left)) mistake(position, "write a second derivative as two lines: x' = v and v' = …");
  // C*(dT/dt) is C*dT/dt.
  const bare = left.replace(/(?<![\p{L}\d_]\s*)\((d[\p{L}\d_]+\/dt)\)/u, " $1 ");
  const rate = bare.length <= MAX_EXPRESSION_LENGTH ? RATE_IN_BALANCE.exec(bare) : null;
  if (rate) {
    const end = rate.index + rate[0].length;
    const around = [
      { formula: bare.slice(0, rate.index), formulaPosition: position },
      { formula: bare.slice(end), formulaPosition: position + end },
    ] as const;
    const name = rate[1] ?? rate[2] ?? rate[3];
    return { role: "rate", name, position, formula, formulaPosition: offset + equals + 1, around };
  }
  if (/\/\s*dt/.test(left))
    mistake(position, "write the rate of one name, with its factor before it, as in C*dT/dt = …");
  return mistake(position, `${quote(left)} cannot stand before =; write a name, dx/dt, x[k+1] or x(0) there`);
}

/** Splits typed equations into statements. A line that ends in an operator or an open bracket goes on in the next. */
export function readStatements(typed: string): Statement[] {
  // Whatever is dropped is blanked, so that positions stay those of the typed text.
  const blank = (found: string): string => " ".repeat(found.length);
  const text = typed
    .replace(/(#|\/\/|^[ \t]*%).*/gm, blank)
    .replace(/\s+/g, (gap, at: number, whole: string) => (/[-+*/^(]/.test(whole[at - 1] ?? "") ? blank(gap) : gap));
  return [...text.matchAll(/.+/g)].flatMap(({ 0: line, index }) => {
    let declared: Role | undefined;
    return splitLine(line).map(([part, offset]) => {
      const [, prefix = "", keyword] = KEYWORD.exec(part) ?? [];
      // A keyword holds for the rest of its line.
      if (keyword) declared = DECLARED[keyword[0].toLowerCase()];
      return readStatement(part.slice(prefix.length), index + offset + prefix.length, declared);
    });
  });
}
