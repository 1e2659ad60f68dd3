import { inverse, Matrix } from "ml-matrix";
import { steadyKalmanGain } from "../../numerics/discrete-riccati.ts";
import { spectralRadius } from "../../numerics/eigenvalues.ts";
import { Refusal } from "../../refusal.ts";
import { ifSolvable, isStabilisable, refuseUndetectable } from "./obstacles.ts";

export interface SteadyFilter {
  /** Corrects the estimate, x ← x + M(y - Cx). The column of a sensor that is not used is 0. */
  readonly M: number[][];
  /** An H-infinity filter first adds lean·x to its prediction, with x counted from where the setpoints put it. */
  readonly lean?: number[][];
  /** (I - (I - MC)(I + lean)A)⁻¹, which gives the estimate that steady signals leave. */
  readonly settling: number[][];
  /** The spectral radius of the estimate's error. */
  readonly radius: number;
}

/** x⁺ = a·x + noise and y = c·x + noise, with the covariances w and v per sample. */
export interface NoisyPlant {
  readonly a: Matrix;
  readonly c: Matrix;
  readonly w: Matrix;
  readonly v: Matrix;
  readonly lean?: Matrix;
}

/** The steady-state filter without the sensor `lost`, if the other sensors allow one. */
export function filterWithout({ a, c, w, v, lean }: NoisyPlant, lost: number | null): SteadyFilter | undefined {
  const used = c.getColumn(0).flatMap((_, i) => (i === lost ? [] : [i]));
  const gains = ifSolvable(() =>
    steadyKalmanGain(
      a.to2DArray(),
      c.subMatrixRow(used).to2DArray(),
      w.to2DArray(),
      v.selection(used, used).to2DArray(),
    ),
  );
  if (!gains) return undefined;
  const M = lost === null ? gains.M : gains.M.map((row) => row.toSpliced(lost, 0, 0));
  const ahead = lean ? lean.mmul(a).add(a) : a;
  const error = Matrix.sub(ahead, new Matrix(M).mmul(c).mmul(ahead));
  const settling = inverse(Matrix.eye(a.rows).sub(error)).to2DArray();
  return { M, lean: lean?.to2DArray(), settling, radius: spectralRadius(error.to2DArray()) };
}

export function filterOf(plant: NoisyPlant): SteadyFilter {
  const filter = filterWithout(plant, null);
  if (filter) return filter;
  if (!isStabilisable(plant.a.transpose(), plant.c.transpose()))
    refuseUndetectable("Measure more, or read the states from signals");
  throw new Refusal("no-stabilising-solution", "W leaves a mode that does not die away without noise", { field: "W" });
}
