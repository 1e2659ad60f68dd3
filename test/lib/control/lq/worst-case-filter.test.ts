import assert from "node:assert/strict";
import { test } from "node:test";
import { Matrix, SingularValueDecomposition, solve } from "ml-matrix";
import { designHInfinity } from "../../../../lib/control/h-infinity/design.ts";
import { withIntegrators } from "../../../../lib/control/lq/augmented.ts";
import { designLq } from "../../../../lib/control/lq/design.ts";
import type { LqLaw } from "../../../../lib/control/lq/law.ts";
import { largestRealPart } from "../../../../lib/numerics/eigenvalues.ts";
import { assertNear } from "../../../support/assert.ts";
import { seeded } from "../../../support/random.ts";
import { advance, controllerFor, fromModel, plantOf, problemFor, randomPlant, times } from "./loop.ts";

const OWN_FILTER = { worstCase: { gamma: null, margin: 1.2, hasOwnFilter: true } };

/** Blocks put together; a 0 takes the size that is left to it. */
function joined(blocks: (Matrix | 0)[][]): Matrix {
  const heights = blocks.map((row) => (row.find(Boolean) as Matrix).rows);
  const widths = blocks[0].map((_, j) => (blocks.find((row) => row[j])[j] as Matrix).columns);
  const part = (i, j, k) => (blocks[i][j] || Matrix.zeros(heights[i], widths[j])).getRow(k);
  return new Matrix(
    heights.flatMap((length, i) => Array.from({ length }, (_, k) => widths.flatMap((_, j) => part(i, j, k)))),
  );
}

/** The largest singular value of C(jω - A)⁻¹B, with the real and imaginary parts side by side. */
function gainAt(a: Matrix, b: Matrix, c: Matrix, omega: number): number {
  const twice = (matrix: Matrix) => Matrix.eye(2).kroneckerProduct(matrix);
  const turn = Matrix.zeros(2, 2).set(0, 1, -omega).set(1, 0, omega).kroneckerProduct(Matrix.eye(a.rows));
  const response = twice(c).mmul(solve(turn.sub(twice(a)), twice(b)));
  return new SingularValueDecomposition(response, { autoTranspose: true }).norm2;
}

test("from measurements, the gain from upset and noise stays under γ at every frequency, and the least γ is tight", () => {
  for (let seed = 1; seed <= 6; seed++) {
    const random = seeded(seed);
    const plant = randomPlant(random, 0.1);
    const [a, b, c] = [plant.a, plant.b, plant.c].map((rows) => new Matrix(rows as number[][]));
    const [n, m, noise] = [a.rows, b.columns, random.between(0.05, 1)];
    const [wideA, wideB] = withIntegrators(a, b, c.to2DArray(), 1, 0);
    const { K, gamma, estimator } = designHInfinity({
      a: wideA.to2DArray(),
      b: wideB.to2DArray(),
      disturbance: wideB.to2DArray(),
      stateWeight: Matrix.eye(n + m).to2DArray(),
      inputWeight: Matrix.eye(m).to2DArray(),
      sensors: { c: plant.c, noises: plant.c.map(() => noise), integrated: plant.c.map((_, i) => i) },
      margin: 1.02,
    });
    // The states are the plant's, the estimate and the integrals; the inputs are the upsets and the noises.
    const l = new Matrix(estimator.Y).mmul(c.transpose()).div(noise ** 2);
    const own = Matrix.add(a, estimator.lean).sub(l.mmul(c));
    const open = joined([
      [a, 0, 0],
      [l.mmul(c), own, 0],
      [c, 0, Matrix.zeros(m, m)],
    ]);
    const u = joined([[Matrix.zeros(m, n), new Matrix(K).mul(-1)]]);
    const closed = open.add(joined([[b], [wideB]]).mmul(u));
    const entry = joined([
      [b, 0],
      [0, l.mul(noise)],
      [0, Matrix.eye(m).mul(noise)],
    ]);
    const weighted = joined([[Matrix.eye(2 * n + m).setSubMatrix(Matrix.zeros(n, n), n, n)], [u]]);
    const peak = Math.max(...Array.from({ length: 60 }, (_, k) => gainAt(closed, entry, weighted, 10 ** (k / 10 - 3))));
    assert.ok(largestRealPart(closed) < 0, `seed ${seed}`);
    assert.ok(peak < gamma && peak > gamma / 1.02, `seed ${seed}: the peak is ${peak} and γ is ${gamma}`);
  }
});

