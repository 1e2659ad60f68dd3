import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import { solveQP } from "quadprog";
import { QuadraticProgramme } from "../../lib/numerics/quadratic-programme.ts";
import { quadprogArguments, solveWithQuadprog } from "../support/quadprog.ts";

/** One of a run of programmes that share their matrices, with its answer. */
export interface Solved {
  problem: { hessian: ArrayLike<number>[]; rows: ArrayLike<number>[]; linear: Float64Array; upper: Float64Array };
  z: number[];
}

/** Solves the whole run, and gives the microseconds for each programme: NaN where it found no answer, or a wrong one. */
export type Timer = () => number[];

const AGREEMENT = 1e-4;

function timed(expected: number[], solve: () => ArrayLike<number> | undefined, first = 0) {
  const start = performance.now();
  const z = solve();
  const time = (performance.now() - start) * 1000;
  return z && expected.every((value, index) => Math.abs(value - z[first + index]) < AGREEMENT) ? time : Number.NaN;
}

export function ownTimer(run: Solved[]): Timer {
  return () => {
    const programme = new QuadraticProgramme(run[0].problem);
    return run.map(({ problem, z }) => timed(z, () => programme.solve(problem.linear, problem.upper).z));
  };
}

/** At its best: H is factored once, and the arguments are made ready outside the timing. It has no warm start. */
export function quadprogTimer(run: Solved[]): Timer {
  const { lowerTriangularMatrix } = new CholeskyDecomposition(new Matrix(run[0].problem.hessian));
  const factor = inverse(lowerTriangularMatrix.transpose()).to2DArray();
  const ends = run.map(({ problem }) => solveWithQuadprog(problem, factor).status !== "cycling");
  return () =>
    run.map(({ problem, z }, step) => {
      const prepared = quadprogArguments(problem, factor);
      return ends[step] ? timed(z, () => solveQP(...prepared).solution, 1) : Number.NaN;
    });
}

function compress(lines: ArrayLike<number>[]) {
  const [starts, indices, values] = [[0], [], []];
  for (const line of lines) {
    for (const [index, value] of Array.from(line).entries()) {
      if (value === 0) continue;
      indices.push(index);
      values.push(value);
    }
    starts.push(values.length);
  }
  return { starts, indices, values };
}

/** The rows as HiGHS likes them: opposite rows make one range, and a row on one unknown makes a bound. */
function asRanges({ hessian, rows }: Solved["problem"]) {
  const size = hessian.length;
  const lines = hessian.map((_, column) => Array.from({ length: size }, (_entry, at) => Number(at === column)));
  const places = new Map(lines.map((line, place) => [line.join(), place]));
  const uses = rows.map((row) => {
    const entries = Array.from(row);
    const side = Math.sign(entries.find((value) => value !== 0));
    const line = entries.map((value) => side * value);
    if (!places.has(line.join())) places.set(line.join(), lines.push(line) - 1);
    return { place: places.get(line.join()), side };
  });
  const bounds = (upper: Float64Array) => {
    const [low, high] = [-Infinity, Infinity].map((none) => new Float64Array(lines.length).fill(none));
    for (const [row, { place, side }] of uses.entries()) {
      if (side > 0) high[place] = Math.min(high[place], upper[row]);
      else low[place] = Math.max(low[place], -upper[row]);
    }
    return {
      colLower: low.slice(0, size),
      colUpper: high.slice(0, size),
      rowLower: low.slice(size),
      rowUpper: high.slice(size),
    };
  };
  return { lines: lines.slice(size), bounds };
}

/** At its best: one kept model, of which only the costs and bounds change. */
export function highsTimer(highs, run: Solved[]): Timer {
  const [{ problem: first }] = run;
  const { lines, bounds } = asRanges(first);
  const size = { numCols: first.hessian.length, numRows: lines.length };
  const data = {
    ...size,
    ...bounds(first.upper),
    colCost: first.linear,
    matrix: { format: "csr", ...size, ...compress(lines) },
    hessian: { format: "square", dimension: size.numCols, ...compress(first.hessian) },
  };
  const [columns, rows] = [size.numCols, size.numRows].map((count) => ({ kind: "range", from: 0, to: count - 1 }));
  const solveAll = (model) => {
    model.options.set({ output_flag: false, qp_iteration_limit: 2000, qp_allow_hot_start: true });
    return run.map(({ problem, z }) => {
      const { colLower, colUpper, rowLower, rowUpper } = bounds(problem.upper);
      return timed(z, () => {
        model.changeColsCost(columns, problem.linear);
        model.changeColsBounds(columns, colLower, colUpper);
        model.changeRowsBounds(rows, rowLower, rowUpper);
        model.raw.run();
        const isSolved = model.getModelStatus() === highs.constants.modelStatus.optimal;
        return isSolved ? model.getSolution().colValue : undefined;
      });
    });
  };
  return () => highs.withModel(data, solveAll);
}
