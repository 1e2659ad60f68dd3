import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { solveDiscreteRiccati } from "../../numerics/discrete-riccati.ts";
import type { MpcDesign, Responses } from "./design.ts";
import type { FreeResponse } from "./estimator.ts";

// Singular values below this share of the largest count as 0.
const RANK = 1e-11;
/** With actuators to spare, some way of moving them shows in no output. This share of the move weight pins it down. */
const SPARE = 1e-8;

function leastNormInverse(matrix: Matrix): Matrix {
  const svd = new SingularValueDecomposition(matrix, { autoTranspose: true });
  const inverses = svd.diagonal.map((value) => (value > RANK * svd.norm2 ? 1 / value : 0));
  return svd.rightSingularVectors.mmul(Matrix.diag(inverses)).mmul(svd.leftSingularVectors.transpose());
}

/**
 * The cost of all that follows the horizon under the LQ law, (z − zs)′(P − Q)(z − zs), for z = [x; the last input].
 * zs is the steady state whose outputs lie nearest to the setpoints.
 */
export class TerminalCost {
  /** What it adds to half the Hessian of the moves. */
  readonly hessian: number[][];
  /** Half the gradient of the moves, for each unit of z − zs. */
  private readonly slope: Matrix;
  private readonly shows: Matrix;
  /** The change of z that stops a drift x⁺ − x, and the steady change of z that best removes an error of the outputs. */
  private readonly stops: Matrix;
  private readonly removes: Matrix;

  /** `free` lists the inputs that may move. */
  constructor(
    design: MpcDesign,
    responses: Responses,
    free: readonly number[],
    weights: readonly number[],
    shares: readonly number[],
  ) {
    const { sampled, horizon, inputs } = design;
    const { A, B, C } = sampled.matrices(shares);
    const held = free.map((j) => free.map((other) => Number(j === other)));
    const moved = B.map((row) => free.map((j) => row[j]));
    const upper = A.map((row, i) => [...row, ...moved[i]]);
    const roots = weights.map(Math.sqrt);
    this.shows = new Matrix(C.map((row) => [...row, ...free.map(() => 0)]));
    const weighed = this.shows.clone().mulColumnVector(roots);
    const Q = weighed.transpose().mmul(weighed);
    const moveWeights = free.map((j) => inputs[j].moveWeight);
    const spare = free.length > weights.filter((weight) => weight > 0).length ? SPARE : 0;
    const { P } = solveDiscreteRiccati(
      [...upper, ...held.map((row) => [...A.map(() => 0), ...row])],
      [...moved, ...held],
      Matrix.diag([...A.map(() => 0), ...moveWeights.map((weight) => spare * weight)])
        .add(Q)
        .to2DArray(),
      Matrix.diag(moveWeights).to2DArray(),
    );
    // A row for each move: what it does to z by the end of the horizon.
    const effects = new Matrix(
      Array.from({ length: horizon }, (_, k) =>
        free.map((j, at) => [...responses[j][horizon - 1 - k], ...held[at]]),
      ).flat(),
    );
    this.slope = effects.mmul(new Matrix(P).sub(Q));
    this.hessian = this.slope.mmul(effects.transpose()).to2DArray();

    const drift = new Matrix(upper).sub(Matrix.eye(A.length, Q.rows));
    const square = Matrix.zeros(Q.rows, Q.rows).setSubMatrix(drift, 0, 0);
    const steady = new SingularValueDecomposition(square).rightSingularVectors.subMatrix(
      0,
      Q.rows - 1,
      A.length,
      Q.rows - 1,
    );
    this.stops = leastNormInverse(drift).neg();
    this.removes = steady.mmul(leastNormInverse(weighed.mmul(steady))).mulRowVector(roots);
  }

  /** Half the gradient of the moves, and by how much each output's steady state must miss its setpoint. */
  aim({ last, beyond }: FreeResponse, errors: readonly number[]): { gradient: number[]; misses: number[] } {
    const stopped = this.stops.mmul(Matrix.columnVector([...beyond].map((value, i) => value - last[i])));
    const error = Matrix.columnVector([...errors]);
    const away = this.removes.mmul(this.shows.mmul(stopped).add(error)).sub(stopped);
    return { gradient: this.slope.mmul(away).to1DArray(), misses: error.sub(this.shows.mmul(away)).to1DArray() };
  }
}
