import { addWordedDirection } from "../shared/editor/direction.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { addLoopPreview } from "../shared/preview/editor/loop-preview.ts";
import { short } from "../shared/preview/words.ts";
import type { IrcPreview, IrcSettings, Review } from "./declaration.ts";

const NO_MODELS = "Choose both models to see how these gains would respond. The node runs without them.";
const TIMES = ["tauC2", "tauC1"] as const;

function showPreview(dialog: Dialog<IrcSettings>): void {
  const offer = $("<div>", { class: "form-row", "data-part": "offer" }).hide();
  dialog.row("tauC1").after(offer);

  function show({ times, slower }: Partial<Review> = {}): void {
    for (const name of TIMES)
      dialog.input(name).attr("placeholder", times ? `auto: ${short(times[name])}` : "automatic");
    offer.empty().toggle(slower !== undefined);
    if (!slower) return;
    $('<button type="button" class="red-ui-button">')
      .text(`Slow it down: fast ${short(slower.tauC2)} s, slow ${short(slower.tauC1)} s`)
      .on("click", () => {
        for (const name of TIMES) dialog.set(name, slower[name]);
      })
      .appendTo(offer);
  }

  addLoopPreview<IrcSettings, IrcPreview>(dialog, {
    models: ["model1", "model2"],
    excuse: ({ model1, model2 }) => (model1 && model2 ? undefined : NO_MODELS),
    onAnswer: (answer) => show(answer?.review),
  });
}

export const extension: DialogExtension<IrcSettings> = {
  prepare(dialog) {
    addWordedDirection(dialog, "kp2", "Fast direction", [
      "More op2 raises the measurement",
      "More op2 lowers the measurement",
    ]);
    addWordedDirection(dialog, "kp1", "Slow direction", [
      "More op1 does the opposite of more op2",
      "More op1 does the same as more op2",
    ]);
    showPreview(dialog);
  },
};
