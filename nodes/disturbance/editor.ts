import type { DialogExtension } from "../shared/editor/extension.ts";
import { LivePreview } from "../shared/editor/live-preview.ts";
import { PreviewControls } from "../shared/editor/preview-controls.ts";
import type { SampledPreview } from "../shared/preview/moves.ts";
import { MODEL_FIELDS, type Settings } from "./declaration.ts";

export const extension: DialogExtension<Settings> = {
  prepare(dialog) {
    const boxes = new PreviewControls({ size: "Disturbance step" });
    const { panel } = new LivePreview<Settings, SampledPreview>(dialog, {
      models: [...MODEL_FIELDS.upstream],
      options: () => boxes.values(),
      onAnswer: (answer) => boxes.suggest(answer?.sample),
    });
    panel.controls.append(boxes.root);
  },
};
