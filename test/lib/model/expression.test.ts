import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { describeModel, formatTransferFunction } from "../../../lib/model/describe.ts";
import { parseTransferFunction } from "../../../lib/model/expression.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { seeded } from "../../support/random.ts";

function assertReads(text, num, den, delay = 0) {
  const model = parseTransferFunction(text);
  const rounded = (values) => values.map((value) => Number(value.toPrecision(12)));
  assert.deepEqual([model.num, model.den, [model.delay]].map(rounded), [num, den, [delay]].map(rounded), text);
}

test("every usual spelling of the heater gives the same model", () => {
  for (const text of [
    "0.7*exp(-16.6s)/(146.6s+1)",
    "0,7 e^(-16,6 s)/(1+146,6 s)",
    "0.7e^-16.6s/(146.6s+1)",
    ".7 * e^-16.6*s / (146.6*s + 1.)",
    "0.7 EXP(-16.6*S)/(146.6*S+1);",
    "G(s) = 0.7·e**(−16.6·s) ÷ [146.6 s + 1]",
    "Y(s)/U(s) := 0.7 × e^{-16.6s}/(146.6s+1)",
    "0.7/(146.6s+1) e^(-16.6s)",
    "0.7/(146.6s+1)exp(-s*16.6)",
    "exp(-16.6s) 0.7/(146.6s+1)",
    "0.7 exp^(-16.6s)\n/ (146.6s\u00a0+ 1)",
    "7e-1 exp(-10s) exp(-6.6s) (1.466E2s+1)⁻¹",
    "1.4/(293.2s+2)/exp(16.6s)",
  ]) {
    assertReads(text, [0.7], [146.6, 1], 16.6);
  }
});

test("factors side by side bind tighter than division and looser than powers", () => {
  assertReads("2(1-5s)/((10s+1)(3s+1)^2)", [-10, 2], [90, 69, 16, 1]);
  assertReads("2(1−5s)/(10s+1)(3s+1)²", [-10, 2], [90, 69, 16, 1]);
  assertReads("1/s(s+1)", [1], [1, 1, 0]);
  assertReads("1/2s", [0.5], [1, 0]);
  assertReads("1/2(s+1)", [0.5], [1, 1]);
  assertReads("1/(s+1)*(2s+1)", [2, 1], [1, 1]);
  assertReads("-4/(2s^2+3s+1)", [-4], [2, 3, 1]);
  assertReads("se⁻²ˢ/(s+1)", [1, 0], [1, 1], 2);
  assertReads("e^-s/s", [1], [1, 0], 1);
  assertReads("exp(-s)^2/(s/(2pi)+sqrt(1))", [1], [1 / (2 * Math.PI), 1], 2);
  assertReads("1/(1e-3s+1)", [1], [0.001, 1]);
  assertReads("5", [5], [1]);
});

test("sums of paths are put over one denominator", () => {
  assertReads("2/(10s+1) - 1/(s+1)", [-8, 1], [10, 11, 1]);
  assertReads("e^(-2s)/(s+1) + e^(-2s)/(s+1)", [2], [1, 1], 2);
  assertReads("(2/(s-1))/(1+2/(s-1))", [2], [1, 1]);
});

