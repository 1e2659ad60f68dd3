import assert from "node:assert/strict";
import { test } from "node:test";
import { parseTransferFunction } from "../../../lib/model/expression.ts";
import { MAX_MATRIX_LENGTH, parseMatrix } from "../../../lib/model/matrix-text.ts";
import { parseStateSpace } from "../../../lib/model/state-space-text.ts";
import { readEntries } from "../../../lib/model/transfer-matrix-text.ts";

const gains = (text) =>
  readEntries(text, parseTransferFunction).map((row) => row.map((entry) => entry?.num.at(-1) ?? 0));
const system = (texts) =>
  parseStateSpace({ matrixA: "[0,1;0,0]", matrixB: "[0;1]", matrixC: "", matrixD: "", inputDelay: null, ...texts });

test("a matrix of numbers is read however it is typed", () => {
  for (const text of [
    "[0.5, 1; -2, 3.5]",
    "A = [0.5 1; -2 3.5];",
    "[0.5,1;-2,3.5]",
    "[[0.5,1],[-2,3.5]]",
    "[\n  [0.5, 1],\n  [-2, 3.5],\n]",
    "[[0.5 1]\n [-2 3.5]]",
    " 0.5  1\r\n−2  3.5\r\n",
    "0,5\t1\r\n-2\t3,5\r\n",
    "0,5;1\n-2;3,5",
    "[0,5 1; -2 3,5]",
    "[0,5, 1; -2, 3,5]",
    "[1/2, 1;\n\t-2, ...\n 7/2;\n]",
    "0.5,1\n-2,3.5",
    "[5e-1\t\t1\n-2\t+3.5]",
  ]) {
    assert.deepEqual(
      parseMatrix(text, "a"),
      [
        [0.5, 1],
        [-2, 3.5],
      ],
      text,
    );
  }
});

test("the size settles what a comma between digits means, or the text is refused", () => {
  assert.deepEqual(system({}).a, [
    [0, 1],
    [0, 0],
  ]);
  assert.deepEqual(system({ matrixB: "[1,0;0,1]" }).b, [
    [1, 0],
    [0, 1],
  ]);
  assert.deepEqual(system({ matrixB: "[0; 2,5]" }).b, [[0], [2.5]]);
  assert.deepEqual(system({ matrixA: "-0,5", matrixB: "2", matrixC: "1,5" }).c, [[1.5]]);
  assert.throws(() => system({ matrixB: "0,5\n1,5" }), /could part two columns/);
  assert.throws(() => gains("[0,5/(s+1); 0,2/(s+1)]"), /could part two columns/);
});

test("a matrix of transfer functions is read however it is typed", () => {
  for (const text of [
    "G(s) = [1.5/(2.5s+1), -2 exp(-s)/(s + 1); 0, 3/(s+1)]",
    "[1.5/(2.5s+1) -2 exp(-s)/(s + 1); 0 3/(s+1)]",
    "[1.5/(2.5s+1),-2/(s+1);0,3/(s+1)]",
    "1,5/(2,5s+1)\t-2/(s+1)\n0\t3/(s+1)",
    "[1,5/(2,5s+1), -2/(s+1)\n 0, 3/(s+1)]",
    '[["1.5/(2.5s+1)","-2/(s+1)"],[0,"3/(s+1)"]]',
    '[["1,5/(2,5s+1)","-2/(s+1)"],[0,"3/(s+1)"]]',
  ]) {
    assert.deepEqual(
      gains(text),
      [
        [1.5, -2],
        [0, 3],
      ],
      text,
    );
  }
  for (const text of [
    "0,5/(s+1)",
    "2/(s+1) -1,5/(s+1)",
    "0.5\n/(s+1)",
    "0.5/(s\n+1)",
    "[0.5]/[s+1]",
    "[0.5/(s+1)]",
    "0.5\t/ (s+1);",
  ]) {
    assert.deepEqual(gains(text), [[0.5]], text);
  }
});

test("a mistake is pointed at by row and column", () => {
  for (const [read, message] of [
    [() => parseMatrix("[1, 2; 3, 4x]", "a"), /a, row 2, column 2, is "4x"/],
    [() => parseMatrix("1\t\t3\n4\t5\t6", "a"), /row 1, column 2, is ""/],
    [() => parseMatrix("\t2\t3\n4\t5\t6", "a"), /row 1, column 1, is ""|3 columns in row 2/],
    [() => parseMatrix("1,500\t2", "a"), /1.500 or 1500/],
    [() => parseMatrix("[1/0]", "a"), /finite/],
    [() => parseMatrix("[1, 2; 3]", "a"), /1 column in row 2, but 2 in row 1/],
    [() => parseMatrix("[1, 2; 3, 4", "a"), /never closed/],
    [() => parseMatrix("[]", "a"), /empty/],
    [() => parseMatrix("1".repeat(MAX_MATRIX_LENGTH + 1), "a"), /longer than/],
    [() => gains("[1, 2; 1/(s+1, 4]"), /row 2, column 1, .*"1\/▶\(s\+1": this bracket is never closed/],
    [() => gains("[1, 0; 2, 0]"), /column 2, so that input does nothing/],
    [() => gains(`[${Array(13).fill(1).join(", ")}]`), /13 inputs.*at most 12/],
    [() => system({ matrixA: "[1 2 3; 4 5 6]" }), /matrixA has 2 rows and 3 columns, but must be square/],
    [() => system({ matrixB: "[1; 2; 3]" }), /matrixB .* must have 2 rows/],
    [() => system({ matrixC: "[1 2 3]" }), /matrixC .* must have 2 columns/],
    [() => system({ matrixD: "1" }), /matrixD .* must be 2 by 1/],
    [() => system({ inputDelay: [1, 2] }), /2 values, but the model has 1 input/],
  ]) {
    assert.throws(read, { name: "Refusal", message });
  }
  assert.throws(() => gains("[1, 2; 3, 4/x]"), { position: 12 });
});
