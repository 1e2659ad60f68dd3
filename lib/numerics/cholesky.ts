import { Refusal } from "../refusal.ts";

/** Beyond this, fewer than four digits of a solution can be trusted. */
const WORST_CONDITION = 1e12;
const POWER_ITERATIONS = 8;

/**
 * H = L L′ for a symmetric, positive definite H, with solves in place. It refuses an H that is too ill-conditioned,
 * judged with the diagonal scaled to 1, so that the units of the unknowns do not count. Unlike ml-matrix's, its solves
 * allocate nothing, and can stop after one triangle.
 */
export class Cholesky {
  private readonly size: number;
  /** L, row by row. */
  private readonly lower: Float64Array;

  constructor(matrix: readonly ArrayLike<number>[], field: string) {
    const size = matrix.length;
    const lower = new Float64Array(size * size);
    this.size = size;
    this.lower = lower;
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        let rest = (matrix[i][j] + matrix[j][i]) / 2;
        for (let k = 0; k < j; k++) rest -= lower[i * size + k] * lower[j * size + k];
        if (i === j && !(rest > 0)) {
          throw new Refusal("not-positive-definite", `${field} is not positive definite, so no one answer is best`, {
            field,
          });
        }
        lower[i * size + j] = i === j ? Math.sqrt(rest) : rest / lower[j * size + j];
      }
    }
    const condition = this.estimateCondition(matrix);
    if (!(condition <= WORST_CONDITION)) {
      const figures = `${condition.toExponential(0)}, but must be at most ${WORST_CONDITION.toExponential(0)}`;
      throw new Refusal("ill-conditioned", `the condition number of ${field} is about ${figures}`, { field });
    }
  }

  /** x ← L⁻¹ x, for an x that is zero before `first`. */
  forward(x: Float64Array, first = 0): void {
    const { size, lower } = this;
    for (let i = first; i < size; i++) {
      const row = i * size;
      let rest = x[i];
      for (let k = first; k < i; k++) rest -= lower[row + k] * x[k];
      x[i] = rest / lower[row + i];
    }
  }

  /** x ← L′⁻¹ x */
  backward(x: Float64Array): void {
    const { size, lower } = this;
    for (let i = size - 1; i >= 0; i--) {
      const row = i * size;
      const value = x[i] / lower[row + i];
      x[i] = value;
      for (let k = 0; k < i; k++) x[k] -= lower[row + k] * value;
    }
  }

  private estimateCondition(matrix: readonly ArrayLike<number>[]): number {
    const { size } = this;
    const scale = Float64Array.from(matrix, (row, i) => Math.sqrt(row[i]));
    const copy = new Float64Array(size);
    const largest = dominantEigenvalue(size, (x) => {
      for (let i = 0; i < size; i++) copy[i] = x[i] / scale[i];
      for (let i = 0; i < size; i++) {
        const row = matrix[i];
        let sum = 0;
        for (let k = 0; k < size; k++) sum += row[k] * copy[k];
        x[i] = sum / scale[i];
      }
    });
    const largestOfInverse = dominantEigenvalue(size, (x) => {
      for (let i = 0; i < size; i++) x[i] *= scale[i];
      this.forward(x);
      this.backward(x);
      for (let i = 0; i < size; i++) x[i] *= scale[i];
    });
    return largest * largestOfInverse;
  }
}

/** By power iteration, from an irregular start that no symmetry of the matrix can hide an eigenvector from. */
function dominantEigenvalue(size: number, multiply: (x: Float64Array) => void): number {
  const x = Float64Array.from({ length: size }, (_, i) => 0.5 + Math.sin((i + 1) ** 2));
  let length = 0;
  for (let round = 0; round < POWER_ITERATIONS; round++) {
    multiply(x);
    length = Math.sqrt(x.reduce((sum, value) => sum + value * value, 0));
    for (let i = 0; i < size; i++) x[i] /= length;
  }
  return length;
}
