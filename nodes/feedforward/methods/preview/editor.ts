import { chosenModel, onChangeOrModelEdit } from "../../../shared/editor/chosen-model.ts";
import type { Dialog } from "../../../shared/editor/extension.ts";
import { request } from "../../../shared/editor/request.ts";
import { toError } from "../../../shared/plain.ts";
import { isEnvironmentVariable } from "../../../shared/settings/variables.ts";

const TYPING_PAUSE_MS = 200;

/** Shows the delay and the peak output under Smoothing. */
export function preparePreview(dialog: Dialog): void {
  const note = $("<div>", { class: "loopwright-note", "data-part": "preview-cost", "aria-live": "polite" });
  dialog.row("smoothing").append(note);
  let edits = 0;

  async function refresh(edit: number): Promise<void> {
    const { method, smoothing, moveTimeMin, period } = dialog.values();
    const model = chosenModel(dialog);
    const settings = { smoothing, moveTimeMin, period };
    const canAsk = method === "preview" && model && !Object.values(settings).some(isEnvironmentVariable);
    const show = (text: string, isWarning = false): void => {
      if (edit === edits) note.text(text).toggleClass("loopwright-warning", isWarning);
    };
    try {
      const answer = canAsk ? await request<{ text?: string }>("feedforward", "preview", { model, ...settings }) : {};
      show(answer.text ?? "");
    } catch (error) {
      show(`${toError(error).message}.`, true);
    }
  }

  onChangeOrModelEdit(dialog, () => {
    const edit = ++edits;
    setTimeout(() => edit === edits && void refresh(edit), TYPING_PAUSE_MS);
  });
}
