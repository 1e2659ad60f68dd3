import { sizeChannelTables } from "../shared/editor/channel-tables.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { addLoopPreview } from "../shared/preview/editor/loop-preview.ts";
import { short } from "../shared/preview/words.ts";
import { MODEL_FIELDS, type MpcPreview, type MpcSettings, type Review } from "./declaration.ts";

/** Puts what a blank field stands for into it, in grey. */
function showDerived(dialog: Dialog<MpcSettings>, review?: Review): void {
  const show = (input: JQuery, value?: number): void =>
    void input.attr("placeholder", value === undefined ? "automatic" : `auto: ${short(value)}`);
  show(dialog.input("period"), review?.period);
  for (const name of ["horizon", "controlHorizon", "biasTime"] as const) show(dialog.input(name), review?.[name]);
  for (const [name, weights] of Object.entries({ matrixQ: review?.errorWeights, matrixR: review?.moveWeights })) {
    dialog.input(name).attr("placeholder", weights ? `auto: ${weights.map(short).join(" ")}` : "automatic");
  }
  for (const column of ["acceptableError", "acceptableMove", "errorWeight", "moveWeight", "limitWeight"] as const) {
    for (const input of dialog.root.find(`[data-column="${column}"]`)) {
      const row = Number($(input).closest("[data-row]").attr("data-row")) - 1;
      show($(input), review?.[`${column}s`][row]);
    }
  }
}

/** A measurement with limits only has no use for a setpoint. */
function markUnusedSetpoints({ root }: Dialog<MpcSettings>): void {
  for (const element of root.find('[data-column="sp"]')) {
    const input = $(element);
    const isUnused = input.closest("[data-row]").find('[data-column="limitsOnly"]').is(":checked");
    input.data("usual", input.data("usual") ?? input.attr("placeholder"));
    input.prop("disabled", isUnused).attr("placeholder", isUnused ? "unused" : input.data("usual"));
  }
}

function showPreview(dialog: Dialog<MpcSettings>): void {
  let latest: Review | undefined;
  addLoopPreview<MpcSettings, MpcPreview>(dialog, {
    models: MODEL_FIELDS,
    hasPeriod: false,
    onAnswer(answer) {
      latest = answer?.review;
      showDerived(dialog, latest);
      markUnusedSetpoints(dialog);
    },
  });
  dialog.onChange(() => markUnusedSetpoints(dialog));
  // A row's further inputs are made only when it is unfolded.
  dialog.root.on("click", ".loopwright-more", () => showDerived(dialog, latest));
}

export const extension: DialogExtension<MpcSettings> = {
  prepare(dialog) {
    sizeChannelTables(dialog, "mpc");
    showPreview(dialog);
  },
};
