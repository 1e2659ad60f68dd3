import assert from "node:assert/strict";
import { test } from "node:test";
import { dot } from "../../../lib/numerics/dot.ts";
import { loadLinearSolver } from "../../../lib/numerics/linear-programme.ts";
import { QuadraticProgramme } from "../../../lib/numerics/quadratic-programme.ts";
import { assertNear } from "../../support/assert.ts";
import { solveWithQuadprog } from "../../support/quadprog.ts";
import { seeded } from "../../support/random.ts";

const KINDS = ["plain", "degenerate", "duplicate rows", "equations", "badly scaled", "infeasible", "either"];
const list = (length: number, make) => Array.from({ length }, (_, index) => make(index));
const largest = (values) => Math.max(0, ...Array.from(values, Math.abs));

/** Matrices of one kind, and a source of vectors for them. All kinds but the last two hold a known feasible point. */
function family(random, kind: string) {
  const size = random.integer(1, 12);
  const entry = kind === "degenerate" ? () => random.integer(-1, 1) : random.normal;
  const root = list(size, () => list(size, random.normal));
  const ridge = random.logBetween(1e-3, 1);
  const hessian = root.map((left, i) => root.map((right, j) => dot(left, right) + (i === j ? ridge : 0)));
  const rows = list(random.integer(1, 3 * size + 2), () => list(size, entry));
  const free = rows.length;
  const multiple = (row: number[], factor: number) => row.map((value) => value * factor);
  if (kind === "duplicate rows") rows.push(...rows.map((row) => multiple(row, random.pick([1, 1, 3, 0.1]))));
  if (kind === "equations") rows.push(...rows.slice(0, random.integer(1, size)).map((row) => multiple(row, -1)));
  // Farkas: a positive sum of the rows is zero, and the same sum of the bounds will be negative.
  const weights = rows.map((_, index) => (index === 0 || random.chance(0.4) ? random.between(0.2, 2) : 0));
  if (kind === "infeasible") rows.push(list(size, (j) => -rows.reduce((sum, row, i) => sum + weights[i] * row[j], 0)));
  const next = () => {
    const point = list(size, entry);
    const tight = { degenerate: 0.8, "duplicate rows": 0.3 }[kind] ?? 0;
    const gaps = list(free, () => (random.chance(tight) ? 0 : random.between(0.01, 2)));
    if (kind === "equations") gaps.fill(0, 0, rows.length - free);
    const upper = rows.map((row, index) => dot(row, point) + (gaps[index] ?? 0));
    if (kind === "infeasible") upper[free] = -dot(weights, upper) - random.logBetween(1e-4, 1);
    const bounds = {
      either: () => list(free, () => random.normal() + 0.3),
      plain: () => upper.map((bound, index) => (index > 0 && random.chance(0.2) ? Infinity : bound)),
    };
    const pull = random.logBetween(0.1, 100);
    return { hessian, rows, linear: list(size, () => pull * random.normal()), upper: bounds[kind]?.() ?? upper };
  };
  const spread = kind === "badly scaled" ? 1e6 : 1;
  const unit = () => random.logBetween(1 / spread, spread);
  return { next, units: { unknowns: list(size, unit), rows: rows.map(unit), cost: unit() } };
}

/** The same problem in other units. */
function rescale({ hessian, rows, linear, upper }, { unknowns, rows: factors, cost }) {
  return {
    hessian: hessian.map((row, i) => row.map((value, j) => value * unknowns[i] * unknowns[j] * cost)),
    rows: rows.map((row, i) => row.map((value, j) => value * unknowns[j] * factors[i])),
    linear: linear.map((value, j) => value * unknowns[j] * cost),
    upper: upper.map((bound, i) => bound * factors[i]),
  };
}

/** The conditions of Karush, Kuhn and Tucker, which prove a convex programme's optimum. */
function assertOptimal({ hessian, rows, linear, upper }, { z, multipliers, active }, what: string) {
  const size = 1 + largest(z);
  for (const [index, row] of rows.entries()) {
    const excess = dot(row, z) - upper[index];
    assert.ok(excess <= 1e-9 * size, `${what}: row ${index} is broken by ${excess}`);
    assert.ok(multipliers[index] >= 0, `${what}: a negative multiplier`);
    if (active.includes(index)) assertNear(excess, 0, 1e-9 * size, `${what}: the gap of active row ${index}`);
    else assert.equal(multipliers[index], 0, what);
  }
  for (const [j, row] of hessian.entries()) {
    const slope = dot(row, z) + linear[j] + rows.reduce((sum, limit, i) => sum + limit[j] * multipliers[i], 0);
    assertNear(slope, 0, 1e-10 * (size + largest(linear) + largest(multipliers)), `${what}: slope ${j}`);
  }
}

