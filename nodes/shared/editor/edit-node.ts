import type { Plain } from "../plain.ts";
import type { EditorNode } from "./extension.ts";

declare const RED: {
  nodes: { dirty(isDirty?: boolean): boolean };
  editor: { validateNode(node: Plain): void };
  history: { push(event: Plain): void };
  view: { redraw(): void };
};

/** Shows that a node other than the open one has changed. */
export function showEdit(node: Plain): void {
  RED.editor.validateNode(node);
  RED.nodes.dirty(true);
  RED.view.redraw();
}

/** Edits another node, as one step that can be undone. */
export function editNode(node: EditorNode, values: Plain): void {
  const changes = Object.fromEntries(Object.keys(values).map((name) => [name, node[name]]));
  RED.history.push({ t: "edit", node, changes, changed: node.changed, dirty: RED.nodes.dirty() });
  for (const [name, value] of Object.entries(values)) node[name] = value ?? "";
  Object.assign(node, { changed: true, dirty: true });
  showEdit(node);
}
