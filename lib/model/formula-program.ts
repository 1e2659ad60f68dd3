/** One operation on earlier terms, which are named by their place in a list. */
export interface Term {
  /** `number`, `variable`, or one of the operations below. */
  readonly name: string;
  readonly a: number;
  readonly b: number;
  readonly value: number;
}

type Operation = (r: Float64Array, to: number, a: number, b: number) => () => void;

// Each is a closure of its own and passes no numbers, since V8 would allocate those. As in any formula, -0 counts as 0.
// biome-ignore format: a table
const OPERATIONS: Readonly<Record<string, Operation>> = {
  "+": (r, to, a, b) => () => { r[to] = r[a] + r[b]; },
  "-": (r, to, a, b) => () => { r[to] = r[a] - r[b]; },
  "*": (r, to, a, b) => () => { r[to] = r[a] * r[b]; },
  "/": (r, to, a, b) => () => { r[to] = r[a] / (r[b] + 0); },
  "^": (r, to, a, b) => () => { r[to] = (r[a] + 0) ** r[b]; },
  min: (r, to, a, b) => () => { r[to] = Math.min(r[a], r[b]); },
  max: (r, to, a, b) => () => { r[to] = Math.max(r[a], r[b]); },
  abs: (r, to, a) => () => { r[to] = Math.abs(r[a]); },
  sign: (r, to, a) => () => { r[to] = Math.sign(r[a]); },
  sqrt: (r, to, a) => () => { r[to] = Math.sqrt(r[a]); },
  cbrt: (r, to, a) => () => { r[to] = Math.cbrt(r[a]); },
  exp: (r, to, a) => () => { r[to] = Math.exp(r[a]); },
  log: (r, to, a) => () => { r[to] = Math.log(r[a]); },
  log10: (r, to, a) => () => { r[to] = Math.log10(r[a]); },
  log2: (r, to, a) => () => { r[to] = Math.log2(r[a]); },
  sin: (r, to, a) => () => { r[to] = Math.sin(r[a]); },
  cos: (r, to, a) => () => { r[to] = Math.cos(r[a]); },
  tan: (r, to, a) => () => { r[to] = Math.tan(r[a]); },
  asin: (r, to, a) => () => { r[to] = Math.asin(r[a]); },
  acos: (r, to, a) => () => { r[to] = Math.acos(r[a]); },
  atan: (r, to, a) => () => { r[to] = Math.atan(r[a]); },
  sinh: (r, to, a) => () => { r[to] = Math.sinh(r[a]); },
  cosh: (r, to, a) => () => { r[to] = Math.cosh(r[a]); },
  tanh: (r, to, a) => () => { r[to] = Math.tanh(r[a]); },
  atLeast: (r, to, a, b) => () => { r[to] = r[a] >= r[b] ? 1 : 0; },
  zeroIfInfinite: (r, to, a) => () => { r[to] = Math.abs(r[a]) === Number.POSITIVE_INFINITY ? 0 : r[a]; },
};

export function calculate(name: string, a: number, b: number): number {
  const registers = Float64Array.of(a, b);
  OPERATIONS[name](registers, 0, 0, 1)();
  return registers[0];
}

/** Works out some terms. Put the variables first in `registers`, run it, and read each term at its own place. */
export class Program {
  readonly registers: Float64Array;
  readonly #operations: (() => void)[] = [];

  constructor(terms: readonly Term[], wanted: readonly number[]) {
    const needed = new Set(wanted);
    for (let i = terms.length - 1; i >= 0; i--) if (needed.has(i)) needed.add(terms[i].a).add(terms[i].b);
    this.registers = Float64Array.from(terms, ({ value }) => value);
    for (const [i, { name, a, b }] of terms.entries()) {
      if (needed.has(i) && a >= 0) this.#operations.push(OPERATIONS[name](this.registers, i, a, b));
    }
  }

  run(): void {
    const operations = this.#operations;
    for (let i = 0; i < operations.length; i++) operations[i]();
  }
}
