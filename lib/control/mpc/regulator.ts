import { Matrix } from "ml-matrix";
import { clamp } from "../../numerics/clamp.ts";
import { solveDiscreteRiccati } from "../../numerics/discrete-riccati.ts";
import { dot } from "../../numerics/dot.ts";
import { loadLinearSolver } from "../../numerics/linear-programme.ts";
import type { Rows } from "../../numerics/matrices.ts";
import { symmetricPart, toMatrix, toQuadraticForm } from "../../numerics/matrices.ts";
import { heldTransition } from "../../numerics/matrix-exponential.ts";
import type { SolveLimits } from "../../numerics/quadratic-programme.ts";
import { refuseValue, requireFinite, requireNonNegative, requirePositive } from "../../refusal.ts";
import { PlanSolver } from "./solver.ts";
import { type HalfSpace, samplesToWatch, terminalRows } from "./terminal-set.ts";

/** One entry a channel. A missing list, or a `null` in it, is no limit. */
type Limits = readonly (number | null)[] | null;

/** A linear plant, its costs and its limits. */
export interface RegulatorSettings {
  /** x⁺ = A x + B u and y = C x. Without C, the outputs are the states. */
  A: Rows;
  B: Rows;
  C?: Rows;
  /** If given, the model is dx/dt = A x + B u, and each input is held for this many seconds. */
  period?: number;
  /** Each sample costs x′Qx + u′Ru. */
  Q: Rows;
  R: Rows;
  /** In samples. */
  horizon: number;
  /**
   * What the last state costs: nothing, the same as any other (`stage`), or all that LQ control would spend from there
   * (`cost`, the default). `set` also has it end where LQ control keeps every limit, which guarantees stability but
   * can leave no plan.
   */
  terminal?: "none" | "stage" | "cost" | "set";
  uMin?: Limits;
  uMax?: Limits;
  yMin?: Limits;
  yMax?: Limits;
  /** With these the outputs may pass their limits by one shared slack e, at softLinear·e + softQuadratic·e². */
  softLinear?: number;
  softQuadratic?: number;
}

/** The best inputs over the horizon, or why there are none: no plan keeps the limits, or the solver reached its own. */
export type RegulatorPlan =
  | { status: "infeasible" | "limit" }
  | {
      status: "solved";
      /** One row a sample. Apply the first, then plan again. */
      inputs: number[][];
      slack: number;
      /** With hard limits: a `softLinear` above this would give the same plan. */
      outputMultiplierSum: number;
    };

/** Plans from a measured state. */
export interface Regulator {
  plan(state: readonly number[], limits?: SolveLimits): RegulatorPlan;
}

interface Range {
  min: number;
  max: number;
}

/** onInputs · U + onState · x ≤ bound, where U stacks the planned inputs. */
interface PlanLimit {
  onInputs: number[];
  onState: number[];
  bound: number;
}

/** A state of the plan, as free · x + forced · U. */
interface Prediction {
  free: Matrix;
  forced: Matrix;
}

const TERMINALS = ["none", "stage", "cost", "set"];
const MAX_UNKNOWNS = 1000;

