import type { Host } from "../runtime/host.ts";
import type { RunningLoop } from "./running.ts";

/** One of the variables in which Node-RED says where a node is. */
function whereabouts({ RED, node }: Host, variable: string): string {
  return String(RED.util.evaluateNodeProperty(variable, "env", node, {}) ?? "");
}

/** Every instance of a subflow has the same node names, so the instance's name goes first. */
export function nameOf({ host, servedTopic }: RunningLoop): string {
  const own = host.node.name || servedTopic || host.kind;
  const instance = whereabouts(host, "NR_SUBFLOW_NAME");
  if (instance) return `${instance} / ${own}`;
  const isInSubflow = whereabouts(host, "NR_SUBFLOW_ID") !== "";
  return isInSubflow && servedTopic && servedTopic !== own ? `${servedTopic} / ${own}` : own;
}

export function placeOf({ host, servedTopic }: RunningLoop): string {
  return [host.kind, servedTopic, whereabouts(host, "NR_FLOW_NAME")].filter(Boolean).join(" · ");
}

export function editorIdOf({ host }: RunningLoop): string {
  return whereabouts(host, "NR_NODE_PATH").split("/")[1] ?? host.node.id;
}
