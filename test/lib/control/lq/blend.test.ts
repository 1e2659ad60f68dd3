import assert from "node:assert/strict";
import { test } from "node:test";
import { Matrix } from "ml-matrix";
import { Controller } from "../../../../lib/control/controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../../../lib/control/default-settings.ts";
import { inCommonStates } from "../../../../lib/control/lq/blend/common-states.ts";
import { designBlend } from "../../../../lib/control/lq/blend/design.ts";
import { BlendedLqLaw } from "../../../../lib/control/lq/blend/law.ts";
import { frozenRealPart, isProvedStable } from "../../../../lib/control/lq/blend/stability.ts";
import { bellWeights, weightsAt } from "../../../../lib/control/lq/blend/weights.ts";
import { designLq } from "../../../../lib/control/lq/design.ts";
import type { Goal } from "../../../../lib/control/lq/problem.ts";
import { dot } from "../../../../lib/numerics/dot.ts";
import { assertNear } from "../../../support/assert.ts";
import { seeded } from "../../../support/random.ts";
import { advance, fromModel, plantOf, problemFor } from "./loop.ts";

/** Plants at 0, 1, 2 and so on. */
const localsOf = (plants, goal: Goal = "exact", more = {}) =>
  plants.map((plant, at) => ({ at, problem: problemFor(plant, goal, more) }));
const lag = (rate: number, push: number) => plantOf([[rate]], [[push]], [[1]]);

/** One loop. `step` takes the measurement, any states and the scheduling signal, and gives the output. */
function blendedLoop(
  problems,
  period: number,
  sp: number,
  scheduleOn: "signal" | "pv" = "signal",
  design = designBlend(problems, period),
) {
  const { plant, hasStates } = problems[0].problem;
  const { inputRest } = plant;
  const build = () =>
    new BlendedLqLaw(problems, { scheduleOn, inputRest, design: () => design, transferTime: () => 10 * period });
  const controller = new Controller(
    {
      controlled: [{ ...PLAIN_CONTROLLED, sp }],
      auxiliary: hasStates ? plant.a.map(() => PLAIN_CONTROLLED) : [],
      outputs: [{ ...PLAIN_OUTPUT, opMin: -1e9, opMax: 1e9, opStart: inputRest[0] }],
      extras: 1,
    },
    build(),
  );
  let dt = 0;
  const step = (readings: number[], schedule?: number | null) => {
    for (const [i, value] of readings.entries()) controller.measurements[i].pv.put(value);
    if (schedule !== undefined) controller.extras[0].put(schedule);
    controller.situation.dt = dt;
    dt = period;
    controller.step();
    return controller.outputs[0].op;
  };
  return { controller, design, step, build };
}

test("each model leads at its own point, however unevenly the points lie, and the ends are held", () => {
  const points = [0, 1, 100];
  for (const [i, point] of points.entries()) assert.ok(weightsAt(points, point)[i] > 0.89);
  assert.ok(weightsAt(points, 5)[1] > 0.88);
  assert.deepEqual(weightsAt(points, 1e29), weightsAt(points, 100));
  assert.throws(() => bellWeights([[{ halfWidth: 0, exponent: 1, centre: 0 }]], [0]), /halfWidth/);
  assert.throws(() => bellWeights([[{ halfWidth: 1, exponent: 500, centre: 0 }]], [9]), { code: "no-rule-applies" });
});

test("a common Lyapunov function is found exactly where one exists, in continuous and in sampled time", () => {
  // Two stable 2 by 2 systems have one unless A₁A₂ or A₁A₂⁻¹ has a negative real eigenvalue: here, up to k = 9.
  const spring = (stiffness: number) => Matrix.from1DArray(2, 2, [0, 1, -stiffness, -2]);
  const idle = (...systems: Matrix[]) => systems.map((a) => ({ a, b: Matrix.zeros(2, 1), k: Matrix.zeros(1, 2) }));
  assert.equal(isProvedStable({ rules: idle(spring(1), spring(8)) }), true);
  assert.equal(isProvedStable({ rules: idle(spring(1), spring(10)) }), false);
  assert.ok(frozenRealPart({ rules: idle(spring(1), spring(10)) }, [0.5, 0.5]) < 0);
  // Taking turns, these two multiply a state by s², though each alone dies out in two samples.
  const shifts = (s: number) => idle(Matrix.zeros(2, 2).set(0, 1, s), Matrix.zeros(2, 2).set(1, 0, s));
  assert.equal(isProvedStable({ rules: shifts(0.95), period: 1 }), true);
  assert.equal(isProvedStable({ rules: shifts(1.05), period: 1 }), false);
});

test("on states that are read, the law is u = -Σ hᵢKᵢx, or the same in moves with integral action", () => {
  for (const goal of ["rest", "exact"] as const) {
    const random = seeded(2);
    const { design, step } = blendedLoop(localsOf([lag(-1, 1), lag(0.5, 3)], goal, { hasStates: true }), 0.05, 0);
    let [before, u] = [0, step([0, 0], 0)];
    for (let k = 0; k < 50; k++) {
      const [x, z] = [random.normal(), random.between(0, 1)];
      const grades = [0, 1].map((centre) => 1 / (1 + (2 * (z - centre)) ** 4));
      const blended = (gain: "Kx" | "Ki") =>
        dot(
          grades,
          design.locals.map((local) => local[gain][0][0]),
        ) /
        (grades[0] + grades[1]);
      u = goal === "rest" ? -blended("Kx") * x : u - blended("Kx") * (x - before) - 0.05 * blended("Ki") * before;
      assertNear(step([x, x], z), u, 1e-9, `${goal}, sample ${k}`);
      before = x;
    }
  }
});