/** By HiGHS: the least amount by which any point breaks its worst row, or 0. */
function leastViolation(solveLinear, { hessian, rows, upper }) {
  const columns = [
    ...hessian.map(() => ({ cost: 0, min: -Infinity, max: Infinity })),
    { cost: 1, min: 0, max: Infinity },
  ];
  const limits = rows.map((row, i) => ({
    columns: [...columns.keys()],
    values: [...row, -1],
    min: -Infinity,
    max: upper[i],
  }));
  return solveLinear(columns, limits).at(-1);
}

const costOf = ({ hessian, linear }, z) =>
  hessian.reduce((sum, row, i) => sum + z[i] * (dot(row, z) / 2 + linear[i]), 0);

for (const [seed, kind] of KINDS.entries()) {
  test(`200 random programmes are solved, warm and cold, as quadprog solves them: ${kind}`, async (t) => {
    const random = seeded(seed + 1);
    const solveLinear = await loadLinearSolver();
    const counts = { solved: 0, infeasible: 0, quadprogFailed: 0 };
    for (let group = 0; group < 50; group++) {
      const { next, units } = family(random, kind);
      let warm: QuadraticProgramme;
      for (let turn = 0; turn < 4; turn++) {
        const what = `programme ${group}.${turn}`;
        const problem = next();
        const given = rescale(problem, units);
        warm ??= new QuadraticProgramme(given);
        const answers = [warm, new QuadraticProgramme(given)].map((programme) => {
          const { status, z, multipliers, active } = programme.solve(given.linear, given.upper);
          return {
            status,
            active,
            z: Array.from(z, (value, j) => value * units.unknowns[j]),
            multipliers: Array.from(multipliers, (value, i) => (value * units.rows[i]) / units.cost),
          };
        });
        const isFeasible = kind === "either" ? leastViolation(solveLinear, problem) < 1e-9 : kind !== "infeasible";
        const status = isFeasible ? "solved" : "infeasible";
        counts[status]++;
        for (const answer of answers) {
          assert.equal(answer.status, status, what);
          if (isFeasible) assertOptimal(problem, answer, what);
        }
        // quadprog's tolerances are absolute, so it gets the problem in its natural units.
        let theirs = solveWithQuadprog(problem);
        const agrees = (share: number) =>
          theirs.status === status &&
          (!isFeasible ||
            answers.every(({ z }) => largest(z.map((value, j) => value - theirs.z[j])) <= share * (1 + largest(z))));
        if (agrees(1e-8)) continue;
        // The status is known and the optimum proved, so quadprog must be at fault. Show how.
        counts.quadprogFailed++;
        if (theirs.status === "solved") {
          const broken = Math.max(...problem.rows.map((row, i) => dot(row, theirs.z) - problem.upper[i]));
          const dearer = isFeasible && costOf(problem, theirs.z) > costOf(problem, answers[0].z);
          assert.ok(broken > 1e-9 || dearer, `${what}: quadprog differs, and is not wrong`);
        }
        // Rounding defeats it where rows meet exactly. With those rows parted a little, it has to agree.
        theirs = solveWithQuadprog({
          ...problem,
          upper: problem.upper.map((bound) => bound + random.between(1e-11, 1e-10)),
        });
        assert.ok(agrees(1e-6), `${what}: quadprog gives ${JSON.stringify(theirs)}`);
      }
    }
    t.diagnostic(JSON.stringify(counts));
    if (kind === "either") assert.ok(counts.solved > 40 && counts.infeasible > 40);
  });
}

/** The nearest point of the triangle x, y ≥ 0, x + y ≤ 1. */
const triangle = () =>
  new QuadraticProgramme({
    hessian: [
      [2, 0],
      [0, 2],
    ],
    rows: [
      [1, 1],
      [-1, 0],
      [0, -1],
    ],
  });
const [CORNER, BOUNDS] = [
  [-2, -6],
  [1, 0, 0],
];

test("a corner has the multipliers of the closed form, and a second solve changes nothing", () => {
  const programme = triangle();
  const { z, multipliers, active, iterations } = programme.solve(CORNER, BOUNDS);
  for (const [index, value] of [0, 1, 4, 2, 0].entries()) assertNear([...z, ...multipliers][index], value, 1e-14);
  assert.deepEqual([active, iterations], [[0, 1], 2]);
  assert.equal(programme.solve(CORNER, BOUNDS).iterations, 0);
});

test("a start can be cold, or taken from another programme, whatever rows it names", () => {
  const programme = triangle();
  programme.startFrom([1, 1, 7, -1, 0.5, 0, 2]);
  assert.equal(programme.solve(CORNER, BOUNDS).iterations, 0);
  programme.startFrom([]);
  assert.equal(programme.solve(CORNER, BOUNDS).iterations, 2);
});

test("a solve stops at either limit, and the next carries on from there", () => {
  let asked = 0;
  for (const limits of [{ maxIterations: 1 }, { shouldStop: () => ++asked > 1 }]) {
    const programme = triangle();
    const stopped = programme.solve(CORNER, BOUNDS, limits);
    assert.deepEqual([stopped.status, stopped.iterations], ["limit", 1]);
    const { status, iterations } = programme.solve(CORNER, BOUNDS, { maxIterations: 1 });
    assert.deepEqual([status, iterations], ["solved", 1]);
  }
});

