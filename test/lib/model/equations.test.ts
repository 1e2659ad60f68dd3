import assert from "node:assert/strict";
import { test } from "node:test";
import { dynamicsOf } from "../../../lib/model/dynamics.ts";
import { EquationProcess } from "../../../lib/model/equation-process.ts";
import { parseEquations, readBackEquations } from "../../../lib/model/equations.ts";
import { compileFormula } from "../../../lib/model/formula.ts";
import { FUNCTIONS } from "../../../lib/model/formula-tokens.ts";
import { assertNear } from "../../support/assert.ts";
import { seeded } from "../../support/random.ts";

const compile = (text) => dynamicsOf(structuredClone(parseEquations(text)));

function evaluate(step, rows, z, u = []) {
  const [value, jacobian] = [new Float64Array(rows), new Float64Array(rows * z.length).fill(7)];
  step(Float64Array.from(z), Float64Array.from(u), value, jacobian);
  const alone = Float64Array.from([...z, 0, 0]);
  step(alone, Float64Array.from(u), alone);
  assert.deepEqual(alone.slice(0, rows), value);
  return { value: [...value], jacobian: [...jacobian] };
}

function assertJacobian(step, rows, z, u, label) {
  const { jacobian } = evaluate(step, rows, z, u);
  for (const j of z.keys()) {
    const moved = (by) =>
      evaluate(
        step,
        rows,
        z.map((x, k) => (k === j ? x + by : x)),
        u,
      ).value;
    const [up, down] = [moved(1e-6), moved(-1e-6)];
    for (const i of up.keys()) assertNear(jacobian[i * z.length + j], (up[i] - down[i]) / 2e-6, 1e-7, label);
  }
}

test("a heated tank follows its closed form, and so does its Jacobian", () => {
  const tank = compile("input P\nparameter UA = 50\nC = 2e4 # J/K\ndT/dt = (P - loss)/C\nloss = UA(T - 20)\nT(0) = 20");
  assert.deepEqual([tank.states, tank.parameters, tank.inputs, tank.outputs], [["T"], ["UA"], ["P"], ["T"]]);
  const { value, jacobian } = evaluate(tank.stepper(100, 50), 1, tank.start, [1000]);
  const decay = Math.exp(-0.25);
  assertNear(value[0], 20 + 20 * (1 - decay), 1e-9);
  assertNear(jacobian[0], decay, 1e-9);
  assertNear(jacobian[1], -0.4 * (1 - decay) + 0.1 * decay, 1e-9);
});

test("every function and operator has the value of the plain formula and the slope of its differences", () => {
  const calls = [...FUNCTIONS].map(([name, { length }]) => `${name}(${length === 2 ? "x, y" : "x*y"})`);
  for (const formula of [...calls, "x/y - y^3", "-x^2 + 2^y", "cbrt(-x) + abs(-y)", "(-x)^3", "e^x", "min(x, x)"]) {
    const step = compile(`x[k+1] = ${formula}\nx(0) = 0.5\nparameter y = 1`).stepper(1);
    for (const z of [
      [0.3, 0.8],
      [0.9, 0.4],
    ]) {
      assertNear(evaluate(step, 1, z).value[0], compileFormula(formula, ["x", "y"])(z), 1e-14, formula);
      assertJacobian(step, 1, z, [], formula);
    }
  }
});

test("the Jacobian is that of the step as coded, however coarse", () => {
  const model = compile(
    "input u; \nparameters a = 1, b = 2\nx' = v*b\nv' = u - a sin(x) - v*abs(v)\noutput y = x*v*b + u",
  );
  for (const by of ["rk4", "euler"] as const) {
    for (const substeps of [1, 3]) assertJacobian(model.stepper(0.7, substeps, by), 2, [0.4, -0.6, 1, 2], [0.3], by);
  }
  assertJacobian(model.output, 1, [0.4, -0.6, 1, 2], [0.3], "output");
});

test("corners and upright points have finite slopes", () => {
  for (const [formula, x, slope] of [
    ["sqrt(x)", 0, 0],
    ["x^0.5", 0, 0],
    ["sqrt(max(x, 0))", -1, 0],
    ["sign(x)*sqrt(abs(x))", 0, 0],
    ["max(0, x)", 0, 1],
    ["min(x, 0)", 0, 1],
    ["x^(x + 2)", 0, 0],
  ] as const) {
    assertNear(evaluate(compile(`x[k+1] = ${formula}`).stepper(1), 1, [x]).jacobian[0], slope, 0, formula);
  }
});

