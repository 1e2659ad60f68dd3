import { Matrix, solve } from "ml-matrix";
import type { EquationTerms } from "../../../../lib/control/h-infinity/equation.ts";
import { timeFactors } from "../../../../lib/control/h-infinity/scaled-equation.ts";
import { toQuadraticForm } from "../../../../lib/numerics/matrices.ts";
import { Refusal, unlessRefused } from "../../../../lib/refusal.ts";

/** The library weighs states and inputs apart. The change of input u = v - cross·x brings |Cx + Du|² to that form. */
function standardForm([a, b, g, c, d]: Matrix[]): EquationTerms & { cross: Matrix } {
  const r = unlessRefused(() => toQuadraticForm("R", d.transpose().mmul(d).to2DArray(), d.columns, "definite"));
  if (!r) throw new Refusal("singular-weight", "D12 or D21 lacks full rank");
  const cross = solve(r, d.transpose().mmul(c));
  const rest = Matrix.sub(c, d.mmul(cross));
  const q = rest.transpose().mmul(rest);
  return { a: Matrix.sub(a, b.mmul(cross)), b, disturbance: g.mmul(g.transpose()), q, r, cross };
}

/** Πx' = Ax + Bu + Gw, z = C1·x + D12·u and y = C2·x + D21·w as the library's two equations, with the diagonal of Π. */
export function equationsOf({ A, B, G, C1, D12, C2, D21, slowStates, epsilon }) {
  const factors = timeFactors({ slowStates, epsilon }, A.length);
  const [a, b, g] = [A, B, G].map((rows) => new Matrix(rows).divColumnVector(factors));
  const c1 = new Matrix(C1);
  return {
    factors,
    regulator: standardForm([a, b, g, c1, new Matrix(D12)]),
    filter: C2 && standardForm([a, new Matrix(C2), c1, g, new Matrix(D21)].map((matrix) => matrix.transpose())),
  };
}
