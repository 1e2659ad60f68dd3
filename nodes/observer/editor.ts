import { Refusal } from "../../lib/refusal.ts";
import { kindOf } from "../model/declaration.ts";
import { chosenModel, onChangeOrModelEdit } from "../shared/editor/chosen-model.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { labelled } from "../shared/settings/labelled.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { declaration, type ModelNames, type Settings } from "./declaration.ts";

const TYPING_PAUSE_MS = 200;

/** Gives an empty table a row for each of the model's names, so that only the numbers are left to type. */
function offerRows(dialog: Dialog<Settings>, field: "sensors" | "variables", names: string[]): void {
  const rows = dialog.values()[field];
  if (names.length > 0 && Array.isArray(rows) && rows.length === 0)
    dialog.set(
      field,
      names.map((name) => ({ name })),
    );
}

/** Equations write a load as a parameter. A box that is ticked stays in view, so that it can be cleared. */
function offerLoad(dialog: Dialog<Settings>): void {
  const hasEquations = kindOf(chosenModel(dialog) ?? {}) === "equations";
  dialog.row("estimateLoad").toggle(!hasEquations || dialog.values().estimateLoad === true);
}

export const extension: DialogExtension<Settings> = {
  prepare(dialog) {
    const summary = $("<div>", { class: "loopwright-note", "data-part": "summary", "aria-live": "polite" });
    const warning = $("<div>", { class: "loopwright-note loopwright-warning", "data-part": "warning", role: "alert" });
    dialog.row("variables").after($("<div>", { class: "form-row" }).append(summary, warning));
    let edits = 0;
    // Only a model that is chosen or edited now fills the tables: opening the dialog must change nothing.
    let offeredFor = JSON.stringify(chosenModel(dialog));

    async function review(): Promise<string> {
      const model = chosenModel(dialog);
      if (!model) return "";
      if (JSON.stringify(model) !== offeredFor) {
        offeredFor = JSON.stringify(model);
        const names = await request<ModelNames>("observer", "names", { models: { model } });
        offerRows(dialog, "sensors", names.outputs);
        offerRows(dialog, "variables", names.variables);
      }
      const settings = dialog.settings();
      // A faulty field shows its own problem.
      if (!settings || Object.values(dialog.values()).some(isEnvironmentVariable)) return "";
      return (await request<{ summary: string }>("observer", "review", { values: settings, models: { model } }))
        .summary;
    }

    async function refresh(edit: number): Promise<void> {
      const answer = await review().catch((error: unknown) => {
        if (error instanceof Refusal) return error;
        throw error;
      });
      if (edit !== edits) return;
      summary.text(answer instanceof Refusal ? "" : answer);
      warning.text(answer instanceof Refusal ? `No estimates: ${labelled(answer, declaration.fields)}.` : "");
    }

    onChangeOrModelEdit(dialog, () => {
      offerLoad(dialog);
      const edit = ++edits;
      setTimeout(() => edit === edits && void refresh(edit), TYPING_PAUSE_MS);
    });
  },
};
