import { button } from "../../editor/button.ts";
import type { TunerFace } from "../protocol.ts";
import { Confirmation } from "./confirmation.ts";
import { mayChange, part, redraw, setText } from "./parts.ts";

/** A loop's tuning test: its start, progress and end, and the advice. */
export class TunerPanel {
  readonly root = part("tuner", "section");
  readonly confirmation: Confirmation;

  private readonly id: string;
  private readonly state = $("<p>");
  private readonly progress = $('<progress max="1" aria-label="Progress of the test">');
  private readonly advice = $("<div>");
  private readonly start: JQuery;
  private readonly abort: JQuery;
  private readonly undo: JQuery;

  constructor(id: string, refreshNow: () => void) {
    this.id = id;
    this.confirmation = new Confirmation(refreshNow);
    this.start = this.action("Start the test", "start");
    this.abort = this.action("Abort", "abort");
    this.undo = this.action("Undo the advice", "undo");
    const actions = mayChange() ? [this.start, this.abort, this.undo] : [];
    this.root.append(
      $("<h4>").text("Tuning test"),
      this.state,
      part("line").append(this.progress, ...actions),
      this.advice,
    );
  }

  show({ test, activity, progress, notes, choices, canApply, canUndo }: TunerFace): void {
    const isBusy = activity !== null;
    setText(this.state, isBusy ? `Tuning test: ${activity}` : `${test}.`);
    this.progress.prop("hidden", progress === null).val(progress ?? 0);
    this.start.prop("hidden", isBusy);
    this.abort.prop("hidden", !isBusy);
    this.undo.prop("hidden", isBusy || !canUndo);
    redraw(this.advice, { notes, choices, canApply }, () => {
      const [recommended, ...others] = choices.map((choice) => this.choice(choice, canApply));
      const fold = $("<details>").append($("<summary>").text("Other rules"), ...others);
      const found = notes.map((note) => $("<p>").text(note));
      return [...found, ...(recommended ? [recommended] : []), ...(others.length > 0 ? [fold] : [])];
    });
  }

  private choice({ rule, summary, words, isApplied }: TunerFace["choices"][number], canApply: boolean): JQuery {
    const shown = $("<div>").append($("<p>").append($("<b>").text(summary), $("<span>").text(` ${words}`)));
    if (isApplied)
      return shown.append(part("note", "p").text("Applied. The controller's dialog keeps its own figures."));
    return canApply && mayChange() ? shown.append(part("line").append(this.action("Apply", "apply", rule))) : shown;
  }

  private action(label: string, control: string, value: unknown = true): JQuery {
    const pressed = button(label, () => {
      pressed.parent().after(this.confirmation.root);
      this.confirmation.propose({ id: this.id, control, value }, pressed);
    });
    return pressed;
  }
}
