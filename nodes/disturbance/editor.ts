import { Refusal } from "../../lib/refusal.ts";
import { chosenModel, onChangeOrModelEdit } from "../shared/editor/chosen-model.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { MODEL_FIELDS, type Review, type Settings } from "./declaration.ts";

const TYPING_PAUSE_MS = 200;

async function ask(dialog: Dialog<Settings>): Promise<Review> {
  const settings = dialog.settings();
  // A faulty field shows its own problem.
  if (!settings || Object.values(dialog.values()).some(isEnvironmentVariable)) return { summary: "", warning: "" };
  const models = Object.fromEntries(MODEL_FIELDS[settings.method].map((field) => [field, chosenModel(dialog, field)]));
  try {
    return await request<Review>("disturbance", "review", { settings, models });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { summary: "", warning: `No feedforward: ${error.message}.` };
  }
}

export const extension: DialogExtension<Settings> = {
  prepare(dialog) {
    const summary = $("<div>", { class: "loopwright-note", "data-part": "summary", "aria-live": "polite" });
    const warning = $("<div>", { class: "loopwright-note loopwright-warning", "data-part": "warning", role: "alert" });
    dialog.row("upstreamDisturbanceModel").after($("<div>", { class: "form-row" }).append(summary, warning));
    let edits = 0;

    async function refresh(edit: number): Promise<void> {
      const answer = await ask(dialog);
      if (edit !== edits) return;
      summary.text(answer.summary);
      warning.text(answer.warning);
    }

    const schedule = (): void => {
      const edit = ++edits;
      setTimeout(() => edit === edits && void refresh(edit), TYPING_PAUSE_MS);
    };
    onChangeOrModelEdit(dialog, schedule, [...MODEL_FIELDS.upstream]);
  },
};
