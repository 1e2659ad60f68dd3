import { addDirection } from "../shared/editor/direction.ts";
import type { DialogExtension } from "../shared/editor/extension.ts";

export const extension: DialogExtension = {
  prepare: (dialog) => addDirection(dialog, ["kp", "ki", "kd"]),
};
