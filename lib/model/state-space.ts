import type { Rows } from "../numerics/balance.ts";
import { companion } from "../numerics/polynomial.ts";
import type { TransferFunction } from "./transfer-function.ts";

/** x′ = a·x + b·u and y = c·x + d·u, for one input and one output. */
export interface Realisation {
  readonly a: Rows;
  readonly b: readonly number[];
  readonly c: readonly number[];
  readonly d: number;
}

/** The controllable form, without the dead time. With den(s)·z = u, the state is z's derivatives, z itself last. */
export function realise({ num, den }: TransferFunction): Realisation {
  const padded = [...den.slice(num.length).fill(0), ...num];
  const d = padded[0] / den[0];
  return {
    a: companion(den),
    b: den.slice(1).map((_, i) => (i === 0 ? 1 / den[0] : 0)),
    c: den.slice(1).map((coefficient, i) => padded[i + 1] - d * coefficient),
    d,
  };
}
