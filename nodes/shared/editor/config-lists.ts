import type { Fields } from "../settings/fields.ts";
import type { Dialog } from "./extension.ts";

const NONE = "_ADD_";

function choicesOf(list: JQuery): string {
  const options = list.children("option").toArray();
  return JSON.stringify(options.map(({ value, text }) => [value, text]));
}

function copyChoices(from: JQuery, to: JQuery): void {
  if (choicesOf(from) === choicesOf(to)) return;
  const chosen = String(to.val());
  to.empty().append(from.children().clone(true)).val(chosen);
  if (to.val() === null) to.val(NONE);
  to.trigger("change");
}

/** When a config node is added, renamed or deleted, Node-RED renews only the list whose button was pressed. */
export function keepConfigListsAlike(dialog: Pick<Dialog, "input">, fields: Fields): void {
  const lists = Object.entries(fields).flatMap(([name, { control }]) =>
    control.kind === "config" ? { type: control.type, list: dialog.input(name) } : [],
  );
  for (const { type, list } of lists) {
    list.on("change", () => {
      for (const other of lists) if (other.type === type) copyChoices(list, other.list);
    });
  }
}
