import assert from "node:assert/strict";
import { test } from "node:test";
import { parseTransferFunction } from "../../../lib/model/expression.ts";
import { reduceByHalfRule } from "../../../lib/model/half-rule.ts";
import { assertNear } from "../../support/assert.ts";

const CASES = [
  // The model, how to reduce it, and the gain, dead time and lags worked out by hand.
  ["1/((s+1)(0.2s+1))", { order: 1 }, [1, 0.1, 1.1]],
  ["-3*exp(-2s)/(s+1)^4", { order: 1 }, [-3, 4.5, 1.5]],
  ["1/(s+1)^4", { order: 2 }, [1, 1.5, 1.5, 1]],
  ["1/((2s+1)^8(9s+1))", { order: 1 }, [1, 15, 10]],
  ["(1-2s)/(s+1)^3", { order: 1 }, [1, 3.5, 1.5]],
  ["2/(s(4s+1)(s+1))", { order: 1 }, [2, 3, Infinity]],
  ["exp(-5s)", { order: 1 }, [1, 5, 0]],
  ["2(15s+1)/((20s+1)(s+1)(0.1s+1)^2)", { order: 1 }, [1.5, 0.15, 1.05]],
  ["(2s+1)/((10s+1)(s+1))", { order: 1, closedLoopTime: 1 }, [0.5, 0.5, 3.5]],
  ["(6s+1)/((2s+1)(s+1))", { order: 1, closedLoopTime: 3 }, [2, 0, 1]],
] as const;

test("models reduce as worked out by hand", () => {
  for (const [text, reduction, expected] of CASES) {
    const { gain, delay, lags } = reduceByHalfRule(parseTransferFunction(text), reduction);
    assert.equal(lags.length, reduction.order);
    for (const [index, value] of [gain, delay, ...lags].entries()) {
      if (value !== expected[index]) assertNear(value, expected[index], 1e-8, text);
    }
  }
});

test("a model that is not made of lags is refused", () => {
  for (const text of ["1/(s-1)", "1/(s^2+s+1)", "1/(s^2+1)", "1/s^2", "s/(s+1)", "(s^2+s+1)/(s+1)^3"]) {
    assert.throws(
      () => reduceByHalfRule(parseTransferFunction(text), { order: 1 }),
      { code: "unsuitable-model" },
      text,
    );
  }
});
