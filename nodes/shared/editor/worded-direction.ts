import { addDirection } from "./direction.ts";
import type { Dialog } from "./extension.ts";

/** The direction of one of a node's several gains, in words for a positive and a negative one. It hides with its gain. */
export function addWordedDirection(dialog: Dialog, gain: string, label: string, words: [string, string]): void {
  addDirection(dialog, [gain], label);
  const row = dialog.row(gain).prev();
  row.find("option").text((index) => words[index]);
  dialog.onChange(() => void row.toggleClass("loopwright-unused", dialog.row(gain).hasClass("loopwright-unused")));
}
