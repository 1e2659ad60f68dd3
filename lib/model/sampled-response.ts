import { type Complex, minus, plus, real, rotation, times } from "../numerics/complex.ts";
import { solveComplex } from "../numerics/complex-matrices.ts";
import { heldTransition } from "../numerics/matrix-exponential.ts";
import { realise } from "./state-space.ts";
import type { TransferFunction } from "./transfer-function.ts";

/**
 * The frequency response, by rad/s, from an input that is held over each period to the output as it is read just
 * before the next. The dead time need not be a whole number of periods (Åström and Wittenmark, 1997).
 */
export function sampledResponse(transfer: TransferFunction, period: number): (omega: number) => Complex {
  const { a, b, c, d } = realise(transfer);
  const n = a.length;
  const whole = Math.floor(transfer.delay / period);
  const column = b.map((entry) => [entry]);
  const full = heldTransition(a, column, period);
  const late = heldTransition(a, column, (whole + 1) * period - transfer.delay);
  return (omega) => {
    const z = rotation(omega * period);
    const back = rotation(-omega * period);
    // x(k+1) = Φ·x(k) + Γ₀·u(k − whole) + Γ₁·u(k − whole − 1)
    const x = solveComplex(
      a.map((row, i) => row.map((_, j) => (i === j ? minus(z, real(full[i][j])) : real(-full[i][j])))),
      a.map((_, i) => [plus(real(late[i][n]), times(real(full[i][n] - late[i][n]), back))]),
    );
    const output = c.reduce((sum, weight, i) => plus(sum, times(real(weight), x[i][0])), times(real(d), back));
    return times(output, rotation(-omega * period * whole));
  };
}
