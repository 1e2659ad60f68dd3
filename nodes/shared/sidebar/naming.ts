import type { Host } from "../runtime/host.ts";
import type { RunningLoop } from "./running.ts";

type Named = Pick<RunningLoop, "host" | "servedTopic">;

/** Where a node is. It does not change while the node runs. */
interface Whereabouts {
  flow: string;
  /** The subflow instance's name, "" if it has none, and undefined outside a subflow. */
  instance?: string;
  editorId: string;
}

const known = new WeakMap<Host, Whereabouts>();

function whereabouts(host: Host): Whereabouts {
  let found = known.get(host);
  if (found) return found;
  const read = (variable: string): string =>
    String(host.RED.util.evaluateNodeProperty(variable, "env", host.node, {}) ?? "");
  const path = read("NR_NODE_PATH").split("/");
  found = {
    flow: read("NR_FLOW_NAME"),
    instance: path.length > 2 ? read("NR_SUBFLOW_NAME") : undefined,
    editorId: path[1] ?? host.node.id,
  };
  known.set(host, found);
  return found;
}

/** Every instance of a subflow has the same node names, so the instance's name, or else the topic, goes first. */
export function nameOf({ host, servedTopic }: Named): string {
  const own = host.node.name || servedTopic || host.kind;
  const { instance } = whereabouts(host);
  const prefix = instance === "" && servedTopic !== own ? servedTopic : instance;
  return prefix ? `${prefix} / ${own}` : own;
}

export function placeOf({ host, servedTopic }: Named): string {
  return [host.kind, servedTopic, whereabouts(host).flow].filter(Boolean).join(" · ");
}

export function editorIdOf({ host }: Named): string {
  return whereabouts(host).editorId;
}
