import { TITLES } from "../../../../lib/monitoring/watch/wording.ts";
import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import { button } from "../../editor/button.ts";
import type { LoopRow, RankingRow } from "../protocol.ts";
import type { ListKind } from "./paged-list.ts";
import { part, redraw, summaryOf } from "./parts.ts";
import { Sparkline } from "./sparkline.ts";

const FILLS = { "needs attention": "yellow", "no findings": "green", collecting: "grey" };

export function loopList(open: (id: string) => void): ListKind<LoopRow> {
  return {
    route: "loops",
    period: 1,
    whenEmpty: "No controller is running. Deploy a flow with one, such as a pid node.",
    create(item) {
      const opener = part("row", "button").attr("type", "button").appendTo(item);
      opener.on("click", () => open(String(item.attr("data-loop"))));
      const sparkline = new Sparkline();
      return (row) => {
        redraw(opener, row, summaryOf);
        sparkline.add(row);
        opener.find(".loopwright-loops-name").after(sparkline.root);
      };
    },
  };
}

function rankSummary({ rank, loop, monitor, score, verdict, findings }: RankingRow): JQuery[] {
  const kinds = findings.map(({ kind }) => TITLES[kind]).join(", ");
  return [
    part("head", "span").append(
      part("dot", "span").attr("data-fill", FILLS[verdict]),
      part("name", "span").text(`${rank}. ${loop}`),
      part("faint", "span")
        .attr("title", "From 0, with no finding, to 100")
        .text(`score ${Math.round(score)}`),
    ),
    part("place", "span").text(monitor),
    part("remarks", "span")
      .attr("data-fill", FILLS[verdict])
      .text(kinds || verdict),
  ];
}

function findingsOf({ findings, group, verdict }: Pick<RankingRow, "findings" | "group" | "verdict">): JQuery[] {
  const paragraphs = findings.map(({ kind, evidence, advice }) =>
    $("<p>").append($("<b>").text(`${TITLES[kind]}: `), $("<span>").text(`${evidence} ${advice}`)),
  );
  if (group) {
    const suspects = group.suspects.length > 0 ? ` Look first at ${group.suspects.join(", ")}.` : "";
    paragraphs.push(
      $("<p>").text(`${group.size} loops share this cycle of ${shortNumber(group.period, 3)} s.${suspects}`),
    );
  }
  if (paragraphs.length > 0) return paragraphs;
  return [$("<p>").text(verdict === "collecting" ? "Too few scans to judge it yet." : "Nothing is wrong at present.")];
}

export function rankingList(open: (id: string) => void): ListKind<RankingRow> {
  return {
    route: "ranking",
    period: 5,
    whenEmpty: "No loop is being watched. Wire scans to a monitor node, and deploy.",
    create(item) {
      let controllerId: string | undefined;
      const summary = part("row", "summary");
      const details = $("<div>");
      const opener = button("Open the loop", () => controllerId && open(controllerId));
      item.append($("<details>").append(summary, part("findings").append(details, opener)));
      return (row) => {
        const { findings, group, verdict } = row;
        controllerId = row.controllerId;
        opener.prop("hidden", controllerId === undefined);
        redraw(summary, row, rankSummary);
        redraw(details, { findings, group, verdict }, findingsOf);
      };
    },
  };
}
