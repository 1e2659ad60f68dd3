import assert from "node:assert/strict";
import { test } from "node:test";
import { numberRule, toNumber } from "../../../lib/numerics/number-text.ts";

test("numbers are read as people type them", () => {
  const cases = {
    " 21.5 ": 21.5,
    "21,5": 21.5,
    "0,125": 0.125,
    "−3": -3,
    "+.5": 0.5,
    "1,5E3": 1500,
    "1234,567": 1234.567,
  };
  for (const [text, value] of Object.entries(cases)) assert.equal(toNumber(text), value, text);
});

test("nothing else is read as a number", () => {
  for (const junk of [
    null,
    undefined,
    "",
    " ",
    true,
    [],
    [1],
    {},
    "0x10",
    "1e999",
    "Infinity",
    "1.2.3",
    "1 000",
    Number.NaN,
  ]) {
    assert.equal(toNumber(junk), null);
  }
});

test("a comma that could group thousands is refused, with both readings", () => {
  assert.equal(toNumber("1,500"), null);
  assert.match(numberRule("1,500"), /1\.500 or 1500/);
});
