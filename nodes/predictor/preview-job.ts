import { designPredictor } from "../../lib/control/predictor-design.ts";
import { PredictorLaw } from "../../lib/control/predictor-law.ts";
import type { SingleLoopModel } from "../../lib/model/plant-model.ts";
import { asLinear, asSingleLoop } from "../../lib/model/views.ts";
import type { CutOutcome } from "../../lib/tuning/pulse-margins.ts";
import { previewedModel } from "../model/previewed.ts";
import { previewLoop } from "../shared/preview/closed-loop.ts";
import { marginsAt, UNSETTLED } from "../shared/preview/cut-margins.ts";
import type { ClosedLoop } from "../shared/preview/loop-run.ts";
import { marginNotes } from "../shared/preview/margins.ts";
import { planTrial } from "../shared/preview/plan-trial.ts";
import type { Note, PreviewQuestion } from "../shared/preview/preview.ts";
import { asOnDeploy } from "../shared/preview/refusals.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { retune as retuneFor, review } from "./advice.ts";
import { declaration, type PredictorPreview, type Retuning, type Review } from "./declaration.ts";

function modelOf(question: PreviewQuestion): SingleLoopModel {
  return previewedModel(question, (model) => asSingleLoop(asLinear(model)));
}

/** The review gives the delay margin, since this loop also minds a dead time that is shorter than its model's. */
function robustnessNotes(outcome: CutOutcome, { margin }: Review): Note[] {
  if (outcome === "unsettled") return [UNSETTLED];
  if (outcome === "unstable") return marginNotes({ stable: false });
  const { ms, highestGain, lowestGain, phaseMargin } = outcome;
  const finite = (value: number): number | undefined => (Number.isFinite(value) ? value : undefined);
  const margins = { ms, gainMargin: finite(highestGain), gainMarginLower: lowestGain };
  return [...marginNotes({ stable: true, ...margins, phaseMarginDeg: finite(phaseMargin) }), { text: margin }];
}

export function preview(question: PreviewQuestion): PredictorPreview {
  const settings = readSettings(declaration, question.values);
  const model = modelOf(question);
  const design = asOnDeploy(declaration.fields, () => designPredictor(model.transfer, settings));
  const found = review({ plant: model.transfer, settings });
  const subject = { model, frame: { controlled: [settings], outputs: [settings] }, period: settings.scanPeriod };
  const trial = planTrial(subject, question.options);
  const loop: ClosedLoop = { ...subject, law: () => new PredictorLaw(design, () => trial.period) };
  const shown = previewLoop(loop, trial);
  const notes = [
    ...shown.notes,
    ...robustnessNotes(marginsAt(loop, trial, { at: "op", index: 0, label: "" }), found),
    { text: found.warning, isWarning: true },
    { text: found.reduction },
  ];
  return { ...shown, notes: notes.filter(({ text }) => text !== ""), tauC: found.tauC, tf: found.tf };
}

export function retune(question: PreviewQuestion): Retuning {
  return retuneFor({ plant: modelOf(question).transfer, settings: readSettings(declaration, question.values) });
}
