import { clamp } from "../../../lib/numerics/clamp.ts";
import type { Plain } from "../plain.ts";
import { faultyRows } from "./faulty.ts";
import { nameOf, placeOf } from "./naming.ts";
import { type LoopRow, PAGE_ROWS, type Page, type RankingRow } from "./protocol.ts";
import { fillOf, rowOf, stateOf } from "./row.ts";
import { type RunningLoop, runningLoops, runningMonitors } from "./running.ts";

const MAX_FILTER_LENGTH = 200;
const { compare } = new Intl.Collator(undefined, { numeric: true });

/** The asked-for page of the rows whose text holds every word of the filter. */
function pageOf<Row>(
  all: Row[],
  question: Plain,
  textOf: (row: Row) => string[],
  isTroubled: (row: Row) => boolean,
): Page<Row> {
  const filter = typeof question.filter === "string" ? question.filter : "";
  const words = filter.slice(0, MAX_FILTER_LENGTH).toLowerCase().split(/\s+/).filter(Boolean);
  const matches = (row: Row): boolean => {
    const text = textOf(row).join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const troubled = all.filter(isTroubled);
  const offered = question.onlyTroubled === true ? troubled : all;
  const found = words.length > 0 ? offered.filter(matches) : offered;
  const lastPage = Math.max(0, Math.ceil(found.length / PAGE_ROWS) - 1);
  const page = Number.isInteger(question.page) ? clamp(Number(question.page), 0, lastPage) : 0;
  const rows = found.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
  return { rows, page, found: found.length, total: all.length, troubled: troubled.length };
}

/** A tuner is shown with its controller, and on its own only when it has none, as for a PID in the PLC. */
function isListed({ behaviour }: RunningLoop): boolean {
  if (behaviour.tunerParts) return !runningLoops.has(behaviour.tunerParts().controllerId ?? "");
  return behaviour.controllerParts !== undefined;
}

function searchedText(loop: RunningLoop | LoopRow): string[] {
  if (!("host" in loop)) return [loop.name, loop.place, loop.mode, ...loop.alarms];
  const { mode, remarks, alarms } = stateOf(loop);
  return [nameOf(loop), placeOf(loop), mode, ...remarks, ...alarms];
}

/** Only the page's rows are written out, since this runs between scans. */
export function listLoops(question: Plain): Page<LoopRow> {
  const named = [...runningLoops.values()].filter(isListed).map((loop) => ({ loop, name: nameOf(loop) }));
  named.sort((a, b) => compare(a.name, b.name) || compare(a.loop.host.node.id, b.loop.host.node.id));
  const page = pageOf(
    [...faultyRows(), ...named.map(({ loop }) => loop)],
    question,
    searchedText,
    (loop) => !("host" in loop) || ["red", "yellow"].includes(fillOf(loop)),
  );
  return { ...page, rows: page.rows.map((loop) => ("host" in loop ? rowOf(loop) : loop)) };
}

export async function listRanking(question: Plain): Promise<Page<RankingRow>> {
  const controllers = new Map<string, string>();
  for (const [id, loop] of runningLoops) if (loop.behaviour.controllerParts) controllers.set(loop.servedTopic, id);
  const rows: RankingRow[] = [];
  const monitors = [...runningMonitors.values()];
  for (const each of monitors) {
    const { loops, groups } = await each.ranking();
    const { id, name } = each.host.node;
    for (const { rank, loop, score, verdict, findings, group } of loops) {
      rows.push({
        id: `${id} ${loop}`,
        monitor: monitors.length > 1 ? name || "monitor" : "",
        rank,
        loop,
        score,
        verdict,
        findings,
        group: group === null ? undefined : groups[group - 1],
        controllerId: controllers.get(loop),
      });
    }
  }
  return pageOf(
    rows,
    question,
    ({ loop, monitor, verdict, findings }) => [loop, monitor, verdict, ...findings.map(({ kind }) => kind)],
    ({ findings }) => findings.length > 0,
  );
}
