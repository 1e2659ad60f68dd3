// Runs the function blocks of docs/handover.md. It knows the part of IEC 61131-3 that they use, and refuses the rest,
// as well as undeclared names, mixed types and writes to inputs.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/environment.ts";

const ZERO = { BOOL: false, INT: 0, REAL: 0, TIME: 0 };
/** From the weakest binding to the strongest. */
const OPERATORS = [
  { OR: (a, b) => a || b },
  { AND: (a, b) => a && b },
  { "=": (a, b) => a === b, "<>": (a, b) => a !== b },
  { "<": (a, b) => a < b },
  { "+": (a, b) => a + b },
];
const FUNCTIONS = { ABS: Math.abs, LIMIT: (low, value, high) => Math.min(Math.max(value, low), high) };

class Block {
  /** Inputs, outputs and inner variables by name. TIME is in milliseconds. */
  values: Record<string, never> = {};
  private declared = new Map();
  private now = 0;
  private tokens: string[];
  private body;

  constructor(text: string) {
    this.tokens = text.replace(/\(\*.*?\*\)/gs, " ").match(/T#\d+ms|\d+\.\d+(?:E\d+)?|\w+|:=|<>|\S/g);
    while (/^VAR(_INPUT|_OUTPUT|_IN_OUT)?$/.test(this.tokens[0])) {
      const section = this.tokens.shift();
      while (!this.accept("END_VAR")) this.declaration(section);
    }
    this.body = this.statements();
    assert.deepEqual(this.tokens, []);
  }

  /** One call, `ms` after the one before. */
  call(ms: number, inputs) {
    this.now += ms;
    for (const name of Object.keys(inputs)) assert.match(this.declared.get(name).section, /^VAR_IN/);
    Object.assign(this.values, inputs);
    this.body();
    return this.values;
  }

  private accept(token: string) {
    return this.tokens[0] === token && Boolean(this.tokens.shift());
  }

  private expect(...tokens: string[]) {
    for (const token of tokens) assert.equal(this.tokens.shift(), token);
  }

  private declaration(section: string) {
    const name = this.tokens.shift();
    this.expect(":");
    const type = this.tokens.shift();
    assert.ok(type in ZERO || type === "TON", `unknown type ${type}`);
    assert.ok(![...this.declared.keys()].some((other) => other.toUpperCase() === name.toUpperCase()), name);
    this.declared.set(name, { type, section });
    this.values[name] = this.accept(":=") ? this.typed(type)() : (ZERO[type] ?? { Q: false });
    this.expect(";");
  }

  private statements() {
    const list = [];
    while (this.tokens.length > 0 && !["ELSIF", "ELSE", "END_IF"].includes(this.tokens[0])) {
      list.push(this.accept("IF") ? this.branches() : this.callOrAssignment());
      this.expect(";");
    }
    return () => {
      for (const statement of list) statement();
    };
  }

  private branches() {
    const condition = this.typed("BOOL");
    this.expect("THEN");
    const whenTrue = this.statements();
    const isChained = this.accept("ELSIF");
    const otherwise = isChained ? this.branches() : this.accept("ELSE") ? this.statements() : () => {};
    if (!isChained) this.expect("END_IF");
    return () => (condition() ? whenTrue() : otherwise());
  }

  private callOrAssignment() {
    const name = this.tokens.shift();
    const { type, section } = this.declared.get(name) ?? assert.fail(`${name} is not declared`);
    assert.notEqual(section, "VAR_INPUT", `${name} is an input`);
    if (type === "TON") return this.timerCall(this.values[name]);
    this.expect(":=");
    const value = this.typed(type);
    return () => {
      this.values[name] = value();
      if (type === "INT") assert.ok(Math.abs(this.values[name]) <= 32767, `${name} overflows`);
    };
  }

  private timerCall(timer) {
    this.expect("(", "IN", ":=");
    const input = this.typed("BOOL");
    this.expect(",", "PT", ":=");
    const preset = this.typed("TIME");
    this.expect(")");
    return () => {
      if (input() && !timer.IN) timer.roseAt = this.now;
      timer.IN = input();
      timer.Q = timer.IN && this.now >= timer.roseAt + preset();
    };
  }

  private typed(wanted: string) {
    const { type, get } = this.expression();
    assert.equal(type, wanted, `wrong type before ${this.tokens.slice(0, 5).join(" ")}`);
    return get;
  }

  private expression(level = 0) {
    if (level === OPERATORS.length) return this.operand();
    let result = this.expression(level + 1);
    while (Object.hasOwn(OPERATORS[level], this.tokens[0])) {
      const symbol = this.tokens.shift();
      const [left, right] = [result, this.expression(level + 1)];
      assert.equal(left.type, right.type, `${symbol} mixes types`);
      if (level < 2) assert.equal(left.type, "BOOL");
      const get = () => OPERATORS[level][symbol](left.get(), right.get());
      result = { type: symbol === "+" ? left.type : "BOOL", get };
    }
    return result;
  }

  private operand() {
    const token = this.tokens.shift();
    const constant = (type, value) => ({ type, get: () => value });
    if (token === "TRUE" || token === "FALSE") return constant("BOOL", token === "TRUE");
    if (token.startsWith("T#")) return constant("TIME", Number(token.slice(2, -2)));
    if (/^\d/.test(token)) return constant(token.includes(".") ? "REAL" : "INT", Number(token));
    if (token === "NOT") {
      const { type, get } = this.operand();
      assert.equal(type, "BOOL");
      return { type, get: () => !get() };
    }
    if (token === "(") {
      const inner = this.expression();
      this.expect(")");
      return inner;
    }
    if (Object.hasOwn(FUNCTIONS, token)) {
      this.expect("(");
      const list = [this.typed("REAL")];
      while (this.accept(",")) list.push(this.typed("REAL"));
      this.expect(")");
      assert.equal(list.length, FUNCTIONS[token].length);
      return { type: "REAL", get: () => FUNCTIONS[token](...list.map((get) => get())) };
    }
    const { type } = this.declared.get(token) ?? assert.fail(`${token} is not declared`);
    if (type !== "TON") return { type, get: () => this.values[token] };
    this.expect(".", "Q");
    return { type: "BOOL", get: () => this.values[token].Q };
  }
}

const PAGE = readFileSync(join(ROOT, "docs", "handover.md"), "utf8");

/** A new instance of a block, made from the page's own text. */
export function documentedBlock(name: string) {
  return new Block(new RegExp(`^FUNCTION_BLOCK ${name}$(.*?)^END_FUNCTION_BLOCK$`, "ms").exec(PAGE)[1]);
}

/** PLC cycles of uneven length, with a heartbeat that runs, wraps, stalls for about the time-out, and comes singly. */
export function* unevenCycles(random, count: number) {
  let heartbeat = random.pick([0, 500, 32_760]);
  let rate = 0;
  for (let cycle = 0; cycle < count; cycle++) {
    if (random.chance(0.05)) rate = random.pick([0, 0.05, 0.5, 1]);
    if (random.chance(rate)) heartbeat = (heartbeat + 1) % 32_768;
    yield { ms: random.pick([20, 100, 100, 250]), heartbeat };
  }
}
