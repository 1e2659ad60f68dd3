import type { Complex, Polynomial } from "./polynomial.ts";

export type { Complex };

export const ONE: Complex = { re: 1, im: 0 };

export function real(re: number): Complex {
  return { re, im: 0 };
}

export function plus(a: Complex, b: Complex): Complex {
  return { re: a.re + b.re, im: a.im + b.im };
}

export function minus(a: Complex, b: Complex): Complex {
  return { re: a.re - b.re, im: a.im - b.im };
}

export function times(a: Complex, b: Complex): Complex {
  return { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re };
}

export function over(a: Complex, b: Complex): Complex {
  // Scaled first, so that squaring cannot overflow.
  const size = magnitude(b);
  return times({ re: a.re / size, im: a.im / size }, { re: b.re / size, im: -b.im / size });
}

export function magnitude({ re, im }: Complex): number {
  return Math.hypot(re, im);
}

/** In radians, from −π to π. */
export function phase({ re, im }: Complex): number {
  return Math.atan2(im, re);
}

/** e^(j·angle) */
export function rotation(angle: number): Complex {
  return { re: Math.cos(angle), im: Math.sin(angle) };
}

export function evaluateAt(p: Polynomial, s: Complex): Complex {
  let re = 0;
  let im = 0;
  for (const coefficient of p) {
    const next = re * s.re - im * s.im + coefficient;
    im = re * s.im + im * s.re;
    re = next;
  }
  return { re, im };
}
