import { type QuadraticProblem, QuadraticProgramme, type SolveLimits } from "../../numerics/quadratic-programme.ts";
import { Refusal } from "../../refusal.ts";

/** A slack counts as open when its cost is above this. */
const OPEN = 1e-6;

/** Rows that may all be broken by one amount e ≥ 0, at the price linear·e + quadratic·e². */
export interface Slack {
  rows: readonly number[];
  linear: number;
  quadratic: number;
}

export interface Solved {
  status: "solved";
  z: number[];
  slack: number[];
  /** The rows held at their bounds, and the multiplier of each. */
  active: number[];
  multipliers: number[];
  iterations: number;
  /** For each slack that opened although the limits could all be kept: the linear weight that keeps it shut. Else 0. */
  neededWeights: number[];
}

type Solution = Solved | { status: "infeasible" | "limit" };

/** Its weights have been checked, so only the plant or the horizon can have spoilt it. */
function factor(problem: QuadraticProblem): QuadraticProgramme {
  try {
    return new QuadraticProgramme(problem);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const advice = "shorten it, use a terminal cost, or make moves cost more";
    throw new Refusal("ill-conditioned", `the horizon is too long to compute with for this plant: ${advice}`, {
      field: "horizon",
    });
  }
}

/** Each slack becomes an unknown, with a last row that keeps it from going below 0. */
export function soften({ hessian, rows }: QuadraticProblem, slacks: readonly Slack[]): QuadraticProblem {
  const widen = (row: ArrayLike<number>): Float64Array => {
    const wide = new Float64Array(hessian.length + slacks.length);
    wide.set(row);
    return wide;
  };
  const soft = { hessian: hessian.map(widen), rows: rows.map(widen) };
  for (const [at, slack] of slacks.entries()) {
    const column = hessian.length + at;
    soft.hessian.push(widen([]).fill(2 * slack.quadratic, column, column + 1));
    soft.rows.push(widen([]).fill(-1, column, column + 1));
    for (const row of slack.rows) soft.rows[row][column] = -1;
  }
  return soft;
}

/** Solves the plans of one programme with soft limits, each from the active set of the one before. */
export class PlanSolver {
  private readonly problem: QuadraticProblem;
  private readonly slacks: readonly Slack[];
  private readonly soft: QuadraticProgramme;
  private readonly linear: Float64Array;
  private readonly upper: Float64Array;
  private hard?: QuadraticProgramme;
  private active: readonly number[] = [];

  constructor(problem: QuadraticProblem, slacks: readonly Slack[]) {
    this.problem = problem;
    this.slacks = slacks;
    this.soft = factor(soften(problem, slacks));
    this.linear = Float64Array.from([...problem.hessian.map(() => 0), ...slacks.map(({ linear }) => linear)]);
    this.upper = new Float64Array(problem.rows.length + slacks.length);
  }

  /** A solver for the same programme with these hard rows after its own. */
  withRows(rows: QuadraticProblem["rows"]): PlanSolver {
    return new PlanSolver({ ...this.problem, rows: [...this.problem.rows, ...rows] }, this.slacks);
  }

  /** Starts from where the solver of a similar programme left off. */
  follow(earlier: PlanSolver): void {
    if (earlier.upper.length === this.upper.length) this.soft.startFrom(earlier.active);
  }

  /** Minimises z′·hessian·z/2 + linear′z and the slacks' prices, with rows·z ≤ upper. */
  solve(linear: Float64Array, upper: Float64Array, limits?: SolveLimits): Solution {
    this.linear.set(linear);
    this.upper.set(upper);
    const solution = this.soft.solve(this.linear, this.upper, limits);
    const { status, z, multipliers, iterations } = solution;
    this.active = solution.active;
    if (status !== "solved") return { status };
    const slack = Array.from(z.subarray(linear.length), (value) => Math.max(0, value));
    const active = solution.active.filter((row) => row < upper.length);
    return {
      status,
      z: [...z.subarray(0, linear.length)],
      slack,
      active,
      multipliers: active.map((row) => multipliers[row]),
      iterations,
      neededWeights: this.neededWeights(slack, linear, upper, limits),
    };
  }

  /** A penalty is exact when it exceeds the sum of the hard problem's multipliers over its rows (Hovd, 2011). */
  private neededWeights(slack: number[], linear: Float64Array, upper: Float64Array, limits?: SolveLimits): number[] {
    const isOpen = this.slacks.map((price, at) => slack[at] * (price.linear + price.quadratic * slack[at]) > OPEN);
    if (!isOpen.includes(true)) return isOpen.map(() => 0);
    this.hard ??= factor(this.problem);
    const { status, multipliers } = this.hard.solve(linear, upper, limits);
    return this.slacks.map(({ rows }, at) =>
      isOpen[at] && status === "solved" ? rows.reduce((sum, row) => sum + multipliers[row], 0) : 0,
    );
  }
}