test("the running loop keeps to γ under the worst sine of upset and noise, which the Kalman filter does not", () => {
  const plant = plantOf([[1]], [[1]], [[1]]);
  const measurements = [{ goal: "rest", acceptableError: 1, noise: 1, integralTime: null }] as const;
  const peakOf = (more) => {
    const problem = problemFor(plant, "rest", { measurements, ...more });
    const gains = [0.2, 1, 3, 8].map((omega) => {
      // The phasors of x and u under a sine at each entry in turn.
      const columns = [0, 1].map((entry) => {
        const { step } = controllerFor(problem, 0.01, [0]);
        const [count, sums] = [Math.round((200 * Math.PI) / omega), Matrix.zeros(4, 1)];
        for (let k = -1200, x = [0]; k < count; k++) {
          const [cos, sin] = [Math.cos(omega * k * 0.01), Math.sin(omega * k * 0.01)];
          const [u] = step([x[0] + entry * cos]);
          if (k >= 0) sums.add(Matrix.columnVector([x[0] * cos, u * cos, -x[0] * sin, -u * sin]).mul(2 / count));
          x = advance(plant, x, [u + (1 - entry) * cos], 0.01, 1);
        }
        return sums.to1DArray();
      });
      const turned = columns.map(([p, q, r, s]) => [-r, -s, p, q]);
      return new SingularValueDecomposition(new Matrix([...columns, ...turned])).norm2;
    });
    return Math.max(...gains);
  };
  const { gamma, leastGamma } = designLq(problemFor(plant, "rest", { measurements, ...OWN_FILTER }), 0.01);
  // Here X = Y = (1 + √(1 + s))/s with s = 1 - 1/γ², and XY = γ² at γ = 1 + √3.
  assertNear(leastGamma, 1 + Math.sqrt(3), 1e-3);
  const [own, kalman] = [peakOf(OWN_FILTER), peakOf({ worstCase: { gamma, margin: 1.2 } })];
  assert.ok(own < gamma && kalman > gamma, `γ is ${gamma}, and the peaks are ${own} and ${kalman}`);
});

test("at the advised period, it brings stable and unstable plants to the setpoint under a load", () => {
  for (let seed = 1; seed <= 8; seed++) {
    const random = seeded(seed);
    const plant = randomPlant(random, 0.1);
    const [sp, load] = [1, 2].map(() => plant.c.map(() => random.normal()));
    const { design, step } = controllerFor(problemFor(plant, "exact", OWN_FILTER), null, sp);
    let x = plant.a.map(() => random.normal());
    for (let k = 0; k < -25 / Math.log(design.radius); k++) {
      const pushed = step(times(plant.c, x)).map((op, j) => op + load[j]);
      x = advance(plant, x, pushed, design.period, 1);
    }
    for (const [i, y] of times(plant.c, x).entries()) assertNear(y, sp[i], 1e-4, `seed ${seed}`);
  }
});

test("the filter's lean leaves no offset at a setpoint away from the working point", () => {
  const plant = plantOf([[0.5]], [[2]], [[3]]);
  const measurements = [{ goal: "near", acceptableError: 1, noise: 1, integralTime: null }] as const;
  const { controller, step } = controllerFor(problemFor(plant, "near", { measurements, ...OWN_FILTER }), 0.02, [4]);
  let x = [0];
  for (let k = 0; k < 500; k++) x = advance(plant, x, step([3 * x[0]]), 0.02);
  assertNear(3 * x[0], 4, 1e-6);
  assertNear((controller.law as LqLaw).states[0], x[0], 1e-6);
});

test("a new setpoint gives no kick, and the first move is towards it", () => {
  const problem = problemFor(fromModel({ expression: "10/(25s^2+2s+1)" }), "exact", OWN_FILTER);
  for (const period of [0.1, 1]) {
    const { controller, step } = controllerFor(problem, period, [0]);
    step([0]);
    step([0]);
    controller.setpoints[0].sp.put(1);
    assertNear(step([0])[0], 0, 1e-12);
    assert.ok(step([0])[0] > 0);
  }
});
