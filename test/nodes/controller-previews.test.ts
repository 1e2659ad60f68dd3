import assert from "node:assert/strict";
import { test } from "node:test";
import { Controller } from "../../lib/control/controller.ts";
import { InputResettingLaw } from "../../lib/control/input-resetting-law.ts";
import { linearPlantOf } from "../../lib/control/lq/plant.ts";
import { designPredictor } from "../../lib/control/predictor-design.ts";
import { PredictorLaw } from "../../lib/control/predictor-law.ts";
import { ProcessSimulator } from "../../lib/model/process.ts";
import { declaration as cascade } from "../../nodes/cascade/declaration.ts";
import { preview as previewCascade } from "../../nodes/cascade/preview-job.ts";
import * as cascadeSetup from "../../nodes/cascade/setup.ts";
import { declaration as irc, frameOf as ircFrame } from "../../nodes/irc/declaration.ts";
import { preview as previewIrc } from "../../nodes/irc/preview-job.ts";
import { preview as previewLq } from "../../nodes/lq/preview-job.ts";
import * as lqSetup from "../../nodes/lq/setup.ts";
import { buildModelOrEquations } from "../../nodes/model/build.ts";
import { declaration as modelDeclaration } from "../../nodes/model/declaration.ts";
import { buildLaw } from "../../nodes/mpc/build.ts";
import { declaration as mpc } from "../../nodes/mpc/declaration.ts";
import { preview as previewMpc } from "../../nodes/mpc/preview-job.ts";
import { declaration as predictor } from "../../nodes/predictor/declaration.ts";
import { preview as previewPredictor } from "../../nodes/predictor/preview-job.ts";
import { tabledFrame } from "../../nodes/shared/controller/tabled-frame.ts";
import { readSettings } from "../../nodes/shared/settings/declaration.ts";
import { assertNear } from "../support/assert.ts";
import { lawOf as lqLawOf } from "./lq/law-of.ts";

const COLUMN = "[12.8exp(-s)/(16.7s+1), -18.9exp(-3s)/(21s+1); 6.6exp(-7s)/(10.9s+1), -19.4exp(-3s)/(14.4s+1)]";
const WIDE = { opMin: -1e7, opMax: 1e7, opStart: 0 };

const built = (expression: string) => buildModelOrEquations(readSettings(modelDeclaration, { expression }));
const words = ({ notes }) => notes.map(({ text }) => text).join("\n");
const stated = (answer, pattern: RegExp) => Number((pattern.exec(words(answer)) ?? assert.fail(words(answer)))[1]);
const highestGain = (answer, label: string) => stated(answer, new RegExp(`${label}: .* with ([\\d.]+) times`));
const curve = (answer, label: string) =>
  answer.charts.flatMap(({ lines }) => lines).find((line) => line.label === label).values;

/** A model is an expression, or a model node's settings. */
function ask(preview, values, models, options = {}) {
  const entries = Object.entries(models).map(([field, each]) => [
    field,
    typeof each === "string" ? { expression: each } : each,
  ]);
  const ids = Object.fromEntries(entries.map(([field]) => [field, field]));
  return preview({ values: { ...values, ...ids }, models: Object.fromEntries(entries), options });
}

/** Whether the swing that a load step leaves is still there long after. `gains` multiply the plant's inputs. */
function keepsSwinging({ frame, law, plant, period, gains = [1, 1], scans = 6000 }) {
  const controller = new Controller(frame, law);
  const process = new ProcessSimulator(built(plant), period);
  const state = process.start(frame.outputs.map(() => 0));
  const ops: number[] = [];
  for (let scan = 0; scan < scans && !(Math.abs(ops[scan - 1]) > 1e3); scan++) {
    for (const [i, { pv }] of controller.measurements.entries()) pv.set(process.output(state, i));
    for (const { sp } of controller.setpoints) sp.set(0);
    controller.situation.dt = period;
    controller.step();
    const moves = controller.outputs.map(({ op }, j) => gains[j] * op + (scan > 5 ? 1 + j : 0));
    process.step(state, moves);
    ops.push(moves.reduce((sum, move) => sum + move));
  }
  const swing = (from: number) => {
    const part = ops.slice(from * scans, (from + 0.2) * scans);
    return Math.max(...part) - Math.min(...part);
  };
  return ops.length < scans || swing(0.8) > swing(0.3) + 1e-6;
}

