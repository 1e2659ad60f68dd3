import type { MathNode, OperatorNode, OperatorNodeFn, OperatorNodeOp } from "mathjs";
import { add, scale } from "../numerics/polynomial.ts";
import { Refusal, refuseValue } from "../refusal.ts";
import { endsValue, mistake, pointAt, type Token, tokenise } from "./expression-tokens.ts";
import { checkTransferFunction, MAX_ORDER, series, steadyGain, type TransferFunction } from "./transfer-function.ts";

type MathJs = typeof import("mathjs");
type Operation = OperatorNode<OperatorNodeOp, OperatorNodeFn>;

/** A part of the expression, with the place where it starts in the user's text. */
interface Term extends TransferFunction {
  readonly position: number;
}

/**
 * Reads a transfer function such as `0.7*exp(-16.6s)/(146.6s+1)`. The text is parsed and never run.
 * A refusal gives the mistake's `position` in it.
 */
export function parseTransferFunction(text: string): TransferFunction {
  if (typeof text !== "string") refuseValue("expression", text, "be text");
  try {
    const tokens = tokenise(text);
    // On first use, and the single-file build: the package's main entry takes most of a second to load.
    const math: MathJs = require("mathjs/lib/browser/math.js");
    const model = checkTransferFunction(new Reader(math, tokens).read(math.parse(spellOut(tokens))));
    checkForFlattenedDelay(model, tokens);
    return model;
  } catch (error) {
    throw error instanceof Refusal ? pointAt(text, error) : error;
  }
}

/** Text for mathjs. Its tree keeps no positions, so each value goes in as a name that holds its token's index. */
function spellOut(tokens: readonly Token[]): string {
  const parts = tokens.map(({ kind, text }, i): string => {
    if (kind === "operator") return text;
    if (kind === "open" || kind === "close") return kind === "open" ? "(" : ")";
    // Factors side by side bind tighter than division, but in 2/(s+1) e^(-3s) the dead time is not meant to divide.
    const times = (kind === "e" || text === "exp") && endsValue(tokens[i - 1]) ? "*" : "";
    return kind === "function" ? `${times}t${i}` : `${times}(t${i})`;
  });
  // In e^-16.6s and e^-16.6*s, the s belongs to the exponent.
  for (const [i, { kind }] of tokens.entries()) {
    if (kind !== "e") continue;
    let at = i + 2;
    if (tokens[at]?.kind === "operator") at++;
    if (tokens[at++]?.kind !== "number") continue;
    if (tokens[at]?.text === "*") at++;
    if (tokens[at]?.kind !== "s") continue;
    parts[i + 1] += "(";
    parts[at] += ")";
  }
  return parts.join(" ");
}

/** Pasted from a document, 2e⁻⁵ˢ becomes 2e-5s: a valid number times s, which leaves the model with no steady gain. */
function checkForFlattenedDelay(model: TransferFunction, tokens: readonly Token[]): void {
  const suspect = tokens.find(({ text }, i) => text.includes("e-") && tokens[i + 1]?.kind === "s");
  if (suspect && steadyGain(model) === 0) {
    mistake(suspect.position, `${suspect.text} is a small number; write a dead time as e^(-5s), or put * before s`);
  }
}

/** Works a parsed tree out as a ratio of polynomials and one dead time. Nothing else is allowed in it. */
class Reader {
  readonly #math: MathJs;
  readonly #tokens: readonly Token[];

  constructor(math: MathJs, tokens: readonly Token[]) {
    this.#math = math;
    this.#tokens = tokens;
  }

  read(tree: MathNode): TransferFunction {
    const whole = this.#term(tree);
    if (whole.delay < 0) {
      const exponential = this.#tokens.find(({ kind, text }) => kind === "e" || text === "exp");
      mistake(exponential?.position ?? 0, "the dead time comes out negative; it needs a minus sign, as in exp(-5s)");
    }
    return whole;
  }

