import { addTagTools } from "../opcua/editor/tag-tools.ts";
import type { DialogExtension } from "../shared/editor/extension.ts";
import { declaration } from "./declaration.ts";

export const extension: DialogExtension = {
  prepare: (dialog) => addTagTools(dialog, declaration.fields.tags, { writes: true }),
};
