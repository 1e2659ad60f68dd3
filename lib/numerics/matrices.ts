import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { Refusal } from "../refusal.ts";
import { largestMagnitude } from "./statistics.ts";

/** A matrix as a list of rows. */
export type Rows = readonly (readonly number[])[];

const ROUNDING = 1e-10;

export function matrixOf(rows: Rows): Matrix {
  return new Matrix(rows.map((row) => [...row]));
}

/** A checked matrix of the given size. */
export function toMatrix(name: string, rows: Rows, height: number, width: number): Matrix {
  const fits = rows.length === height && rows.every((row) => row.length === width && row.every(Number.isFinite));
  if (!fits || height * width === 0) {
    throw new Refusal("invalid-matrix", `${name} must be ${height} by ${width}, hold finite numbers and not be empty`, {
      field: name,
    });
  }
  return matrixOf(rows);
}

/** A square matrix that may be given as one row, its diagonal. */
export function wholeMatrix(rows: Rows, size: number): Rows {
  return rows.length === 1 && rows[0].length === size ? Matrix.diag([...rows[0]]).to2DArray() : rows;
}

export function symmetricPart(matrix: Matrix): Matrix {
  return Matrix.add(matrix, matrix.transpose()).div(2);
}

/** A checked weight or covariance. It is judged with its diagonal scaled to 1, so that units do not matter. */
export function toQuadraticForm(name: string, rows: Rows, size: number, kind: "definite" | "semidefinite"): Matrix {
  const given = toMatrix(name, rows, size, size);
  const scales = given.diag().map((entry) => Math.sqrt(Math.abs(entry)) || 1);
  const scaled = given.clone().divRowVector(scales).divColumnVector(scales);
  const even = symmetricPart(scaled);
  const isSound =
    largestEntry(Matrix.sub(scaled, even)) <= ROUNDING &&
    Math.min(...new EigenvalueDecomposition(even, { assumeSymmetric: true }).realEigenvalues) >
      (kind === "definite" ? 1e-14 : -ROUNDING);
  if (!isSound) throw new Refusal("invalid-matrix", `${name} must be symmetric and positive ${kind}`, { field: name });
  return symmetricPart(given);
}

/** By size; NaN if any entry is. */
export function largestEntry(matrix: Matrix): number {
  return largestMagnitude(matrix.to1DArray());
}