test("an active row is let go when its bound becomes infinite", () => {
  const programme = triangle();
  programme.solve(CORNER, BOUNDS);
  const { z, active } = programme.solve(CORNER, [Infinity, 0, 0]);
  assertNear(z[1], 3, 1e-14);
  assert.deepEqual(active, []);
  assert.equal(programme.solve(CORNER, [-Infinity, 0, 0]).status, "infeasible");
});

test("there may be no rows, or a row of zeros", () => {
  assert.equal(new QuadraticProgramme({ hessian: [[4]], rows: [] }).solve([-8], []).z[0], 2);
  const programme = new QuadraticProgramme({ hessian: [[4]], rows: [[0]] });
  assert.equal(programme.solve([-8], [0]).status, "solved");
  assert.equal(programme.solve([-8], [-1e-30]).status, "infeasible");
});

test("a steep price on a slack does not blur the other limits", () => {
  // Without limits the slack would lie at −5e14.
  const programme = new QuadraticProgramme({
    hessian: [
      [2, 0],
      [0, 2e-6],
    ],
    rows: [
      [1, 0],
      [0, -1],
      [1, -1],
    ],
  });
  const { z } = programme.solve([-2.000002, 1e9], [1, 0, 2]);
  assertNear(z[0], 1, 1e-12);
  assertNear(z[1], 0, 1e-12);
});

test("rows that all meet in one point, with multipliers of zero, do not make it cycle", () => {
  const random = seeded(21);
  for (let turn = 0; turn < 1000; turn++) {
    const { hessian, rows } = family(random, random.pick(["degenerate", "duplicate rows", "equations"])).next();
    const programme = new QuadraticProgramme({ hessian, rows });
    for (const reach of [0, 1e-9, 1, 0]) {
      const point = hessian.map(() => reach * random.normal());
      const prices = rows.map(() => (random.chance(0.3) ? random.logBetween(1e-3, 1e3) : 0));
      const linear = hessian.map(
        (row, j) => -dot(row, point) - rows.reduce((sum, limit, i) => sum + limit[j] * prices[i], 0),
      );
      const upper = rows.map((row) => dot(row, point));
      const answer = programme.solve(linear, upper);
      assert.equal(answer.status, "solved", `turn ${turn}`);
      assertOptimal({ hessian, rows, linear, upper }, answer, `turn ${turn}`);
    }
  }
});

test("thousands of warm solves, some cut short, stay exact", () => {
  const random = seeded(20);
  const { next } = family(random, "degenerate");
  const programme = new QuadraticProgramme(next());
  for (let turn = 0; turn < 3000; turn++) {
    const problem = next();
    const maxIterations = turn % 3 === 0 ? random.integer(0, 5) : undefined;
    const answer = programme.solve(problem.linear, problem.upper, { maxIterations });
    if (maxIterations !== undefined && answer.status === "limit") continue;
    assert.equal(answer.status, "solved");
    assertOptimal(problem, answer, `turn ${turn}`);
  }
});

test("matrices that cannot be used are refused by name", () => {
  const refuses = (hessian, rows, code: string, message: RegExp) =>
    assert.throws(() => new QuadraticProgramme({ hessian, rows }), { code, message });
  const coupled = (share: number) => [
    [1, share],
    [share, 1],
  ];
  refuses(coupled(2), [], "not-positive-definite", /hessian/);
  refuses(coupled(1), [], "not-positive-definite", /hessian/);
  refuses(coupled(1 - 1e-13), [], "ill-conditioned", /about 2e\+13/);
  refuses(
    [
      [1, 0.5],
      [0, 1],
    ],
    [],
    "invalid-value",
    /equal hessian\[0\]\[1\]/,
  );
  refuses([[Number.NaN]], [], "invalid-value", /hessian\[0\]\[0\] is NaN/);
  refuses([[1]], [[1, 2]], "invalid-value", /length of rows\[0\] is 2/);
  refuses([], [], "invalid-value", /size of hessian/);
  assert.doesNotThrow(() => new QuadraticProgramme({ hessian: coupled(1 - 1e-11), rows: [] }));
});

test("vectors that cannot be used are refused, and leave the solver sound", () => {
  const programme = triangle();
  assert.throws(() => programme.solve([1], BOUNDS), /length of linear is 1/);
  assert.throws(() => programme.solve(CORNER, [1]), /length of upper is 1/);
  assert.throws(() => programme.solve([0, Infinity], BOUNDS), /linear\[1\] is Infinity/);
  assert.throws(() => programme.solve(CORNER, [1, Number.NaN, 0]), /upper\[1\] is NaN/);
  assert.throws(() => programme.solve(CORNER, [1, null, 0]), /upper\[1\] is null/);
  assert.throws(() => programme.solve([-1e300, 0], BOUNDS), { code: "solver-failed" });
  assertNear(programme.solve(CORNER, BOUNDS).z[1], 1, 1e-14);
});
