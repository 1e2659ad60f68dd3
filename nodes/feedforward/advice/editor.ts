import type { Grade } from "../../../lib/feedforward/inversion/robust.ts";
import type { RangeAnswer } from "../../../lib/feedforward/sample-move.ts";
import { button } from "../../shared/editor/button.ts";
import type { Dialog } from "../../shared/editor/extension.ts";
import { request } from "../../shared/editor/request.ts";
import { type Plain, toError } from "../../shared/plain.ts";
import type { PreviewQuestion } from "../../shared/preview/preview.ts";
import { short } from "../../shared/preview/words.ts";
import { type NextPid, nextPid } from "./next-pid.ts";

type Boxes = Record<string, JQuery>;

const typed = (boxes: Boxes): Plain =>
  Object.fromEntries(Object.entries(boxes).map(([name, box]) => [name, box.val()]));
const note = (name: string): JQuery => $('<div class="loopwright-note">').attr("id", `loopwright-${name}`);

/** A row of small boxes that belong to a question, and are no settings. Each entry is a name, a value and its caption. */
function boxRow(boxes: Boxes, label: string, entries: [string, string | number | undefined, string][]): JQuery {
  const row = $('<div class="form-row">').append(
    $("<label>").attr("for", `loopwright-try-${entries[0][0]}`).text(label),
  );
  for (const [name, value, caption] of entries) {
    boxes[name] = $('<input type="text">')
      .attr({ id: `loopwright-try-${name}`, "aria-label": `${label} ${caption}` })
      .css({ flex: "none", width: "52px" })
      .val(String(value ?? ""));
    row.append(boxes[name], $('<span class="loopwright-unit">').css("margin-right", "6px").text(caption));
  }
  return row;
}

function describeGrade(grade: Grade, { op, change }: RangeAnswer): string {
  const [low, high] = [grade.inputMin, grade.inputMax].map((input) => op + change * input).sort((a, b) => a - b);
  // JSON has turned a time of Infinity into null.
  const settling = grade.settlingTime === null ? "does not settle" : `within 2 % in ${short(grade.settlingTime)} s`;
  const overshoot = `overshoot ${(100 * grade.overshoot).toFixed(1)} %`;
  return `gain ${short(grade.gain)}, move ${short(grade.moveTime)} s: ${settling}, ${overshoot}, output ${short(low)} to ${short(high)}`;
}

function showGrades(dialog: Dialog, answer: RangeAnswer, result: JQuery, pid?: NextPid): void {
  const present = answer.present ? describeGrade(answer.present, answer) : "unstable on at least one";
  const outcome = $("<p>").text(answer.problem ?? "");
  result.empty().append($("<p>").text(`Worst of the ${answer.plantCount} plants tried. Now: ${present}.`));
  for (const grade of answer.best) {
    const use = button("Use", () => {
      dialog.set("moveTimeMin", grade.moveTime);
      pid?.setGain(grade.gain);
      const gain = pid
        ? `Done also gives the pid node a gain of ${grade.gain}.`
        : `Give the controller a gain of ${grade.gain}.`;
      outcome.text(`Shortest move is now ${grade.moveTime} s. ${gain}`);
    });
    result.append(
      $("<p>").append(use.addClass("red-ui-button-small"), $("<span>").text(` ${describeGrade(grade, answer)}`)),
    );
  }
  result.append(outcome);
}

function rangeFold(dialog: Dialog, question: () => PreviewQuestion): JQuery {
  const boxes: Boxes = {};
  const pid = nextPid(dialog.node.id);
  const result = note("range-result");
  const find = button("Find gain and move time", () => {
    find.prop("disabled", true);
    result.text("Trying the move on each plant…");
    const asked = question();
    request<RangeAnswer>("feedforward", "advise", { ...asked, options: { ...asked.options, ...typed(boxes) } })
      .then((answer) => showGrades(dialog, answer, result, pid))
      .catch((error: unknown) => result.text(toError(error).message))
      .finally(() => find.prop("disabled", false));
  });
  return $("<details>").append(
    $("<summary>").text("If the model may be wrong"),
    boxRow(boxes, "May be off by", [
      ["gain", 20, "% gain"],
      ["lag", 20, "% lag"],
      ["delay", 20, "% delay"],
    ]),
    boxRow(boxes, "Controller", [
      ["kp", pid?.kp, "gain"],
      ["ti", pid?.ti, "ti (s)"],
      ["td", pid?.td, "td (s)"],
    ]),
    boxRow(boxes, "Overshoot", [["overshoot", 10, "% at most"]]),
    $('<div class="form-row">').append($("<label>"), find.attr("id", "loopwright-range-find")),
    result,
  );
}

/** Adds the fold that grades the preview's move on a range of plants. */
export function prepareAdvice(dialog: Dialog, question: () => PreviewQuestion): void {
  const fold = rangeFold(dialog, question).insertAfter(dialog.row("moveTimeMin").closest("details"));
  dialog.onChange(() => {
    const { method } = dialog.values();
    fold.toggleClass("loopwright-unused", method !== "inversion" && method !== "regimes");
  });
}