/** The loop is stable 3 % inside the factor, and unstable 3 % outside it. */
function assertEdge(factor: number, loopWith) {
  const step = factor > 1 ? 0.03 : -0.03;
  assert.equal(keepsSwinging(loopWith(factor * (1 - step))), false, `inside ${factor}`);
  assert.equal(keepsSwinging(loopWith(factor * (1 + step))), true, `outside ${factor}`);
}

const TANK = { modelInner: "0.9exp(-2s)/(15s+1)", model: "0.8exp(-8s)/(200s+1)" };
const TANK_TUNING = { kp: 5, ti: 150, kpInner: 2.5, tiInner: 15, pvFilterInner: 1 };

test("a cascade goes unstable at each stated gain and dead time, whatever its limits", () => {
  const answer = ask(previewCascade, { ...TANK_TUNING, spMaxInner: 0.1, opRate: 0.5 }, TANK, { period: 0.5 });
  const settings = readSettings(cascade, { ...TANK_TUNING, ...WIDE });
  const loop = (inner: number, outer: number, delay = 0) => ({
    frame: cascadeSetup.frameOf(settings),
    law: cascadeSetup.buildLaw(settings),
    plant: `[${0.72 * outer}exp(-${10 + delay}s)/((15s+1)(200s+1)); ${TANK.modelInner}]`,
    period: 0.5,
    gains: [inner],
  });
  assertEdge(highestGain(answer, "Inner loop"), (gain) => loop(gain, 1));
  assertEdge(highestGain(answer, "Outer loop"), (gain) => loop(1, gain));
  assertEdge(stated(answer, /Outer loop: .* ([\d.]+) s more/), (delay) => loop(1, 1, delay));
});

test("a cascade's curves end where the models say, and the inner loop can be seen alone", () => {
  const values = { ...TANK_TUNING, opMin: -100 };
  const both = ask(previewCascade, values, TANK, { step: 2, load: 1 });
  assertNear(curve(both, "pvInner").at(-1), 2 / 0.8, 0.02);
  assertNear(curve(both, "op").at(-1), 2 / 0.72 - 1, 0.02);
  const alone = ask(previewCascade, { ...values, cascade: false }, TANK, { step: 2 });
  assert.equal(alone.charts.length, 2);
  assertNear(curve(alone, "pvInner").at(-1), 2, 0.02);
  assert.match(words(ask(previewCascade, { ...values, kpInner: -1 }, TANK)), /Unstable: .*unstable by itself/s);
});

test("irc goes unstable at each stated gain, and hands a load to the slow actuator", () => {
  const models = { model1: "4exp(-6s)/(60s+1)", model2: "exp(-s)/(5s+1)" };
  const values = { tuning: "hand", kp2: 2, ti2: 5, kp1: -0.4, ti1: 50, opRest2: 0 };
  const wide = { opMin1: -1e7, opMax1: 1e7, opMin2: -1e7, opMax2: 1e7 };
  const answer = ask(previewIrc, { ...values, ...wide }, models, { period: 0.25, step: 4, load: 2 });
  const settings = readSettings(irc, { ...values, ...wide });
  const loop = (gains: number[]) => ({
    frame: ircFrame(settings),
    law: new InputResettingLaw(settings, 0),
    plant: `[${models.model2}, ${models.model1}]`,
    period: 0.25,
    gains,
  });
  assertEdge(highestGain(answer, "together"), (gain) => loop([gain, gain]));
  assertEdge(highestGain(answer, "alone"), (gain) => loop([1, gain]));
  assertNear(curve(answer, "op2").at(-1), 0, 0.02);
  assertNear(curve(answer, "op1").at(-1), (4 - 2) / 4, 0.02);
});

test("a predictor goes unstable at the stated gain, on the full model", () => {
  const model = "2exp(-20s)/((10s+1)(3s+1))";
  const values = { model: "model", scanPeriod: 0.5, ...WIDE };
  const settings = readSettings(predictor, values);
  assertEdge(stated(ask(previewPredictor, values, { model }), /gain grew ([\d.]+) times/), (gain) => ({
    frame: { controlled: [settings], outputs: [settings] },
    law: new PredictorLaw(designPredictor(built(model).transfer, settings), () => 0.5),
    plant: model,
    period: 0.5,
    gains: [gain],
  }));
});

