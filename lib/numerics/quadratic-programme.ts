import { Refusal, refuseValue } from "../refusal.ts";
import { Cholesky } from "./cholesky.ts";
import { UpdatedQr } from "./updated-qr.ts";

export interface QuadraticProblem {
  /** H: symmetric and positive definite. */
  hessian: readonly ArrayLike<number>[];
  /** G: one row a limit. */
  rows: readonly ArrayLike<number>[];
}

export interface SolveLimits {
  /** The most changes of the active set. By default, ten times the number of unknowns and rows. */
  maxIterations?: number;
  /** Asked before each change of the active set. A caller with a clock limits the time with it. */
  shouldStop?: () => boolean;
}

export type QuadraticStatus = "solved" | "infeasible" | "limit";

/** The solver's own record, which its next solve overwrites: copy what must last. */
export interface QuadraticSolution {
  status: QuadraticStatus;
  /** Unless the status is `solved`, this breaks limits and must not be used. */
  readonly z: Float64Array;
  /** One a row, such that H z + f + G′ multipliers = 0. */
  readonly multipliers: Float64Array;
  /** The rows held at their bounds. They are independent, so of two equal rows only one is listed. */
  readonly active: readonly number[];
  /** Changes of the active set. */
  iterations: number;
}

/** A row counts as met within this share of the size of the solution. */
const FEASIBLE = 1e-12;
/** A unit row depends on the active ones when the square of its distance from their span is below this. */
const DEPENDENT = 1e-18;
const MIN_PIVOT = 1e-12;
/** Rotations gather rounding errors, so the factors are renewed after this many changes for each unknown. */
const CHANGES_BEFORE_RENEWAL = 100;
const NO_LIMITS: SolveLimits = {};

const FREE = 0;
const ACTIVE = 1;
/** Implied by the active rows, and broken by no more than their rounding. */
const IMPLIED = 2;

/**
 * Minimises z′Hz/2 + f′z subject to G z ≤ h, for one H and G and any number of f and h, by the dual active-set method
 * of Goldfarb and Idnani (1983). Each solve starts from the active set of the one before.
 *
 * With H = L L′, y = L′z, c = L⁻¹f and M = G L′⁻¹, the answer is the y nearest to −c with M y ≤ h.
 */
export class QuadraticProgramme {
  private readonly size: number;
  private readonly cholesky: Cholesky;
  /** M, row by row, each scaled to length 1; what each was multiplied by; and where its leading zeros end. */
  private readonly normals: Float64Array;
  private readonly scales: Float64Array;
  private readonly firsts: Int32Array;
  /** The factors of the active rows of M, taken as columns. */
  private readonly qr: UpdatedQr;
  private readonly active: number[] = [];
  private readonly states: Uint8Array;
  private readonly bounds: Float64Array;
  private readonly c: Float64Array;
  private readonly y: Float64Array;
  /** The multipliers of the scaled rows, in the order of `active`. */
  private readonly duals: Float64Array;
  private readonly projected: Float64Array;
  private readonly work: Float64Array;
  private readonly solution: QuadraticSolution;
  private tolerance = 0;
  private changes = 0;

  constructor({ hessian, rows }: QuadraticProblem) {
    const size = hessian.length;
    if (size === 0) refuseValue("the size of hessian", size, "be at least 1");
    requireMatrix("hessian", hessian, size);
    requireMatrix("rows", rows, size);
    requireSymmetric(hessian);
    this.size = size;
    this.cholesky = new Cholesky(hessian, "hessian");
    this.normals = new Float64Array(rows.length * size);
    this.scales = new Float64Array(rows.length);
    this.firsts = new Int32Array(rows.length);
    this.qr = new UpdatedQr(size);
    this.states = new Uint8Array(rows.length);
    this.bounds = new Float64Array(rows.length);
    this.c = new Float64Array(size);
    this.y = new Float64Array(size);
    this.duals = new Float64Array(size);
    this.projected = new Float64Array(size);
    this.work = new Float64Array(size);
    const multipliers = new Float64Array(rows.length);
    this.solution = { status: "limit", z: new Float64Array(size), multipliers, active: this.active, iterations: 0 };
    for (const [index, row] of rows.entries()) this.storeRow(index, row);
  }

  /** Has the next solve start from these rows: none for a cold start, or the active set of a similar programme. */
  startFrom(rows: readonly number[]): void {
    const wanted = rows.filter((row) => Number.isInteger(row) && row >= 0 && row < this.states.length);
    this.qr.clear();
    this.active.length = 0;
    this.states.fill(FREE);
    for (const row of wanted) if (this.projectRow(row) > DEPENDENT) this.add(row);
    this.changes = 0;
  }

