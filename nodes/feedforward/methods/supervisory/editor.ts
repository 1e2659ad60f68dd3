import { shortNumber } from "../../../../lib/numerics/number-text.ts";
import { addSpellings } from "../../../pid/editor-spellings.ts";
import { chosenModel, onChangeOrModelEdit } from "../../../shared/editor/chosen-model.ts";
import { addDirection } from "../../../shared/editor/direction.ts";
import type { Dialog } from "../../../shared/editor/extension.ts";
import { request } from "../../../shared/editor/request.ts";
import { toError } from "../../../shared/plain.ts";
import type { SampleAnswer, SampleFigures } from "./sample.ts";

const TYPING_PAUSE_MS = 300;

const FIGURES: Record<string, (figures: SampleFigures) => string> = {
  "Within 2 % after": ({ settlingTime }) => `${shortNumber(settlingTime, 3)} s`,
  Overshoot: ({ overshoot }) => `${(100 * overshoot).toFixed(1)} %`,
  Lead: ({ lead }) => `${shortNumber(lead, 3)} s`,
  "Peak setpoint": ({ peakCommand }) => shortNumber(peakCommand),
  Output: ({ opLow, opHigh }) => `${shortNumber(opLow, 3)} to ${shortNumber(opHigh, 3)}`,
};

/** The dialog as the pid node's widgets expect it, with the range under their names. */
function asPidDialog(dialog: Dialog): Dialog {
  return {
    node: dialog.node,
    root: dialog.root,
    input: (name) => dialog.input(name),
    row: (name) => dialog.row(name),
    settings: () => dialog.settings(),
    set: (name, value) => dialog.set(name, value),
    onChange: (listener) => dialog.onChange(listener),
    revalidate: () => dialog.revalidate(),
    values() {
      const values = dialog.values();
      return { ...values, pvMin: values.spanMin, pvMax: values.spanMax };
    },
  };
}

function tableOf({ move, step }: SampleAnswer): JQuery[] {
  const row = (tag: string, texts: string[]): JQuery =>
    $("<tr>").append(texts.map((text) => $(tag).text(text).css({ padding: "1px 16px 1px 0", textAlign: "left" })));
  const figures = Object.entries(FIGURES).map(([name, show]) => row("<td>", [name, show(move), show(step)]));
  return [row("<th>", ["", "This node", "Plain step"]), ...figures];
}

function remarkOn({ hasRoom, isPlainStep, move, step }: SampleAnswer): string {
  if (!hasRoom) return "The output has no room for this move, so it would be a plain step.";
  if (isPlainStep) return "Nothing in the allowed range beats a plain step. Setpoints beyond the target may.";
  return move.settlingTime > step.settlingTime
    ? "It takes longer than a plain step, to keep to the limits without overshoot."
    : "";
}

function addSample(dialog: Dialog): JQuery {
  const [start, target] = ["start", "target"].map((name) =>
    $('<input type="text" class="loopwright-number" autocomplete="off">').attr({
      id: `loopwright-sample-${name}`,
      "aria-label": `The sample move's ${name}`,
    }),
  );
  const table = $("<table>");
  const remark = $("<div>");
  const row = $('<div class="form-row">')
    .append(
      $('<label for="loopwright-sample-start">').text("Try a move"),
      start,
      $("<span>").text("to").css("margin", "0 8px"),
      target,
    )
    .append($('<div class="loopwright-note" id="loopwright-sample-result" role="status">').append(table, remark))
    .insertAfter(dialog.row("spanMax"));
  let asked = 0;
  const ask = async (question: number): Promise<void> => {
    if (question !== asked || !row[0].isConnected) return;
    const model = chosenModel(dialog);
    const settings = dialog.settings();
    if (!model || settings?.method !== "supervisory") {
      table.add(remark).empty();
      return;
    }
    try {
      const body = { model, settings, start: start.val(), target: target.val() };
      const answer = await request<SampleAnswer>("feedforward", "supervisory", body);
      if (question !== asked) return;
      start.attr("placeholder", answer.start);
      target.attr("placeholder", answer.target);
      table.empty().append(tableOf(answer));
      remark.text(remarkOn(answer)).removeClass("loopwright-warning");
    } catch (error) {
      if (question !== asked) return;
      table.empty();
      remark.text(`No move: ${toError(error).message}.`).addClass("loopwright-warning");
    }
  };
  const update = (): void => void setTimeout(ask, TYPING_PAUSE_MS, ++asked);
  start.add(target).on("input", update);
  onChangeOrModelEdit(dialog, update);
  return row;
}

export function prepareSupervisory(dialog: Dialog): void {
  addDirection(dialog, ["kp", "ki", "kd"]);
  const rows = dialog.row("kp").prev().add(addSample(dialog));
  addSpellings(asPidDialog(dialog));
  dialog.onChange(() => rows.toggleClass("loopwright-unused", dialog.values().method !== "supervisory"));
}
