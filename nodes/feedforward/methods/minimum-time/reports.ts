import { type ControllerReport, listenToController } from "../../../shared/loop/shaping.ts";
import type { Host } from "../../../shared/runtime/host.ts";

/** The latest report of each loop's controller, by setpoint key. They go to whoever signs a scan as `signature`. */
export interface Reports {
  signature: string;
  latest: Map<string, ControllerReport>;
}

const byNode = new WeakMap<Host, Reports>();

/** A signature has one listener, and the node's own id is the shaper's, which keeps only the last report. */
export function reportsOf(host: Host): Reports {
  const known = byNode.get(host);
  if (known) return known;
  const reports: Reports = { signature: `${host.node.id}/loops`, latest: new Map() };
  const listener = { node: { id: reports.signature }, guard: host.guard.bind(host), onClose: host.onClose.bind(host) };
  listenToController(listener as Host, (report, spKey) => void reports.latest.set(spKey, report));
  byNode.set(host, reports);
  return reports;
}
