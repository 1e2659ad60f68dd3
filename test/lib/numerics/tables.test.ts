import assert from "node:assert/strict";
import { test } from "node:test";
import { checkInvertible, checkTable, lookUp, lookUpInverse } from "../../../lib/numerics/lookup-table.ts";
import { fitCurve, fitPoints } from "../../../lib/numerics/table-fit.ts";
import { parsePoints, parseTable } from "../../../lib/numerics/table-text.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

test("a table reads the same however it is pasted", () => {
  for (const text of [
    "0\t0.5\n10\t1.125\n20\t4",
    "Travel (%)\tFlow m3/h\r\n\r\n0\t0,5\t\r\n10\t1,125\r\n\t\r\n20\t4\r\n",
    "0\t0.5\n10 1.125\n20\t4",
    "20;4\n10;1,125\n0;0,5",
    "x,y\n0,0.5\n10, 1.125\n20,4",
    '"0","0,5"\n"10","1,125"\n"20","4"',
    "  0   0,5\n10 % 1,125\n20% 4",
    "in\t0\t10\t20\nout\t0.5\t1.125\t4",
  ]) {
    assert.deepEqual(parseTable(text, 1), { rows: [0, 10, 20], values: [[0.5], [1.125], [4]] }, text);
  }
  for (const text of ["\t1\t2\n0\t3\t4\n9\t5\t6", "rpm;2;1\n9;6;5\n0;4;3"]) {
    const { rows, columns, values } = parseTable(text, 2);
    assert.deepEqual(
      [rows, columns, values.flat()],
      [
        [0, 9],
        [1, 2],
        [3, 4, 5, 6],
      ],
    );
  }
});

test("a slip in a table is refused with its line", () => {
  for (const [text, pattern] of [
    ["", /at least 2 lines/],
    ["1O\t5\n20\t6\n30\t7", /line 1 has "1O"/],
    ["0\t0\n\n5\t\n9\t1", /line 3 needs 2 numbers/],
    ["0 0\n50 1\n40 2\n100 3", /line 3 has 40 after 50/],
    ["0;0\n1,500;2", /1.500 or 1500/],
    ["0,5;0\n1.500;2", /thousands/],
    ["0,0,0,0\n1,5,2,5", /line 1 needs 2/],
    ["1".repeat(1_000_001), /longer than/],
  ] as const) {
    assert.throws(() => parseTable(text, 1), pattern);
  }
  assert.throws(() => parseTable("\t1\t2\n0\t\t4\n9\t5\t6", 2), /line 2 needs 3/);
  assert.throws(() => checkInvertible(parseTable("0 0\n1 5\n2 5", 1)), /5 at 1 and 5 at 2/);
});

test("a bilinear surface is reproduced, inverted and held at its edges", () => {
  const random = seeded(3);
  for (let run = 0; run < 200; run++) {
    const sign = random.pick([-1, 1]);
    const surface = (x, y) => sign * (x * (1 + y) + 3 * y);
    const axis = () => [0, random.between(0.1, 0.4), random.between(0.5, 0.9), 1];
    const [rows, columns] = [axis(), axis()];
    const table = checkTable({ rows, columns, values: rows.map((x) => columns.map((y) => surface(x, y))) });
    const [x, y] = [random.next(), random.next()];
    assertNear(lookUp(table, x, y).value, surface(x, y), 1e-12);
    assertNear(lookUpInverse(table, surface(x, y), y).value, x, 1e-12);
    assert.deepEqual(lookUp(table, 1 + x, 1), { value: surface(1, 1), outside: true });
    assert.deepEqual(lookUpInverse(table, sign * 99, y), { value: 1, outside: true });
  }
});

test("a parabola gets even knots and the closed-form error", () => {
  const { knots, rmsError, maxError } = fitCurve((x) => x * x, 0, 4, { segments: 4 });
  for (const [i, knot] of knots.entries()) assertNear(knot, i, 1e-3);
  assertNear(rmsError, Math.sqrt(1 / 180), 1e-6);
  assertNear(maxError, 1 / 6, 1e-3);
});

test("pinned ends are exact, and a corner is found in shuffled, repeated points", () => {
  const { values } = fitCurve((x) => 50 ** (x - 1), 0, 1, { segments: 4, pinEnds: true });
  assert.deepEqual([values[0], values[4]], [0.02, 1]);
  const { x, y } = parsePoints([9, 1, 4, 0, 7, 2, 2, 10, 3, 6].map((x) => `${x} ${Math.abs(x - 3.3)}`).join("\n"));
  const fit = fitPoints(x, y, { segments: 2 });
  assertNear(fit.knots[1], 3.3, 1e-4);
  assertNear(fit.maxError, 0, 1e-4);
});

test("what cannot be fitted is refused", () => {
  assert.throws(() => fitCurve(Math.log, 0, 1, { segments: 2 }), /no finite value at 0/);
  assert.throws(() => fitCurve(Math.tan, 0, 2, { segments: 2 }), /infinity near 1.571/);
  assert.throws(() => fitCurve(Math.sin, 1, 1, { segments: 2 }), /must rise/);
  assert.throws(() => fitCurve(Math.sin, 0, 1, { segments: 31 }), /1 to 30/);
  assert.throws(() => fitPoints([0, 1, 2], [0, 1, 2], { segments: 2 }), /4 different inputs/);
  assert.throws(() => fitPoints([0, 0.5, 3], [0, 1, 2], { segments: [0, 1, 2, 3] }), /too few points/);
});
