import type { Preview } from "../preview/preview.ts";
import { ChartView } from "./chart.ts";
import type { Dialog } from "./extension.ts";

const CHARTS_IN_SIGHT = 2;

/** The part of a dialog that shows curves and notes: beside the fields, or under them in a narrow tray. */
export class PreviewPanel {
  readonly root = $("<section>", { class: "loopwright-preview", "aria-label": "Preview" });
  /** For the preview's own inputs, which are not saved with the node. */
  readonly controls = $("<div>", { class: "loopwright-preview-controls" });
  /** For anything that goes under the notes. */
  readonly footer = $("<div>");

  private readonly urgent = $("<p>", { class: "loopwright-warning", "aria-hidden": "true" }).hide();
  private readonly figures = $("<div>", { class: "loopwright-preview-charts" });
  private readonly notes = $("<div>", { class: "loopwright-preview-notes", "aria-live": "polite" });
  private readonly views: ChartView[] = [];

  constructor({ root }: Pick<Dialog<unknown>, "root">) {
    root.addClass("loopwright-previewed").wrapInner('<div class="loopwright-fields">');
    root.append(this.root.append(this.controls, this.urgent, this.figures, this.notes, this.footer));
  }

  /** Dims what is shown, since it belongs to earlier settings. */
  wait(): void {
    this.root.attr("aria-busy", "true");
    if (this.views.length === 0) this.notes.empty().append($("<p>").text("Working it out…"));
  }

  show({ charts, notes }: Preview): void {
    for (const view of this.views.splice(charts.length)) view.remove();
    for (const [place, chart] of charts.entries()) {
      this.views[place] ??= new ChartView();
      this.figures.append(this.views[place].root);
      this.views[place].show(chart);
    }
    const urgent = charts.length > CHARTS_IN_SIGHT ? notes.find(({ isUrgent }) => isUrgent) : undefined;
    this.urgent.text(urgent?.text ?? "").toggle(urgent !== undefined);
    const paragraphs = notes.map(({ text, isWarning = false }) =>
      $("<p>").text(text).toggleClass("loopwright-warning", isWarning),
    );
    this.notes.empty().append(paragraphs);
    this.root.attr("aria-busy", "false");
  }

  /** Says why there is nothing to draw. */
  explain(text: string, isWarning = false): void {
    this.show({ charts: [], notes: [{ text, isWarning }] });
  }
}
