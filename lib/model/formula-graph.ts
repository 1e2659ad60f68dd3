import { buildFormula, mathjs } from "./formula.ts";
import { calculate, type Term } from "./formula-program.ts";
import { type FormulaToken, tokeniseFormula } from "./formula-tokens.ts";

const SYNONYMS: Readonly<Record<string, string>> = { ln: "log", pow: "^" };

/** Slopes for which mathjs gives none, one that is undefined where the function is not, or an unknown function. */
const OWN_SLOPES: Readonly<Record<string, string>> = {
  abs: "sign(a)",
  sign: "0",
  cbrt: "1/(3*cbrt(a)^2)",
  log2: "1/(a*log(2))",
  tan: "1 + tan(a)^2",
  tanh: "1 - tanh(a)^2",
};

/** These stand upright at some point. The slope there counts as 0, so that an empty tank has a finite Jacobian. */
const UPRIGHT = new Set(["sqrt", "cbrt", "asin", "acos"]);

const slopes = new Map<string, FormulaToken[]>();

function slopeOf(name: string): FormulaToken[] {
  let tokens = slopes.get(name);
  if (!tokens) {
    const text = OWN_SLOPES[name] ?? mathjs().derivative(`${name}(a)`, "a", { simplify: false }).toString();
    tokens = tokeniseFormula(text, ["a"]);
    slopes.set(name, tokens);
  }
  return tokens;
}

/** Formulas and their derivatives as one list of terms, in which whatever they share appears once. */
export class FormulaGraph {
  /** The variables come first. */
  readonly terms: Term[];
  readonly zero: number;
  readonly #one: number;
  readonly #places = new Map<string, number>();

  constructor(variables: number) {
    this.terms = Array.from({ length: variables }, () => ({ name: "variable", a: -1, b: -1, value: 0 }));
    this.zero = this.number(0);
    this.#one = this.number(1);
  }

  number(value: number): number {
    return this.#place(String(value), { name: "number", a: -1, b: -1, value });
  }

  /** Adds a formula, whose variables are the terms at `places`, and gives its place. */
  add(tokens: readonly FormulaToken[], places: readonly number[]): number {
    return buildFormula(tokens, {
      number: (value) => this.number(value),
      variable: (index) => places[index],
      negate: (operand) => this.#apply("-", this.zero, operand),
      apply: (name, first, second) => this.#apply(SYNONYMS[name] ?? name, first, second),
    });
  }

  /** The derivatives of the `wanted` terms with respect to one variable, by the chain rule. */
  differentiate(wanted: readonly number[], variable: number): number[] {
    const changes: number[] = [];
    const last = Math.max(...wanted);
    for (let i = 0; i <= last; i++) {
      const { a, b } = this.terms[i];
      if (a < 0) changes.push(i === variable ? this.#one : this.zero);
      else if (changes[a] === this.zero && changes[b] === this.zero) changes.push(this.zero);
      else changes.push(this.#change(i, changes[a], changes[b]));
    }
    return wanted.map((place) => changes[place]);
  }

  #change(place: number, da: number, db: number): number {
    const { name, a, b } = this.terms[place];
    // Only here does 0 times anything vanish. In a typed formula, 0 times an undefined value stays undefined.
    const times = (p: number, q: number): number =>
      p === this.zero || q === this.zero ? this.zero : this.#apply("*", p, q);
    const blend = (byA: number, byB: number): number => this.#apply("+", times(byA, da), times(byB, db));
    const bounded = (term: number): number => this.#apply("zeroIfInfinite", term);
    switch (name) {
      case "+":
      case "-":
        return this.#apply(name, da, db);
      case "*":
        return blend(b, a);
      case "/":
        return this.#apply("/", this.#apply("-", da, times(place, db)), b);
      case "^": {
        const lowered = bounded(this.#apply("^", a, this.#apply("-", b, this.#one)));
        return blend(times(b, lowered), times(place, bounded(this.#apply("log", a))));
      }
      case "min":
      case "max": {
        // In a tie the one that can move counts, so that an estimate on the corner of max(0, x) can leave it.
        const [first, second] = da === this.zero ? [b, a] : [a, b];
        const wins = name === "max" ? this.#apply("atLeast", first, second) : this.#apply("atLeast", second, first);
        const loses = this.#apply("-", this.#one, wins);
        return first === a ? blend(wins, loses) : blend(loses, wins);
      }
      default: {
        const slope = this.add(slopeOf(name), [a]);
        return times(UPRIGHT.has(name) ? bounded(slope) : slope, da);
      }
    }
  }

  #apply(name: string, a: number, b = a): number {
    const [first, second] = [this.terms[a], this.terms[b]];
    if (first.name === "number" && second.name === "number") {
      return this.number(calculate(name, first.value, second.value));
    }
    if (b === this.zero && (name === "+" || name === "-")) return a;
    if (b === this.#one && (name === "*" || name === "/" || name === "^")) return a;
    if ((a === this.zero && name === "+") || (a === this.#one && name === "*")) return b;
    if (name === "^" && second.name === "number" && second.value === 2) return this.#apply("*", a, a);
    const key = a > b && (name === "+" || name === "*") ? `${name} ${b} ${a}` : `${name} ${a} ${b}`;
    return this.#place(key, { name, a, b, value: 0 });
  }

  #place(key: string, term: Term): number {
    const place = this.#places.get(key) ?? this.terms.push(term) - 1;
    this.#places.set(key, place);
    return place;
  }
}
