import { declaration as pidDeclaration } from "../pid/declaration.ts";
import type { EditorNode } from "../shared/editor/extension.ts";
import type { Plain } from "../shared/plain.ts";
import { declaration as trajectoryDeclaration } from "../trajectory/declaration.ts";

declare const RED: { nodes: { getNodeLinks(id: string, portType: number): Record<"source" | "target", EditorNode>[] } };

const PORT_TYPES = { target: 0, source: 1 };

/** In the editor: the node of this kind at that end of this node's wires, if there is just one. */
export function neighbour(id: string, end: "source" | "target", kind: string): EditorNode | undefined {
  const nodes = RED.nodes.getNodeLinks(id, PORT_TYPES[end]).map((link) => link[end]);
  const [node, other] = nodes.filter(({ type }) => type === `loopwright-${kind}`);
  return other ? undefined : node;
}

/** The unchecked settings of the trajectory node before this one, and of the pid node after it. */
export function neighbourValues(id: string): Plain {
  const valuesOf = (node: EditorNode | undefined, fields: object): Plain | undefined =>
    node && Object.fromEntries(Object.keys(fields).map((name) => [name, node[name]]));
  return {
    trajectory: valuesOf(neighbour(id, "source", "trajectory"), trajectoryDeclaration.fields),
    pid: valuesOf(neighbour(id, "target", "pid"), pidDeclaration.fields),
  };
}