test("a loop under a load has no offset, and at rest neither the weights, a bad signal nor a deploy move it", () => {
  for (const rate of [-1, 1]) {
    const plants = [lag(rate, 1), { ...lag(2 * rate, 2), inputRest: [3], outputRest: [7] }];
    const { controller, step, build } = blendedLoop(localsOf(plants), 0.05, 2);
    const law = () => controller.law as BlendedLqLaw;
    step([0]);
    assert.equal(law().failure, "no schedule");
    let [x, u] = [[0], 0];
    for (let k = 0; k < 2500; k++) {
      u = step(x, 0.3);
      x = advance(lag(1.3 * rate, 1.3), x, [u + 0.5], 0.05, 1);
    }
    assertNear(x[0], 2, 1e-7);
    for (const schedule of [1, 0, 1e29, 0.8, null]) assertNear(step(x, schedule), u, 1e-6, `at ${schedule}`);
    assert.deepEqual(law().weights, weightsAt([0, 1], 0.8));
    controller.retune(build());
    assertNear(step(x), u, 1e-6);
    controller.outputs[0].setMode("manual");
    controller.outputs[0].setManual(4);
    step(x, 0.1);
    controller.outputs[0].setMode("auto");
    assertNear(step(x, 0.9), 4, 1e-9);
  }
});

test("with no integral, each model brings its own working point", () => {
  // Both lie on y = 2u.
  const plants = [lag(-1, 2), { ...lag(-3, 6), inputRest: [5], outputRest: [10] }];
  const { step } = blendedLoop(localsOf(plants, "near"), 0.05, 8, "pv");
  let x = [0];
  for (let k = 0; k < 400; k++) x = advance(lag(-2, 4), x, [step(x)], 0.05, 1);
  assertNear(x[0], 8, 1e-6);
});

test("a blend is refused exactly where the running loop grows, and a model between mends it", () => {
  const valves = (...gains: number[]) =>
    localsOf(
      gains.map((gain, i) => fromModel({ gain, lag: 5, delay: i === 0 ? 2 : 3 })),
      "exact",
      { effort: 10 },
    );
  const grows = (gain: number, z: number) => {
    const problems = valves(1, gain);
    const unchecked = { locals: problems.map(({ problem }) => designLq(problem, 1)), isProved: false };
    const { step } = blendedLoop(problems, 1, 1, "signal", unchecked);
    const [low, high] = weightsAt([0, 1], z);
    let [y, past] = [0, [0, 0, 0]];
    const swings = [0, 0, 0];
    for (let k = 0; k < 300; k++) {
      swings[Math.floor(k / 100)] += Math.abs(y - 1);
      past = [step([y], z), ...past.slice(0, 3)];
      y += (low * past[2] + high * gain * past[3] - y) * -Math.expm1(-0.2);
    }
    return swings[2] > swings[1];
  };
  const [lowGain, highGain] = [6, 7];
  const tried = [0.4, 0.5, 0.6];
  assert.ok(!tried.some((z) => grows(lowGain, z)) && tried.some((z) => grows(highGain, z)));
  designBlend(valves(1, lowGain), 1);
  assert.throws(() => designBlend(valves(1, highGain), 1), {
    code: "unstable-blend",
    message: /between those at 0 and 1/,
  });
  designBlend(valves(1, Math.sqrt(highGain), highGain), 1);
  assert.throws(() => designBlend(localsOf([lag(-1, 1), lag(-1, -1)]), 0.1), { code: "unstable-blend" });
});

test("a proved blend dies away although its plant jumps about on every sample", () => {
  const plants = [lag(0.5, 1), lag(-1, 2)];
  const { design, step } = blendedLoop(localsOf(plants, "rest"), 0.05, 0);
  assert.equal(design.isProved, true);
  const random = seeded(5);
  let x = [1];
  for (let k = 0; k < 600; k++) {
    const z = random.pick([0, 1]);
    const [, share] = weightsAt([0, 1], z);
    x = advance(lag(0.5 - 1.5 * share, 1 + share), x, [step(x, z)], 0.05, 1);
  }
  assertNear(x[0], 0, 1e-6);
});

test("transfer functions are put in common states, and unlike models are refused", () => {
  const [first, second] = inCommonStates(
    ["2/(s^2+3s+1)", "(s+5)/(4s^2+2s+1)"].map((expression) => fromModel({ expression })),
    false,
  );
  assert.deepEqual(second.c, first.c);
  const [a, b, c] = [second.a, second.b, second.c].map((rows) => new Matrix(rows as number[][]));
  // The first terms of (s + 5)/(4s² + 2s + 1) in powers of 1/s.
  for (const [power, term] of [0.25, 1.125, -0.625].entries())
    assertNear(c.mmul(a.mpow(power)).mmul(b).get(0, 0), term, 1e-12);
  const twins = [1, 2].map((gain) => fromModel({ expression: `[${gain}/(10s+1), 0.3/(10s+1); 0, 1/(3s+1)]` }));
  assert.deepEqual(inCommonStates(twins, false)[1].c, twins[0].c, "paths that share a lag are matched one by one");
  for (const [other, hasStates, message] of [
    [first, false, /have 1, 2 states/],
    [plantOf([[-1]], [[1, 1]], [[1]]), false, /differ in number/],
    [plantOf([[0.5]], [[1]], [[1]], 0.1), false, /same dt/],
    [{ ...lag(-2, 1), outputRest: [3] }, true, /different working points/],
  ] as const) {
    assert.throws(() => inCommonStates([lag(-1, 1), other], hasStates), { code: "unlike-models", message });
  }
});
