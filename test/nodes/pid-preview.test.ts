import assert from "node:assert/strict";
import { test } from "node:test";
import { controllerTransfer } from "../../lib/control/pid-transfer.ts";
import { frequencyResponse } from "../../lib/model/frequency.ts";
import { inForm } from "../../lib/tuning/in-form.ts";
import { steepestTangent } from "../../lib/tuning/suggestions.ts";
import { preview, suggest } from "../../nodes/pid/preview-job.ts";

const OVEN = "2*exp(-10s)/(60s+1)";
const question = (expression, values = {}, options = {}) => ({
  values,
  options,
  models: { model: { kind: "expression", expression, opRest: 40, pvRest: 20 } },
});
const words = (...asked: Parameters<typeof question>) =>
  preview(question(...asked))
    .notes.map(({ text }) => text)
    .join("\n");
const curve = (chart, role?) => chart.lines.find((line) => line.role === role).values;
const near = (value, wanted, slack) => assert.ok(Math.abs(value - wanted) <= slack, `${value} is not ${wanted}`);

test("a PI that cancels the lag gives the closed form, through the step and the load", () => {
  const asked = question("2/(60s+1)", { kp: 1, ti: 60 }, { period: 0.02, step: 4, load: -3 });
  const { charts, notes } = preview(asked);
  const [{ x, marks }] = charts;
  for (const [k, value] of curve(charts[0]).entries()) {
    const [time, loaded] = [Math.max(0, x[k]), Math.max(0, x[k] - marks[0].at)];
    near(value, 20 + 4 * (1 - Math.exp(-time / 30)) - 6 * (Math.exp(-loaded / 60) - Math.exp(-loaded / 30)), 0.005);
  }
  assert.match(notes[1].text, /no overshoot, within 5 % after 89.[89] s/);
  assert.match(notes[2].text, /strays by 1.5 /);
});

test("the margins are those of an integrator with dead time", () => {
  // L = e^(−10s)/(30s): a gain margin of 1.5π, a phase margin of 90° − 1/3 rad, and a delay margin of 15π − 10 s.
  assert.match(words(OVEN, { kp: 1, ti: 60 }, { period: 0.01 }), /grew 4.7 times.* by 37.1 s.* 71°/);
  assert.match(words(OVEN, { kp: 1, ti: 60 }, { period: 0.01, mismatch: "stronger" }), /grew 3.6 times/);
});

test("the verdict on stability agrees with the curves, in every form and with filters and schedules", () => {
  const variants = [
    (kp) => ({ kp, ti: 40, td: 4 }),
    (kp) => ({ kp, ti: 40, pvFilter: 8 }),
    (kp) => ({ form: "parallel", kp, ki: kp / 40 }),
    (kp) => ({ form: "series", kp, ti: 40, td: 5, ta2: 6, tf: 1, prefilter: true }),
    ...["ideal", "series"].map((form) => (kp) => ({
      form,
      td: 3,
      scheduleOn: "signal",
      schedule: [
        { at: 0, kp: kp / 2 },
        { at: 10, kp: 1.5 * kp },
      ],
    })),
  ];
  for (const variant of variants) {
    const at = (kp) => words(OVEN, { ...variant(kp), opMin: -1e5, opMax: 1e5 }, { step: 1, period: 1, scheduleAt: 5 });
    const limit = Number(/gain grew ([\d.]+) times/.exec(at(1))[1]);
    assert.match(at(0.85 * limit), /^Stable.*\n.*overshoot|^Stable.*\n.*swinging/);
    assert.match(at(0.6 * limit), /^Stable.*\n.*within 5 %/);
    const { charts, notes } = preview(
      question(
        OVEN,
        { ...variant(1.1 * limit), opMin: -1e5, opMax: 1e5 },
        { step: 1, load: 0, period: 1, scheduleAt: 5 },
      ),
    );
    assert.match(notes[0].text, /^Unstable/);
    const errors = curve(charts[0]).map((pv) => Math.abs(pv - 21));
    assert.ok(Math.max(...errors.slice(-errors.length / 4)) > Math.max(...errors.slice(0, errors.length / 2)));
  }
});

test("limits, offsets and the wrong direction are put into words", () => {
  assert.match(words(OVEN, { kp: -1 }), /^Wrong direction.*raises/);
  assert.match(words("exp(-1s)/(10s-1)", { kp: 4, ti: 12 }), /^Stable.*gain fell to/);
  assert.match(words(OVEN, { kp: 1, ti: "" }, { step: 9 }), /stays 3 from the setpoint/);
  assert.match(words(OVEN, { opMax: 30 }), /outside the output limits/);
  const { charts, notes } = preview(question(OVEN, { opMax: 45 }, { step: "20,0" }));
  assert.equal(Math.max(...curve(charts[1])), 45);
  assert.match(notes[1].text, /stays 10 from/);
  assert.throws(() => words(OVEN, {}, { step: "much" }), /step is "much"/);
});

