import { shortNumber } from "../../lib/numerics/number-text.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { LivePreview } from "../shared/editor/live-preview.ts";
import { request } from "../shared/editor/request.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { declaration, type FitAnswer, type Settings, tableOf, USUAL_SIGNALS, worded } from "./declaration.ts";

function hasOwnTable({ use, table }: Settings): boolean {
  return use !== "readback" && !isEnvironmentVariable(table);
}

function showTable(dialog: Dialog<Settings>): void {
  dialog.input("table").css("tab-size", "12").attr("wrap", "off");
  dialog.onChange(() => {
    const usual = USUAL_SIGNALS[dialog.values().use as Settings["use"]] ?? USUAL_SIGNALS.signal;
    dialog.input("inputSignal").attr("placeholder", usual.input);
    dialog.input("outputSignal").attr("placeholder", usual.output);
  });
}

function offerFit(dialog: Dialog<Settings>, preview: LivePreview<Settings>): void {
  const button = $("<button>", { type: "button", class: "red-ui-button", "data-part": "fit" }).text(
    "Fit and fill the table",
  );
  const outcome = $("<div>", { class: "loopwright-note", "data-part": "outcome", "aria-live": "polite" });
  dialog
    .row("pinEnds")
    .append($("<div>", { class: "loopwright-note" }).css("padding-top", "10px").append(button), outcome);

  async function fit(): Promise<void> {
    button.prop("disabled", true);
    outcome.removeClass("loopwright-warning").text("Fitting…");
    try {
      const { table, maxError, worstAt, rmsError } = await request<FitAnswer>("curve", "fit", preview.question());
      if (!dialog.root[0].isConnected) return;
      dialog.set("table", table);
      const worst = `Worst error ${shortNumber(maxError, 3)}, at ${shortNumber(worstAt)}.`;
      outcome.text(`${worst} RMS error ${shortNumber(rmsError, 3)}.`);
    } catch (error) {
      outcome.addClass("loopwright-warning").text(worded(error));
    } finally {
      button.prop("disabled", false);
    }
  }
  button.on("click", () => void fit());
  for (const name of ["table", "expression", "points"]) dialog.input(name).on("input", () => outcome.empty());
}

export const extension: DialogExtension<Settings> = {
  prepare(dialog) {
    // A flow written by hand may hold a list of rows.
    const { table } = dialog.node;
    if (Array.isArray(table)) dialog.set("table", declaration.fields.table.parse(table, "table"));
    showTable(dialog);
    const excuse = ({ use }: Settings): string | undefined =>
      use === "readback" ? "A read-back has no table of its own. Open its characterizer to see the curve." : undefined;
    offerFit(dialog, new LivePreview(dialog, { excuse }));
  },
  validate(settings) {
    try {
      if (hasOwnTable(settings)) tableOf(settings);
      return undefined;
    } catch (error) {
      return { table: worded(error) };
    }
  },
};
