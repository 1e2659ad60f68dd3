import { Matrix } from "ml-matrix";
import { withIntegrators } from "./augmented.ts";
import type { SteadyFilter } from "./filter.ts";
import type { SampledPlant } from "./sampling.ts";

/** A sampled law, with the model on which its filter runs. */
export interface Regulator {
  readonly sampled: SampledPlant;
  readonly Kx: number[][];
  readonly Ki: number[][];
  readonly filter?: SteadyFilter;
}

/** s⁺ = a·s + b·u, in which regulator j asks for u = -gains[j]·s. */
export interface OpenLoop {
  readonly a: Matrix;
  readonly b: Matrix;
  readonly gains: Matrix[];
}

/**
 * A plant with regulators that all watch it. The states are the plant's, each filter's prediction, and last the
 * integrators. The plant must keep as many past inputs as any regulator does.
 */
export function openLoop(
  plant: SampledPlant,
  regulators: readonly Regulator[],
  integrated: readonly number[],
  period: number,
): OpenLoop {
  const n = plant.pushes.length;
  const size = plant.a.length + n * regulators.filter(({ filter }) => filter).length;
  const widened = (rows: number[][], height: number): Matrix => Matrix.zeros(height, size).setSubMatrix(rows, 0, 0);
  const states = (first: number, count: number): number[] => Array.from({ length: count }, (_, i) => first + i);
  const a = widened(plant.a, size);
  const b = Matrix.zeros(size, plant.depths.length).setSubMatrix(plant.b, 0, 0);
  const y = widened(plant.c, plant.c.length);
  let first = plant.a.length;
  const gains = regulators.map(({ sampled, Kx, Ki, filter }) => {
    const past = sampled.depths.flatMap((depth, j) =>
      states(
        plant.depths.slice(0, j).reduce((sum, each) => sum + each, n),
        depth,
      ),
    );
    const known = Matrix.eye(size).subMatrixRow([...states(filter ? first : 0, n), ...past]);
    if (filter) {
      const predicted = known.subMatrixRow(states(0, n));
      const leaning = filter.lean ? new Matrix(filter.lean).mmul(predicted).add(predicted) : predicted;
      const surprise = Matrix.sub(y, new Matrix(sampled.c).subMatrixColumn(states(0, n)).mmul(leaning));
      known.setSubMatrix(new Matrix(filter.M).mmul(surprise).add(leaning), 0, 0);
      a.setSubMatrix(new Matrix(sampled.a.slice(0, n)).mmul(known), first, 0);
      b.setSubMatrix(sampled.b.slice(0, n), first, 0);
      first += n;
    }
    const onStates = new Matrix(Kx).mmul(known).to2DArray();
    return new Matrix(onStates.map((row, j) => [...row, ...Ki[j]]));
  });
  const [wideA, wideB] = withIntegrators(
    a,
    b,
    integrated.map((i) => y.getRow(i)),
    period,
    1,
  );
  return { a: wideA, b: wideB, gains };
}
