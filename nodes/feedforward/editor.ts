import type { DialogExtension } from "../shared/editor/extension.ts";
import { prepareAdvice } from "./advice/editor.ts";
import { prepareMinimumTime } from "./methods/minimum-time/editor.ts";
import { preparePreview } from "./methods/preview/editor.ts";
import { prepareSupervisory } from "./methods/supervisory/editor.ts";

export const extension: DialogExtension = {
  prepare(dialog) {
    prepareAdvice(dialog);
    preparePreview(dialog);
    prepareMinimumTime(dialog);
    prepareSupervisory(dialog);
  },
};