/** Predictive control of a measured state to zero, within limits (Mayne, Rawlings, Rao and Scokaert, 2000). */
export async function designRegulator(settings: RegulatorSettings): Promise<Regulator> {
  const { horizon, terminal = "cost" } = settings;
  if (!TERMINALS.includes(terminal)) refuseValue("terminal", terminal, `be one of ${TERMINALS.join(", ")}`);
  const { a, b, c } = sampledModel(settings);
  const longest = Math.floor(MAX_UNKNOWNS / b.columns);
  if (!(Number.isInteger(horizon) && horizon >= 1 && horizon <= longest)) {
    refuseValue("horizon", horizon, `be a whole number from 1 to ${longest}`);
  }
  const q = toQuadraticForm("Q", settings.Q, a.rows, "semidefinite");
  const r = toQuadraticForm("R", settings.R, b.columns, "definite");
  const needsZeroInside = terminal === "set";
  const ranges = readRanges("u", b.columns, settings, needsZeroInside);
  const onInputs = halfSpaces(Matrix.eye(b.columns), ranges);
  const onOutputs = halfSpaces(c, readRanges("y", c.rows, settings, needsZeroInside));
  const soft = softWeights(settings);

  let last = terminal === "stage" ? q : Matrix.zeros(a.rows, a.rows);
  let ending: HalfSpace[] = [];
  if (terminal === "cost" || terminal === "set") {
    const { P, K } = solveDiscreteRiccati(a.to2DArray(), b.to2DArray(), settings.Q, settings.R);
    last = new Matrix(P);
    if (terminal === "set") {
      const law = new Matrix(K).neg();
      const onLaw = onInputs.map(({ normal, bound }) => ({ normal: times(normal, law), bound }));
      const [loop, limits] = [b.mmul(law).add(a).to2DArray(), [...onOutputs, ...onLaw]];
      const counts = samplesToWatch(loop, limits, await loadLinearSolver(), "terminal");
      const normals = limits.map(({ normal }) => normal);
      ending = terminalRows(loop, normals, counts).map(({ normal, limit }) => ({ normal, bound: limits[limit].bound }));
    }
  }

  const path = predict(a, b, horizon);
  const cost = condenseCost(path, q, r, last);
  const outputLimits = path.flatMap((state) => onOutputs.map((limit) => limitAt(state, limit)));
  const hardLimits = [
    ...path.flatMap((_, k) => {
      const forced = Matrix.zeros(b.columns, horizon * b.columns).setSubMatrix(Matrix.eye(b.columns), 0, k * b.columns);
      return onInputs.map((limit) => limitAt({ free: Matrix.zeros(b.columns, a.rows), forced }, limit));
    }),
    ...ending.map((limit) => limitAt(path[horizon - 1], limit)),
  ];
  return assemble(cost, outputLimits, hardLimits, soft, ranges);
}

function sampledModel({ A, B, C, period }: RegulatorSettings): { a: Matrix; b: Matrix; c: Matrix } {
  const size = A.length;
  const a = toMatrix("A", A, size, size);
  const b = toMatrix("B", B, size, B[0]?.length ?? 0);
  const c = C ? toMatrix("C", C, C.length, size) : Matrix.eye(size);
  if (period === undefined) return { a, b, c };
  requirePositive("period", period);
  const held = heldTransition(A, B, period).slice(0, size);
  return { a: new Matrix(held.map((row) => row.slice(0, size))), b: new Matrix(held.map((row) => row.slice(size))), c };
}

function readRanges(signal: "u" | "y", count: number, settings: RegulatorSettings, needsZeroInside: boolean): Range[] {
  const read = (field: `${typeof signal}${"Min" | "Max"}`, sign: number): number[] => {
    const given = settings[field] ?? Array.from({ length: count }, () => null);
    if (given.length !== count) refuseValue(field, given, `be a list of length ${count}`);
    return given.map((entry, index) => {
      if (entry === null || entry === sign * Infinity) return sign * Infinity;
      requireFinite(`${field}[${index}]`, entry);
      if (needsZeroInside && !(sign * entry > 0)) {
        refuseValue(`${field}[${index}]`, entry, `be ${sign > 0 ? "above" : "below"} 0 for a terminal set`);
      }
      return entry;
    });
  };
  const [lows, highs] = [read(`${signal}Min`, -1), read(`${signal}Max`, 1)];
  return lows.map((min, index) => {
    const max = highs[index];
    if (min > max) refuseValue(`${signal}Min[${index}]`, min, `be at most ${signal}Max[${index}], which is ${max}`);
    return { min, max };
  });
}

/** The limits on the signals that the rows of `map` give. */
function halfSpaces(map: Matrix, ranges: Range[]): HalfSpace[] {
  return ranges
    .flatMap(({ min, max }, index) => [
      { normal: map.getRow(index), bound: max },
      { normal: map.getRow(index).map((entry) => -entry), bound: -min },
    ])
    .filter(({ bound }) => bound < Infinity);
}