  /** `linear` is f and `upper` is h, in which Infinity is no limit. */
  solve(linear: ArrayLike<number>, upper: ArrayLike<number>, limits: SolveLimits = NO_LIMITS): QuadraticSolution {
    const { solution, active, size, duals, scales } = this;
    const possible = this.load(linear, upper);
    if (this.changes > CHANGES_BEFORE_RENEWAL * size) this.startFrom(active);
    solution.iterations = 0;
    for (let at = active.length - 1; at >= 0; at--) if (!Number.isFinite(this.bounds[active[at]])) this.drop(at);
    if (possible) solution.status = this.iterate(limits);
    else {
      this.settle();
      solution.status = "infeasible";
    }
    solution.z.set(this.y);
    this.cholesky.backward(solution.z);
    if (!Number.isFinite(this.tolerance + lengthOf(this.c) + lengthOf(solution.z))) {
      this.startFrom([]);
      throw new Refusal("solver-failed", "the numbers of the quadratic programme are too large to compute with");
    }
    solution.multipliers.fill(0);
    for (let at = 0; at < active.length; at++) {
      solution.multipliers[active[at]] = Math.max(0, duals[at]) * scales[active[at]];
    }
    return solution;
  }

  private storeRow(index: number, row: ArrayLike<number>): void {
    const { size, work, normals } = this;
    work.set(row);
    let first = 0;
    while (first < size && work[first] === 0) first++;
    this.cholesky.forward(work, first);
    const scale = first === size ? 1 : 1 / lengthOf(work);
    if (!(scale > 0 && scale < Infinity)) {
      throw new Refusal("invalid-value", `rows[${index}] is too large or too small to compute with`, { field: "rows" });
    }
    for (let k = first; k < size; k++) normals[index * size + k] = work[k] * scale;
    this.scales[index] = scale;
    this.firsts[index] = first;
  }

  /** Takes in f and h. Returns false if some row cannot be met by any z. */
  private load(linear: ArrayLike<number>, upper: ArrayLike<number>): boolean {
    const { size, c, bounds, scales, firsts } = this;
    if (linear.length !== size) refuseValue("the length of linear", linear.length, `be ${size}`);
    if (upper.length !== bounds.length) refuseValue("the length of upper", upper.length, `be ${bounds.length}`);
    for (let k = 0; k < size; k++) {
      if (!Number.isFinite(linear[k])) refuseValue(`linear[${k}]`, linear[k], "be a finite number");
      c[k] = linear[k];
    }
    this.cholesky.forward(c);
    let possible = true;
    for (let row = 0; row < bounds.length; row++) {
      const bound = upper[row];
      if (typeof bound !== "number" || Number.isNaN(bound)) refuseValue(`upper[${row}]`, bound, "be a number");
      bounds[row] = bound * scales[row];
      if (bound < 0 && (bounds[row] === -Infinity || firsts[row] === size)) possible = false;
    }
    return possible;
  }

  private iterate(limits: SolveLimits): QuadraticStatus {
    const { duals, active } = this;
    // The old active set is a valid start once none of its multipliers is negative.
    for (this.settle(); ; this.settle()) {
      let worst = -1;
      for (let at = 0; at < active.length; at++) if (duals[at] < (worst < 0 ? 0 : duals[worst])) worst = at;
      if (worst < 0) break;
      if (!this.mayChange(limits)) return "limit";
      this.drop(worst);
    }
    this.forgetImplied();
    for (let row = this.mostBroken(); row >= 0; row = this.mostBroken()) {
      const failure = this.enforce(row, limits);
      if (failure) return failure;
    }
    return "solved";
  }

  private mayChange({ maxIterations, shouldStop }: SolveLimits): boolean {
    const most = maxIterations ?? 10 * (this.size + this.bounds.length);
    if (!(this.solution.iterations < most) || shouldStop?.()) return false;
    this.solution.iterations++;
    return true;
  }

