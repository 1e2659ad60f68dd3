import { declaration } from "../../model/declaration.ts";
import type { Plain } from "../plain.ts";
import type { Dialog } from "./extension.ts";

declare const RED: { nodes: { node(id: string): Plain | undefined } };

type AnyDialog = Pick<Dialog<unknown>, "input" | "onChange">;

/**
 * The settings of the model node chosen in `field`, as the editor holds them now, deployed or not; undefined while
 * none is chosen. A preview's job checks them with `previewedModel`.
 */
export function chosenModel(dialog: AnyDialog, field = "model"): Plain | undefined {
  const node = RED.nodes.node(String(dialog.input(field).val()));
  if (node?.type !== "loopwright-model") return undefined;
  return Object.fromEntries(["id", ...Object.keys(declaration.fields)].map((name) => [name, node[name]]));
}

/** As `dialog.onChange`, but also when a chosen model has been edited, which leaves this dialog's values as they were. */
export function onChangeOrModelEdit(dialog: AnyDialog, listener: () => void, fields = ["model"]): void {
  const models = (): string => JSON.stringify(fields.map((field) => chosenModel(dialog, field)));
  let seen = models();
  const notify = (): void => {
    seen = models();
    listener();
  };
  dialog.onChange(notify);
  // Node-RED sends the list a change event when a config node's dialog closes.
  for (const field of fields) {
    dialog.input(field).on("change", () => {
      if (models() !== seen) notify();
    });
  }
}
