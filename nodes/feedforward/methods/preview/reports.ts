import type { Scan } from "../../../shared/loop/scan.ts";
import { type ControllerReport, listenToController, signScan } from "../../../shared/loop/shaping.ts";
import type { Host } from "../../../shared/runtime/host.ts";

export type ReportsByKey = Record<string, ControllerReport>;

/** A controller counts as gone when this many scans have passed without a report. */
const UNANSWERED_SCANS = 20;

const byHost = new WeakMap<Host, Reports>();

/** The latest report from each of several controllers, of which the shaper keeps only the last. */
export class Reports {
  private readonly signature: string;
  private readonly heard = new Map<string, { report: ControllerReport; unanswered: number }>();

  private constructor(host: Host, saved: ReportsByKey) {
    this.signature = `${host.node.id}/loops`;
    const hear = (report: ControllerReport, key: string): void => void this.heard.set(key, { report, unanswered: 0 });
    // Its mode still stands after a deploy or a restart, but its measurement and output may not.
    for (const [key, report] of Object.entries(saved)) hear({ ...report, pv: null, op: null }, key);
    // A signature has one listener, and the node's own id is the shaper's.
    const listener = { node: { id: this.signature }, guard: host.guard.bind(host), onClose: host.onClose.bind(host) };
    listenToController(listener as Host, hear);
  }

  /** One for each node, since a commanded setting builds its method again. */
  static of(host: Host, saved: ReportsByKey = {}): Reports {
    const reports = byHost.get(host) ?? new Reports(host, saved);
    byHost.set(host, reports);
    return reports;
  }

  from(spKey: string): ControllerReport | undefined {
    return this.heard.get(spKey)?.report;
  }

  ask(scan: Scan, spKey: string): void {
    signScan(scan, spKey, this.signature);
    const entry = this.heard.get(spKey);
    if (entry && ++entry.unanswered > UNANSWERED_SCANS) this.heard.delete(spKey);
  }

  save(): ReportsByKey {
    return Object.fromEntries([...this.heard].map(([key, { report }]) => [key, report]));
  }
}
