import type { DialogExtension } from "../shared/editor/extension.ts";
import { addWordedDirection } from "../shared/editor/worded-direction.ts";

export const extension: DialogExtension = {
  prepare(dialog) {
    addWordedDirection(dialog, "kp", "Outer direction", [
      "A higher inner value raises the outer",
      "A higher inner value lowers the outer",
    ]);
    addWordedDirection(dialog, "kpInner", "Inner direction", [
      "More output raises the inner measurement",
      "More output lowers the inner measurement",
    ]);
  },
};
