import type { MpcOptions } from "../../lib/control/mpc/law.ts";
import { Optimiser } from "../../lib/control/mpc/optimiser.ts";
import type { PlantDescription } from "../../lib/control/mpc/plant.ts";
import type { SetSize } from "../../lib/control/mpc/tracking-set.ts";
import type { Channel, PlantModel } from "../../lib/model/plant-model.ts";
import { asLinear, channelsOf } from "../../lib/model/views.ts";
import { loadLinearSolver } from "../../lib/numerics/linear-programme.ts";
import { Refusal } from "../../lib/refusal.ts";
import { previewedModel } from "../model/previewed.ts";
import { tabledFrame } from "../shared/controller/tabled-frame.ts";
import { Kept } from "../shared/jobs/kept.ts";
import { previewLoop } from "../shared/preview/closed-loop.ts";
import { actuatorNotes } from "../shared/preview/cut-margins.ts";
import { type ClosedLoop, runLoop } from "../shared/preview/loop-run.ts";
import { planTrial } from "../shared/preview/plan-trial.ts";
import type { Chart, Line, Note, PreviewQuestion } from "../shared/preview/preview.ts";
import { asOnDeploy } from "../shared/preview/refusals.ts";
import type { Trial } from "../shared/preview/trial.ts";
import { short } from "../shared/preview/words.ts";
import { paddedRows } from "../shared/settings/channel-table.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { buildLaw, modelsOf } from "./build.ts";
import { declaration, type MpcPreview, type MpcSettings, type Review } from "./declaration.ts";
import { startLimits } from "./jobs.ts";
import { review } from "./review.ts";

/** Periods for each step of the trial. */
const MAX_SCANS = { small: 2000, large: 400 };

const sets = new Kept<SetSize | Refusal>();

/** Works out each terminal set on the spot, and tells of one that does not exist. */
async function setFinder(tell: (warning: string) => void): Promise<MpcOptions["findSet"]> {
  const solve = await loadLinearSolver();
  return (question) => {
    const size = sets.get(question.setKey, () => {
      try {
        return Optimiser.of(question).sizeSet(question, solve);
      } catch (error) {
        if (error instanceof Refusal) return error;
        throw error;
      }
    });
    if (!(size instanceof Refusal)) return size;
    tell(`It would run without a terminal set: ${size.message}.`);
    return "none";
  };
}

function designNotes(found: Review, { matrixQ, matrixR }: MpcSettings): Note[] {
  const { period, horizon, controlHorizon, terminalCost, terminalSet, estimator, errorWeights, moveWeights } = found;
  const ending = terminalCost ? `, with a terminal cost${terminalSet ? " and set" : ""}` : "";
  const timing =
    `Moves every ${short(period)} s. Looks ${short(horizon * period)} s ahead (${horizon} periods) ` +
    `and plans ${controlHorizon} ${controlHorizon === 1 ? "move" : "moves"}${ending}.`;
  const worded = (typed: unknown, weights: number[]): string => (typed ? "as typed" : weights.map(short).join(", "));
  const method =
    `Weights: ${worded(matrixQ, errorWeights)} on errors; ${worded(matrixR, moveWeights)} on moves. ` +
    `What the model misses is estimated by ${estimator === "kalman" ? "a Kalman filter" : "a bias"}.` +
    (found.isLarge ? " It is large, so it is solved in a worker." : "");
  return [...found.warnings.map((text) => ({ text, isWarning: true })), { text: timing }, { text: method }];
}

/** The same weights with no limit to meet, at rest on the working point, and with any blend held as it is there. */
function linearSettings(settings: MpcSettings, model: PlantModel): MpcSettings {
  const { inputs, outputs } = channelsOf(model);
  const { scheduleOn, modelAt, measurements, actuators } = settings;
  const held = { none: null, signal: modelAt, pv: outputs[0].rest, sp: outputs[0].rest, op: inputs[0].rest };
  return {
    ...settings,
    measurements: measurements.map((row) => ({ ...row, pvLow: null, pvHigh: null })),
    actuators: actuators.map((row, j) => ({ ...row, opPreferred: row.opPreferred === null ? null : inputs[j].rest })),
    scheduleOn: scheduleOn === "none" ? "none" : "signal",
    modelAt: held[scheduleOn],
    maxIterations: null,
    terminalCost: settings.terminalSet ? "on" : settings.terminalCost,
    terminalSet: false,
  };
}

