import { shortNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { chosenModel, onChangeOrModelEdit } from "../shared/editor/chosen-model.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { addLoopPreview } from "../shared/preview/editor/loop-preview.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import type { PredictorPreview, PredictorSettings, Retuning } from "./declaration.ts";

type PredictorDialog = Dialog<PredictorSettings>;

const TUNING = ["tauC", "tf", "filter", "gainFactor", "delayUncertainty", "gainUncertainty", "scanPeriod"];

/** The runtime's answer, or the reason why there is none. */
async function ask(question: PreviewQuestion): Promise<Retuning | string> {
  if (!question.models.model) return "Choose a model first.";
  try {
    return await request<Retuning>("predictor", "retune", question);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return `${error.message}.`;
  }
}

function showDerived(dialog: PredictorDialog, answer?: PredictorPreview): void {
  for (const name of ["tauC", "tf"] as const) {
    dialog.input(name).attr("placeholder", answer ? `auto: ${shortNumber(answer[name], 3)}` : "automatic");
  }
}

function offerRetuning(dialog: PredictorDialog, question: () => PreviewQuestion): void {
  const button = $("<button>", { type: "button", class: "red-ui-button", "data-part": "retune" });
  const outcome = $("<div>", { class: "loopwright-note", "data-part": "outcome", "aria-live": "polite" });
  const row = $("<div>", { class: "form-row" }).append($("<label>"), button.text("Tune for these ranges"), outcome);
  dialog.row("gainUncertainty").after(row);
  const asked = (): string => JSON.stringify([chosenModel(dialog), TUNING.map((name) => dialog.values()[name])]);
  /** What the outcome on show was worked out for. */
  let subject = "";

  async function retune(): Promise<void> {
    subject = asked();
    button.prop("disabled", true);
    outcome.removeClass("loopwright-warning").text("Trying the ranges of gain and dead time…");
    const answer = await ask(question());
    button.prop("disabled", false);
    if (!dialog.root[0].isConnected || subject !== asked()) return;
    if (typeof answer === "string") {
      outcome.addClass("loopwright-warning").text(answer);
      return;
    }
    for (const [name, value] of Object.entries(answer.settings)) dialog.set(name, value);
    subject = asked();
    outcome.text(answer.summary);
  }

  button.on("click", () => void retune());
  onChangeOrModelEdit(dialog, () => subject === asked() || outcome.empty());
}

export const extension: DialogExtension<PredictorSettings> = {
  prepare(dialog) {
    const preview = addLoopPreview<PredictorSettings, PredictorPreview>(dialog, {
      hasPeriod: false,
      onAnswer: (answer) => showDerived(dialog, answer),
    });
    offerRetuning(dialog, () => preview.question());
  },
};
