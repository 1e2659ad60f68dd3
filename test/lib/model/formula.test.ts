import assert from "node:assert/strict";
import { test } from "node:test";
import { compileFormula } from "../../../lib/model/formula.ts";
import { assertNear } from "../../support/assert.ts";

test("formulas mean what they do on paper", () => {
  for (const [text, expected] of [
    ["x/5*(293 - T1) + 1e-1", 116.1],
    ["-x^2 + 2^-1 + 2**3^2", 508.5],
    ["0,5x² − 2(t1 + 1)(X - 1)", -6],
    ["max(0,x) + MIN(0,5; x) + pow(x, 3)", 10.5],
    ["2 sin(pi/2) ln(e) + log10(100)", 4],
  ] as const) {
    assertNear(compileFormula(text, ["x", "T1"])([2, 3]), expected, 1e-12, text);
  }
});

test("anything else is refused by name, with its place", () => {
  for (const [text, position, message] of [
    ["y = 2x", 2, /assignment/],
    ["x[1]", 1, /indexing/],
    ["x.length", 1, /property access/],
    ["2*gamma(x)", 2, /function "gamma" is not known/],
    ["constructor", 0, /not known/],
    ["1/2x", 3, /above or below/],
    ["e^-2x", 4, /part of the power/],
    ["max(x)", 5, /two values/],
    ["x +", 3, /missing/],
    ["(x", 0, /never closed/],
    ["(".repeat(21), 20, /nest/],
    ["x".repeat(1001), 1000, /longer/],
  ] as const) {
    assert.throws(() => compileFormula(text, ["x"]), { code: "invalid-expression", position, message }, text);
  }
});
