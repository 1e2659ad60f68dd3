import { quote, Refusal, refuseValue } from "../refusal.ts";
import { requireAtMost } from "./channels.ts";
import { MAX_EQUATIONS_LENGTH, MAX_NAMES, requireModestSize } from "./equation-limits.ts";
import { NAME, type Piece, readStatements, type Statement } from "./equation-lines.ts";
import { MAX_EXPRESSION_LENGTH, mistake, pointAt } from "./expression-tokens.ts";
import { type FormulaToken, FUNCTIONS, tokeniseFormula } from "./formula-tokens.ts";

const MAX_NAME_LENGTH = 40;

export interface Definition extends Statement {
  readonly formula: string;
  /** Variables are counted in `names`. */
  readonly tokens: readonly FormulaToken[];
}

type Checked = Pick<Definition, "formula" | "tokens">;

/** Typed equations whose names and spelling are sound. */
export interface EquationText {
  readonly names: readonly string[];
  /** The rate of change, or next value, of each state. */
  readonly states: readonly Definition[];
  readonly outputs: readonly Definition[];
  /** What each name is at the start. Each uses only those before it. */
  readonly values: readonly Definition[];
}

/** Gives a mistake's line and its place in that line. `position` still counts in the whole text. */
export function pointingAtLines<Result>(text: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Refusal) || error.position === undefined) throw error;
    const { code, position } = error;
    const before = text.slice(0, position).split("\n");
    const column = before[before.length - 1].length;
    const line = text.split("\n")[before.length - 1];
    const { message } = pointAt(line, new Refusal(code, error.message, { position: column }));
    const opening = `equations have a mistake in line ${before.length},`;
    throw new Refusal(code, message.replace("expression has a mistake", opening), { field: "equations", position });
  }
}

/** Makes the position of a mistake in one formula count in the whole text. */
export function within<Result>({ formulaPosition }: Pick<Piece, "formulaPosition">, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return mistake(formulaPosition + (error.position ?? 0), error.message);
  }
}

function checkName({ name, position }: Statement): void {
  if (name.length > MAX_NAME_LENGTH) mistake(position, `a name may have ${MAX_NAME_LENGTH} characters`);
  if (FUNCTIONS.has(name)) mistake(position, `${name} is a function; choose another name`);
  if (name in Object.prototype || name === "prototype") mistake(position, `${name} is reserved; choose another name`);
}

function requireOnce(statements: readonly Statement[], states: readonly Statement[]): void {
  const seen = new Set<string>();
  for (const { name, position, role } of statements) {
    const isStart = role === "quantity" && states.some((state) => state.name === name);
    if (isStart) mistake(position, `${name} is a state; for its starting value, write ${name}(0) = …`);
    if (seen.has(name)) mistake(position, `${name} is defined twice`);
    seen.add(name);
  }
}

/** Blanks the [k] of x[k], or the (t) of x(t). Left in, x(k) would be x times a constant k. */
function dropArguments(formula: string, counter: string, signals: readonly string[], isDiscrete: boolean): string {
  // The search is quadratic in a name's length, and such a formula is refused next.
  if (formula.length > MAX_EXPRESSION_LENGTH) return formula;
  const pattern = new RegExp(String.raw`(?<![\p{L}_])(${NAME})\s*(\[|\()\s*${counter}\s*([-+]\s*\d+\s*)?[\])]`, "gu");
  return formula.replace(pattern, (found, name: string, bracket: string, shift: string | undefined, at: number) => {
    if (!signals.includes(name) || (!isDiscrete && bracket === "[")) return found;
    if (shift) mistake(at, `only the present value of ${name} can be used; keep an earlier one in a state of its own`);
    return name.padEnd(found.length);
  });
}

