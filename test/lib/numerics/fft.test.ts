import { test } from "node:test";
import { crossCorrelation, fft, inverseFft } from "../../../lib/numerics/fft.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const random = seeded(1);
const noise = (length) => Float64Array.from({ length }, random.normal);

test("the transform of any length equals its defining sum, and is undone", () => {
  for (const n of [1, 2, 3, 8, 12, 97, 128]) {
    const [a, b] = [noise(n), noise(n)];
    const [re, im] = [a.slice(), b.slice()];
    fft(re, im);
    for (let k = 0; k < n; k++) {
      const sum = (term) => a.reduce((total, _, i) => total + term(i, (2 * Math.PI * i * k) / n), 0);
      assertNear(
        re[k],
        sum((i, angle) => a[i] * Math.cos(angle) + b[i] * Math.sin(angle)),
        1e-10,
      );
      assertNear(
        im[k],
        sum((i, angle) => b[i] * Math.cos(angle) - a[i] * Math.sin(angle)),
        1e-10,
      );
    }
    inverseFft(re, im);
    for (let i = 0; i < n; i++) assertNear(Math.hypot(re[i] - a[i], im[i] - b[i]), 0, 1e-12);
  }
});

test("a cross-correlation does not wrap round", () => {
  const [a, b] = [noise(30), noise(33)];
  for (const [lag, value] of crossCorrelation(a, b).entries()) {
    assertNear(
      value,
      a.reduce((sum, x, i) => sum + x * (b[i + lag] ?? 0), 0),
      1e-12,
    );
  }
});
