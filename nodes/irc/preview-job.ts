import { InputResettingLaw, SLOW } from "../../lib/control/input-resetting-law.ts";
import { asLinear, asSingleLoop } from "../../lib/model/views.ts";
import { previewedModel } from "../model/previewed.ts";
import { previewLoop } from "../shared/preview/closed-loop.ts";
import { type Cut, cutNotes } from "../shared/preview/cut-margins.ts";
import type { ClosedLoop } from "../shared/preview/loop-run.ts";
import { planTrial } from "../shared/preview/plan-trial.ts";
import type { Note, PreviewQuestion } from "../shared/preview/preview.ts";
import { asOnDeploy } from "../shared/preview/refusals.ts";
import { short } from "../shared/preview/words.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration, frameOf, type IrcPreview, type Review } from "./declaration.ts";
import { reviewWithAdvice } from "./review.ts";

const CUTS: Cut[] = [
  { at: "pv", index: 0, label: "Both actuators together" },
  { at: "op", index: SLOW, label: "The slow one alone" },
];

function designNotes({ kp1, ti1, kp2, ti2, times, verdict }: Review): Note[] {
  const advice = times ? "The node will not run this design." : "Check both directions, and lower the gains.";
  const warnings = verdict === "unstable" ? [{ text: advice, isWarning: true }] : [];
  if (!times) return warnings;
  const gains = (loop: string, kp: number, ti: number, tauC: number): string =>
    `${loop}: gain ${short(kp)}, integral time ${short(ti)} s, response ${short(tauC)} s.`;
  return [...warnings, { text: `${gains("Fast", kp2, ti2, times.tauC2)}\n${gains("Slow", kp1, ti1, times.tauC1)}` }];
}

export function preview(question: PreviewQuestion): IrcPreview {
  const settings = readSettings(declaration, question.values);
  const [slow, fast] = ["model1", "model2"].map((field) =>
    previewedModel(question, (model) => asSingleLoop(asLinear(model)), field),
  );
  const paths = { slow: slow.transfer, fast: fast.transfer };
  const review = asOnDeploy(declaration.fields, () => reviewWithAdvice(settings, paths));
  const loop: ClosedLoop = {
    model: {
      kind: "transfer-matrix",
      transfers: [[paths.fast, paths.slow]],
      // The loop rests only where op2 does, wherever its model was measured.
      inputs: [
        { rest: settings.opRest2, unit: fast.opUnit },
        { rest: slow.opRest, unit: slow.opUnit },
      ],
      outputs: [{ rest: slow.pvRest, unit: slow.pvUnit || fast.pvUnit }],
    },
    frame: frameOf(settings),
    law: () => new InputResettingLaw(review, settings.opRest2),
    names: { op: ["op2", "op1"] },
  };
  const trial = planTrial(loop, question.options);
  const { charts, notes } = previewLoop(loop, trial);
  const margins = cutNotes(loop, trial, CUTS, "While no limit is reached, for an error in:");
  return { charts, notes: [...notes, ...margins, ...designNotes(review)], trial, review };
}
