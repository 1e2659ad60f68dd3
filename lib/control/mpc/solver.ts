import { type QuadraticProblem, QuadraticProgramme, type SolveLimits } from "../../numerics/quadratic-programme.ts";
import { Refusal } from "../../refusal.ts";

/** A slack counts as open when its linear cost is above this. */
const OPEN = 1e-6;

/** What stays the same from one step to the next. The unknowns are the moves and then the slacks. */
export interface MpcProgramme extends QuadraticProblem {
  moves: number;
}

export type Solution =
  | { status: "infeasible" | "limit" | "failed" }
  | {
      status: "solved";
      z: number[];
      active: number[];
      iterations: number;
      /** For each slack that opened although the limits could all be kept: the linear weight that keeps it shut. Else 0. */
      neededWeights: number[];
    };

/** Factors a plan's programme. Its weights have been checked, so only the plant or the horizon can have spoilt it. */
export function factorPlan(programme: QuadraticProblem): QuadraticProgramme {
  try {
    return new QuadraticProgramme(programme);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const advice = "shorten it, use a terminal cost, or make moves cost more";
    throw new Refusal("ill-conditioned", `the horizon is too long to compute with for this plant: ${advice}`, {
      field: "horizon",
    });
  }
}

/** Solves the steps of one programme, each from the active set of the one before. */
export class MpcSolver {
  private readonly programme: MpcProgramme;
  private readonly soft: QuadraticProgramme;
  private hard?: QuadraticProgramme;

  constructor(programme: MpcProgramme) {
    this.programme = programme;
    this.soft = factorPlan(programme);
  }

  startFrom(active: readonly number[]): void {
    this.soft.startFrom(active);
  }

  /** Minimises z′·hessian·z/2 + linear′z with rows·z ≤ upper. */
  solve(linear: Float64Array, upper: Float64Array, limits?: SolveLimits): Solution {
    try {
      const { status, z, active, iterations } = this.soft.solve(linear, upper, limits);
      if (status !== "solved") return { status };
      return {
        status,
        z: [...z],
        active: [...active],
        iterations,
        neededWeights: this.check(z, linear, upper, limits),
      };
    } catch (error) {
      if (error instanceof Refusal) return { status: "failed" };
      throw error;
    }
  }

  /** A penalty is exact when it exceeds the sum of the hard problem's multipliers over its rows (Hovd, 2011). */
  private check(z: Float64Array, linear: Float64Array, upper: Float64Array, limits?: SolveLimits): number[] {
    const { moves, hessian, rows } = this.programme;
    const isOpen = [...z.subarray(moves)].map((slack, at) => {
      const column = moves + at;
      return slack * (linear[column] + hessian[column][column] * slack) > OPEN;
    });
    if (!isOpen.includes(true)) return isOpen.map(() => 0);
    const cut = (row: ArrayLike<number>): Float64Array => Float64Array.from(row).subarray(0, moves);
    this.hard ??= new QuadraticProgramme({ hessian: hessian.slice(0, moves).map(cut), rows: rows.map(cut) });
    const { status, active, multipliers } = this.hard.solve(linear.subarray(0, moves), upper, limits);
    return isOpen.map((is, at) =>
      is && status === "solved" ? active.reduce((sum, row) => sum - rows[row][moves + at] * multipliers[row], 0) : 0,
    );
  }
}
