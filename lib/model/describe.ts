import { shortNumber } from "../numerics/number-text.ts";
import { type Polynomial, roots, rootsAtZero } from "../numerics/polynomial.ts";
import { lowestTerm, type TransferFunction } from "./transfer-function.ts";

// Poles this close to the imaginary axis, as a share of their size, are taken to lie on it.
const UNDAMPED = 1e-7;

/** Multiplied out and rounded for display, in a form that can be typed back in. */
export function formatTransferFunction({ num, den, delay }: TransferFunction): string {
  const exponential = delay > 0 ? ` exp(-${round(delay)}s)` : "";
  const divisor = den.length === 1 && den[0] === 1 ? "" : ` / ${formatPolynomial(den)}`;
  return `${formatPolynomial(num)}${exponential}${divisor}`;
}

/** What a model does, in plain words, so that a slip in typing it shows. */
export function describeModel({ num, den, delay }: TransferFunction, opUnit = "", pvUnit = ""): string {
  const integrators = rootsAtZero(den) - rootsAtZero(num);
  const gain = lowestTerm(num) / lowestTerm(den);
  const moves = `pv ${gain > 0 ? "up" : "down"} by ${`${round(Math.abs(gain))} ${pvUnit}`.trim()}`;
  const cause = `Raising op by ${`1 ${opUnit}`.trim()}`;
  const poles = roots(den).filter(({ re, im }) => re !== 0 || im !== 0);

  const sentences: string[] = [];
  if (integrators > 1 || poles.some(({ re, im }) => re > UNDAMPED * Math.abs(im))) {
    sentences.push("It is unstable: left alone, pv runs away.");
  } else if (poles.some(({ re, im }) => re > -UNDAMPED * Math.abs(im))) {
    sentences.push("It has no damping: once disturbed, pv swings for ever.");
  } else if (integrators < 0) {
    sentences.push("It has no steady gain: after a step in op, pv returns to where it was.");
  } else {
    sentences.push(integrators === 1 ? `${cause} ramps ${moves} each second.` : `${cause} takes ${moves}.`);
    if (Math.sign(num[0] / den[0]) !== Math.sign(gain)) sentences.push("It first moves the wrong way.");
  }
  if (delay > 0) sentences.push(`Nothing happens for the first ${round(delay)} s.`);
  return sentences.join(" ");
}

function formatPolynomial(p: Polynomial): string {
  const terms = p.flatMap((coefficient, i) => {
    const power = p.length - 1 - i;
    if (coefficient === 0) return [];
    if (power === 0) return [round(coefficient)];
    const factor = round(coefficient).replace(/^(-?)1$/, "$1");
    return [`${factor}${factor.includes("e") ? "*" : ""}s${power > 1 ? `^${power}` : ""}`];
  });
  const text = terms.join(" + ").replaceAll("+ -", "- ");
  return terms.length > 1 ? `(${text})` : text;
}

function round(value: number): string {
  return shortNumber(value, 6);
}