test("a mistake is pointed at in the user's own text", () => {
  for (const [marked, cause] of [
    ["0.7*exp(-16.6s)/▶(146.6s+1", /never closed/],
    ["1/(s+1)▶)", /never opened/],
    ["1/(s+1▶]", /\) is expected/],
    ["G(s) = 0,7·▶K/(s+1)", /"K" is not known/],
    ["1/(146.6s▶+)", /missing after \+/],
    ["2*▶/s", /missing before \//],
    ["1/(s▶2+1)", /\* or \^ is missing/],
    ["1/(1 ▶000s+1)", /two numbers/],
    ["1/(1.000▶,5s+1)", /two numbers/],
    ["1/(▶1,500s+1)", /1.500 or 1500/],
    ["0▶, 7/(s+1)", /digits/],
    ["2 ▶exp(5s)/(s+1)", /minus sign/],
    ["exp(-▶5)/(s+1)", /s is missing/],
    ["exp(-▶5s+1)/(s+1)", /number times s/],
    ["2▶e(-5s)/(s+1)", /e needs \^/],
    ["▶2e-5s/(s+1)", /small number/],
    ["1/(s+1)^▶1.5", /whole number/],
    ["1/(s+1)^▶1000000", /at most 20/],
    ["1/(▶s+1)^20^1(s+2)", /above 20/],
    ["2^▶s", /plain number/],
    ["1/(▶s-s)", /by zero/],
    ["▶1e999/(s+1)", /finite/],
    ["▶sqrt(-1)/(s+1)", /real/],
    ["(1-▶exp(-s))/s", /different dead times/],
    ["1/(1/2▶s+1)", /above or below/],
    ["1/2 (▶1-s)/(s+1)", /above or below/],
    ["1/(▶z-0.5)", /sampled/],
    ["1/▶()", /empty/],
    ["G(s) =▶", /missing/],
    ['▶import("fs")', /not known/],
    ["s▶.constructor", /digits/],
    [`${"(".repeat(20)}▶(s${")".repeat(21)}`, /nest/],
    [`${"1+".repeat(500)}▶1`, /longer than 1000/],
  ]) {
    const expected = { code: "invalid-expression", position: marked.indexOf("▶"), message: cause };
    assert.throws(() => parseTransferFunction(marked.replace("▶", "")), expected, marked);
  }
  assert.throws(() => parseTransferFunction("2/(T s+1)"), { message: /at character 4, "2\/\(▶T s\+1\)": / });
});

test("a model that no plant can be is refused", () => {
  assert.throws(() => parseTransferFunction("s+1"), { code: "improper-model", field: "expression" });
  assert.throws(() => parseTransferFunction("0/(s+1)"), { code: "zero-gain" });
  assert.throws(() => parseTransferFunction(null), { code: "invalid-value" });
});

test("the longest chains that fit the length limit are read", () => {
  assertReads(`${"-".repeat(998)}1`, [1], [1]);
  assertReads(`${"1^".repeat(499)}1`, [1], [1]);
  assertReads(`${"1+".repeat(499)}1`, [500], [1]);
  assertReads(`${"0+1/(1)*(".repeat(19)}1${")".repeat(19)}`, [1], [1]);
});

test("any jumble of pieces gives a model or a refusal", () => {
  const random = seeded(1).next;
  const pieces = "2 0,5 0 s s ( ( ) ) + - * / / ^ e^ exp( sqrt( pi ² ⁻ (s+1) (s+1)".split(" ");
  let read = 0;
  for (let trial = 0; trial < 5000; trial++) {
    const length = 1 + Math.floor(random() * 8);
    const text = Array.from({ length }, () => pieces[Math.floor(random() * pieces.length)]).join("");
    try {
      const { num, den, delay } = parseTransferFunction(text);
      assert.ok([...num, ...den, delay].every(Number.isFinite));
      read++;
    } catch (error) {
      assert.ok(error instanceof Refusal, `${text}: ${String(error)}`);
    }
  }
  assert.ok(read > 100);
});

test("a model is shown in a form that reads back, and in plain words", () => {
  for (const [text, shown, words] of [
    ["0,7e^-16,6s/(1+146,6s)", "0.7 exp(-16.6s) / (146.6s + 1)", /by 1 % takes pv up by 0.7 °C\. .* first 16.6 s/],
    ["2(1-5s)/(s+1)²", "(-10s + 2) / (s^2 + 2s + 1)", /wrong way/],
    ["-1/(4s)", "-0.25 / s", /ramps pv down by 0.25 °C each second/],
    ["1/(s-1)", "-1 / (-s + 1)", /unstable/],
    ["1/(s²+1)", "1 / (s^2 + 1)", /no damping/],
    ["1e-9*s/(s+1)", "1e-9*s / (s + 1)", /no steady gain/],
  ]) {
    const model = parseTransferFunction(text);
    assert.equal(formatTransferFunction(model), shown);
    assert.deepEqual(parseTransferFunction(shown), model);
    assert.match(describeModel(model, "%", "°C"), words);
  }
});

test("mathjs is not loaded until an expression is read", () => {
  const script = `const { parseTransferFunction } = require(process.argv[1]);
    const loaded = () => Object.keys(require.cache).some((file) => file.includes("mathjs"));
    const before = loaded(); parseTransferFunction("1/s"); console.log(JSON.stringify([before, loaded()]));`;
  const file = require.resolve("../../../lib/model/expression.js");
  assert.equal(execFileSync(process.execPath, ["-e", script, file], { encoding: "utf8" }).trim(), "[false,true]");
});
