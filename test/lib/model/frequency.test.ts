import assert from "node:assert/strict";
import { test } from "node:test";
import { isLoopStable, loopRobustness } from "../../../lib/model/frequency.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

test("stability ends at the gains that closed forms give", () => {
  const random = seeded(3);
  for (let run = 0; run < 10; run++) {
    const delay = 10 ** (8 * random.next() - 4);
    // Each lag puts the phase crossover at 1/delay or 2/delay.
    for (const [den, limit] of [
      [[1, 0], Math.PI / 2 / delay],
      [[1], 1],
      [[(delay * Math.tan(Math.PI - 2)) / 2, 1], 1 / Math.cos(Math.PI - 2)],
      [[delay * Math.tan(1), -1], 1 / Math.cos(1)],
    ]) {
      const stable = (factor) => isLoopStable({ num: [factor * limit], den, delay });
      assert.deepEqual(
        [0.99, 1.01, 1000, -1.01].map(stable),
        [true, false, false, false],
        JSON.stringify({ den, delay }),
      );
    }
  }
  assert.equal(isLoopStable({ num: [0.9], den: [1, -1], delay: 0.1 }), false);
  assert.equal(isLoopStable({ num: [8], den: [1, 3, 3, 1], delay: 0 }), false);
  assert.equal(isLoopStable({ num: [0.1, -0.1], den: [1, -1, 0], delay: 1 }), false);
});

test("Ms agrees with SciPy, and an unstable loop has none", () => {
  assertNear(loopRobustness({ num: [0.5, 0.5], den: [1, 1, 0], delay: 1 }).ms, 1.59049, 1e-5);
  assertNear(loopRobustness({ num: [10, 2], den: [5, -5, 0], delay: 0.25 }).ms, 2.06374, 1e-5);
  assertNear(loopRobustness({ num: [0.75], den: [1], delay: 1 }).ms, 4, 1e-9);
  assert.deepEqual(loopRobustness({ num: [2], den: [1, 0], delay: 1 }), { stable: false, ms: null });
});
