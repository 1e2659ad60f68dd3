import { shortNumber } from "../../numerics/number-text.ts";
import type { RankedLoop, Ranking } from "./ranking.ts";
import { stamp } from "./wording.ts";

type Cell = string | number | null | undefined;

const percent = (part: number, { totals }: RankedLoop): Cell =>
  totals.seconds > 0 ? (100 * part) / totals.seconds : null;

const COLUMNS: Record<string, (line: RankedLoop) => Cell> = {
  rank: (line) => line.rank,
  loop: (line) => line.loop,
  priority: (line) => line.priority,
  score: (line) => line.score,
  importance: (line) => line.importance,
  verdict: (line) => line.verdict,
  findings: (line) => line.findings.map(({ kind }) => kind).join(" "),
  confidence: (line) => line.findings[0]?.confidence,
  periodSeconds: (line) => line.findings.find(({ period }) => period)?.period,
  group: (line) => line.group,
  hours: (line) => line.totals.seconds / 3600,
  badPercent: (line) => percent(line.totals.badSeconds, line),
  manualPercent: (line) => percent(line.totals.manualSeconds, line),
  saturatedPercent: (line) => percent(line.totals.saturatedSeconds, line),
  travel: (line) => line.totals.travel,
  reversals: (line) => Math.round(line.totals.reversals),
  harris: (line) => line.indices?.harris.value,
  tuningScore: ({ steps: { assessment } }) => ("score" in assessment ? assessment.score : null),
  from: (line) => stamp(line.from),
  to: (line) => stamp(line.to),
  evidence: (line) => line.findings.map(({ evidence }) => evidence).join(" "),
  advice: (line) => line.findings.map(({ advice }) => advice).join(" "),
};

/** A spreadsheet runs a cell that starts like this, quoted or not. One set to split at semicolons or tabs starts cells there too. */
const FORMULA = /(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

function write(cell: Cell): string {
  if (typeof cell === "number") return Number.isInteger(cell) ? String(cell) : shortNumber(cell);
  return cell ? `"${cell.replace(FORMULA, "$1'").replaceAll('"', '""')}"` : "";
}

/** The lines of a CSV file with every loop. The byte order mark makes Excel read it as UTF-8. */
export function* csvReport({ loops }: Ranking): Generator<string> {
  const cells = Object.values(COLUMNS);
  yield `\uFEFF${Object.keys(COLUMNS).join(",")}\r\n`;
  for (const line of loops) yield `${cells.map((cell) => write(cell(line))).join(",")}\r\n`;
}
