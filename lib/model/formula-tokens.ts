import { isAmbiguousNumber, numberRule } from "../numerics/number-text.ts";
import { quote } from "../refusal.ts";
import { MAX_EXPRESSION_LENGTH, mistake } from "./expression-tokens.ts";

const MAX_NESTING_DEPTH = 20;

/** All that a formula may call. A function's `length` is the number of values that it takes. */
export const FUNCTIONS: ReadonlyMap<string, (first: number, second: number) => number> = new Map([
  ...(["abs", "sign", "sqrt", "cbrt", "exp", "log", "log10", "log2", "min", "max", "pow"] as const).map(
    (name) => [name, Math[name]] as const,
  ),
  ...(["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"] as const).map(
    (name) => [name, Math[name]] as const,
  ),
  ["ln", Math.log] as const,
] as [string, (first: number, second: number) => number][]);

const CONSTANTS = new Map([
  ["pi", Math.PI],
  ["π", Math.PI],
  ["e", Math.E],
]);

export interface FormulaToken {
  kind: "number" | "variable" | "function" | "operator" | "open" | "close" | "comma";
  text: string;
  position: number;
  /** A number's value, or a variable's index. */
  value: number;
}

const NAME = /^[\p{L}_][\p{L}\d_]*/u;
const NUMBER = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?/i;
const COMMA_NUMBER = /^\d+,\d+(e[+-]?\d+)?/i;
const SUPERSCRIPT = /^⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+/;
const FORBIDDEN: [RegExp, string][] = [
  [/^(==|!=|[<>?])/, "comparison is not allowed; use min, max, abs or sign"],
  [/^:?=/, "assignment is not allowed; type only what follows the = sign"],
  [/^[[\]]/, "indexing and lists are not allowed; use round brackets"],
  [/^\./, "property access is not allowed, and a decimal point needs digits"],
  [/^["'`]/, "text in quotes is not allowed"],
];

type Meaning = Pick<FormulaToken, "kind" | "value">;

function meaningOf(word: string, isCall: boolean, variables: readonly string[], position: number): Meaning {
  if (variables.includes(word)) return { kind: "variable", value: variables.indexOf(word) };
  const name = word.toLowerCase();
  if (FUNCTIONS.has(name)) {
    if (!isCall) mistake(position, `${name} needs brackets after it`);
    return { kind: "function", value: 0 };
  }
  const constant = CONSTANTS.get(name);
  if (constant !== undefined) return { kind: "number", value: constant };
  const alike = variables.filter((variable) => variable.toLowerCase() === name);
  if (alike.length === 1) return { kind: "variable", value: variables.indexOf(alike[0]) };
  return mistake(
    position,
    isCall
      ? `the function ${quote(word)} is not known; use ${[...FUNCTIONS.keys()].join(", ")}`
      : `${quote(word)} is not known; the only names are ${[...variables, "pi"].join(", ")} and e`,
  );
}

/** Among many short names, `t` must not pass for `T`, nor a forgotten `E` or `e` for Euler's number. */
function requireExact(word: string, after: string, variables: readonly string[], position: number): void {
  const name = word.toLowerCase();
  if (variables.includes(word) || FUNCTIONS.has(name) || word === "pi" || word === "π") return;
  if (word === "e" && /^\s*(\^|\*\*)/.test(after)) return;
  const alike = variables.find((variable) => variable.toLowerCase() === name);
  if (alike === undefined && !CONSTANTS.has(name) && /^\s*\(/.test(after)) return;
  const advice = alike ? `did you mean ${alike}?` : "give it a value, or declare it as an input or a parameter";
  mistake(position, `${quote(word)} is not known; ${word === "t" ? "for a clock, add the line t' = 1" : advice}`);
}

function endsValue(token: FormulaToken | undefined): boolean {
  return token?.kind === "number" || token?.kind === "variable" || token?.kind === "close";
}

/** Collects tokens, and refuses one that cannot follow those before it. */
class Sequence {
  readonly tokens: FormulaToken[] = [];
  /** Each open bracket, with the number of separators that its function still needs. */
  readonly open: { position: number; owner?: string; separators: number }[] = [];

  add(kind: FormulaToken["kind"], text: string, position: number, value = 0): void {
    const { tokens, open } = this;
    const before = tokens.at(-1);
    const needsValue = kind === "close" || kind === "comma" || (kind === "operator" && "*/^".includes(text));
    if (needsValue && !endsValue(before)) mistake(position, `a value is missing before ${text}`);
    if (kind === "number" && /^[\d.]/.test(text) && endsValue(before)) {
      mistake(position, "an operator is missing before this number");
    }
    if (kind === "open") {
      const owner = before?.kind === "function" ? before.text : undefined;
      const separators = (FUNCTIONS.get(owner ?? "")?.length ?? 1) - 1;
      if (open.push({ position, owner, separators }) > MAX_NESTING_DEPTH) {
        mistake(position, `brackets nest more than ${MAX_NESTING_DEPTH} deep`);
      }
    }
    if (kind === "comma") {
      const bracket = open.at(-1);
      if (!bracket?.separators) mistake(position, `${text} has no place here; write decimals with a point`);
      bracket.separators -= 1;
    }
    if (kind === "close") {
      const { owner, separators } = open.pop() ?? mistake(position, "this bracket was never opened");
      if (separators > 0) mistake(position, `${owner} needs two values`);
    }
    tokens.push({ kind, text, position, value });
  }
}

/**
 * Splits a formula, as people type or paste one, into allowed tokens whose order is known to be sound.
 * With `isExact`, letter case counts in names.
 */
export function tokeniseFormula(typed: string, variables: readonly string[], isExact = false): FormulaToken[] {
  if (typed.length > MAX_EXPRESSION_LENGTH) {
    mistake(MAX_EXPRESSION_LENGTH, `the text is longer than ${MAX_EXPRESSION_LENGTH} characters`);
  }
  const text = typed.replace(/[−–]/g, "-").replace(/[·⋅×]/g, "*").replaceAll("÷", "/");
  // Before any name is looked up, so that "y = 2x" is refused for what it is.
  for (let at = 0; at < text.length; at++) {
    const found = text[at] === "." ? undefined : FORBIDDEN.find(([pattern]) => pattern.test(text.slice(at)));
    if (found) mistake(at, found[1]);
  }
  const sequence = new Sequence();
  for (let at = 0; at < text.length; )
    at += /\s/.test(text[at]) ? 1 : readToken(text, at, variables, sequence, isExact);
  if (!endsValue(sequence.tokens.at(-1))) mistake(text.trimEnd().length, "a value is missing");
  const unclosed = sequence.open.at(-1);
  if (unclosed) mistake(unclosed.position, "this bracket is never closed");
  return sequence.tokens;
}

/** Adds the token that starts at `at`, and gives its length. */
function readToken(
  text: string,
  at: number,
  variables: readonly string[],
  sequence: Sequence,
  isExact: boolean,
): number {
  const rest = text.slice(at);
  // In max(0,5) the comma separates, unless semicolons do that job.
  const commaSeparates = !text.includes(";") && FUNCTIONS.get(sequence.open.at(-1)?.owner ?? "")?.length === 2;
  const number = ((commaSeparates ? null : COMMA_NUMBER.exec(rest)) ?? NUMBER.exec(rest))?.[0];
  if (number) {
    if (isAmbiguousNumber(number)) mistake(at, `${number} must ${numberRule(number)}`);
    sequence.add("number", number, at, Number(number.replace(",", ".")));
    return number.length;
  }
  const raised = SUPERSCRIPT.exec(rest)?.[0];
  if (raised) {
    sequence.add("operator", "^", at);
    sequence.add("number", raised, at, Number(raised.normalize("NFKC").replace("−", "-")));
    return raised.length;
  }
  const word = NAME.exec(rest)?.[0];
  if (word) {
    if (isExact) requireExact(word, rest.slice(word.length), variables, at);
    const { kind, value } = meaningOf(word, /^\s*\(/.test(rest.slice(word.length)), variables, at);
    if (/(\^|\*\*)[-+\s]*[\d.,]+$/.test(text.slice(0, at))) {
      mistake(at, "this could be part of the power or a factor after it; add brackets or *");
    }
    sequence.add(kind, word.toLowerCase(), at, value);
    return word.length;
  }
  const [symbol] = rest;
  if (rest.startsWith("**")) {
    sequence.add("operator", "^", at);
    return 2;
  }
  if ("+-*/^".includes(symbol)) sequence.add("operator", symbol, at);
  else if ("()".includes(symbol)) sequence.add(symbol === "(" ? "open" : "close", symbol, at);
  else if (",;".includes(symbol)) sequence.add("comma", symbol, at);
  else mistake(at, FORBIDDEN.find(([pattern]) => pattern.test(rest))?.[1] ?? `${quote(symbol)} has no meaning here`);
  return 1;
}
