import { multiply, type Polynomial, rootsAtZero, trim } from "../numerics/polynomial.ts";
import { Refusal, refuseValue, requireFinite, requireNonNegative } from "../refusal.ts";

/** num(s)/den(s) · e^(−delay·s), in descending powers of s, with time in seconds. */
export interface TransferFunction {
  readonly num: Polynomial;
  readonly den: Polynomial;
  readonly delay: number;
}

/** A row for each output and a column for each input. */
export type TransferMatrix = readonly (readonly TransferFunction[])[];

/** The entry of a matrix where an input does not reach an output. */
export const NO_EFFECT: TransferFunction = { num: [0], den: [1], delay: 0 };

export const MAX_ORDER = 20;

/**
 * Checks a plant's transfer function and returns it in normal form: no leading zeros, no factor s common to both
 * sides, and the lowest term of `den` equal to 1, as in 0.7/(146.6s + 1).
 */
export function checkTransferFunction(model: TransferFunction): TransferFunction {
  if (typeof model !== "object" || model === null) refuseValue("model", model, "be { num, den, delay }");
  const delay = model.delay ?? 0;
  requireNonNegative("delay", delay);
  const top = checkPolynomial("num", model.num);
  const bottom = checkPolynomial("den", model.den);
  if (top[0] === 0)
    throw new Refusal("zero-gain", "the model's gain is 0, so its input does nothing", { field: "num" });
  if (bottom[0] === 0) throw new Refusal("invalid-value", "the model's denominator is 0", { field: "den" });
  if (top.length > bottom.length) {
    throw new Refusal(
      "improper-model",
      `the numerator has a higher power of s (${top.length - 1}) than the denominator (${bottom.length - 1}), ` +
        "which no real plant has; add a lag",
      { field: "num" },
    );
  }

  const common = Math.min(rootsAtZero(top), rootsAtZero(bottom));
  const lowest = lowestTerm(bottom);
  const [num, den] = [top, bottom].map((p) => p.slice(0, p.length - common).map((value) => value / lowest + 0));
  if (den.length - 1 > MAX_ORDER) {
    throw new Refusal("too-large", `the model's order is ${den.length - 1}, but must be at most ${MAX_ORDER}`, {
      field: "den",
    });
  }
  if (num[0] === 0 || ![...num, ...den].every((value) => Number.isFinite(value / den[0]))) {
    throw new Refusal("invalid-value", "the model's numbers are too large or too small to compute with");
  }
  return { num, den, delay: delay + 0 };
}

/** The settled change of output per unit of input: ±Infinity for a model that integrates. */
export function steadyGain({ num, den }: TransferFunction): number {
  const integrators = rootsAtZero(den) - rootsAtZero(num);
  if (integrators < 0) return 0;
  const gain = lowestTerm(num) / lowestTerm(den);
  return integrators > 0 ? gain * Number.POSITIVE_INFINITY : gain;
}

/** One system feeding the next. The result is not checked, so a factor may be improper. */
export function series(first: TransferFunction, second: TransferFunction): TransferFunction {
  return {
    num: multiply(first.num, second.num),
    den: multiply(first.den, second.den),
    delay: first.delay + second.delay,
  };
}

/** The coefficient of the lowest power of s that is present. */
export function lowestTerm(p: Polynomial): number {
  return p[p.length - 1 - rootsAtZero(p)];
}

function checkPolynomial(field: string, p: Polynomial): number[] {
  if (!Array.isArray(p) || p.length === 0) refuseValue(field, p, "be a list of at least one coefficient");
  for (const [i, coefficient] of p.entries()) requireFinite(`${field}[${i}]`, coefficient);
  return trim(p);
}
