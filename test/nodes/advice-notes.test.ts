import assert from "node:assert/strict";
import { test } from "node:test";
import { preview as previewUpset } from "../../nodes/disturbance/preview-job.ts";
import { fitFile } from "../../nodes/model/fit-job.ts";
import { preview, suggest } from "../../nodes/pid/preview-job.ts";
import { assertNear } from "../support/assert.ts";
import { seeded } from "../support/random.ts";
import { csv, heaterRows } from "../support/step-file.ts";

const words = ({ notes }) => notes.map(({ text }) => text).join("\n");
const modelOf = (expression) => ({ kind: "expression", expression, opRest: 40, pvRest: 20 });
const question = (expression, values = {}, options = {}) => ({
  values,
  options: { period: 0.05, ...options },
  models: { model: modelOf(expression) },
});
const fitted = (text: string) => words(fitFile({ fileId: "a", contents: Buffer.from(text), choices: {} }));

function columnTest() {
  const random = seeded(1);
  const [reflux, steam] = [0, 1].map(() => Array.from({ length: 1200 }, () => Number(random.chance(0.5))));
  let [top, bottom] = [0, 0];
  return reflux.map((_, i) => {
    const row = [2 * i, reflux[i], steam[i], top + 0.01 * random.normal(), bottom + 0.01 * random.normal()];
    top += 0.2 * (-2 * (reflux[i - 3] ?? 0) + (steam[i - 11] ?? 0) - top);
    bottom += 0.1 * (3 * (steam[i - 6] ?? 0) - bottom);
    return row;
  });
}

test("a file with two switched actuators gives each dead time and direction, and names what is not linked", () => {
  const text = fitted(csv("time,reflux,steam,top,bottom", columnTest()));
  assert.match(text, /^top falls 6 s after reflux rises; rises 22 s after steam rises\.$/m);
  assert.match(text, /^bottom shows no clear link to reflux; rises 12 s after steam rises\.$/m);
});

test("a step test, or a file with rows missing, gets no table of dead times", () => {
  const stepTest = heaterRows().map((row) => [...row, 2 * Number(row[2])]);
  assert.doesNotMatch(fitted(csv("time,op,pv,other", stepTest)), /Dead times/);
  assert.doesNotMatch(fitted(csv("time,reflux,steam,top,bottom", columnTest().toSpliced(300, 50))), /Dead times/);
});

test("pid's worst case for a wrong model is the loop with more gain and more dead time", () => {
  const asked = (values, options?) => words(preview(question("2*exp(-10s)/(60s+1)", values, options)));
  const [, worst, late] = /Ms of ([\d.]+) at worst.* up to ([\d.]+) s late/.exec(asked({ kp: 1, ti: 60 }));
  assert.match(asked({ kp: 1, ti: 60 }, { mismatch: "worse" }), new RegExp(`Ms is ${worst},`));
  // With L = k·e^(−θs)/s, the margin is the least of |1 + 1/L|/ω.
  const [k, delay] = [1.3 / 30, 13];
  const omegas = Array.from({ length: 2000 }, (_, i) => (i + 1) / 2000);
  const margins = omegas.map((w) => Math.hypot(1 / w - Math.sin(w * delay) / k, Math.cos(w * delay) / k));
  assertNear(Number(late), Math.min(...margins), 0.1);
  assert.match(asked({ kp: 3.2, ti: 60 }), /^Stable.*30 % off, the loop can be unstable/s);
  assert.doesNotMatch(words(preview(question("-2*exp(-10s)/(60s+1)", { kp: 1, ti: 60 }))), /30 % off/);
});

test("a pid with gain alone is told the gains at which a level swings and becomes unstable", () => {
  // 1/e and π/2, over slope times the dead time with half a scan; then 1/e over 1.3².
  const text = words(preview(question("0.01*exp(-10s)/s", { kp: 1, ti: "" })));
  assert.match(text, /up to a gain of 3.67, and is unstable above 15.7\. .* stay below 2.17\./);
  assert.doesNotMatch(words(preview(question("0.01*exp(-10s)/s", { kp: 1, ti: 200 }))), /gain alone/);
});

test("the no-overshoot rules do not overshoot in the node's own controller", () => {
  const counts = { "2*exp(-10s)/(60s+1)": 2, "2*exp(-10s)/(2s+1)": 1, "0.01*exp(-10s)/s": 2, "exp(-10s)/(80s-1)": 2 };
  for (const [plant, count] of Object.entries(counts)) {
    const { suggestions } = suggest(question(plant, {}, { period: 0.2, derivative: "allowed" }));
    const found = suggestions.filter(({ rule }) => rule.startsWith("no-overshoot"));
    assert.equal(found.length, count, plant);
    for (const { settings } of found)
      assert.match(words(preview(question(plant, settings, { period: 0.2 }))), /no overshoot/, plant);
  }
});

test("a late correction is told what it leaves of a swing, and the tank that would help", () => {
  const shown = (delay) => {
    const models = { model: modelOf("2*exp(-10s)/(20s+1)"), disturbanceModel: modelOf(`3*exp(-${delay}s)/(20s+1)`) };
    return words(previewUpset({ values: { model: "g", disturbanceModel: "h" }, models, options: {} }));
  };
  // 2·sin(π·6 s/period); then 10 s times √99 and √9.
  assert.match(shown(4), /74 % at 50 s, 19 % at 200 s, 4 % at 16.7 min.*holds 99.5 s .* hold 30 s each/s);
  assert.doesNotMatch(shown(12), /steady swing|tank/);
});

test("a correction is told what it leaves if the actuator's model is wrong", () => {
  const shown = (values) => words(previewUpset({ values, models, options: {} }));
  const models = { model: modelOf("2*exp(-10s)"), disturbanceModel: modelOf("3*exp(-12s)") };
  const chosen = { model: "g", disturbanceModel: "h" };
  // |1 − 1.2·exp(jω·2 s)| passes 1 where cos(ω·2 s) is 0.6, at a period of 13.55 s.
  assert.match(shown(chosen), /20 % off, up to 20 % of a lasting upset is left, .* under 13.6 s can be made worse/);
  assert.match(shown({ ...chosen, strength: 50 }), /up to 60 % of a lasting upset/);
  assert.match(shown({ ...chosen, strength: 200 }), /even a lasting upset can be made worse/);
  assert.doesNotMatch(shown({ ...chosen, strength: 0 }), /% off/);
  assert.match(shown({ method: "hand", gain: 2 }), /up to 20 % of a lasting upset is left\./);
});