function softWeights({
  softLinear,
  softQuadratic,
}: RegulatorSettings): { linear: number; quadratic: number } | undefined {
  if (softLinear === undefined && softQuadratic === undefined) return undefined;
  if (softQuadratic === undefined) refuseValue("softQuadratic", softQuadratic, "be given with softLinear");
  requireNonNegative("softLinear", softLinear ?? 0);
  requirePositive("softQuadratic", softQuadratic);
  return { linear: softLinear ?? 0, quadratic: softQuadratic };
}

/** The states at samples 1 to `horizon`. */
function predict(a: Matrix, b: Matrix, horizon: number): Prediction[] {
  let state = { free: Matrix.eye(a.rows), forced: Matrix.zeros(a.rows, horizon * b.columns) };
  return Array.from({ length: horizon }, (_, k) => {
    state = { free: a.mmul(state.free), forced: a.mmul(state.forced).setSubMatrix(b, 0, k * b.columns) };
    return state;
  });
}

/** The cost as U′ hessian U / 2 + (gradient · x)′U, leaving out what U cannot change. */
function condenseCost(path: Prediction[], q: Matrix, r: Matrix, last: Matrix): { hessian: Matrix; gradient: Matrix } {
  const unknowns = path.length * r.rows;
  const hessian = Matrix.zeros(unknowns, unknowns);
  const gradient = Matrix.zeros(unknowns, q.rows);
  for (const k of path.keys()) hessian.setSubMatrix(r, k * r.rows, k * r.rows);
  for (const [k, { free, forced }] of path.entries()) {
    const weighted = forced.transpose().mmul(k === path.length - 1 ? last : q);
    hessian.add(weighted.mmul(forced));
    gradient.add(weighted.mmul(free));
  }
  return { hessian: symmetricPart(hessian).mul(2), gradient: gradient.mul(2) };
}

function times(row: readonly number[], matrix: Matrix): number[] {
  return Matrix.rowVector([...row])
    .mmul(matrix)
    .getRow(0);
}

function limitAt({ free, forced }: Prediction, { normal, bound }: HalfSpace): PlanLimit {
  return { onInputs: times(normal, forced), onState: times(normal, free), bound };
}

function assemble(
  cost: ReturnType<typeof condenseCost>,
  outputLimits: PlanLimit[],
  hardLimits: PlanLimit[],
  soft: ReturnType<typeof softWeights>,
  ranges: Range[],
): Regulator {
  const { rows: unknowns, columns: stateCount } = cost.gradient;
  const gradient = cost.gradient.to2DArray();
  const limits = [...outputLimits, ...hardLimits];
  const problem = { hessian: cost.hessian.to2DArray(), rows: limits.map(({ onInputs }) => onInputs) };
  const solver = new PlanSolver(problem, soft ? [{ ...soft, rows: [...outputLimits.keys()] }] : []);
  const linear = new Float64Array(unknowns);
  const upper = new Float64Array(limits.length);
  return {
    plan(state: readonly number[], solveLimits?: SolveLimits): RegulatorPlan {
      if (state.length !== stateCount) refuseValue("state", state, `be a list of length ${stateCount}`);
      for (const [index, value] of state.entries()) requireFinite(`state[${index}]`, value);
      for (const [index, row] of gradient.entries()) linear[index] = dot(row, state);
      for (const [index, { onState, bound }] of limits.entries()) upper[index] = bound - dot(onState, state);
      const solution = solver.solve(linear, upper, solveLimits);
      if (solution.status !== "solved") return solution;
      const { status, z, slack, active, multipliers } = solution;
      return {
        status,
        inputs: Array.from({ length: unknowns / ranges.length }, (_, k) =>
          // Rounding can leave an input a last digit outside its limits.
          ranges.map(({ min, max }, index) => clamp(z[k * ranges.length + index], min, max)),
        ),
        slack: slack[0] ?? 0,
        outputMultiplierSum: active.reduce(
          (sum, row, at) => sum + (row < outputLimits.length ? multipliers[at] : 0),
          0,
        ),
      };
    },
  };
}
