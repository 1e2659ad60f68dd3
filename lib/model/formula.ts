import type { MathNode } from "mathjs";
import { Refusal, refuseValue } from "../refusal.ts";
import { mistake, pointAt } from "./expression-tokens.ts";
import { type FormulaToken, FUNCTIONS, tokeniseFormula } from "./formula-tokens.ts";

type MathJs = typeof import("mathjs");

/** Takes the variables' values in the order of their names. Where the formula is undefined, the result is not finite. */
export type Formula = (values: ArrayLike<number>) => number;

// Adding 0 turns -0 into 0, so that exp(1/-x) does not depend on how a zero came about.
const OPERATORS: Record<string, (left: Formula, right: Formula) => Formula> = {
  "+": (left, right) => (values) => left(values) + right(values),
  "-": (left, right) => (values) => left(values) - right(values),
  "*": (left, right) => (values) => left(values) * right(values),
  "/": (left, right) => (values) => left(values) / (right(values) + 0),
  "^": (left, right) => (values) => (left(values) + 0) ** right(values),
};

/** What to make of each part of a formula. */
export interface FormulaBuilder<Part> {
  number(value: number): Part;
  variable(index: number): Part;
  negate(operand: Part): Part;
  /** `name` is an operator or one of `FUNCTIONS`. */
  apply(name: string, first: Part, second?: Part): Part;
}

const CLOSURES: FormulaBuilder<Formula> = {
  number: (value) => () => value,
  variable: (index) => (values) => values[index],
  negate: (operand) => (values) => -operand(values),
  apply(name, first, second) {
    if (name === "pow") return CLOSURES.apply("^", first, second);
    const call = FUNCTIONS.get(name);
    if (!call) return OPERATORS[name](first, second ?? first);
    return second ? (values) => call(first(values), second(values)) : (values) => call(first(values), 0);
  },
};

/** Loaded on first use, and the single-file build, which loads much faster. */
export function mathjs(): MathJs {
  return require("mathjs/lib/browser/math.js");
}

/**
 * Compiles a formula such as `q/5*(293 - T1)` into closures. The text is parsed and never run.
 * A refusal gives the mistake's `position` in it.
 */
export function compileFormula(text: string, variables: readonly string[]): Formula {
  if (typeof text !== "string") refuseValue("expression", text, "be text");
  try {
    return compileTokens(tokeniseFormula(text, variables));
  } catch (error) {
    throw error instanceof Refusal ? pointAt(text, error) : error;
  }
}

export function compileTokens(tokens: readonly FormulaToken[]): Formula {
  return buildFormula(tokens, CLOSURES);
}

/** mathjs sees none of the user's names: each value goes in as its token's index, which also keeps its position. */
function spell({ kind, text }: FormulaToken, index: number): string {
  if (kind === "number" || kind === "variable") return `(t${index})`;
  return kind === "function" ? `t${index}` : kind === "comma" ? "," : text;
}

export function buildFormula<Part>(tokens: readonly FormulaToken[], builder: FormulaBuilder<Part>): Part {
  const math = mathjs();
  const firstToken = (node: MathNode): FormulaToken => tokens[Number(/t(\d+)/.exec(node.toString())?.[1])];

  function build(node: MathNode): Part {
    if (math.isParenthesisNode(node)) return build(node.content);
    if (math.isSymbolNode(node)) {
      const { kind, value } = firstToken(node);
      return kind === "variable" ? builder.variable(value) : builder.number(value);
    }
    if (math.isFunctionNode(node)) {
      const name = firstToken(node.fn).text;
      if (!FUNCTIONS.has(name)) mistake(0, "this is not a formula");
      const [first, second] = node.args.map(build);
      return builder.apply(name, first, second);
    }
    if (!math.isOperatorNode(node) || !Object.hasOwn(OPERATORS, node.op)) return mistake(0, "this is not a formula");
    const [left, right] = node.args.map(build);
    if (node.args.length === 1) return node.op === "-" ? builder.negate(left) : left;
    const divisor = node.args[1];
    if (node.op === "/" && math.isOperatorNode(divisor) && divisor.implicit) {
      const advice = "put * before it, or brackets round all that divides";
      mistake(firstToken(divisor.args[1]).position, `this factor could be above or below the line; ${advice}`);
    }
    return builder.apply(node.op, left, right);
  }
  return build(math.parse(tokens.map(spell).join(" ")));
}
