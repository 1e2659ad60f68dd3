import { Refusal } from "../../../../lib/refusal.ts";
import { chosenModel, onChangeOrModelEdit } from "../../../shared/editor/chosen-model.ts";
import type { Dialog } from "../../../shared/editor/extension.ts";
import { request } from "../../../shared/editor/request.ts";
import { isMinimumTime } from "./declaration.ts";

const INPUT_ID = "loopwright-minimum-time-change";

async function workOut(dialog: Dialog, change: unknown): Promise<string> {
  const model = chosenModel(dialog);
  if (!model) return "Choose a model first.";
  try {
    const body = { model, settings: dialog.values(), change };
    return (await request<{ text: string }>("feedforward", "minimum-time", body)).text;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return `${error.message}.`;
  }
}

/** Adds a row that works out a sample move, and says what it costs. */
export function prepareMinimumTime(dialog: Dialog): void {
  const change = $("<input>", { type: "text", id: INPUT_ID, class: "loopwright-number", value: "1" });
  const button = $("<button>", { type: "button", class: "red-ui-button", "data-part": "minimum-time-try" });
  const outcome = $("<div>", { class: "loopwright-note", "data-part": "minimum-time-cost", "aria-live": "polite" });
  const row = $("<div>", { class: "form-row" }).append(
    $("<label>", { for: INPUT_ID }).text("Try a change of"),
    change,
    button.text("Work it out").css("margin-left", "8px"),
    $("<div>", { class: "loopwright-hint" }).text("For several loops, one value each, as in 1; 0."),
    outcome,
  );
  dialog.row("overshoot").after(row);
  let edits = 0;
  const forget = (): void => {
    edits += 1;
    outcome.text("");
    row.toggleClass("loopwright-unused", !isMinimumTime(dialog.values()));
  };
  onChangeOrModelEdit(dialog, forget);
  change.on("input", forget);
  button.on("click", () => {
    const edit = ++edits;
    outcome.text("Working it out…");
    button.prop("disabled", true);
    void workOut(dialog, change.val()).then((text) => {
      button.prop("disabled", false);
      if (edit === edits) outcome.text(text);
    });
  });
}
