import { addSpellings } from "../../../pid/editor-spellings.ts";
import { addDirection } from "../../../shared/editor/direction.ts";
import type { Dialog } from "../../../shared/editor/extension.ts";

/** The dialog as the pid node's widgets expect it, with the range under their names. */
function asPidDialog(dialog: Dialog): Dialog {
  return {
    node: dialog.node,
    root: dialog.root,
    input: (name) => dialog.input(name),
    row: (name) => dialog.row(name),
    settings: () => dialog.settings(),
    set: (name, value) => dialog.set(name, value),
    onChange: (listener) => dialog.onChange(listener),
    revalidate: () => dialog.revalidate(),
    values() {
      const values = dialog.values();
      return { ...values, pvMin: values.spanMin, pvMax: values.spanMax };
    },
  };
}

export function prepareSupervisory(dialog: Dialog): void {
  addDirection(dialog, ["kp", "ki", "kd"]);
  const direction = dialog.row("kp").prev();
  addSpellings(asPidDialog(dialog));
  dialog.onChange(() => direction.toggleClass("loopwright-unused", dialog.values().method !== "supervisory"));
}
