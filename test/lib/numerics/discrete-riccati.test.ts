import assert from "node:assert/strict";
import { test } from "node:test";
import { inverse, Matrix } from "ml-matrix";
import { solveDiscreteRiccati, steadyKalmanGain } from "../../../lib/numerics/discrete-riccati.ts";
import { spectralRadius } from "../../../lib/numerics/eigenvalues.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

function randomSystem(seed: number) {
  const random = seeded(seed);
  const [n, m] = [random.integer(1, 5), random.integer(1, 3)];
  const draw = (rows, columns) => Matrix.rand(rows, columns, { random: random.normal });
  const square = (root) => root.transpose().mmul(root);
  const a = draw(n, n);
  a.mul(random.between(0.3, 1.3) / spectralRadius(a.to2DArray()));
  if (random.chance(0.3)) a.mulColumn(0, 0);
  return { a, b: draw(n, m), q: square(draw(n, n)), r: square(draw(m, m)).add(Matrix.eye(m, m, 0.1)) };
}

const assertSame = (actual, expected: Matrix, what: string) =>
  assertNear(new Matrix(actual).sub(expected).norm(), 0, 1e-7 * (1 + expected.norm()), what);

test("the regulator is what dynamic programming converges to, for singular and unstable A too", () => {
  for (let seed = 1; seed <= 60; seed++) {
    const { a, b, q, r } = randomSystem(seed);
    let [p, k] = [q, q];
    for (let stage = 0; stage < 400; stage++) {
      const reach = b.transpose().mmul(p);
      k = inverse(reach.mmul(b).add(r)).mmul(reach).mmul(a);
      const closed = Matrix.sub(a, b.mmul(k));
      p = closed.transpose().mmul(p).mmul(closed).add(q).add(k.transpose().mmul(r).mmul(k));
    }
    const { P, K } = solveDiscreteRiccati(a.to2DArray(), b.to2DArray(), q.to2DArray(), r.to2DArray());
    assertSame(P, p, `seed ${seed}: P`);
    assertSame(K, k, `seed ${seed}: K`);
  }
});

test("the filter is what the time-varying Kalman filter converges to", () => {
  for (let seed = 101; seed <= 140; seed++) {
    const { a, b, q: w, r: v } = randomSystem(seed);
    const c = b.transpose();
    let [p, m] = [w, w];
    for (let sample = 0; sample < 400; sample++) {
      m = p.mmul(b).mmul(inverse(c.mmul(p).mmul(b).add(v)));
      const kept = Matrix.eye(a.rows).sub(m.mmul(c));
      const corrected = kept.mmul(p).mmul(kept.transpose()).add(m.mmul(v).mmul(m.transpose()));
      p = a.mmul(corrected).mmul(a.transpose()).add(w);
    }
    const { P, M, L } = steadyKalmanGain(a.to2DArray(), c.to2DArray(), w.to2DArray(), v.to2DArray());
    assertSame(P, p, `seed ${seed}: P`);
    assertSame(M, m, `seed ${seed}: M`);
    assertSame(L, a.mmul(m), `seed ${seed}: L`);
  }
});

test("the states' units do not change the regulator", () => {
  for (let seed = 201; seed <= 230; seed++) {
    const { a, b, q, r } = randomSystem(seed);
    const units = a.diag().map((_, i) => 1e7 ** (i - 2));
    const gain = (...matrices: Matrix[]) => {
      const [A, B, Q] = matrices.map((matrix) => matrix.to2DArray());
      return new Matrix(solveDiscreteRiccati(A, B, Q, r.to2DArray()).K);
    };
    const expected = gain(a, b, q);
    const scaled = gain(
      a.divColumnVector(units).mulRowVector(units),
      b.divColumnVector(units),
      q.mulColumnVector(units).mulRowVector(units),
    );
    assertSame(scaled.divRowVector(units), expected, `seed ${seed}`);
  }
});

test("an unstable mode that no input reaches is always refused", () => {
  for (let seed = 301; seed <= 400; seed++) {
    const { a, b, q, r } = randomSystem(seed);
    a.mulRow(0, 0).set(0, 0, seeded(seed).pick([1, 1.001, 1.1, -3]));
    const [A, B, Q, R] = [a, b.mulRow(0, 0), q, r].map((matrix) => matrix.to2DArray());
    assert.throws(() => solveDiscreteRiccati(A, B, Q, R), { code: "no-stabilising-solution" }, `seed ${seed}`);
  }
});

test("a slow lag that is sampled fast meets the scalar closed form", () => {
  const [a, b] = [1 - 1e-6, 1e-6];
  const linear = 1 - a * a - b * b;
  const expected = 2 / (linear + Math.sqrt(linear ** 2 + 4 * b * b));
  assertNear(solveDiscreteRiccati([[a]], [[b]], [[1]], [[1]]).P[0][0] / expected, 1, 1e-8);
});

test("faulty matrices are refused by name", () => {
  const eye = Matrix.eye(2).to2DArray();
  for (const [field, changed] of [
    [
      "A",
      [
        [1, Number.NaN],
        [0, 1],
      ],
    ],
    ["B", [[1, 0]]],
    [
      "Q",
      [
        [1, 1],
        [0, 1],
      ],
    ],
    [
      "Q",
      [
        [1, 2],
        [2, 1],
      ],
    ],
    [
      "R",
      [
        [1, 1],
        [1, 1],
      ],
    ],
  ] as [string, number[][]][]) {
    const { A, B, Q, R } = { A: eye, B: eye, Q: eye, R: eye, [field]: changed };
    assert.throws(() => solveDiscreteRiccati(A, B, Q, R), { code: "invalid-matrix", field });
  }
});