  /**
   * Finds y and the multipliers with the active rows as equations. Taking them from the factors, not from a sum of
   * steps, keeps those rows exact however far away the solution without limits lies.
   */
  private settle(): void {
    const { qr, active, size, projected, work, duals } = this;
    qr.project(this.c, 0, projected);
    // Q′y = [R′⁻¹ h; −Q₂′c] and R duals = −Q₁′(y + c)
    for (let at = 0; at < active.length; at++) work[at] = this.bounds[active[at]];
    qr.solveTransposed(work);
    for (let at = 0; at < active.length; at++) duals[at] = -work[at] - projected[at];
    for (let at = active.length; at < size; at++) work[at] = -projected[at];
    qr.solve(duals);
    qr.combine(work, this.y);
    this.tolerance = FEASIBLE * lengthOf(this.y);
  }

  private mostBroken(): number {
    const { bounds, states, normals, firsts, size, y } = this;
    const reach = lengthOf(y);
    let worst = -1;
    let most = this.tolerance;
    for (let row = 0; row < bounds.length; row++) {
      // A row of length 1 cannot exceed the length of y.
      if (bounds[row] >= reach || states[row] !== FREE) continue;
      const offset = row * size;
      let excess = -bounds[row];
      for (let k = firsts[row]; k < size; k++) excess += normals[offset + k] * y[k];
      if (excess > most) {
        most = excess;
        worst = row;
      }
    }
    return worst;
  }

  /** Raises the multiplier of a broken row until the row is met, dropping active rows whose own fall to zero. */
  private enforce(row: number, limits: SolveLimits): QuadraticStatus | undefined {
    const { active, duals, work, size } = this;
    let excess = -this.bounds[row];
    for (let k = 0; k < size; k++) excess += this.normals[row * size + k] * this.y[k];
    for (let untouched = true; ; untouched = false) {
      // The row is Σ work·(active rows) + t, with t at right angles to them and t′t = outside.
      const outside = this.projectRow(row);
      work.set(this.projected);
      this.qr.solve(work);
      let leaving = -1;
      let partial = Infinity;
      let leverage = 1;
      for (let at = 0; at < active.length; at++) {
        leverage += Math.abs(work[at]);
        if (work[at] > MIN_PIVOT && Math.max(0, duals[at]) / work[at] < partial) {
          partial = Math.max(0, duals[at]) / work[at];
          leaving = at;
        }
      }
      const independent = outside > DEPENDENT;
      if (!independent && untouched && excess <= leverage * this.tolerance) {
        this.states[row] = IMPLIED;
        return undefined;
      }
      if (!independent && leaving < 0) return "infeasible";
      if (!this.mayChange(limits)) return "limit";
      if (independent && !(excess / outside > partial)) break;
      excess -= partial * outside;
      for (let at = 0; at < active.length; at++) duals[at] -= partial * work[at];
      this.drop(leaving);
      this.forgetImplied();
    }
    this.add(row);
    this.settle();
    return undefined;
  }

  private projectRow(row: number): number {
    return this.qr.project(this.normals, row * this.size, this.projected);
  }

  /** Activates the row that was last projected. */
  private add(row: number): void {
    this.qr.append(this.projected);
    this.active.push(row);
    this.states[row] = ACTIVE;
    this.changes++;
  }

  private drop(position: number): void {
    const { active, duals } = this;
    this.states[active[position]] = FREE;
    this.qr.remove(position);
    for (let at = position + 1; at < active.length; at++) {
      active[at - 1] = active[at];
      duals[at - 1] = duals[at];
    }
    active.pop();
    this.changes++;
  }

  private forgetImplied(): void {
    const { states } = this;
    for (let row = states.indexOf(IMPLIED); row >= 0; row = states.indexOf(IMPLIED, row)) states[row] = FREE;
  }
}

function lengthOf(x: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < x.length; k++) sum += x[k] * x[k];
  return Math.sqrt(sum);
}

function requireMatrix(field: string, matrix: readonly ArrayLike<number>[], columns: number): void {
  for (const [i, row] of matrix.entries()) {
    if (row.length !== columns) refuseValue(`the length of ${field}[${i}]`, row.length, `be ${columns}`);
    for (let j = 0; j < columns; j++) {
      if (!Number.isFinite(row[j])) refuseValue(`${field}[${i}][${j}]`, row[j], "be a finite number");
    }
  }
}

function requireSymmetric(hessian: readonly ArrayLike<number>[]): void {
  for (const [i, row] of hessian.entries()) {
    for (let j = 0; j < i; j++) {
      if (Math.abs(row[j] - hessian[j][i]) > 1e-6 * Math.sqrt(Math.abs(row[i] * hessian[j][j]))) {
        refuseValue(`hessian[${i}][${j}]`, row[j], `equal hessian[${j}][${i}], which is ${hessian[j][i]}`);
      }
    }
  }
}
