import { convertForm, type PidForm } from "../../lib/control/pid-forms.ts";
import { highShare, lowShare } from "../../lib/control/split-range.ts";
import { clamp } from "../../lib/numerics/clamp.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { addDirection } from "../shared/editor/direction.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { toError } from "../shared/plain.ts";
import type { PidNodeSettings } from "./declaration.ts";
import { addSpellings, spellingProblems } from "./editor-spellings.ts";
import { addTuning } from "./editor-tuning.ts";

type PidDialog = Dialog<PidNodeSettings>;

/** Changing the form keeps the figures, as someone copying a PLC expects. A button keeps the behaviour instead. */
function addFormConversion(dialog: PidDialog): void {
  let figuresAreIn = dialog.values().form as PidForm;
  const outcome = $("<div>");
  const button = $('<button type="button" class="red-ui-button red-ui-button-small" id="loopwright-convert">');
  $('<div class="loopwright-note">').append(button, outcome).appendTo(dialog.row("form"));
  dialog.input("form").on("change", (event) => {
    outcome.text("");
    // A suggested tuning sets the form together with figures that are already in it.
    if (!event.originalEvent) figuresAreIn = dialog.values().form as PidForm;
  });
  const show = (): void => {
    const { form, scheduleOn } = dialog.values();
    button.text(`Convert the figures from ${figuresAreIn}`).toggle(form !== figuresAreIn && scheduleOn === "none");
  };
  dialog.onChange(show);
  button.on("click", () => {
    const settings = dialog.settings();
    try {
      if (!settings) throw new Error("correct the marked fields first");
      if (figuresAreIn === "series" && settings.ta2 > 0) throw new Error("a PIDA has only the series form");
      const { form, ...figures } = convertForm({ ...settings, form: figuresAreIn }, settings.form);
      figuresAreIn = settings.form;
      for (const [name, value] of Object.entries(figures))
        dialog.set(name, value === null ? "" : shortNumber(value, 7));
      outcome.text(`Converted to ${form}. The response within the limits is the same.`);
      show();
    } catch (error) {
      outcome.text(`Not converted: ${toError(error).message}.`);
    }
  });
}

function showScheduleColumns(dialog: PidDialog): void {
  const unused = dialog.values().form === "parallel" ? [2, 3] : [4, 5];
  for (const line of dialog.row("schedule").find(".loopwright-cells").toArray()) {
    for (const [index, cell] of [...line.children].entries()) $(cell).toggle(!unused.includes(index));
  }
  const isScheduled = dialog.row("kp").hasClass("loopwright-unused");
  dialog.root.find("#loopwright-direction-kp").parent().toggleClass("loopwright-unused", isScheduled);
}

/** With opposed actuators a safe output of 0 is full cooling, which should surprise no one. */
function describeSafeSplit(settings: PidNodeSettings | undefined): string {
  if (!settings || settings.split === "none") return "";
  const op = clamp(settings.opSafe ?? 0, settings.opMin, settings.opMax);
  const [low, high] = [lowShare, highShare].map((share) => shortNumber(100 * share(op, settings), 3));
  return `The safe output of ${op} gives opLow ${low} % and opHigh ${high} %. It is set under Faults.`;
}

export const extension: DialogExtension<PidNodeSettings> = {
  prepare(dialog) {
    addDirection(dialog, ["kp", "ki", "kd"]);
    addSpellings(dialog);
    addFormConversion(dialog);
    addTuning(dialog);
    const safeSplit = $('<div class="loopwright-note">').appendTo(dialog.row("split"));
    dialog.onChange(() => {
      showScheduleColumns(dialog);
      safeSplit.text(describeSafeSplit(dialog.settings()));
    });
  },
  validate: spellingProblems,
};
