import type { Basis, Ranking } from "../../lib/monitoring/watch/ranking.ts";
import { csvReport } from "../../lib/monitoring/watch/report-csv.ts";
import { pageReport } from "../../lib/monitoring/watch/report-page.ts";
import type { Host, Message } from "../shared/runtime/host.ts";
import type { MonitorSettings } from "./declaration.ts";
import type { RunningMonitor } from "./running-monitor.ts";
import { inSlices, joined } from "./slices.ts";

export const FORMATS = ["json", "csv", "html"] as const;
export type Format = (typeof FORMATS)[number];

export const PORTS: Record<Format, number> = { json: 0, csv: 2, html: 3 };
const TYPES: Record<Format, string> = { json: "application/json", csv: "text/csv", html: "text/html" };

/** The worst loops, as copies that later nodes are free to change. */
function* shortList(ranking: Ranking, listed: number): Generator<void, object> {
  const loops: object[] = [];
  for (const { sketch: _sketch, ...line } of ranking.loops.slice(0, listed))
    yield void loops.push(structuredClone(line));
  return { ...ranking, loops };
}

export function render(ranking: Ranking, format: Format, listed: number): Promise<unknown> {
  if (format === "json") return inSlices(shortList(ranking, listed));
  return inSlices(joined(format === "csv" ? csvReport(ranking) : pageReport(ranking, listed)));
}

/** A message for each of `formats`, on its own output. Each is a copy of `cause`, so an HTTP request gets its answer. */
export async function report(
  host: Host<MonitorSettings>,
  monitor: RunningMonitor,
  basis: Basis,
  formats: readonly Format[],
  cause: Message = {},
): Promise<(Message | null)[]> {
  const { listed } = host.settings;
  const ranking = await monitor.ranking(basis);
  const outputs: (Message | null)[] = [null, null, null, null];
  const json = await render(ranking, "json", listed);
  if (host.closed) return outputs;
  if (basis === "now") monitor.exchange?.publishRanking(JSON.stringify(json));
  const { command: _command, payload: _payload, ...rest } = cause;
  for (const format of formats) {
    const payload = format === "json" ? json : await render(ranking, format, listed);
    const headers = rest.res ? { headers: { "content-type": `${TYPES[format]}; charset=utf-8` } } : {};
    outputs[PORTS[format]] = {
      ...host.RED.util.cloneMessage(rest),
      ...headers,
      topic: basis === "now" ? "ranking" : "audit",
      payload,
    };
  }
  return outputs;
}
