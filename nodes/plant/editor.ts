import { Refusal } from "../../lib/refusal.ts";
import { chosenModel, onChangeOrModelEdit } from "../shared/editor/chosen-model.ts";
import type { DialogExtension } from "../shared/editor/extension.ts";
import { showListsAsText } from "../shared/editor/lists.ts";
import { request } from "../shared/editor/request.ts";
import { labelled } from "../shared/settings/labelled.ts";
import { declaration, type PlantSettings } from "./declaration.ts";

const TYPING_PAUSE_MS = 200;

export const extension: DialogExtension<PlantSettings> = {
  prepare(dialog) {
    showListsAsText(dialog);
    const note = $("<div>", { class: "loopwright-note", "data-part": "signals", "aria-live": "polite" });
    dialog.row("model").append(note);
    let edits = 0;

    async function ask(edit: number): Promise<void> {
      const model = chosenModel(dialog);
      if (edit !== edits || !model || !dialog.root[0].isConnected || !dialog.settings()) return;
      try {
        const { takes, gives } = await request<Record<string, string[]>>("plant", "check", {
          values: { ...dialog.values(), id: dialog.node.id },
          models: { model },
        });
        if (edit === edits)
          note
            .removeClass("loopwright-warning")
            .text(`Takes ${takes.join(", ") || "no input"}. Gives ${gives.join(", ")}.`);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        if (edit === edits) note.addClass("loopwright-warning").text(labelled(error, declaration.fields));
      }
    }

    onChangeOrModelEdit(dialog, () => {
      const edit = ++edits;
      setTimeout(() => void ask(edit), TYPING_PAUSE_MS);
    });
  },
};
