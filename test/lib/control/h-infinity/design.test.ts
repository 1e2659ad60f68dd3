import assert from "node:assert/strict";
import { test } from "node:test";
import { EigenvalueDecomposition, inverse, Matrix, SingularValueDecomposition, solve } from "ml-matrix";
import { designHInfinity } from "../../../../lib/control/h-infinity/design.ts";
import { solveRiccati } from "../../../../lib/numerics/riccati.ts";
import { assertNear } from "../../../support/assert.ts";
import { seeded } from "../../../support/random.ts";

const diagonal = (values) => Matrix.diag(values).to2DArray();
const list = (length, entry) => Array.from({ length }, (_, i) => entry(i));
const scalar = (a, b, g, q, r) => ({ a: [[a]], b: [[b]], disturbance: [[g]], stateWeight: [[q]], inputWeight: [[r]] });

function randomProblem(random, n) {
  const matrix = (columns) => new Matrix(list(n, () => list(columns, random.normal)));
  const weight = (size) => diagonal(list(size, () => random.logBetween(0.1, 10)));
  const inputs = random.integer(1, 3);
  return {
    a: matrix(n).div(Math.sqrt(n)).sub(Matrix.eye(n).mul(0.6)).to2DArray(),
    b: matrix(inputs).to2DArray(),
    disturbance: matrix(random.integer(1, 2)).to2DArray(),
    stateWeight: weight(n),
    inputWeight: weight(inputs),
  };
}

/** The same plant with its first `count` states 1/ε times faster. */
function quickened(problem, count, epsilon) {
  const rows = (matrix) => matrix.map((row, i) => row.map((value) => (i < count ? value / epsilon : value)));
  return { ...problem, a: rows(problem.a), b: rows(problem.b), disturbance: rows(problem.disturbance) };
}

function assertSameGain(actual, expected, tolerance) {
  const error = Matrix.sub(actual, expected).norm("frobenius") / new Matrix(expected).norm("frobenius");
  assertNear(error, 0, tolerance, "the gain's relative error");
}

/** The largest gain from w to z in a sweep of frequencies, for diagonal weights. Asserts that the loop is stable. */
function peakGain({ a, b, disturbance, stateWeight, inputWeight }, K) {
  const closed = Matrix.sub(a, new Matrix(b).mmul(K));
  assert.ok(Math.max(...new EigenvalueDecomposition(closed).realEigenvalues) < 0, "the loop is stable");
  const z = new Matrix([...Matrix.sqrt(stateWeight).to2DArray(), ...Matrix.sqrt(inputWeight).mmul(K).to2DArray()]);
  // X + jY has the singular values of [X -Y; Y X].
  const twice = (matrix) => Matrix.eye(2).kroneckerProduct(matrix);
  const turn = Matrix.from1DArray(2, 2, [0, -1, 1, 0]).kroneckerProduct(Matrix.eye(a.length));
  const gainAt = (frequency) => {
    const states = solve(Matrix.mul(turn, frequency).sub(twice(closed)), twice(disturbance));
    return new SingularValueDecomposition(twice(z).mmul(states)).norm2;
  };
  return Math.max(gainAt(0), ...list(90, (i) => gainAt(10 ** (i / 10 - 2))));
}

test("a first-order plant gets its closed-form gain and least gamma", () => {
  const random = seeded(1);
  for (let run = 0; run < 40; run++) {
    const a = (random.chance(0.5) ? 1 : -1) * random.logBetween(0.01, 100);
    const [b, g, q, r] = list(4, () => random.logBetween(0.05, 20));
    const { K, gamma, leastGamma } = designHInfinity(scalar(a, b, g, q, r));
    assertNear(leastGamma * (Math.sqrt(b ** 2 / r + (a < 0 ? a ** 2 / q : 0)) / g), 1 + 5e-6, 6e-6);
    const s = b ** 2 / r - (g / gamma) ** 2;
    const root = Math.sqrt(a ** 2 + s * q);
    assertSameGain(K, [[(b / r) * (a < 0 ? q / (root - a) : (root + a) / s)]], 1e-9);
  }
});

