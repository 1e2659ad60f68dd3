import { shortNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { chosenModel, onChangeOrModelEdit } from "../shared/editor/chosen-model.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import type { PredictorSettings, Retuning, Review } from "./declaration.ts";

type PredictorDialog = Dialog<PredictorSettings>;

const TYPING_PAUSE_MS = 200;
const TUNING = ["tr", "tf", "filter", "gainFactor", "delayUncertainty", "gainUncertainty", "scanPeriod"];

const note = (part: string): JQuery => $("<div>", { class: "loopwright-note", "data-part": part });

/** The runtime's answer about the dialog as it stands, or the reason why there is none. */
async function ask<Answer>(dialog: PredictorDialog, action: string): Promise<Answer | string> {
  const values = dialog.values();
  const model = chosenModel(dialog);
  if (!model) return "Choose a model first.";
  if (TUNING.some((name) => isEnvironmentVariable(values[name]))) return "A setting is an environment variable.";
  const settings = Object.fromEntries(["model", ...TUNING].map((name) => [name, values[name]]));
  try {
    return await request<Answer>("predictor", action, { model, settings });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return `${error.message}.`;
  }
}

function showReview(dialog: PredictorDialog): void {
  const [reduction, margin] = [note("reduction"), note("margin")];
  const warning = note("warning").addClass("loopwright-warning");
  dialog.row("model").append(reduction);
  dialog.row("delayUncertainty").append(margin.attr("aria-live", "polite"), warning.attr("role", "alert"));
  let edits = 0;

  async function refresh(edit: number): Promise<void> {
    const answer = await ask<Review>(dialog, "review");
    if (edit !== edits) return;
    const review = typeof answer === "string" ? undefined : answer;
    reduction.text(review?.reduction ?? "");
    margin.text(review?.margin ?? "");
    warning.text(
      review?.warning ?? (typeof answer === "string" && chosenModel(dialog) ? `No delay margin: ${answer}` : ""),
    );
    for (const name of ["tr", "tf"] as const) {
      dialog.input(name).attr("placeholder", review ? `auto: ${shortNumber(review[name], 3)}` : "automatic");
    }
  }

  onChangeOrModelEdit(dialog, () => {
    const edit = ++edits;
    setTimeout(() => edit === edits && void refresh(edit), TYPING_PAUSE_MS);
  });
}

function offerRetuning(dialog: PredictorDialog): void {
  const button = $("<button>", { type: "button", class: "red-ui-button", "data-part": "retune" });
  const outcome = note("outcome").attr("aria-live", "polite");
  const row = $("<div>", { class: "form-row" }).append($("<label>"), button.text("Tune for these ranges"), outcome);
  dialog.row("gainUncertainty").after(row);
  const asked = (): string => JSON.stringify([chosenModel(dialog), TUNING.map((name) => dialog.values()[name])]);
  /** What the outcome on show was worked out for. */
  let subject = "";

  async function retune(): Promise<void> {
    subject = asked();
    button.prop("disabled", true);
    outcome.removeClass("loopwright-warning").text("Trying the ranges of gain and dead time…");
    const answer = await ask<Retuning>(dialog, "retune");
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
    showReview(dialog);
    offerRetuning(dialog);
  },
};
