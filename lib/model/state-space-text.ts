import { Refusal } from "../refusal.ts";
import { MAX_CHANNELS, type PerChannel, requireAtMost, spread } from "./channels.ts";
import { counted, parseMatrix } from "./matrix-text.ts";
import type { StateSpace } from "./state-space.ts";

export const MAX_STATES = 60;

export interface TypedStateSpace {
  readonly matrixA: string;
  readonly matrixB: string;
  /** Blank measures every state. */
  readonly matrixC: string;
  /** Blank, or a lone 0, is no direct effect. */
  readonly matrixD: string;
  readonly inputDelay: PerChannel<number | null>;
}

/** Reads the four matrices, and checks that their sizes agree. */
export function parseStateSpace({ matrixA, matrixB, matrixC, matrixD, inputDelay }: TypedStateSpace): StateSpace {
  const a = parseMatrix(matrixA, "matrixA", (rows, columns) => rows === columns);
  const n = a.length;
  requireAtMost("matrixA", n, MAX_STATES, "state");
  if (a[0].length !== n) refuseShape("matrixA", a, "be square");

  let b = parseMatrix(matrixB, "matrixB", (rows, columns) => rows === n || (rows === 1 && columns === n));
  // A flat list, as JSON gives for one input, can only be meant as a column.
  if (n > 1 && b.length === 1 && b[0].length === n) b = b[0].map((value) => [value]);
  if (b.length !== n) refuseShape("matrixB", b, `have ${counted(n, "row")}, one for each state`);
  const inputs = b[0].length;
  requireAtMost("matrixB", inputs, MAX_CHANNELS, "input");

  const c =
    matrixC.trim() === ""
      ? a.map((row, i) => row.map((_, j) => Number(i === j)))
      : parseMatrix(matrixC, "matrixC", (_, columns) => columns === n);
  if (c[0].length !== n) refuseShape("matrixC", c, `have ${counted(n, "column")}, one for each state`);
  requireAtMost("matrixC", c.length, MAX_CHANNELS, "output");

  let d = parseMatrix(matrixD.trim() === "" ? "0" : matrixD, "matrixD", (_, columns) => columns === inputs);
  if (d.length === 1 && d[0].length === 1 && d[0][0] === 0) d = c.map(() => b[0].map(() => 0));
  if (d.length !== c.length || d[0].length !== inputs) {
    refuseShape("matrixD", d, `be ${c.length} by ${inputs}: a row for each output and a column for each input`);
  }
  const delays = spread("inputDelay", inputDelay, inputs, "input").map((delay) => delay ?? 0);
  return { a, b, c, d, sources: [...delays.keys()], delays };
}

function refuseShape(field: string, matrix: number[][], rule: string): never {
  const shape = `${counted(matrix.length, "row")} and ${counted(matrix[0].length, "column")}`;
  throw new Refusal("invalid-matrix", `${field} has ${shape}, but must ${rule}`, { field });
}