test("the loop is stable and its peak gain lies between the least gamma and gamma", () => {
  const random = seeded(2);
  for (let run = 0; run < 18; run++) {
    const problem = quickened(randomProblem(random, random.integer(2, 5)), run % 2, 1e-5);
    const margin = [1.01, 1.2, 3][run % 3];
    const { K, gamma, leastGamma } = designHInfinity({ ...problem, margin });
    assert.equal(gamma, margin * leastGamma);
    const peak = peakGain(problem, K);
    assert.ok(peak < gamma && peak > 0.999 * leastGamma, `run ${run}: ${leastGamma} < ${peak} < ${gamma}`);
  }
});

test("a gamma just under the least is refused, with a figure that is accepted", () => {
  const random = seeded(3);
  for (let run = 0; run < 8; run++) {
    const problem = randomProblem(random, 3);
    const { leastGamma } = designHInfinity(problem);
    let gamma = 0.9999 * leastGamma;
    assert.throws(
      () => designHInfinity({ ...problem, gamma }),
      ({ code, field, message }) => {
        gamma = Number(/at least (\S+)/.exec(message)[1]);
        return code === "gamma-too-small" && field === "gamma";
      },
    );
    assertNear(designHInfinity({ ...problem, gamma }).gamma / leastGamma, 1, 2e-4);
  }
});

test("with only unstable poles and no state weight, the least gamma follows from two Gramians", () => {
  const random = seeded(7);
  const eye = Matrix.eye(3);
  for (let run = 0; run < 12; run++) {
    const problem = randomProblem(random, 3);
    const a = Matrix.mul(eye, 2.5).add(problem.a);
    assert.ok(Math.min(...new EigenvalueDecomposition(a).realEigenvalues) > 0);
    // AW + WA' = MM'. Then the inverse of P is Wb - Wg/γ², which must be positive definite.
    const gramian = (m) => {
      const known = Matrix.columnVector(m.mmul(m.transpose()).to1DArray());
      return Matrix.from1DArray(3, 3, solve(a.kroneckerProduct(eye).add(eye.kroneckerProduct(a)), known).to1DArray());
    };
    const wb = gramian(new Matrix(problem.b).divRowVector(new Matrix(problem.inputWeight).diag().map(Math.sqrt)));
    const ratios = new EigenvalueDecomposition(solve(wb, gramian(new Matrix(problem.disturbance)))).realEigenvalues;
    const { leastGamma } = designHInfinity({ ...problem, a: a.to2DArray(), stateWeight: diagonal([0, 0, 0]) });
    assertNear(leastGamma / Math.sqrt(Math.max(...ratios)), 1, 1e-4, `run ${run}`);
  }
});

test("a very large gamma gives the LQ regulator", () => {
  const random = seeded(4);
  for (let run = 0; run < 8; run++) {
    const problem = quickened(randomProblem(random, 4), run % 3, 1e-5);
    const [a, b, q, r] = [problem.a, problem.b, problem.stateWeight, problem.inputWeight].map(
      (rows) => new Matrix(rows),
    );
    const toGain = inverse(r).mmul(b.transpose());
    const K = toGain.mmul(solveRiccati(a, b.mmul(toGain), q)).to2DArray();
    assertSameGain(designHInfinity({ ...problem, gamma: 1e9 }).K, K, 1e-7);
  }
});