function loopOf(
  settings: MpcSettings,
  models: PlantDescription,
  model: PlantModel,
  found: Review,
  findSet?: MpcOptions["findSet"],
): ClosedLoop {
  const { disturbanceModel } = models;
  const extras = disturbanceModel ? channelsOf(disturbanceModel).inputs.map(({ rest }) => rest) : [];
  if (settings.scheduleOn === "signal") extras.push(settings.modelAt ?? 0);
  const law = buildLaw(settings, models, { startLimits: () => startLimits(settings), findSet });
  return {
    model,
    frame: { ...tabledFrame(settings, ({ limitsOnly }) => limitsOnly), extras: extras.length },
    period: found.period,
    extras,
    maxScans: MAX_SCANS[found.isLarge ? "large" : "small"],
    // A large law is slow to build, so it is only made new.
    law() {
      law.restore(null);
      return law;
    },
  };
}

/** The loop with its working point moved to where its preferred values take it, so that the step starts from rest. */
function settled(loop: ClosedLoop, trial: Trial): ClosedLoop {
  const { model } = loop;
  // A load too small to matter has the loop followed until it rests.
  const { pv, op, endings } = runLoop(loop, { ...trial, step: 0, load: Number.MIN_VALUE });
  if (endings[1] !== "at rest" || model.kind === "transfer-function") return loop;
  const moved = (channels: readonly Channel[], curves: number[][]): Channel[] =>
    channels.map(({ unit }, i) => ({ unit, rest: curves[i][curves[i].length - 1] }));
  return { ...loop, model: { ...model, inputs: moved(model.inputs, op), outputs: moved(model.outputs, pv) } };
}

function withLimits(chart: Chart, row?: MpcSettings["measurements"][number]): Chart {
  const levels = Object.entries({ "keep above": row?.pvLow ?? null, "keep below": row?.pvHigh ?? null });
  const limits = levels.flatMap(([label, values]): Line[] =>
    values === null ? [] : [{ label, values, role: "limit" }],
  );
  const lines = chart.lines.filter(({ role }) => role !== "setpoint" || !row?.limitsOnly);
  return { ...chart, lines: [...lines, ...limits] };
}

export async function preview(question: PreviewQuestion): Promise<MpcPreview> {
  const { values, options } = question;
  const model = previewedModel(question, asLinear);
  const { inputs, outputs } = channelsOf(model);
  const settings = readSettings(declaration, {
    ...values,
    measurements: paddedRows(values.measurements, outputs.length).slice(0, outputs.length),
    actuators: paddedRows(values.actuators, inputs.length).slice(0, inputs.length),
  });
  const models = modelsOf(settings, (field) => previewedModel(question, asLinear, field));
  const found = asOnDeploy(declaration.fields, () => review({ settings, models }));
  const warn = (text: string): unknown => found.warnings.includes(text) || found.warnings.push(text);
  const loop = loopOf(settings, models, model, found, settings.terminalSet ? await setFinder(warn) : undefined);
  const planned = planTrial(loop, options);
  const trial = settings.measurements[planned.stepOn].limitsOnly ? { ...planned, step: 0 } : planned;
  const hasSpare = inputs.length > 1 && settings.actuators.some(({ opPreferred }) => opPreferred !== null);
  const { charts, notes } = previewLoop(hasSpare ? settled(loop, trial) : loop, trial);
  const blend = models.models.length > 1 ? [{ text: "The plant here is the main model, at its working point." }] : [];
  const margins = actuatorNotes(loopOf(linearSettings(settings, model), models, model, found), trial);
  return {
    charts: charts.map((chart, i) => withLimits(chart, settings.measurements[i])),
    notes: [...notes, ...blend, ...margins, ...designNotes(found, settings)],
    trial,
    review: found,
  };
}
