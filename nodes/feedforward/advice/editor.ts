import type { Grade } from "../../../lib/feedforward/inversion/robust.ts";
import type { MoveCost, RangeAnswer } from "../../../lib/feedforward/sample-move.ts";
import { chosenModel, onChangeOrModelEdit } from "../../shared/editor/chosen-model.ts";
import type { Dialog } from "../../shared/editor/extension.ts";
import { request } from "../../shared/editor/request.ts";
import { type Plain, toError } from "../../shared/plain.ts";
import { type NextPid, nextPid } from "./next-pid.ts";

type Sampled<Answer> = Answer & { op: number; change: number };
type Boxes = Record<string, JQuery>;

const TYPING_PAUSE_MS = 300;

const figure = (value: number): string => String(Number(value.toPrecision(3)));
const typed = (boxes: Boxes): Plain =>
  Object.fromEntries(Object.entries(boxes).map(([name, box]) => [name, box.val()]));
const note = (name: string): JQuery => $('<div class="loopwright-note">').attr("id", `loopwright-${name}`);
const button = (text: string): JQuery => $('<button type="button" class="red-ui-button">').text(text);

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

function describeCost({ lead, duration, opPeak, opFinal }: MoveCost, isSine: boolean): string {
  const [verb, end] = isSine ? ["is on the sine", "swings about"] : ["arrives", "ends at"];
  const timing = `The setpoint waits ${figure(lead)} s and ${verb} ${figure(duration)} s later.`;
  return `${timing} The output peaks at ${figure(opPeak)} and ${end} ${figure(opFinal)}.`;
}

function describeGrade(grade: Grade, { op, change }: Sampled<RangeAnswer>): string {
  const [low, high] = [grade.inputMin, grade.inputMax].map((input) => op + change * input).sort((a, b) => a - b);
  // JSON has turned a time of Infinity into null.
  const settling = grade.settlingTime === null ? "does not settle" : `within 2 % in ${figure(grade.settlingTime)} s`;
  const overshoot = `overshoot ${(100 * grade.overshoot).toFixed(1)} %`;
  return `gain ${figure(grade.gain)}, move ${figure(grade.moveTime)} s: ${settling}, ${overshoot}, output ${figure(low)} to ${figure(high)}`;
}

function showGrades(dialog: Dialog, answer: Sampled<RangeAnswer>, result: JQuery, pid?: NextPid): void {
  const present = answer.present ? describeGrade(answer.present, answer) : "unstable on at least one";
  const outcome = $("<p>").text(answer.problem ?? "");
  result.empty().append($("<p>").text(`Worst of the ${answer.plantCount} plants tried. Now: ${present}.`));
  for (const grade of answer.best) {
    const use = button("Use").addClass("red-ui-button-small");
    use.on("click", () => {
      dialog.set("moveTimeMin", grade.moveTime);
      pid?.setGain(grade.gain);
      const gain = pid
        ? `Done also gives the pid node a gain of ${grade.gain}.`
        : `Give the controller a gain of ${grade.gain}.`;
      outcome.text(`Shortest move is now ${grade.moveTime} s. ${gain}`);
    });
    result.append($("<p>").append(use, $("<span>").text(` ${describeGrade(grade, answer)}`)));
  }
  result.append(outcome);
}

function rangeFold(dialog: Dialog, question: () => Plain): JQuery {
  const boxes: Boxes = {};
  const pid = nextPid(dialog.node.id);
  const result = note("range-result");
  const find = button("Find gain and move time").attr("id", "loopwright-range-find");
  find.on("click", () => {
    find.prop("disabled", true);
    result.text("Trying the sample move on each plant…");
    request<Sampled<RangeAnswer>>("feedforward", "plant-range", { ...question(), ...typed(boxes) })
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
    $('<div class="form-row">').append($("<label>"), find),
    result,
  );
}

/** Says what a sample move costs, and grades it on a range of plants. */
export function prepareAdvice(dialog: Dialog): void {
  const boxes: Boxes = {};
  const cost = note("sample-cost");
  const sample = boxRow(boxes, "Sample move", [
    ["change", "", "from an output of"],
    ["op", "", ""],
  ]).append(cost);
  const question = (): Plain => ({ settings: dialog.values(), model: chosenModel(dialog), ...typed(boxes) });
  const fold = rangeFold(dialog, question);
  sample.insertAfter(dialog.row("opMax"));
  fold.insertAfter(dialog.row("moveTimeMin").closest("details"));
  let latest = 0;
  const refresh = (): void => {
    const { method, regime } = dialog.values();
    const applies = method === "inversion" || method === "regimes";
    sample.add(fold).toggleClass("loopwright-unused", !applies);
    const turn = ++latest;
    if (!applies || !dialog.settings() || !chosenModel(dialog)) {
      cost.text("");
      return;
    }
    setTimeout(async () => {
      if (turn !== latest || !cost[0].isConnected) return;
      try {
        const answer = await request<Sampled<MoveCost>>("feedforward", "sample-move", question());
        if (turn !== latest) return;
        boxes.change.attr("placeholder", answer.change);
        boxes.op.attr("placeholder", answer.op);
        cost.text(describeCost(answer, method === "regimes" && regime === "sine"));
      } catch (error) {
        if (turn === latest) cost.text(toError(error).message);
      }
    }, TYPING_PAUSE_MS);
  };
  for (const box of Object.values(boxes)) box.on("input", refresh);
  onChangeOrModelEdit(dialog, refresh);
}