test("a linear model steps exactly about its working point, and shows its dead time", () => {
  const transfer = { num: [2], den: [10, 1], delay: 3 };
  const lag = dynamicsOf({ kind: "transfer-function", transfer, opRest: 5, pvRest: 20, opUnit: "", pvUnit: "" });
  const { value, jacobian } = evaluate(lag.stepper(4), 1, lag.start, [6]);
  assertNear(jacobian[0], Math.exp(-0.4), 1e-14);
  assertNear(evaluate(lag.output, 1, value, [6]).value[0], 22 - 2 * Math.exp(-0.4), 1e-13);
  assert.deepEqual([lag.delays, lag.inputRest, lag.outputRest], [[3], [5], [20]]);
});

test("equations are read in the ways that people write them", () => {
  for (const text of [
    "dT/dt = -0,5*T\r\nT(0) = 4",
    "T' = -E*T; E = 1/2; T(0) = 8E",
    "state T = 4\nder(T) = -gamma T // cools\ngamma = .5",
    "% a note\nd/dt T = -i*\n  T(t)\nConstants: i = 0,5, e = 4\nT(0) = e",
    "C = 2; C*dT/dt = -T; T(0) = 4",
    "rho = 4; V = 0,5\nrho V (1 + 1)/2*(dT/dt) = -T\nT(0) = 4",
    "tau = 2; tau dT/dt + T - 1 = -1; T(0) = 4",
    "-dT/dt = T/2; T(0) = 4",
    "T' + T/2 = 0; T(0) = 4",
    "2·der(T) = 1 - T - 1; T(0) = 4",
    "d(T)/dt = −T/2\nT(0) = 2²\nOutputs T",
  ]) {
    const model = compile(text);
    assert.deepEqual(evaluate(model.stepper(1, 1, "euler"), 1, model.start).value, [2], text);
  }
  const counted = compile("k = 3; dt = 0,1\ninput u\nx(k+1) = k*x(k) + u[k]*dt\nx[0] = 2");
  assert.deepEqual(evaluate(counted.stepper(0.1), 1, counted.start, [10]).value, [7]);
  assert.throws(() => counted.stepper(1), /period is 1, but must be 0.1/);
  assert.match(readBackEquations(parseEquations("x' = -x; x(0) = 2; output y = 3x")).description, /start: y = 6/);
});

test("a mistake is refused by name, at its line and place", () => {
  for (const [marked, message] of [
    ["x' = a ▶= 3", /assignment/],
    ["x' = x▶[1]", /indexing/],
    ["x' = x▶.constructor", /property access/],
    ["x' = ▶import(x)", /function "import" is not known/],
    ["x' = x ▶> 1 ? 1 : 0", /comparison/],
    ["x' = ▶'a'", /quotes/],
    ["x' = exp(-▶E/x)", /"E" is not known/],
    ["x' = ▶e*x", /"e" is not known/],
    ["T' = ▶t", /clock/],
    ["UA = 1\nx' = ▶Ua", /did you mean UA/],
    ["x' = 1\n▶x = 2", /x\(0\)/],
    ["x' = 1\n▶x' = 2", /twice/],
    ["x' = a\n▶a = b\nb = a", /a → b → a/],
    ["x' = 1\n▶y[k+1] = 2", /mixed/],
    ["x[k+1] = ▶x[k-1]", /present value/],
    ["▶x' = 1/x", /no number at the start/],
    ["x' = 1\noutput ▶y", /"y" is not known/],
    ["▶x'' = 1", /two lines/],
    ["x' = 1\nparameter ▶a", /needs a value/],
    ["x' = 1\n▶y(0) = 1", /no equation/],
    ["▶__proto__' = 1", /reserved/],
    ["▶C*dT/dt = 1", /"C" is not known/],
    ["▶C*T = 1", /before =/],
    ["2*dT/dt + ▶y = 1", /"y" is not known/],
    ["T ▶+ 2*dT/dt = 1", /first term/],
    ["2*dT/dt = 1▶)*(2", /never opened/],
    ["2*dT/dt = 1/(T + 1) ▶T", /above or below/],
    ["▶0*dT/dt = 1", /no number at the start/],
    ["▶d(V*T)/dt = 1", /rate of one name/],
    ["x' = ▶constructor(x)", /function "constructor" is not known/],
    ["▶x' = 9^9^9^9", /no number at the start/],
    ["x' = ▶1,500", /1.500 or 1500/],
    ["x' = 1\ninputs ▶a b", /commas/],
    [`x' = ${"(".repeat(20)}▶(x`, /nest more than 20/],
    ["x' = 1/(x + 1) ▶x", /above or below/],
  ] as const) {
    const position = marked.indexOf("▶");
    const before = marked.slice(0, position).split("\n");
    const place = new RegExp(`line ${before.length}, at character ${before.at(-1).length + 1},`);
    for (const pattern of [message, place]) {
      assert.throws(
        () => parseEquations(marked.replace("▶", "")),
        { field: "equations", position, message: pattern },
        marked,
      );
    }
  }
});

