import type { SingleLoopModel, TransferMatrixModel } from "../../lib/model/plant-model.ts";
import { NO_EFFECT, series } from "../../lib/model/transfer-function.ts";
import { asLinear, asSingleLoop } from "../../lib/model/views.ts";
import { previewedModel } from "../model/previewed.ts";
import { previewLoop } from "../shared/preview/closed-loop.ts";
import { type Cut, cutNotes, marginsAt } from "../shared/preview/cut-margins.ts";
import type { ClosedLoop } from "../shared/preview/loop-run.ts";
import { planTrial } from "../shared/preview/plan-trial.ts";
import type { Note, PreviewQuestion } from "../shared/preview/preview.ts";
import type { LoopPreview, Trial } from "../shared/preview/trial.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { type CascadeNodeSettings, declaration } from "./declaration.ts";
import { buildLaw, frameOf } from "./setup.ts";

const OUTER_CUT: Cut = { at: "pv", index: 0, label: "Outer loop" };
const INNER_CUT: Cut = { at: "op", index: 0, label: "Inner loop" };
const NO_LIMITS = { spMinInner: null, spMaxInner: null };

function plantOf(inner: SingleLoopModel, outer?: SingleLoopModel): TransferMatrixModel {
  return {
    kind: "transfer-matrix",
    transfers: [[outer ? series(inner.transfer, outer.transfer) : NO_EFFECT], [inner.transfer]],
    inputs: [{ rest: inner.opRest, unit: inner.opUnit }],
    outputs: [outer, inner].map((model) => ({ rest: model?.pvRest ?? 0, unit: model?.pvUnit ?? "" })),
  };
}

function loopOf(settings: CascadeNodeSettings, model: TransferMatrixModel): ClosedLoop {
  return { model, frame: frameOf(settings), law: () => buildLaw(settings), names: { pv: ["pv", "pvInner"] } };
}

function innerAlone(settings: CascadeNodeSettings, inner: SingleLoopModel, { options }: PreviewQuestion): LoopPreview {
  const alone = { ...settings, cascade: false };
  const loop = loopOf(alone, plantOf(inner));
  const trial = planTrial(loop, { ...options, stepOn: 1 });
  const { charts, notes } = previewLoop(loop, trial);
  const margins = cutNotes(
    loopOf({ ...alone, ...NO_LIMITS }, plantOf(inner)),
    trial,
    [INNER_CUT],
    "Within the limits:",
  );
  const cause = settings.cascade ? "Choose an outer model to see both" : "The outer loop is switched out";
  return {
    charts: charts.slice(1),
    notes: [{ text: `This is the inner loop alone. ${cause}.` }, ...notes, ...margins],
    trial: { ...trial, setpoints: trial.setpoints.slice(1), stepOn: 0 },
  };
}

/** The inner loop runs alone at start-up, and may do so when pv fails. */
function aloneNote(settings: CascadeNodeSettings, inner: SingleLoopModel, trial: Trial): Note {
  const outcome = marginsAt(loopOf({ ...settings, ...NO_LIMITS, cascade: false }, plantOf(inner)), trial, INNER_CUT);
  if (typeof outcome !== "string") return { text: `Run alone, the inner loop has an Ms of ${outcome.ms.toFixed(2)}.` };
  const fault = outcome === "unstable" ? "is unstable" : "hardly settles";
  return { text: `The inner loop ${fault} by itself. Check its direction, and tune it first.`, isWarning: true };
}

export function preview(question: PreviewQuestion): LoopPreview {
  const settings = readSettings(declaration, question.values);
  const chosen = (field: string): SingleLoopModel =>
    previewedModel(question, (model) => asSingleLoop(asLinear(model)), field);
  const inner = chosen("modelInner");
  if (!settings.cascade || !settings.model) return innerAlone(settings, inner, question);
  const plant = plantOf(inner, chosen("model"));
  const loop = loopOf(settings, plant);
  const trial = planTrial(loop, question.options);
  const shown = previewLoop(loop, trial);
  const meaning = "With both loops closed and no limit reached, for an error in one model at a time:";
  const margins = cutNotes(loopOf({ ...settings, ...NO_LIMITS }, plant), trial, [OUTER_CUT, INNER_CUT], meaning);
  return { ...shown, notes: [...shown.notes, ...margins, aloneNote(settings, inner, trial)] };
}