test("the states' order and units change nothing, however fast some are", () => {
  const random = seeded(5);
  for (const epsilon of [1, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12]) {
    const problem = quickened(randomProblem(random, 5), 2, epsilon);
    const ranks = list(5, random.next);
    const order = list(5, (i) => i).sort((i, j) => ranks[i] - ranks[j]);
    const units = list(5, () => random.logBetween(1e-4, 1e4));
    const rows = (matrix) => new Matrix(matrix).subMatrixRow(order).mulColumnVector(units);
    const plain = designHInfinity(problem);
    const { K, leastGamma, fastStates } = designHInfinity({
      ...problem,
      a: rows(problem.a).subMatrixColumn(order).divRowVector(units).to2DArray(),
      b: rows(problem.b).to2DArray(),
      disturbance: rows(problem.disturbance).to2DArray(),
      stateWeight: diagonal(order.map((state, i) => problem.stateWeight[state][state] / units[i] ** 2)),
      gamma: plain.gamma,
    });
    assertNear(leastGamma / plain.leastGamma, 1, 1e-4);
    assertSameGain(new Matrix(K).mulRowVector(units), new Matrix(plain.K).subMatrixColumn(order), 1e-9);
    if (epsilon <= 1e-6) assert.deepEqual(new Set(fastStates.map((i) => order[i])), new Set([0, 1]));
  }
});

test("a large plant with fast states keeps its bound", () => {
  const problem = quickened(randomProblem(seeded(6), 13), 4, 1e-6);
  const { K, gamma, leastGamma, fastStates } = designHInfinity({ ...problem, margin: 1.02 });
  assert.deepEqual(fastStates, [0, 1, 2, 3]);
  const peak = peakGain(problem, K);
  assert.ok(peak < gamma && peak > 0.999 * leastGamma);
});

test("a very fast actuator leaves the slow design as it is, and gets its own small gain", () => {
  const slow = designHInfinity({ ...scalar(-1, 1, 1, 1, 1), gamma: 2 }).K[0][0];
  for (const epsilon of [1e-6, 1e-9, 1e-12, 1e-15]) {
    const [[first, second]] = designHInfinity({
      a: Matrix.from1DArray(2, 2, [-1, 1, 0, -1 / epsilon]).to2DArray(),
      b: [[0], [1 / epsilon]],
      disturbance: [[1], [0]],
      stateWeight: diagonal([1, 0]),
      inputWeight: [[1]],
      gamma: 2,
    }).K;
    assertNear(first, slow, 2 * epsilon + 1e-14);
    // To first order, the feedback looks ahead by the actuator's lag.
    assertNear(second / (epsilon * slow), 1, 1e-5);
  }
});

test("two vessels joined by a wide pipe act as one, though neither state alone is fast", () => {
  const one = designHInfinity({ ...scalar(-0.5, 0.5, 0.5, 2, 1), gamma: 1 });
  for (const flow of [1e6, 1e8, 1e9, 1e10]) {
    const { K, leastGamma } = designHInfinity({
      a: Matrix.from1DArray(2, 2, [-1 - flow, flow, flow, -flow]).to2DArray(),
      b: [[1], [0]],
      disturbance: [[0], [1]],
      stateWeight: diagonal([1, 1]),
      inputWeight: [[1]],
      gamma: 1,
    });
    assertNear(K[0][0] + K[0][1], one.K[0][0], 1e-5);
    assertNear(leastGamma, one.leastGamma, 1e-4);
  }
});

test("a problem with no answer is refused by its cause", () => {
  const good = scalar(-1, 1, 1, 1, 1);
  for (const [problem, refusal] of [
    [scalar(1, 0, 1, 1, 1), { code: "no-stabilising-solution" }],
    [scalar(0, 1, 1, 0, 1), { code: "no-stabilising-solution" }],
    [scalar(-1, 1, 0, 1, 1), { field: "disturbance", message: /nothing to reject/ }],
    [scalar(-1, 1, 1, -1, 1), { field: "stateWeight" }],
    [scalar(-1, 1, 1, 1, 0), { field: "inputWeight" }],
    [scalar(Number.NaN, 1, 1, 1, 1), { field: "a" }],
    [{ ...good, b: [[1], [1]] }, { field: "b" }],
    [{ ...good, disturbance: [] }, { field: "disturbance" }],
    [{ ...good, gamma: 0 }, { field: "gamma" }],
    [{ ...good, margin: 1 }, { field: "margin" }],
    [{ ...good, a: Matrix.eye(61).to2DArray() }, { code: "too-large" }],
  ]) {
    assert.throws(() => designHInfinity(problem), refusal);
  }
});
