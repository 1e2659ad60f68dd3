import { chosenModel } from "../shared/editor/chosen-model.ts";
import type { DialogExtension } from "../shared/editor/extension.ts";
import { LivePreview } from "../shared/editor/live-preview.ts";
import { PreviewControls } from "../shared/editor/preview-controls.ts";
import type { Plain } from "../shared/plain.ts";
import type { SampledPreview } from "../shared/preview/moves.ts";
import { prepareAdvice } from "./advice/editor.ts";
import { prepareSupervisory } from "./methods/supervisory/editor.ts";
import { neighbourValues } from "./neighbours.ts";

export const extension: DialogExtension = {
  prepare(dialog) {
    const boxes = new PreviewControls({ start: "Move from", target: "Move to", period: "Scan period (s)" });
    const preview = new LivePreview<Plain, SampledPreview>(dialog, {
      models: ["model"],
      excuse: () => (chosenModel(dialog) ? undefined : "Choose a model to see a move."),
      options: () => ({ ...boxes.values(), ...neighbourValues(dialog.node.id) }),
      onAnswer: (answer) => boxes.suggest(answer?.sample),
    });
    preview.panel.controls.append(boxes.root);
    prepareAdvice(dialog, () => preview.question());
    prepareSupervisory(dialog);
  },
};
