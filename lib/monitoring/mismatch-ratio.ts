import { realise } from "../model/state-space.ts";
import { checkTransferFunction, type TransferFunction } from "../model/transfer-function.ts";
import { type Complex, evaluateAt } from "../numerics/complex.ts";
import { heldTransition } from "../numerics/matrix-exponential.ts";
import { requireTame } from "../tuning/robustness.ts";

/** Checks a model, and refuses one that does not settle by itself. */
export function checkSettlingModel(model: TransferFunction): TransferFunction {
  const checked = checkTransferFunction(model);
  requireTame(checked, 0);
  return checked;
}

/** z − 1 at `angle` radians a sample. */
export function shiftAt(angle: number): Complex {
  return { re: -2 * Math.sin(angle / 2) ** 2, im: Math.sin(angle) };
}

/**
 * The response without dead time behind a zero-order hold, as a function of z − 1. A fit evaluates it thousands of
 * times, so it is made a ratio of polynomials (Faddeev and LeVerrier); in z − 1 they stay accurate for slow lags.
 */
export function heldResponse(model: TransferFunction, period: number): (shift: Complex) => Complex {
  const { a, b, c, d } = realise(model);
  const n = a.length;
  const column = b.map((entry) => [entry]);
  const full = heldTransition(a, column, period);
  const change = a.map((row, i) => row.map((_, j) => full[i][j] - Number(i === j)));
  const [num, den] = [[d], [1]];
  let adjugate = a.map((row, i) => row.map((_, j) => Number(i === j)));
  for (let k = 1; k <= n; k++) {
    const terms = adjugate;
    const product = change.map((row) => row.map((_, j) => row.reduce((sum, value, m) => sum + value * terms[m][j], 0)));
    const coefficient = -product.reduce((sum, row, i) => sum + row[i], 0) / k;
    const through = terms.map((row) => row.reduce((sum, value, j) => sum + value * full[j][n], 0));
    num.push(c.reduce((sum, weight, i) => sum + weight * through[i], d * coefficient));
    den.push(coefficient);
    adjugate = product.map((row, i) => row.map((value, j) => (i === j ? value + coefficient : value)));
  }
  return (shift) => {
    const top = evaluateAt(num, shift);
    const bottom = evaluateAt(den, shift);
    const size = bottom.re ** 2 + bottom.im ** 2;
    return {
      re: (top.re * bottom.re + top.im * bottom.im) / size,
      im: (top.im * bottom.re - top.re * bottom.im) / size,
    };
  };
}