test("mpc goes unstable at each actuator's stated gain, whatever its limits", async () => {
  const measurements = [{ acceptableError: 1 }, { acceptableError: 1 }];
  const actuators = [0.2, 0.1].map((acceptableMove) => ({ acceptableMove, ...WIDE }));
  const limited = measurements.map((row) => ({ ...row, pvHigh: 0.5 }));
  const answer = await ask(previewMpc, { measurements: limited, actuators, period: 1 }, { model: COLUMN }, { step: 1 });
  assert.equal(curve(answer, "keep below"), 0.5);
  assertNear(curve(answer, "pv1").at(-1), 0.5, 0.02);
  const settings = readSettings(mpc, { model: "model", measurements, actuators, period: 1 });
  for (const j of [0, 1]) {
    assertEdge(highestGain(answer, `At op${j + 1}`), (gain) => ({
      frame: tabledFrame(settings),
      law: buildLaw(settings, { models: [{ at: 0, model: built(COLUMN) }] }),
      plant: COLUMN,
      period: 1,
      gains: [1, 1].with(j, gain),
      scans: 1500,
    }));
  }
});

test("lq on a plant that runs away goes unstable at both stated gains", () => {
  const model = "exp(-0.1s)/((s-1)(0.2s+1))";
  const values = { model: "model", actuators: [WIDE], period: 0.02 };
  const answer = ask(previewLq, values, { model });
  const plant = linearPlantOf(built(model));
  const loop = (gain: number) => ({
    frame: lqSetup.frameOf(lqSetup.settingsFor(values, plant), plant),
    law: lqLawOf(values, built(model)),
    plant: model,
    period: 0.02,
    gains: [gain],
  });
  assertEdge(highestGain(answer, "At op"), loop);
  assertEdge(stated(answer, /([\d.]+) % of the gain/) / 100, loop);
});

test("lq previews difference equations, and states that are read", () => {
  const model = { equations: "input u = 0\ndt = 0.5\nx[k+1] = 0.9*x + 0.2*u\noutput y = x\nx(0) = 0" };
  for (const stateSource of ["filter", "signals"]) {
    const answer = ask(previewLq, { stateSource, actuators: [WIDE] }, { model }, { step: 3, load: 1 });
    assert.equal(answer.charts.length, 2);
    assertNear(curve(answer, "op").at(-1), 3 / 2 - 1, 0.02);
    assert.match(words(answer), /Stable and/);
  }
});

test("mpc's step starts once a spare actuator has reached its preferred value", async () => {
  const actuators = [WIDE, { ...WIDE, opPreferred: 3 }].map((row) => ({ ...row, acceptableMove: 1 }));
  const values = { measurements: [{ acceptableError: 1 }], actuators };
  const answer = await ask(previewMpc, values, { model: "[2/(10s+1), 1/(5s+1)]" }, { step: 1 });
  assertNear(curve(answer, "op2")[0], 3, 0.02);
  assertNear(curve(answer, "op1")[0], -1.5, 0.02);
});

test("no preview depends on where the working point lies", async () => {
  const expression = "2exp(-3s)/(10s+1)";
  for (const preview of [previewMpc, previewLq, previewPredictor, previewCascade]) {
    const [atZero, away] = [0, 40].map((rest) => {
      const limits = { opMin: rest - 10, opMax: rest + 10 };
      const model = { expression, opRest: rest, pvRest: 3 * rest };
      const values = { ...limits, actuators: [limits], kp: 0.2, kpInner: 0.5 };
      return ask(preview, values, { model, modelInner: model }, { step: 1, load: 1 });
    });
    assert.equal(words(await away), words(await atZero));
  }
});

test("the tail of a setpoint step is not taken for the offset of a faint load", () => {
  const models = { modelInner: "exp(-0.2s)/(s+1)", model: "exp(-200s)/(3600s+1)" };
  const values = { kp: 3, ti: 3000, kpInner: 0.5, tiInner: 1, ...WIDE };
  assert.match(words(ask(previewCascade, values, models, { step: 5, load: -5 })), /strays by only [\d.]+\.$/m);
});
