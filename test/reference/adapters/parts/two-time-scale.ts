import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { searchLeastGamma } from "../../../../lib/control/h-infinity/least-gamma.ts";
import { divide, spectrum, type TimeScales } from "../../../../lib/control/h-infinity/scaled-equation.ts";
import {
  type Game,
  type GameSolution,
  requireSolvableSize,
  solveGame,
} from "../../../../lib/control/h-infinity/state-feedback.ts";
import type { Rows } from "../../../../lib/numerics/matrices.ts";
import { toMatrix } from "../../../../lib/numerics/matrices.ts";
import { Refusal, refuseValue, requirePositive } from "../../../../lib/refusal.ts";

/**
 * Πx' = Ax + Bu + Gw, z = C1·x + D12·u and, for output feedback, y = C2·x + D21·w.
 * The slow states come first, and the fast rows are not divided by ε.
 */
export interface TwoTimeScalePlant extends TimeScales {
  readonly A: Rows;
  readonly B: Rows;
  readonly G: Rows;
  readonly C1: Rows;
  readonly D12: Rows;
  readonly C2?: Rows;
  readonly D21?: Rows;
}

/** How an equation was solved. */
export type Convergence = Omit<GameSolution, "p">;

export interface TwoTimeScaleDesign {
  /** ΠP is the usual, symmetric solution. */
  readonly P: number[][];
  /** u = -Kx */
  readonly K: number[][];
  readonly convergence: Convergence;
  readonly filter?: {
    /** Π⁻¹W is the usual, symmetric solution. */
    readonly W: number[][];
    /** The spectral radius of PW', which is below γ². */
    readonly couplingRadius: number;
    readonly convergence: Convergence;
  };
}

interface StandardForm {
  readonly game: Game;
  readonly gain: (p: Matrix) => Matrix;
}

function requireFullRank(field: string, weight: Matrix): void {
  // Each column is measured against its own length, so units play no part.
  const lengths = weight.diag().map(Math.sqrt);
  const isFull =
    lengths.every((length) => length > 0) &&
    new EigenvalueDecomposition(weight.clone().divColumnVector(lengths).divRowVector(lengths), {
      assumeSymmetric: true,
    }).realEigenvalues.every((value) => value > 1e-13);
  if (isFull) return;
  const need = field === "D12" ? "every input needs a weight" : "every measurement needs a noise";
  throw new Refusal("singular-weight", `${field} lacks full rank: ${need} of its own`, { field });
}

/** Takes the cross term out of |Cx + Du|², by the change of input u = v - (D'D)⁻¹D'Cx. */
function standardForm([a, b, g, c, d]: readonly Matrix[], scales: TimeScales, field: string): StandardForm {
  const weight = d.transpose().mmul(d);
  requireFullRank(field, weight);
  const toGain = divide(weight, b.transpose());
  const cross = divide(weight, d.transpose().mmul(c));
  const rest = Matrix.sub(c, d.mmul(cross));
  return {
    game: {
      ...scales,
      a: Matrix.sub(a, b.mmul(cross)),
      control: b.mmul(toGain),
      disturbance: g.mmul(g.transpose()),
      q: rest.transpose().mmul(rest),
    },
    gain: (p) => toGain.mmul(p).add(cross),
  };
}

function standardForms(plant: TwoTimeScalePlant): { regulator: StandardForm; filter?: StandardForm } {
  const { A, B, G, C1, D12, C2, D21, slowStates, epsilon } = plant;
  const n = A.length;
  requireSolvableSize("A", n);
  const a = toMatrix("A", A, n, n);
  requirePositive("epsilon", epsilon);
  if (!(Number.isInteger(slowStates) && slowStates >= 1 && slowStates < n)) {
    refuseValue("slowStates", slowStates, `be a whole number from 1 to ${n - 1}`);
  }
  const scales = { slowStates, epsilon };
  const b = toMatrix("B", B, n, B[0]?.length ?? 1);
  const g = toMatrix("G", G, n, G[0]?.length ?? 1);
  const c1 = toMatrix("C1", C1, C1.length, n);
  const regulator = standardForm([a, b, g, c1, toMatrix("D12", D12, c1.rows, b.columns)], scales, "D12");
  if (!C2 && !D21) return { regulator };
  const measurements = (C2 ?? D21 ?? []).length;
  const c2 = toMatrix("C2", C2 ?? [], measurements, n);
  const d21 = toMatrix("D21", D21 ?? [], measurements, g.columns);
  const dual = [a, c2, c1, g, d21].map((matrix) => matrix.transpose());
  return { regulator, filter: standardForm(dual, scales, "D21") };
}

function solveForms({ regulator, filter }: ReturnType<typeof standardForms>, gamma: number): TwoTimeScaleDesign {
  const { p, ...convergence } = solveGame(regulator.game, gamma);
  const design = { P: p.to2DArray(), K: regulator.gain(p).to2DArray(), convergence };
  if (!filter) return design;
  const { p: dual, ...filterConvergence } = solveGame(filter.game, gamma);
  const couplingRadius = spectrum(p.mmul(dual))[0].size;
  if (!(couplingRadius < gamma ** 2)) {
    const cause = `the coupling radius ${couplingRadius.toPrecision(5)} must be below its square`;
    throw new Refusal("coupling-condition", `gamma ${gamma} is too small for output feedback: ${cause}`, {
      field: "gamma",
    });
  }
  return { ...design, filter: { W: dual.transpose().to2DArray(), couplingRadius, convergence: filterConvergence } };
}

/** The H-infinity state feedback at `gamma` and, for a plant with a measurement, the filter equation's solution. */
export function solveTwoTimeScale(plant: TwoTimeScalePlant, gamma: number): TwoTimeScaleDesign {
  requirePositive("gamma", gamma);
  return solveForms(standardForms(plant), gamma);
}

/** The least γ at which `solveTwoTimeScale` finds a design. */
export function leastTwoTimeScaleGamma(plant: TwoTimeScalePlant): number {
  const forms = standardForms(plant);
  return searchLeastGamma((gamma) => solveForms(forms, gamma));
}
