/** The nearest 1, 2 or 5 times a power of ten that is no larger in size. The sign is kept. */
export function roundDown(value: number): number {
  const exponent = Math.floor(Math.log10(Math.abs(value)) + 1e-9);
  const digit = [5, 2].find((each) => each * 10 ** exponent <= Math.abs(value) * (1 + 1e-9)) ?? 1;
  return Math.sign(value) * Number(`${digit}e${exponent}`);
}

/** The next of 1, 2, 5, 10, 20 and so on. */
export function roundUp(value: number): number {
  const decade = 10 ** Math.floor(Math.log10(value));
  return Number((([1, 2, 5].find((step) => step * decade >= value) ?? 10) * decade).toPrecision(1));
}
