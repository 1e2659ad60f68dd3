import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { solveDiscreteRiccati } from "../../numerics/discrete-riccati.ts";
import type { Rows } from "../../numerics/matrices.ts";
import type { MpcDesign, Responses } from "./design.ts";
import type { FreeResponse } from "./estimator.ts";
import { submatrix } from "./plant.ts";
import { rootOf } from "./weights.ts";

// Singular values below this share of the largest count as 0.
const RANK = 1e-11;
/** With actuators to spare, some way of moving them shows in no output. This share of the move weight pins it down. */
const SPARE = 1e-8;

function leastNormInverse(matrix: Matrix): Matrix {
  const svd = new SingularValueDecomposition(matrix, { autoTranspose: true });
  const inverses = svd.diagonal.map((value) => (value > RANK * svd.norm2 ? 1 / value : 0));
  return svd.rightSingularVectors.mmul(Matrix.diag(inverses)).mmul(svd.leftSingularVectors.transpose());
}

/** Where a plan is heading. */
export interface Aim {
  /** z − zs at the end of the horizon, if nothing moves. */
  away: number[];
  /** What it adds to half the gradient of the moves. */
  gradient: number[];
  /** By how much each output's steady state must miss its setpoint. */
  misses: number[];
}

/**
 * The cost of all that follows the horizon under the LQ law, (z − zs)′(P − Q)(z − zs), for z = [x; the last input].
 * zs is the steady state whose outputs lie nearest to the setpoints.
 */
export class TerminalCost {
  /** What it adds to half the Hessian of the moves. */
  readonly hessian: number[][];
  /** A row for each move: what it does to z by the end of the horizon. */
  readonly effects: number[][];
  /** The LQ law moves the free inputs by −gain·z, which gives z⁺ = loop·z. The outputs are shows·z. */
  readonly gain: number[][];
  readonly loop: number[][];
  readonly shows: Matrix;
  /** Whether there are more free inputs than the setpoints need, so that zs is one of many. */
  readonly hasSpare: boolean;
  /** Half the gradient of the moves, for each unit of z − zs. */
  private readonly slope: Matrix;
  /** The change of z that stops a drift x⁺ − x, and the steady change of z that best removes an error of the outputs. */
  private readonly stops: Matrix;
  private readonly removes: Matrix;

  /** `free` lists the inputs that may move. */
  constructor(
    design: MpcDesign,
    responses: Responses,
    free: readonly number[],
    weights: Rows,
    shares: readonly number[],
  ) {
    const { sampled, horizon } = design;
    const { A, B, C } = sampled.matrices(shares);
    const held = free.map((j) => free.map((other) => Number(j === other)));
    const moved = B.map((row) => free.map((j) => row[j]));
    const upper = A.map((row, i) => [...row, ...moved[i]]);
    const mixes = rootOf(weights);
    const root = new Matrix(mixes.length > 0 ? mixes : [weights.map(() => 0)]);
    this.shows = new Matrix(C.map((row) => [...row, ...free.map(() => 0)]));
    const weighed = root.mmul(this.shows);
    const Q = weighed.transpose().mmul(weighed);
    const R = submatrix(design.R, free);
    this.hasSpare = free.length > mixes.length;
    const spare = this.hasSpare ? SPARE : 0;
    const a = [...upper, ...held.map((row) => [...A.map(() => 0), ...row])];
    const b = [...moved, ...held];
    const pinned = Matrix.diag([...A.map(() => 0), ...R.map((row, at) => spare * row[at])]).add(Q);
    const { P, K } = solveDiscreteRiccati(a, b, pinned.to2DArray(), R);
    this.gain = K;
    this.loop = new Matrix(a).sub(new Matrix(b).mmul(new Matrix(K))).to2DArray();
    this.effects = Array.from({ length: horizon }, (_, k) =>
      free.map((j, at) => [...responses[j][horizon - 1 - k], ...held[at]]),
    ).flat();
    const effects = new Matrix(this.effects);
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
    this.removes = steady.mmul(leastNormInverse(weighed.mmul(steady))).mmul(root);
  }

  aim({ last, beyond }: FreeResponse, errors: readonly number[]): Aim {
    const stopped = this.stops.mmul(Matrix.columnVector([...beyond].map((value, i) => value - last[i])));
    const error = Matrix.columnVector([...errors]);
    const away = this.removes.mmul(this.shows.mmul(stopped).add(error)).sub(stopped);
    return {
      away: away.to1DArray(),
      gradient: this.slope.mmul(away).to1DArray(),
      misses: error.sub(this.shows.mmul(away)).to1DArray(),
    };
  }
}
