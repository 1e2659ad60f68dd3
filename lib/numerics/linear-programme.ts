import type loadHighs from "highs";
import { Refusal } from "../refusal.ts";

export interface Column {
  cost: number;
  min: number;
  max: number;
}

/** min ≤ Σ values[k]·x[columns[k]] ≤ max. Either bound may be infinite. */
export interface Row {
  columns: readonly number[];
  values: readonly number[];
  min: number;
  max: number;
}

/** Gives the x of least cost. It blocks its thread, and refuses unless it has found the optimum. */
export type LinearSolver = (columns: readonly Column[], rows: readonly Row[]) => Float64Array;

const OPTIMAL = 7;
/** Dense, nearly dependent rows can defeat one algorithm and not the other. */
const ALGORITHMS = ["simplex", "ipm"];

let loading: ReturnType<typeof loadHighs> | undefined;

/** HiGHS (Huangfu and Hall, 2018), which is loaded on first use. */
export async function loadLinearSolver(): Promise<LinearSolver> {
  loading ??= (require("highs") as typeof loadHighs)();
  const highs = await loading;
  return (columns, rows) => {
    const size = { numCols: columns.length, numRows: rows.length };
    const starts = [0];
    for (const [index, row] of rows.entries()) starts.push(starts[index] + row.columns.length);
    const indices = new Int32Array(starts[rows.length]);
    const values = new Float64Array(indices.length);
    for (const [index, row] of rows.entries()) {
      indices.set(row.columns, starts[index]);
      values.set(row.values, starts[index]);
    }
    const data = {
      ...size,
      colCost: columns.map(({ cost }) => cost),
      colLower: columns.map(({ min }) => min),
      colUpper: columns.map(({ max }) => max),
      rowLower: rows.map(({ min }) => min),
      rowUpper: rows.map(({ max }) => max),
      matrix: { format: "csr" as const, ...size, starts, indices, values },
    };
    for (const solver of ALGORITHMS) {
      const solution = highs.withModel(data, (model) => {
        model.options.set({ output_flag: false, presolve: "off", solver });
        model.raw.run();
        return model.getModelStatus() === OPTIMAL ? Float64Array.from(model.getSolution().colValue) : undefined;
      });
      if (solution) return solution;
    }
    throw new Refusal("solver-failed", "the linear programme could not be solved");
  };
}
