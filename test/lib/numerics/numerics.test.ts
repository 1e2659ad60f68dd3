import assert from "node:assert/strict";
import { test } from "node:test";
import { expm } from "../../../lib/numerics/matrix-exponential.ts";
import { normalNoise } from "../../../lib/numerics/noise.ts";
import { add, derivative, evaluate, fromRoots, multiply, roots, scale } from "../../../lib/numerics/polynomial.ts";
import { seeded } from "../../support/random.ts";

function assertAllClose(actual, expected, tolerance) {
  assert.equal(actual.length, expected.length);
  for (const [i, value] of expected.entries()) {
    assert.ok(Math.abs(actual[i] - value) <= tolerance(value), `entry ${i} is ${actual[i]}, not ${value}`);
  }
}

test("polynomial arithmetic works in descending powers and drops leading zeros", () => {
  assert.deepEqual(add([1, 2, 3], [-1, 0, 1]), [2, 4]);
  assert.deepEqual(add([5], [1, 0]), [1, 5]);
  assert.deepEqual(multiply([1, 1], [1, -1]), [1, 0, -1]);
  assert.deepEqual(scale([1, 0], -2), [-2, 0]);
  assert.deepEqual(derivative([2, 0, 3, 7]), [6, 0, 3]);
  assert.deepEqual(derivative([7]), [0]);
  assert.equal(evaluate([2, 0, 1], 3), 19);
});

test("roots spread over seven decades are found in any unit of time", () => {
  const random = seeded(3).next;
  for (let trial = 0; trial < 100; trial++) {
    const unit = 10 ** (12 * random() - 6);
    const size = (decade) => unit * 10 ** decade * (1 + random());
    const [re, im] = [-size(0), size(0)];
    const known = [-size(3), -size(1), re, re, -size(-4), 0, size(-2)].map((value) => ({ re: value, im: 0 }));
    [known[2].im, known[3].im] = [-im, im];
    const parts = (list) => list.flatMap((root) => [root.re, root.im]);
    assertAllClose(parts(roots(scale(fromRoots(known), 7))), parts(known), (value) => 1e-8 * Math.abs(value));
  }
  assert.deepEqual(roots([0, 3]), []);
  assert.throws(() => roots([1, Number.NaN, 1]), { code: "invalid-matrix" });
});

test("the matrix exponential matches closed forms: rotating, defective, stiff and badly scaled", () => {
  const check = (flat, t, expected) => {
    const found = expm([flat.slice(0, 2), flat.slice(2)], t).flat();
    assertAllClose(found, expected, (value) => 1e-13 * Math.max(1, Math.abs(value)));
  };
  const [cos, sin] = [Math.cos(10), Math.sin(10)];
  check([0, 1, -1, 0], 10, [cos, sin, -sin, cos]);
  check([0, 1e9, -1e-9, 0], -10, [cos, -1e9 * sin, 1e-9 * sin, cos]);
  check([2, 1, 0, 2], 3, [Math.exp(6), 3 * Math.exp(6), 0, Math.exp(6)]);
  check([-1e6, 0, 0, -1e-6], 1e6, [0, 0, 0, Math.exp(-1)]);
  check([0, 0, 0, 0], 1, [1, 0, 0, 1]);
});

test("noise is white and normal, and differs from seed to seed", () => {
  const count = 100_000;
  const [first, second] = [0, 1].map((seed) => Array.from({ length: count }, (_, i) => normalNoise(seed, i)));
  const mean = (of) => first.reduce((sum, value, i) => sum + of(value, i), 0) / count;
  const moments = [
    mean((x) => x),
    mean((x) => x * x),
    mean((x) => x ** 4 / 10),
    mean((x, i) => x * first[(i + 1) % count]),
    mean((x, i) => x * second[i]),
  ];
  assertAllClose(moments, [0, 1, 0.3, 0, 0], () => 0.015);
});
