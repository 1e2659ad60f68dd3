import { addWordedDirection } from "../shared/editor/direction.ts";
import type { DialogExtension } from "../shared/editor/extension.ts";
import { addLoopPreview } from "../shared/preview/editor/loop-preview.ts";
import type { CascadeNodeSettings } from "./declaration.ts";

const NO_MODEL =
  'Choose two models under "Models for the preview" to see how this tuning would respond. The node runs without them.';

export const extension: DialogExtension<CascadeNodeSettings> = {
  prepare(dialog) {
    addWordedDirection(dialog, "kp", "Outer direction", [
      "A higher inner value raises the outer",
      "A higher inner value lowers the outer",
    ]);
    addWordedDirection(dialog, "kpInner", "Inner direction", [
      "More output raises the inner value",
      "More output lowers the inner value",
    ]);
    addLoopPreview(dialog, {
      models: ["modelInner", "model"],
      excuse: ({ modelInner }) => (modelInner ? undefined : NO_MODEL),
    });
  },
};
