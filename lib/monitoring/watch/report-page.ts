import { shortNumber } from "../../numerics/number-text.ts";
import { duration, percent } from "../wording.ts";
import type { Group, RankedLoop, Ranking } from "./ranking.ts";
import { pvAgainstOpPlot, trendPlot } from "./report-plots.ts";
import { stamp, TITLES } from "./wording.ts";

const STYLE = `
body{font:15px/1.45 system-ui,sans-serif;color:#1c2530;max-width:860px;margin:2em auto;padding:0 1em;overflow-wrap:anywhere}
h1{margin-bottom:0}h3{margin:0}a{color:#1560a8}small,.quiet{color:#5b6672}
table{border-collapse:collapse;width:100%}th,td{text-align:left;padding:.3em .6em;border-bottom:1px solid #dde2e7}
th,td:first-child,td:nth-child(3){white-space:nowrap}
.bar{display:inline-block;height:.7em;margin-left:.5em;background:#c8472f}
section{border-top:1px solid #dde2e7;margin-top:1.4em;padding-top:1em;break-inside:avoid}
.finding{border-left:3px solid #c8472f;padding-left:.8em}
svg{max-width:100%;font-size:11px}rect{fill:#f6f8fa}text{fill:#5b6672}path{fill:none;stroke-width:1.2;stroke-linejoin:round}
path.pv{stroke:#1560a8}path.op{stroke:#b3600a}path.sp{stroke:#5b6672;stroke-dasharray:4 3}text.pv{fill:#1560a8}text.op{fill:#b3600a}`;

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

const names = (loops: string[]): string => loops.map((loop) => `<bdi>${escaped(loop)}</bdi>`).join(", ");

function tableRow({ rank, loop, score, priority, importance, findings, verdict, group }: RankedLoop): string {
  const problem = findings.map(({ kind }) => TITLES[kind]).join(", ") || `<span class="quiet">${verdict}</span>`;
  const weighted = importance === 1 ? "" : ` <small>(${score} × ${importance})</small>`;
  const cells = [
    rank,
    `<a href="#loop${rank}">${escaped(loop)}</a>`,
    `${priority}${weighted}<span class="bar" style="width:${score}px"></span>`,
    problem + (group === null ? "" : ` <small>(group ${group})</small>`),
  ];
  return `<tr><td>${cells.join("</td><td>")}</td></tr>\n`;
}

function groupNote({ group, period, size, loops, suspects }: Group): string {
  const others = size > loops.length ? ` and ${size - loops.length} more` : "";
  const advice =
    suspects.length > 0
      ? `If they are connected, start with the valve of ${names(suspects)}.`
      : "If they are connected, put one at a time in manual: the one that calms the others is the source.";
  return `<p><b>Group ${group}</b> cycles every ${duration(period)}: ${names(loops)}${others}. ${advice}</p>\n`;
}

function findingNote({ kind, confidence, evidence, advice, since, share }: RankedLoop["findings"][number]): string {
  const when = share === undefined ? `since ${stamp(since ?? null)}` : `${percent(share)} of the time`;
  const head = `<b>${TITLES[kind]}</b> <small>confidence ${percent(confidence)}, ${when}</small>`;
  return `<p class="finding">${head}<br>${escaped(evidence)}<br><b>Do:</b> ${escaped(advice)}</p>`;
}

function figures({ totals, indices, steps: { assessment } }: RankedLoop): string {
  const share = (seconds: number): string => percent(seconds / (totals.seconds || 1));
  const parts = [
    `Watched for ${duration(totals.seconds)}: ${share(totals.manualSeconds)} in manual,`,
    `${share(totals.saturatedSeconds)} at a limit, ${share(totals.badSeconds)} without a reading.`,
    `Valve travel ${shortNumber(totals.travel, 3)}, with ${Math.round(totals.reversals)} reversals.`,
  ];
  const harris = indices?.harris;
  if (harris)
    parts.push(
      `Harris index: ${harris.value === null ? escaped(harris.reason.replace(/\.$/, "")) : shortNumber(harris.value, 2)}.`,
    );
  if ("score" in assessment) parts.push(`Tuning score: ${shortNumber(assessment.score, 2)}, where 1 is well tuned.`);
  if (totals.skippedLooks > 0) parts.push(`${totals.skippedLooks} stretches came too fast to be analysed.`);
  return `<p><small>${parts.join(" ")}</small></p>`;
}

function section(line: RankedLoop): string {
  const { rank, loop, findings, verdict, sketch } = line;
  const notes = findings.map(findingNote).join("") || `<p class="quiet">${verdict}</p>`;
  const plots = sketch ? trendPlot(sketch) + pvAgainstOpPlot(sketch) : "";
  return `<section id="loop${rank}"><h3>${rank}. ${escaped(loop)}</h3>${notes}${plots}${figures(line)}</section>\n`;
}

/** The pieces of one HTML page on the `listed` worst loops. It has no script and loads nothing. */
export function* pageReport({ basis, time, counts, groups, loops }: Ranking, listed: number): Generator<string> {
  const title = basis === "now" ? "Loop performance" : "Loop audit";
  const shown = loops.slice(0, listed);
  yield `<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${STYLE}</style></head><body><h1>${title}</h1>
<p class="quiet">Loops that need attention: ${counts.needingAttention} of ${counts.loops}.
${time === null ? "No samples yet." : `Data up to ${stamp(time)}.`}
${shown.length < loops.length ? `The worst ${shown.length} are shown.` : ""}</p>
<table><tr><th>Rank</th><th>Loop</th><th>Priority</th><th>What is wrong</th></tr>\n`;
  for (const line of shown) yield tableRow(line);
  yield `</table>${groups.length > 0 ? "<h2>Shared oscillations</h2>" : ""}\n`;
  for (const group of groups) yield groupNote(group);
  for (const line of shown) yield section(line);
  yield "</body></html>\n";
}
