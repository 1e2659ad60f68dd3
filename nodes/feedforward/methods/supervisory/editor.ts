import { addSpellings } from "../../../pid/editor-spellings.ts";
import { addDirection } from "../../../shared/editor/direction.ts";
import type { Dialog } from "../../../shared/editor/extension.ts";

export function prepareSupervisory(dialog: Dialog): void {
  addDirection(dialog, ["kp", "ki", "kd"]);
  const direction = dialog.row("kp").prev();
  addSpellings(dialog);
  dialog.onChange(() => direction.toggleClass("loopwright-unused", dialog.values().method !== "supervisory"));
}
