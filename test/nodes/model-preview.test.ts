import assert from "node:assert/strict";
import { test } from "node:test";
import { linearStep } from "../../lib/model/linear-step.ts";
import { buildModel } from "../../nodes/model/build.ts";
import { declaration } from "../../nodes/model/declaration.ts";
import { preview } from "../../nodes/model/preview-job.ts";
import { readSettings } from "../../nodes/shared/settings/declaration.ts";
import { assertNear } from "../support/assert.ts";

const shown = (values, options = {}) => preview({ values, models: {}, options });
const words = (values, options = {}) =>
  shown(values, options)
    .notes.map(({ text, isWarning }) => (isWarning ? `! ${text}` : text))
    .join("\n");

test("a lag's curve, gain and settling time are those of the closed form", () => {
  const heater = { gain: 0.7, lag: 150, delay: 17, opRest: 20, pvRest: 35 };
  const [{ x, lines, marks }] = shown(heater, { size: "-2,5" }).charts;
  for (const [i, time] of x.entries()) {
    assertNear(lines[0].values[i], 35 - 1.75 * (1 - Math.exp(-Math.max(0, time - 17) / 150)), 1e-9);
  }
  assertNear(marks[0].at, 17 + 150 * Math.log(50), 0.01);
  assert.match(words(heater), /^Gain 0.7: .*\nSettling time 604 s.*\n.*first 17 s\.$/);
});

test("overshoot is that of the closed form, at any damping and time scale", () => {
  for (const damping of [0.01, 0.1, 0.4, 0.7]) {
    for (const lag of [1e-3, 1, 1e5]) {
      const expression = `-3/(${lag ** 2}*s^2 + ${2 * damping * lag}*s + 1)`;
      const { outcome, isInverse } = linearStep(buildModel(readSettings(declaration, { expression })), 0, 0);
      assert.ok(outcome.kind === "settles" && !isInverse, expression);
      assertNear(outcome.gain, -3, 1e-9);
      assertNear(outcome.overshoot, Math.exp((-Math.PI * damping) / Math.sqrt(1 - damping ** 2)), 0.005);
    }
  }
});

test("every kind of model is told in words, over a curve of finite numbers", () => {
  for (const [values, expected] of [
    [{ gain: 2 }, /^Gain 2:.*\nSettling time 0 s/],
    [{ gain: 2, delay: 5 }, /Settling time 5 s/],
    [{ gain: -0.02, lag: 5, integrating: true }, /ramps pv down by 0.02 each second\.$/],
    [{ expression: "(1-5s)/((10s+1)(3s+1))" }, /! Inverse response/],
    [{ expression: "(1-s)^2/(s+1)^3" }, /! Inverse response/],
    [{ expression: "(1-5s)/(s(s+1))" }, /ramps pv up by 1 each.*\n! Inverse response/],
    [{ expression: "1/(100000s+1) - 0.1/(0.001s+1)" }, /^Gain 0.9:.*! Inverse response/s],
    [{ expression: "1/(s+1)^20" }, /^Gain 1:.*\nSettling time 30.2 s/],
    [{ expression: "1/(5s-1)" }, /^! It is unstable/],
    [{ expression: "1/s^2" }, /^! It is unstable/],
    [{ expression: "1/(s^2+1)" }, /^! No damping/],
    [{ expression: "s/(s+1)" }, /^! No steady gain.*3.91 s/],
    [{ matrixA: "[0 1; -2 -3]", matrixB: "[0; 1]", matrixC: "[1 0]", stateStart: "9; 9" }, /^Gain 0.5:/],
    [{ matrixA: "[-1 1; 1 -1]", matrixB: "[1; 0]", matrixC: "[1 0]" }, /ramps pv up by 0.5 each/],
    [{ matrixA: "[-1 0; 0 2]", matrixB: "[1; 0]", matrixC: "[1 0]" }, /^Gain 1:.*! It is unstable in a state/s],
    [{ equations: "input P\ndT/dt = (P - 50*(T - 20))/20000\nT(0) = 20" }, /^Gain 0.02:.*\nSettling time 1560 s/],
    [{ equations: "input P\ndT/dt = P - T\nT(0) = 20" }, /^Gain 1:.*not at rest/s],
    [{ equations: "input q\ndh/dt = q/4" }, /ramps h up by 0.25 each second/],
    [
      { equations: "input q = 1\ndh/dt = (q - sqrt(h))/100\nh(0) = 1" },
      /^Gain 2.(1|099): raising q by 0.1 takes h up by 0.2(1|099)\./,
    ],
    [{ equations: "input u\nx' = (u - x)*100\ny' = (x - y)/1000\noutput y" }, /^Gain 1:.*\nSettling time 3910 s/],
    [{ equations: "input u\nx' = x + u" }, /^! It is unstable/],
    [{ equations: "input u\nx' = v\nv' = u - x\noutput x" }, /^! No damping/],
    [{ equations: "input u\nx' = -u - sqrt(x)\nx(0) = 1" }, /! The equations give no number/],
    [{ equations: "input u\nx[k+1] = 0.5*x + u" }, /^Gain 2:.*\nSettling time 6 steps/],
    [{ equations: "input u\ndt = 10\nx[k+1] = 0.5*x + u" }, /^Gain 2:.*\nSettling time 60 s/],
    [{ equations: "input u\nx[k+1] = -1.5*x + u" }, /^! It is unstable/],
    [{ equations: "x' = -x\nx(0) = 1" }, /no input to step/],
  ] as const) {
    assert.match(words(values), expected, JSON.stringify(values));
    const [{ x, lines }] = shown(values).charts;
    assert.ok([x, ...lines.map((line) => line.values)].flat().every(Number.isFinite), JSON.stringify(values));
    assert.ok(x.length > 5 && x.every((time, i) => i === 0 || time > x[i - 1]), JSON.stringify(values));
  }
});

test("the chosen input is the one stepped", () => {
  assert.match(words({ expression: "[2/(s+1), 0; 1, 3/(s+1)]" }, { input: "op2" }), /^op2 does not move pv1.\nGain 3:/);
  assert.match(words({ equations: "inputs a, b\nx' = a + 4*b - x" }, { input: "b" }), /^Gain 4: raising b/);
});
