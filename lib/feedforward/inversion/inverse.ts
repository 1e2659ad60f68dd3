import { Matrix, solve } from "ml-matrix";
import { checkTransferFunction, type TransferFunction } from "../../model/transfer-function.ts";
import { toDigits } from "../../numerics/number-text.ts";
import { add, type Complex, fromRoots, type Polynomial, roots, scale, trim } from "../../numerics/polynomial.ts";
import { Refusal } from "../../refusal.ts";
import { ZeroFilter } from "./zero-filter.ts";

/**
 * The stable inverse of a plant without its dead time: u = Σ direct[k] y⁽ᵏ⁾ + post + pre.
 * The idea is from Visioli and Piazzi, "An automatic tuning method for cascade control systems". The usual long
 * division of D by N is avoided, because it loses every digit to a fast zero.
 */
export interface Inverse {
  readonly model: TransferFunction;
  readonly relativeDegree: number;
  /** `direct[0]` is the settled input per unit of output, which is 0 for a plant that integrates. */
  readonly direct: readonly number[];
  /** The left half-plane zeros, run forward in time: the input goes on changing after the output has stopped. */
  readonly post: ZeroFilter;
  /** The right half-plane zeros, run backward in time: the input starts before the output does. */
  readonly pre: ZeroFilter;
}

const ON_AXIS = 1e-6;

export function invertModel(plant: TransferFunction): Inverse {
  if (trim(plant.num).length > trim(plant.den).length) {
    throw new Refusal("improper-model", "the model has more zeros than poles, which no real plant has", {
      field: "model",
    });
  }
  const model = checkTransferFunction(plant);
  const num = scale(model.num, 1 / model.num[0]);
  const den = scale(model.den, 1 / model.num[0]);
  const zeros = invertibleZeros(num);
  const { direct, remainders } = spread(num, den);

  const leftZeros = zeros.filter(({ re }) => re < 0);
  const rightZeros = zeros.filter(({ re }) => re > 0);
  const left = rightZeros.length === 0 ? num : fromRoots(leftZeros);
  const right = leftZeros.length === 0 ? num : fromRoots(rightZeros);
  const fractions = splitFractions(remainders, left, right);
  // With s → -s, and both sides multiplied by (-1)^degree so that the denominator stays monic.
  const backward = new ZeroFilter(
    right.map((value, i) => value * (-1) ** i),
    rightZeros.map(({ re, im }) => ({ re: -re, im })),
    fractions.map((both, k) => both.slice(leftZeros.length).map((value, i) => -value * (-1) ** (i + k))),
  );
  return {
    model,
    relativeDegree: den.length - num.length,
    direct,
    post: new ZeroFilter(
      left,
      leftZeros,
      fractions.map((both) => both.slice(0, leftZeros.length)),
    ),
    pre: backward,
  };
}

function invertibleZeros(num: Polynomial): Complex[] {
  if (num[num.length - 1] === 0) {
    const message = "the model has a zero at s = 0, so no steady input can hold its output on a new value";
    throw new Refusal("zero-at-origin", message, { field: "model" });
  }
  const zeros = roots(num);
  const undamped = zeros.find(({ re, im }) => Math.abs(re) <= ON_AXIS * Math.hypot(re, im));
  if (undamped) {
    const frequency = toDigits(Math.abs(undamped.im), 4);
    const message = `the model has undamped zeros at ${frequency} rad/s, so its feedforward would ring for ever`;
    throw new Refusal("zero-on-axis", message, { field: "model" });
  }
  return zeros;
}

/** D/N = Σ sᵏ (direct[k] + Rₖ/N), with every Rₖ/N strictly proper and R₀ = 0. N is monic. */
function spread(num: Polynomial, den: Polynomial): { direct: number[]; remainders: Polynomial[] } {
  const order = num.length - 1;
  const ascending = den.toReversed();
  if (order === 0) return { direct: ascending, remainders: [] };
  const relativeDegree = den.length - num.length;
  const remainders: Polynomial[] = ascending.slice(0, relativeDegree).map((value) => [value]);
  remainders.push(num.slice(1).map((value, i) => den[i + 1] - den[0] * value));
  const direct = remainders.map((_, k) => (k === relativeDegree ? den[0] : 0));
  // R₀/N = c + s (R₀ - c N)/(s N), with c = R₀(0)/N(0)
  const [first] = remainders;
  const settled = first[first.length - 1] / num[order];
  remainders[1] = add(remainders[1] ?? [0], add(first, scale(num, -settled)).slice(0, -1));
  remainders[0] = [0];
  direct[0] = ascending[0] / num[order];
  return { direct, remainders };
}

/** For each R, the coefficients of A and then B in R = A·right + B·left. Repeated zeros need no special case. */
function splitFractions(remainders: readonly Polynomial[], left: Polynomial, right: Polynomial): number[][] {
  const leftOrder = left.length - 1;
  const order = leftOrder + right.length - 1;
  if (order === 0) return [];
  // In units of the zeros' geometric mean, so that pivoting does not depend on the unit of time.
  const unit = Math.abs(left[leftOrder] * right[right.length - 1]) ** (1 / order);
  const shift = (column: number): number => (column < leftOrder ? column : column - leftOrder);
  const sylvester = Array.from({ length: order }, (_, row) =>
    Array.from({ length: order }, (_, column) => {
      const index = row - shift(column);
      return ((column < leftOrder ? right : left)[index] ?? 0) / unit ** index;
    }),
  );
  const sides = sylvester.map((_, row) => remainders.map((p) => (p[row - order + p.length] ?? 0) / unit ** row));
  return solve(new Matrix(sylvester), new Matrix(sides))
    .transpose()
    .to2DArray()
    .map((solution) => solution.map((value, column) => value * unit ** shift(column)));
}
