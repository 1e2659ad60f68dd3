import type { Finding } from "../finding.ts";
import type { Sketch } from "./sketch.ts";
import type { Health } from "./summary.ts";

/** `now` ranks by what is wrong at present, and `life` by all that has been, as an audit does. */
export type Basis = "now" | "life";

export interface RankedLoop
  extends Pick<Health, "loop" | "score" | "importance" | "from" | "to" | "totals" | "indices" | "steps"> {
  rank: number;
  /** The score times the importance, by which it is ranked. */
  priority: number;
  verdict: "needs attention" | "no findings" | "collecting";
  findings: (Finding & { since?: number; share?: number })[];
  /** The number of the group whose oscillation it shares. */
  group: number | null;
  sketch: Sketch | null;
}

export interface Group {
  group: number;
  period: number;
  size: number;
  /** The worst of its loops. */
  loops: string[];
  /** Those of them with a sticky valve, which would explain the rest. */
  suspects: string[];
}

export interface Ranking {
  basis: Basis;
  /** The newest sample's time, in epoch milliseconds. */
  time: number | null;
  counts: { loops: number; needingAttention: number; collecting: number };
  groups: Group[];
  loops: RankedLoop[];
}

/** The periods in a group lie within this ratio, which allows for the scatter of an estimate from six cycles. */
const SAME_PERIOD = 1.08;
const MAX_NAMED = 50;

/** A loop's line in a ranking, yet to be given its place. */
export function lineOf(health: Health, basis: Basis): RankedLoop {
  const { loop, importance, from, to, totals, indices, steps } = health;
  const isNow = basis === "now";
  const findings = isNow ? health.findings : health.lifeFindings;
  const score = isNow ? health.score : health.lifeScore;
  const isJudged = totals.looks > (isNow ? 1 : 0);
  const verdict = findings.length > 0 ? "needs attention" : isJudged ? "no findings" : "collecting";
  const sketch = isNow ? health.sketch : health.worstSketch;
  const priority = Math.round(100 * score * importance) / 100;
  return {
    rank: 0,
    loop,
    priority,
    score,
    importance,
    verdict,
    findings,
    group: null,
    from,
    to,
    totals,
    indices,
    steps,
    sketch,
  };
}

function byUrgency(a: RankedLoop, b: RankedLoop): number {
  return b.priority - a.priority || b.findings.length - a.findings.length || (a.loop < b.loop ? -1 : 1);
}

/** Splits ascending periods at their widest step until each run is narrow, so that no cluster is cut through. */
function* clusters<Item extends { period: number }>(sorted: Item[]): Generator<void, Item[][]> {
  const found: Item[][] = [];
  const pending = sorted.length > 1 ? [[0, sorted.length]] : [];
  for (const [from, to] of pending) {
    if (sorted[to - 1].period <= SAME_PERIOD * sorted[from].period) {
      if (to - from > 1) found.push(sorted.slice(from, to));
      continue;
    }
    const step = (at: number): number => sorted[at].period / sorted[at - 1].period;
    let cut = from + 1;
    for (let at = cut + 1; at < to; at++) if (step(at) > step(cut)) cut = at;
    pending.push([from, cut], [cut, to]);
    yield;
  }
  return found;
}

function* groupCycles(lines: RankedLoop[]): Generator<void, Group[]> {
  const cycling: { line: RankedLoop; period: number }[] = [];
  for (const line of lines) {
    const period = line.findings.find((finding) => finding.period)?.period;
    if (period) cycling.push({ line, period });
  }
  const named = (members: RankedLoop[]): string[] => members.slice(0, MAX_NAMED).map(({ loop }) => loop);
  yield;
  const found = yield* clusters(cycling.sort((a, b) => a.period - b.period));
  return found
    .map((cluster) => ({
      period: cluster[cluster.length >> 1].period,
      members: cluster.map(({ line }) => line).sort((a, b) => a.rank - b.rank),
    }))
    .sort((a, b) => a.members[0].rank - b.members[0].rank)
    .map(({ period, members }, index) => {
      for (const member of members) member.group = index + 1;
      const sticky = members.filter(({ findings }) => findings.some(({ kind }) => kind === "stiction"));
      return { group: index + 1, period, size: members.length, loops: named(members), suspects: named(sticky) };
    });
}

/** Puts the lines in order and groups them. It yields wherever a caller may pause. */
export function* rank(lines: RankedLoop[], basis: Basis): Generator<void, Ranking> {
  lines.sort(byUrgency);
  yield;
  const counts = { loops: lines.length, needingAttention: 0, collecting: 0 };
  let time: number | null = null;
  for (const [index, line] of lines.entries()) {
    line.rank = index + 1;
    if (line.verdict === "needs attention") counts.needingAttention += 1;
    if (line.verdict === "collecting") counts.collecting += 1;
    if (line.to !== null) time = Math.max(time ?? line.to, line.to);
    yield;
  }
  return { basis, time, counts, groups: yield* groupCycles(lines), loops: lines };
}