  #term(node: MathNode): Term {
    const term = this.#workOut(node);
    if (Math.max(term.num.length, term.den.length) - 1 > MAX_ORDER) {
      mistake(term.position, `this part has a power of s above ${MAX_ORDER}`);
    }
    if (term.den[0] === 0 || ![...term.num, ...term.den, term.delay].every(Number.isFinite)) {
      mistake(term.position, "this part does not come out as a finite, real number");
    }
    return term;
  }

  #workOut(node: MathNode): Term {
    const math = this.#math;
    if (math.isParenthesisNode(node)) return this.#term(node.content);
    if (math.isOperatorNode(node)) return this.#operate(node);
    if (math.isSymbolNode(node)) {
      const { kind, text, position } = this.#token(node.name);
      if (kind === "s") return { num: [1, 0], den: [1], delay: 0, position };
      return constant(kind === "e" ? Math.E : Number(text), position);
    }
    if (!math.isFunctionNode(node)) return mistake(0, "this is not a transfer function");
    const { text, position } = this.#token(node.fn.name);
    const argument = this.#term(node.args[0]);
    if (text === "exp") return power(constant(Math.E, position), argument);
    return power({ ...argument, position }, constant(0.5, position));
  }

  #operate(node: Operation): Term {
    const [left, right] = node.args.map((argument) => this.#term(argument));
    if (node.args.length === 1) return node.op === "-" ? negate(left) : left;
    switch (node.op) {
      case "+":
      case "-":
        for (const argument of node.args) this.#checkFractionInSum(argument);
        return sum(left, node.op === "-" ? negate(right) : right);
      case "*":
        return { ...series(left, right), position: left.position };
      case "/":
        this.#refuseIfUnclear(this.#looseDivisor(node.args[0]));
        return quotient(left, right);
      case "^":
        return power(left, right);
      default:
        return mistake(left.position, `${node.op} is not allowed`);
    }
  }

  /** In a/b c, the factors b c, which divide together although no bracket says so. */
  #looseDivisor(node: MathNode): Operation | undefined {
    if (!this.#math.isOperatorNode(node) || node.op !== "/") return undefined;
    const divisor = node.args[1];
    return this.#math.isOperatorNode(divisor) && divisor.implicit ? divisor : undefined;
  }

  /** Alone, 1/2s can only be an integrator. In 1/2s + 1 it may as well be half of s. */
  #checkFractionInSum(node: MathNode): void {
    const divisor = this.#looseDivisor(node);
    if (divisor && constantValue(this.#term(divisor.args[0])) !== undefined) this.#refuseIfUnclear(divisor);
  }

  #refuseIfUnclear(divisor: Operation | undefined): void {
    if (!divisor) return;
    mistake(
      this.#term(divisor.args[1]).position,
      "this factor could be above or below the line; put * before it, or brackets round all that divides",
    );
  }

  #token(name: string): Token {
    return this.#tokens[Number(name.slice(1))];
  }
}

function constant(value: number, position: number): Term {
  return { num: [value], den: [1], delay: 0, position };
}

function constantValue({ num, den, delay }: Term): number | undefined {
  return num.length === 1 && den.length === 1 && delay === 0 ? num[0] / den[0] : undefined;
}

function negate(term: Term): Term {
  return { ...term, num: scale(term.num, -1) };
}

function shareDenominator(left: Term, right: Term): boolean {
  return left.den.length === right.den.length && left.den.every((value, i) => value === right.den[i]);
}

function sum(left: Term, right: Term): Term {
  if (Math.abs(left.delay - right.delay) > 1e-12 * Math.abs(left.delay)) {
    mistake(
      right.position,
      "terms with different dead times cannot be added; one dead time multiplies the whole model",
    );
  }
  if (shareDenominator(left, right)) return { ...left, num: add(left.num, right.num) };
  const first = series(left, { num: right.den, den: right.den, delay: 0 });
  const second = series(right, { num: left.den, den: left.den, delay: 0 });
  return { ...left, num: add(first.num, second.num), den: first.den };
}

function quotient(left: Term, right: Term): Term {
  if (right.num[0] === 0) mistake(right.position, "this divides by zero");
  // Cancelled here, the poles of G do not linger in a closed loop typed as G/(1+G).
  if (shareDenominator(left, right)) return { ...left, den: right.num, delay: left.delay - right.delay };
  return { ...series(left, { num: right.den, den: right.num, delay: -right.delay }), position: left.position };
}

function power(base: Term, exponent: Term): Term {
  const [baseValue, times] = [constantValue(base), constantValue(exponent)];
  if (times === undefined) {
    const { num, den, delay, position } = exponent;
    if (baseValue !== Math.E) mistake(position, "a power must be a plain number");
    if (num.length !== 2 || num[1] !== 0 || den.length !== 1 || delay !== 0) {
      mistake(position, "a dead time is a number times s, as in exp(-5s)");
    }
    return { ...constant(1, base.position), delay: -num[0] / den[0] };
  }
  if (baseValue === Math.E && times < 0) {
    mistake(exponent.position, "s is missing from this dead time; write it as in exp(-5s)");
  }
  if (baseValue !== undefined) return constant(baseValue ** times, base.position);
  if (!Number.isInteger(times) || Math.abs(times) > MAX_ORDER) {
    mistake(exponent.position, `a power of s must be a whole number, at most ${MAX_ORDER}`);
  }
  const one = constant(1, base.position);
  const factor = times < 0 ? quotient(one, base) : base;
  return { ...Array.from({ length: Math.abs(times) }, () => factor).reduce(series, one), position: base.position };
}
