import { BLEND_MODEL_FIELDS } from "../shared/controller/blend-fields.ts";
import { sizeChannelTables } from "../shared/editor/channel-tables.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { addLoopPreview } from "../shared/preview/editor/loop-preview.ts";
import type { LqPreview, LqSettings, Review } from "./declaration.ts";

const note = (part: string): JQuery =>
  $("<div>", { class: "loopwright-note", "data-part": part }).css("padding-left", 0);

function showPreview(dialog: Dialog<LqSettings>): void {
  const assumed = note("assumptions");
  const derived = note("gains").css("white-space", "pre-line");
  dialog.row("matrixQ").before($('<div class="form-row">').append(assumed, derived));
  const usualPlaceholders = new Map<string, string>();

  function show({ assumptions = "", gains = "", placeholders = {} }: Partial<Review> = {}): void {
    assumed.text(assumptions);
    derived.text(gains);
    for (const name of Object.keys(placeholders)) {
      if (!usualPlaceholders.has(name)) usualPlaceholders.set(name, dialog.input(name).attr("placeholder") ?? "");
    }
    for (const [name, usual] of usualPlaceholders) dialog.input(name).attr("placeholder", placeholders[name] ?? usual);
  }

  addLoopPreview<LqSettings, LqPreview>(dialog, {
    models: BLEND_MODEL_FIELDS,
    hasPeriod: false,
    onAnswer: (answer) => show(answer?.review),
  });
}

export const extension: DialogExtension<LqSettings> = {
  prepare(dialog) {
    sizeChannelTables(dialog, "lq");
    showPreview(dialog);
  },
};