test("random balances have the value of their own tree, and the slope of their differences", () => {
  const random = seeded(5);
  const leaves = [
    ["x", ([x]) => x],
    ["p", ([, p]) => p],
    ["0.7", () => 0.7],
  ];
  const forms = [
    [(a, b) => `(${a} + ${b})`, (a, b) => a + b],
    [(a, b) => `(${a} - ${b})`, (a, b) => a - b],
    [(a, b) => `${a}*${b}`, (a, b) => a * b],
    [(a, b) => `(${a}/(2 + sin(${b})))`, (a, b) => a / (2 + Math.sin(b))],
    [(a, b) => `(1 + tanh(${a})^2)^cos(${b})`, (a, b) => (1 + Math.tanh(a) ** 2) ** Math.cos(b)],
    [(a) => `exp(-(${a})^2)`, (a) => Math.exp(-(a ** 2))],
  ];
  function draw(depth) {
    if (depth === 0) return random.pick(leaves);
    const [[spell, work], [a, f], [b, g]] = [random.pick(forms), draw(depth - 1), draw(random.integer(0, depth - 1))];
    return [spell(a, b), (z) => work(f(z), g(z))];
  }
  for (let round = 0; round < 60; round++) {
    const [[factor, f], [term, g], [right, h]] = [draw(1), draw(2), draw(3)];
    const text = `parameter p = 1\n(2 + cos(${factor}))*dx/dt - ${term} = ${right}`;
    const step = compile(text).stepper(1, 1, "euler");
    const z = [random.between(-1, 1), random.between(-1, 1)];
    assertNear(evaluate(step, 1, z).value[0], z[0] + (h(z) + g(z)) / (2 + Math.cos(f(z))), 1e-12, text);
    assertJacobian(step, 1, z, [], text);
  }
});

test("limits on size are refused", () => {
  const lines = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join("\n");
  for (const [text, message] of [
    ["", /at least one line/],
    ["x".repeat(10_001), /at most 10000 characters/],
    [`x' = ${"x+".repeat(500)}x`, /longer than 1000/],
    [lines(31, (i) => `x${i}' = 1`), /31 states.*at most 30/],
    [`x' = 1\n${lines(21, (i) => `parameter p${i} = 1`)}`, /at most 20/],
    [`x' = 1\n${lines(200, (i) => `c${i} = 1`)}`, /at most 200/],
  ] as const) {
    assert.throws(() => parseEquations(text), { field: "equations", message });
  }
});

test("quantities that build on each other are worked out once, not once for each use", () => {
  const chain = Array.from({ length: 150 }, (_, i) => `q${i + 1} = (q${i} + q${i})/2`).join("\n");
  const model = compile(`q0 = x\n${chain}\nx[k+1] = q150`);
  assert.deepEqual(evaluate(model.stepper(1), 1, [3]), { value: [3], jacobian: [1] });
});

test("automatic substeps follow a lag far shorter than the period, and curved closed forms", () => {
  for (const [text, expected] of [
    ["x' = (1 - x)/0.02", 1],
    ["x' = -x^2; x(0) = 5", 5 / 51],
    ["x' = -sqrt(max(x, 0)); x(0) = 36", 1],
  ] as const) {
    const process = new EquationProcess(parseEquations(text), { period: 10 });
    const state = process.start([]);
    process.step(state, []);
    assertNear(process.output(state, 0), expected, 1e-6, text);
  }
  const model = parseEquations("x' = 1");
  assert.throws(() => new EquationProcess(model, { period: 1, startValues: "y = 1" }), /sets y, but/);
  assert.throws(() => new EquationProcess(model, { period: 1, startValues: "x =" }), /a name and a number/);
});

test("a zero has no sign, so the check at the start and the running model agree", () => {
  for (const zero of ["-0", "-x", "-1*x", "-1*0", "sin(-x)"]) {
    for (const large of [`1/(${zero})`, `(${zero})^-1`, `pow(${zero}, -3)`]) {
      const text = (output) => `dx/dt = -x\noutput y = x + ${output}`;
      assert.throws(() => parseEquations(text(`exp(${large})`)), /gives no number/, large);
      assert.deepEqual(compile(text(`exp(-(${large}))`)).outputRest, [0], large);
    }
  }
});
