import type { MathNode } from "mathjs";
import { Refusal, refuseValue } from "../refusal.ts";
import { mistake, pointAt } from "./expression-tokens.ts";
import { type FormulaToken, FUNCTIONS, tokeniseFormula } from "./formula-tokens.ts";

type MathJs = typeof import("mathjs");

/** Takes the variables' values in the order of their names. Where the formula is undefined, the result is not finite. */
export type Formula = (values: ArrayLike<number>) => number;

const OPERATORS: Record<string, (left: Formula, right: Formula) => Formula> = {
  "+": (left, right) => (values) => left(values) + right(values),
  "-": (left, right) => (values) => left(values) - right(values),
  "*": (left, right) => (values) => left(values) * right(values),
  "/": (left, right) => (values) => left(values) / right(values),
  "^": (left, right) => (values) => left(values) ** right(values),
};

/**
 * Compiles a formula such as `q/5*(293 - T1)` into closures. The text is parsed and never run.
 * A refusal gives the mistake's `position` in it.
 */
export function compileFormula(text: string, variables: readonly string[]): Formula {
  if (typeof text !== "string") refuseValue("expression", text, "be text");
  try {
    const tokens = tokeniseFormula(text, variables);
    // On first use, and the single-file build, which loads much faster.
    const math: MathJs = require("mathjs/lib/browser/math.js");
    return compileTree(math, tokens, math.parse(tokens.map(spell).join(" ")));
  } catch (error) {
    throw error instanceof Refusal ? pointAt(text, error) : error;
  }
}

/** mathjs sees none of the user's names: each value goes in as its token's index, which also keeps its position. */
function spell({ kind, text }: FormulaToken, index: number): string {
  if (kind === "number" || kind === "variable") return `(t${index})`;
  return kind === "function" ? `t${index}` : kind === "comma" ? "," : text;
}

function compileTree(math: MathJs, tokens: readonly FormulaToken[], tree: MathNode): Formula {
  const firstToken = (node: MathNode): FormulaToken => tokens[Number(/t(\d+)/.exec(node.toString())?.[1])];

  function compile(node: MathNode): Formula {
    if (math.isParenthesisNode(node)) return compile(node.content);
    if (math.isSymbolNode(node)) {
      const { kind, value } = firstToken(node);
      return kind === "variable" ? (values) => values[value] : () => value;
    }
    if (math.isFunctionNode(node)) {
      const call = FUNCTIONS.get(firstToken(node.fn).text) ?? mistake(0, "this is not a formula");
      const [first, second] = node.args.map(compile);
      return second ? (values) => call(first(values), second(values)) : (values) => call(first(values), 0);
    }
    if (!math.isOperatorNode(node) || !Object.hasOwn(OPERATORS, node.op)) return mistake(0, "this is not a formula");
    const [left, right] = node.args.map(compile);
    if (!right) return node.op === "-" ? (values) => -left(values) : left;
    const divisor = node.args[1];
    if (node.op === "/" && math.isOperatorNode(divisor) && divisor.implicit) {
      const advice = "put * before it, or brackets round all that divides";
      mistake(firstToken(divisor.args[1]).position, `this factor could be above or below the line; ${advice}`);
    }
    return OPERATORS[node.op](left, right);
  }
  return compile(tree);
}
