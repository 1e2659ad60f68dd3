import { TYPE_PREFIX } from "../settings/declaration.ts";
import { OpenDialog } from "./dialog.ts";
import type { EditorNode } from "./extension.ts";
import { type Inspection, inspect, type NodeEditor } from "./problems.ts";

/** Sets up `window.Loopwright`, which each generated node definition calls. */
export function install(nodeEditors: NodeEditor[]): void {
  const editors = new Map(nodeEditors.map((editor) => [TYPE_PREFIX + editor.declaration.name, editor]));
  const dialogs = new WeakMap<EditorNode, OpenDialog>();
  // The editor asks about each property in turn, and the answer comes from one inspection of them all.
  let recent: { key: string; inspection: Inspection } | undefined;

  const editorOf = (node: EditorNode): NodeEditor => editors.get(node.type) as NodeEditor;

  function inspectNode(node: EditorNode): Inspection {
    const open = dialogs.get(node);
    if (open) return open.inspection();
    const editor = editorOf(node);
    const values = Object.fromEntries(Object.keys(editor.declaration.fields).map((name) => [name, node[name]]));
    const key = node.type + JSON.stringify(values);
    if (recent?.key !== key) {
      recent = { key, inspection: inspect(editor, values) };
      queueMicrotask(() => {
        recent = undefined;
      });
    }
    return recent.inspection;
  }

  Object.assign(window, {
    Loopwright: {
      validate: (node: EditorNode, name: string): string | true => inspectNode(node).problems.get(name) ?? true,
      label(node: EditorNode): string {
        if (typeof node.name === "string" && node.name !== "") return node.name;
        const { declaration } = editorOf(node);
        return declaration.caption?.(inspectNode(node).settings) || declaration.name.replaceAll("-", " ");
      },
      outputLabel(node: EditorNode, port: number): string | undefined {
        const { ports } = editorOf(node).declaration;
        return (ports?.namedOutputs?.(node) ?? ports?.outputs)?.[port];
      },
      prepare(node: EditorNode): void {
        dialogs.set(node, new OpenDialog(node, editorOf(node)));
      },
      save(node: EditorNode): void {
        dialogs.get(node)?.save();
        dialogs.delete(node);
      },
      close(node: EditorNode): void {
        dialogs.delete(node);
      },
    },
  });
}
