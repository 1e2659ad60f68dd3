import { Matrix } from "ml-matrix";
import { spectralRadius } from "../../numerics/eigenvalues.ts";
import { Refusal } from "../../refusal.ts";
import type { Equation } from "./equation.ts";

export interface CoupledSolution {
  /** The regulator's solution, and its gain on the true states. */
  readonly x: Matrix;
  readonly gain: Matrix;
  /** The filter's solution. It is 0 for the states after the filter's own, which are known. */
  readonly y: Matrix;
  /** The spectral radius of XY. */
  readonly couplingRadius: number;
}

/** Feedback from measurements keeps to γ only if both equations have a solution, and the radius of XY is below γ². */
export function solveCoupled(regulator: Equation, filter: Equation, gamma: number): CoupledSolution {
  const { x, gain } = regulator.solve(gamma);
  const y = Matrix.zeros(x.rows, x.rows).setSubMatrix(filter.solve(gamma).x, 0, 0);
  const couplingRadius = spectralRadius(x.mmul(y).to2DArray());
  if (couplingRadius < gamma ** 2) return { x, gain, y, couplingRadius };
  const cause = `the coupling radius ${couplingRadius.toPrecision(5)} must be below its square`;
  throw new Refusal("coupling-condition", `gamma ${gamma} is too small for output feedback: ${cause}`, {
    field: "gamma",
  });
}