test("a candidate is drawn over the present settings", () => {
  const { charts } = preview(question(OVEN, { kp: 1 }, { candidate: { kp: 1.5 }, step: 2 }));
  // Until the dead time is over, op is kp·step·(1 + t/ti) above its rest.
  const rise = 2 * (1 + charts[1].x[2] / 60);
  near(curve(charts[1], "comparison")[2], 40 + rise, 1e-9);
  near(curve(charts[1])[2], 40 + 1.5 * rise, 1e-9);
});

for (const [expression, ...rules] of [
  [OVEN, "optimal-pi", "pole-placement", "series-pida"],
  ["1/(10s+1)^4", "magnitude-optimum-pida"],
  ["-0.01*exp(-5s)/s", "performance-portrait"],
  ["exp(-1s)/(10s-1)", "simc-unstable", "pole-placement"],
  ["exp(-1s)/s^2", "performance-portrait-pid", "multiple-pole-pid"],
]) {
  test(`every suggestion for ${expression} settles, and keeps its Ms in any form`, () => {
    const { suggestions } = suggest(question(expression, {}, { derivative: "allowed" }));
    for (const rule of rules)
      assert.ok(
        suggestions.some((each) => each.rule === rule),
        rule,
      );
    for (const [index, { rule, settings, analysis, versusBestPi }] of suggestions.entries()) {
      if (rule === "optimal-pi") near(versusBestPi, 1, 0.005);
      const form = (["ideal", "series", "parallel"] as const)[index % 3];
      const text = words(expression, inForm(settings, form));
      near(Number(/Ms is ([\d.]+\d)/.exec(text)[1]), analysis.ms, 0.06);
      assert.match(text, /within 5 % after/, rule);
    }
  });
}

test("calm is slower than fast, and derivative action is listed only if allowed or needed", () => {
  const [calm, fast] = ["1.25", "2.0"].map((ms) => suggest(question(OVEN, {}, { ms })).suggestions);
  near(calm[0].analysis.ms, 1.25, 0.02);
  near(fast[0].analysis.ms, 2, 0.03);
  assert.ok(!calm.some(({ hasDerivative }) => hasDerivative));
  assert.ok(suggest(question("exp(-1s)/s^2")).suggestions[0].hasDerivative);
  assert.throws(() => suggest(question("exp(-1s)/s^2", {}, { derivative: "never" })), /needs derivative action/);
});

test("another form has the same feedback at every frequency", () => {
  const forms = ["ideal", "series", "parallel"] as const;
  for (const from of forms) {
    for (const form of forms) {
      const settings = { form: from, kp: -2, ti: 50, td: 6, ki: -0.03, kd: -9, tf: 1.5 };
      const other = inForm(settings, form);
      assert.equal(other.form, form);
      for (const omega of [0.001, 0.1, 10]) {
        const [a, b] = [settings, other].map((each) => frequencyResponse(controllerTransfer(each), omega));
        near(Math.hypot(a.re - b.re, a.im - b.im), 0, 1e-9);
      }
    }
  }
  assert.equal(inForm({ form: "ideal", kp: 1, ti: 4, td: 3 }, "series").form, "ideal");
});

test("the steepest tangent of two equal lags is the known one", () => {
  const { slope, delay } = steepestTangent({ num: [-3], den: [100, 20, 1], delay: 4 });
  near(slope, -0.3 / Math.E, 1e-6);
  near(delay, 4 + 10 * (3 - Math.E), 1e-4);
});

test("equations are previewed and tuned as their tangent at the working point", () => {
  // At q = 2 the level rests at 4, with a gain of 4 and a lag of 40 s.
  const equations = "input q = 2\nstate h = 3\ndh/dt = (q - sqrt(h))/10";
  const [values, options] = [
    { kp: 0.5, ti: 40 },
    { period: 0.02, step: 1 },
  ];
  const asked = { values, options, models: { model: { kind: "equations", equations } } };
  const { charts, notes } = preview(asked);
  const [{ x, marks }] = charts;
  for (const [k, value] of curve(charts[0]).entries()) {
    if (x[k] < marks[0].at) near(value, 5 - Math.exp(-Math.max(0, x[k]) / 20), 0.005);
  }
  assert.match(notes.at(-1).text, /made linear/);
  assert.ok(suggest(asked).suggestions.length > 0);
});