/** Turns factor·rate + terms = formula into a formula for the rate. `check` refuses a piece that is no formula by itself. */
function solveForRate(formula: string, [factor, terms]: readonly Piece[], check: (piece: Piece) => Checked): string {
  const sign = /^[-+−–]?\s*$/.test(factor.formula);
  const divisor = check({ ...factor, formula: sign ? `${factor.formula}1` : factor.formula.replace(/[*·⋅×]\s*$/, "") });
  let depth = 0;
  for (const [i, { kind, text, position }] of divisor.tokens.entries()) {
    depth += kind === "open" ? 1 : kind === "close" ? -1 : 0;
    if (depth === 0 && (text === "+" || text === "-") && i > 0 && divisor.tokens[i - 1].kind !== "operator") {
      mistake(factor.formulaPosition + position, "the rate must be in the first term, as in tau*dT/dt + T = …");
    }
  }
  const moved =
    terms.formula.trim() === ""
      ? ""
      : ` - (${check(terms)
          .formula.trim()
          .replace(/^\+\s*/, "")})`;
  return `(${formula.trimEnd()}${moved})/(${divisor.formula.trim()})`.replace(/^\((\s+)/, "$1(");
}

/** Puts each definition after those that it uses. */
function inOrderOfUse(values: readonly Definition[]): Definition[] {
  const ordered = new Set<Definition>();
  function visit(value: Definition, path: readonly Definition[]): void {
    if (ordered.has(value)) return;
    if (path.includes(value)) {
      const circle = [...path.slice(path.indexOf(value)), value].map(({ name }) => name).join(" → ");
      mistake(value.position, `${value.name} depends on itself: ${circle}`);
    }
    for (const token of value.tokens) if (token.kind === "variable") visit(values[token.value], [...path, value]);
    ordered.add(value);
  }
  for (const value of values) visit(value, []);
  return [...ordered];
}

function organise(statements: readonly Statement[]): EquationText {
  const having = (...roles: string[]): Statement[] => statements.filter(({ role }) => roles.includes(role));
  const states = having("rate", "next");
  if (states.length === 0) {
    const message = "equations need at least one line such as dT/dt = … or x[k+1] = …";
    throw new Refusal("invalid-expression", message, { field: "equations" });
  }
  const asOutput = (state: Statement): Statement => ({ ...state, role: "output", formula: null, around: undefined });
  const outputs = having("output").length > 0 ? having("output") : states.map(asOutput);
  requireModestSize({ states, parameters: having("parameter"), inputs: having("input"), outputs });
  for (const statement of statements) checkName(statement);
  const odd = states.find(({ role }) => role !== states[0].role);
  if (odd) mistake(odd.position, "differential and difference equations cannot be mixed");

  const others = statements.filter(
    ({ role, formula }) => !["rate", "next", "start"].includes(role) && (role !== "output" || formula !== null),
  );
  requireAtMost("equations", states.length + others.length, MAX_NAMES, "name");
  const starts = having("start");
  for (const list of [[...states, ...others], starts, outputs]) requireOnce(list, states);
  for (const { name, position } of starts) {
    if (!states.some((state) => state.name === name))
      mistake(position, `${name} has no equation such as d${name}/dt = …`);
  }
  for (const { name, position, formula } of having("parameter")) {
    if (formula === null) mistake(position, `${name} needs a value, as in parameter ${name} = 1`);
  }
  const names = [...states, ...others].map(({ name }) => name);
  const unknown = outputs.find(({ name }) => !names.includes(name));
  if (unknown) mistake(unknown.position, `${quote(unknown.name)} is not known; write output ${unknown.name} = …`);

  const isDiscrete = states[0].role === "next";
  const counter = states[0].counter ?? "t";
  const signals = !isDiscrete && names.includes("t") ? [...states, ...having("input")].map(({ name }) => name) : names;
  const check = (piece: Piece): Checked =>
    within(piece, () => {
      const formula = dropArguments(piece.formula, counter, signals, isDiscrete);
      return { formula, tokens: tokeniseFormula(formula, names, true) };
    });
  const define = (statement: Statement): Definition => {
    const typed = check({ ...statement, formula: statement.formula ?? "0" });
    if (!statement.around) return { ...statement, ...typed };
    // One bracket now stands before the typed formula. What follows it was typed on the left.
    const formulaPosition = statement.formulaPosition - 1;
    const { formula, tokens } = check({
      formulaPosition,
      formula: solveForRate(typed.formula, statement.around, check),
    });
    const place = (at: number): number => (at <= typed.formula.length ? at : statement.position - formulaPosition);
    return {
      ...statement,
      formulaPosition,
      formula,
      tokens: tokens.map((token) => ({ ...token, position: place(token.position) })),
    };
  };
  const startOf = (state: Statement): Statement =>
    starts.find(({ name }) => name === state.name) ?? { ...state, role: "start", formula: null, around: undefined };
  return {
    names,
    states: states.map(define),
    outputs: outputs.map((output) => define({ ...output, formula: output.name })),
    values: inOrderOfUse([...states.map(startOf), ...others].map(define)),
  };
}

/** Checks all that can be checked without working anything out, so the editor can do it as people type. */
export function readEquations(text: string): EquationText {
  if (typeof text !== "string") refuseValue("equations", text, "be text");
  if (text.length > MAX_EQUATIONS_LENGTH) {
    throw new Refusal("too-large", `equations may have at most ${MAX_EQUATIONS_LENGTH} characters`, {
      field: "equations",
    });
  }
  return pointingAtLines(text, () => organise(readStatements(text)));
}
