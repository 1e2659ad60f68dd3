import { Matrix } from "ml-matrix";
import { symmetricPart } from "../../numerics/matrices.ts";
import { solveRiccati } from "../../numerics/riccati.ts";
import { Refusal, unlessRefused } from "../../refusal.ts";
import { refine, startingPoint } from "./newton.ts";
import { isStable, residual, type ScaledEquation, type TimeScales, timeFactors } from "./scaled-equation.ts";

/** Πx' = Ax + Bu + Gw at the cost x'Qx + u'Ru - γ²w'w, which u lowers and w raises. */
export interface Game extends TimeScales {
  readonly a: Matrix;
  /** BR⁻¹B' */
  readonly control: Matrix;
  /** GG' */
  readonly disturbance: Matrix;
  readonly q: Matrix;
}

export interface GameSolution {
  readonly p: Matrix;
  readonly method: "two-time-scale" | "full-order";
  /** ‖F(P)‖ at the start and after each Newton step; the full-order solver gives only the last. */
  readonly residuals: number[];
}

function solveFullOrder(equation: ScaledEquation): GameSolution {
  const { a, s, q } = equation;
  const factors = timeFactors(equation, a.rows);
  const plainS = s.clone().divColumnVector(factors).divRowVector(factors);
  const p = solveRiccati(a.clone().divColumnVector(factors), plainS, q).divColumnVector(factors);
  return { p, method: "full-order", residuals: [residual(equation, p).norm("frobenius")] };
}

/** The stabilising, semidefinite solution at `gamma`; an infinite one gives the LQ regulator's. */
export function solveGame(game: Game, gamma: number): GameSolution {
  const { a, control, disturbance } = game;
  const equation = { ...game, s: symmetricPart(Matrix.sub(control, Matrix.div(disturbance, gamma).div(gamma))) };
  // For a stabilising P, ΠP is semidefinite exactly when the loop is also stable without the worst disturbance.
  // That test needs no tolerance, and does not depend on the states' units.
  const accepted = (solve: () => GameSolution): GameSolution | undefined =>
    unlessRefused(() => {
      const solution = solve();
      const isValid = [equation.s, control].every((s) => isStable(Matrix.sub(a, s.mmul(solution.p)), game));
      return isValid ? solution : undefined;
    });

  const start = game.slowStates < a.rows ? unlessRefused(() => startingPoint(equation)) : undefined;
  // Unless ε is small, a solution may exist although the start does not, or lies too far from it.
  const solution =
    (start && accepted(() => ({ ...refine(equation, start), method: "two-time-scale" }))) ??
    accepted(() => solveFullOrder(equation));
  if (solution) return solution;
  if (start) throw new Refusal("no-stabilising-solution", `there is no stabilising solution for gamma ${gamma}`);
  throw new Refusal("gamma-too-small", `gamma ${gamma} is too small, or the plant cannot be stabilised`, {
    field: "gamma",
  });
}
