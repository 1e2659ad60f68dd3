import { eigenvaluesOf } from "./eigenvalues.ts";

/** Coefficients in descending powers: `[2, 0, 1]` is 2s² + 1. */
export type Polynomial = readonly number[];

export interface Complex {
  readonly re: number;
  readonly im: number;
}

/** Drops leading zeros. The zero polynomial is `[0]`. */
export function trim(p: Polynomial): number[] {
  const first = p.findIndex((coefficient) => coefficient !== 0);
  return first < 0 ? [0] : p.slice(first);
}

export function add(p: Polynomial, q: Polynomial): number[] {
  const length = Math.max(p.length, q.length);
  return trim(Array.from({ length }, (_, i) => (p[i - length + p.length] ?? 0) + (q[i - length + q.length] ?? 0)));
}

export function scale(p: Polynomial, factor: number): number[] {
  // Adding 0 turns -0 into 0, which is what JSON would make of it.
  return trim(p.map((coefficient) => coefficient * factor + 0));
}

export function multiply(p: Polynomial, q: Polynomial): number[] {
  const product = Array.from({ length: p.length + q.length - 1 }, () => 0);
  for (let i = 0; i < p.length; i++) {
    for (let j = 0; j < q.length; j++) product[i + j] += p[i] * q[j];
  }
  return trim(product);
}

export function evaluate(p: Polynomial, x: number): number {
  let value = 0;
  for (let i = 0; i < p.length; i++) value = value * x + p[i];
  return value;
}

export function derivative(p: Polynomial): number[] {
  return trim(p.slice(0, -1).map((coefficient, i) => coefficient * (p.length - 1 - i)));
}

/** How many times s divides the polynomial. */
export function rootsAtZero(p: Polynomial): number {
  const last = p.findLastIndex((coefficient) => coefficient !== 0);
  return last < 0 ? 0 : p.length - 1 - last;
}

/** The companion matrix, with -p[1…]/p[0] as its first row. Its eigenvalues are the roots. */
export function companion(p: Polynomial): number[][] {
  const tail = p.slice(1);
  return tail.map((_, row) => tail.map((value, column) => (row === 0 ? -value / p[0] : Number(column === row - 1))));
}

/**
 * All roots, by ascending real part; complex ones come in exact conjugate pairs, and roots at 0 are exact.
 * A root repeated m times comes back as a cluster of relative width about 1e-16^(1/m).
 */
export function roots(polynomial: Polynomial): Complex[] {
  const p = trim(polynomial);
  const found: Complex[] = Array.from({ length: rootsAtZero(p) }, () => ({ re: 0, im: 0 }));
  const degree = p.length - 1 - found.length;
  if (degree > 0) {
    // In units of the roots' geometric mean, so that accuracy does not depend on the unit of time.
    const unit = 2 ** Math.round((Math.log2(Math.abs(p[degree])) - Math.log2(Math.abs(p[0]))) / degree);
    const scaled = p.slice(0, degree + 1).map((coefficient, i) => coefficient / p[0] / unit ** i);
    found.push(...eigenvaluesOf(companion(scaled)).map(({ re, im }) => ({ re: re * unit, im: im * unit })));
  }
  return found.sort((a, b) => a.re - b.re || a.im - b.im);
}

/** The monic polynomial with these roots. Complex ones must come in conjugate pairs. */
export function fromRoots(all: readonly Complex[]): number[] {
  return all
    .filter(({ im }) => im >= 0)
    .reduce((p, { re, im }) => multiply(p, im === 0 ? [1, -re] : [1, -2 * re, re * re + im * im]), [1]);
}

export function power(p: Polynomial, exponent: number): Polynomial {
  return exponent <= 0 ? [1] : multiply(p, power(p, exponent - 1));
}
