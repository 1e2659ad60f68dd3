import { isAmbiguousNumber, numberRule } from "../numerics/number-text.ts";
import { quote, Refusal } from "../refusal.ts";

export const MAX_EXPRESSION_LENGTH = 1000;
const MAX_NESTING = 20;
const EXCERPT = 20;

export interface Token {
  readonly kind: "number" | "s" | "e" | "function" | "operator" | "open" | "close";
  /** The plain spelling: `*` for `·`, and `0.7` for `0,7`. */
  readonly text: string;
  /** Where it starts in the user's own text. */
  readonly position: number;
}

/** A mistake in typed text. `pointAt` adds the place to its message. */
export function mistake(position: number, problem: string): never {
  throw new Refusal("invalid-expression", problem, { field: "expression", position });
}

/** The refusal as the user gets it, with an arrow at the mistake in their own text. */
export function pointAt(text: string, { code, message, position }: Refusal): Refusal {
  const where = { field: "expression", position };
  if (position === undefined) return new Refusal(code, `expression cannot be used: ${message}`, where);
  const before = (position > EXCERPT ? "…" : "") + text.slice(Math.max(0, position - EXCERPT), position);
  const after = text.slice(position, position + EXCERPT) + (text.length > position + EXCERPT ? "…" : "");
  const excerpt = `${before}▶${after}`.replace(/\s/g, " ");
  return new Refusal(code, `expression has a mistake at character ${position + 1}, "${excerpt}": ${message}`, where);
}

const NAME_AND_EQUALS =
  /^\s*\p{L}[\p{L}\p{N}_]*\s*(\(\s*s\s*\))?\s*(\/\s*\p{L}[\p{L}\p{N}_]*\s*(\(\s*s\s*\))?\s*)?:?=/iu;
const NUMBER = /^(\d+([.,]\d+|\.)?|[.,]\d+)(e[+-]?\d+)?/i;
const SUPERSCRIPT = /^[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ˢ]+/;
const BRACKETS: Readonly<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };

/** Splits a transfer function, as people type or paste one, into tokens whose order is known to be sound. */
export function tokenise(typed: string): Token[] {
  if (typed.length > MAX_EXPRESSION_LENGTH) {
    mistake(MAX_EXPRESSION_LENGTH, `the text is longer than ${MAX_EXPRESSION_LENGTH} characters`);
  }
  // Each stand-in is one character for one, so positions stay those of the typed text.
  const text = typed
    .replace(/[−–—‐‑]/g, "-")
    .replace(/[·⋅∙•×∗]/g, "*")
    .replace(/[÷∕⁄]/g, "/")
    .replace(/[\u200b\u2061\u2062]/g, " ")
    .replace(/;\s*$/, "");
  const tokens = scan(text, NAME_AND_EQUALS.exec(text)?.[0].length ?? 0, 0);
  checkOrder(tokens, typed.trimEnd().length);
  return tokens;
}

function scan(text: string, start: number, offset: number): Token[] {
  const tokens: Token[] = [];
  for (let at = start; at < text.length; ) {
    const rest = text.slice(at);
    const position = offset + at;
    const raised = SUPERSCRIPT.exec(rest)?.[0];
    if (raised) {
      tokens.push(
        { kind: "operator", text: "^", position },
        { kind: "open", text: "(", position },
        ...scan(raised.normalize("NFKC").replaceAll("−", "-"), 0, position),
        { kind: "close", text: ")", position: position + raised.length - 1 },
      );
      at += raised.length;
    } else if (/^\s/.test(rest)) {
      at++;
    } else {
      const [kind, spelling, length] = readToken(rest, position);
      tokens.push({ kind, text: spelling, position });
      at += length;
    }
  }
  return tokens;
}

function readToken(rest: string, position: number): [kind: Token["kind"], text: string, length: number] {
  const number = NUMBER.exec(rest)?.[0];
  if (number && isAmbiguousNumber(number)) mistake(position, `${number} must ${numberRule(number)}`);
  if (number) return ["number", number.replace(",", ".").toLowerCase(), number.length];
  if (rest.startsWith("**")) return ["operator", "^", 2];
  if ("+-*/^".includes(rest[0])) return ["operator", rest[0], 1];
  if ("([{".includes(rest[0])) return ["open", rest[0], 1];
  if (")]}".includes(rest[0])) return ["close", rest[0], 1];

  const word = /^[\p{Lu}\p{Ll}\p{Lo}_]+/u.exec(rest)?.[0];
  if (word === undefined) {
    if (".,".includes(rest[0])) mistake(position, "a decimal point or comma needs digits straight after it");
    mistake(
      position,
      `${quote(Array.from(rest)[0])} has no meaning here; use numbers, s, + - * / ^, brackets and exp()`,
    );
  }
  const name = word.toLowerCase();
  if (name === "s" || name === "se" || name === "sexp") return ["s", "s", 1];
  if (name === "e" || /^exp\s*\^/i.test(rest)) return ["e", "e", word.length];
  if (name === "exp" || name === "sqrt") return ["function", name, word.length];
  if (name === "pi" || name === "π") return ["number", String(Math.PI), word.length];
  if (name === "z") mistake(position, "a sampled model in z cannot be used; write it in s");
  if (name === "x") mistake(position, `${quote(word)} is not known; write * to multiply, and s for the variable`);
  return mistake(
    position,
    `${quote(word)} is not known; the only names are s, e, exp, sqrt and pi, so put in a number`,
  );
}

export function endsValue(token: Token | undefined): boolean {
  return token?.kind === "number" || token?.kind === "s" || token?.kind === "close";
}

function checkOrder(tokens: readonly Token[], end: number): void {
  if (tokens.length === 0) mistake(end, "a transfer function is missing, such as 0.7*exp(-16.6s)/(146.6s+1)");
  const open: number[] = [];
  let exponentEnd = -1;
  for (const [i, { kind, text, position }] of tokens.entries()) {
    const before: Token | undefined = tokens[i - 1];
    const after: Token | undefined = tokens[i + 1];
    if (kind === "e" && after?.text !== "^") mistake(position, "e needs ^ after it, as in e^(-5s)");
    if (kind === "function" && after?.kind !== "open") mistake(position, `${text} needs brackets after it`);
    // In "s2" or "(s+1)2" a power has most likely lost its raising on the way from a document.
    if (kind === "number" && endsValue(before) && exponentEnd !== i - 1 && text !== String(Math.PI)) {
      mistake(
        position,
        before.kind === "number" ? "two numbers follow each other" : "* or ^ is missing before this number",
      );
    }
    if (kind === "operator" && "*/^".includes(text) && !endsValue(before) && before?.kind !== "e") {
      mistake(position, `a number, s or bracket is missing before ${text}`);
    }
    if (kind === "operator" && (after === undefined || after.kind === "close")) {
      mistake(position, `a number, s or bracket is missing after ${text}`);
    }
    if (kind === "open" && open.push(i) > MAX_NESTING) mistake(position, `brackets nest more than ${MAX_NESTING} deep`);
    if (kind === "close") {
      const opener = open.pop() ?? mistake(position, "this bracket was never opened");
      const expected = BRACKETS[tokens[opener].text];
      if (text !== expected) mistake(position, `${expected} is expected here, to close ${tokens[opener].text}`);
      if (opener === i - 1) mistake(before.position, "these brackets are empty");
      if (tokens[opener - 1]?.kind === "function" || tokens[opener - 2]?.kind === "e") exponentEnd = i;
    }
  }
  if (open.length > 0) mistake(tokens[open[open.length - 1]].position, "this bracket is never closed");
}
