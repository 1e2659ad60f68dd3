import { listAsText } from "../../model/list-fields.ts";
import type { Dialog } from "./extension.ts";

/** Fills the fields that a hand-written flow gives as JSON lists, which an input could not otherwise show. */
export function showListsAsText(dialog: Pick<Dialog<unknown>, "node" | "input" | "values" | "set">): void {
  for (const [name, shown] of Object.entries(dialog.values())) {
    const held = dialog.node[name];
    if (!Array.isArray(held) || typeof shown !== "string") continue;
    dialog.set(name, listAsText(dialog.input(name).is("textarea") && !held.some(Array.isArray) ? [held] : held));
  }
}
