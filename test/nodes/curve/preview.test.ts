import assert from "node:assert/strict";
import { test } from "node:test";
import { preview } from "../../../nodes/curve/preview-job.ts";

const shown = (values) => {
  const { charts, notes } = preview({ values, models: {}, options: {} });
  const lines = Object.fromEntries(charts[0].lines.map((line) => [line.label, line.values]));
  return { x: charts[0].x, lines, notes: notes.map(({ text }) => text).join("\n") };
};

test("a chord is 25 from its parabola, half way", () => {
  assert.match(shown({ expression: "x^2/100" }).notes, /at most 25 from the formula, where the left column is 50/);
});

test("read backwards, the table and its points change axes together", () => {
  const { x, lines, notes } = shown({ table: "0 40\n10 0", inverse: true, fitSource: "points", points: "4 30\n12 -5" });
  assert.deepEqual(x, [-5, 0, 30, 40]);
  assert.deepEqual(lines, { "measured points": [12, null, 4, null], table: [null, 10, 2.5, 0] });
  assert.match(notes, /Input 0 to 40, output 0 to 10.*at most 6 .*ends short/s);
});

test("a table with two axes has a line for each column, either way round", () => {
  const settings = { table: "\t1\t2\n0\t0\t0\n10\t20\t40", secondSignal: "load" };
  assert.deepEqual(shown(settings).lines, { "load 1": [0, 20], "load 2": [0, 40] });
  const { x, lines } = shown({ ...settings, inverse: true });
  assert.deepEqual(x, [0, 0, 20, 40]);
  assert.deepEqual(lines, { "load 1": [0, 0, 10, null], "load 2": [0, 0, 5, 10] });
});

test("a half-typed formula leaves the table in view", () => {
  const { lines, notes } = shown({ expression: "2*(" });
  assert.deepEqual(lines, { table: [0, 100] });
  assert.match(notes, /Formula in x has a mistake/);
});
