import { MAX_BYTES } from "../../lib/records/options.ts";
import { button } from "../shared/editor/button.ts";
import { ChartView } from "../shared/editor/chart.ts";
import { request } from "../shared/editor/request.ts";
import { type Plain, toError } from "../shared/plain.ts";
import type { Fields } from "../shared/settings/fields.ts";
import type { FitAnswer } from "./answers.ts";
import { declaration } from "./declaration.ts";
import { FitForm } from "./fit-form.ts";

const HEIGHTS = [170, 90];

function failure(text: string): FitAnswer {
  return { charts: [], notes: [{ text, isWarning: true }] };
}

/** The settings as the fields would show them. */
function listed(settings: Plain): string {
  const parts = Object.entries(settings).flatMap(([name, value]) => {
    const { label, unit } = (declaration.fields as Fields)[name];
    if (value === true) return [label];
    if (name === "kind" || typeof value !== "string" || value === "") return [];
    return [`${label} ${value}${unit === "s" ? " s" : ""}`];
  });
  return parts.join(" · ");
}

/** One file's fit, over its data, until it is accepted or discarded. */
export class FitView {
  readonly root = $("<div>", { class: "loopwright-fit", "data-part": "fit", tabindex: -1 });

  private readonly file: File;
  // Not randomUUID, which a page served without TLS lacks.
  private readonly fileId = crypto.getRandomValues(new Uint32Array(4)).join("-");
  private readonly form = new FitForm(() => void this.fit());
  private readonly figures = $("<div>");
  private readonly notes = $("<div>", { class: "loopwright-preview-notes", "aria-live": "polite" });
  private readonly accept: JQuery;
  private views: ChartView[] = [];
  private settings?: Plain;
  private pending?: AbortController;
  private isSent = false;

  /** `finish` gets the settings if they are accepted. */
  constructor(file: File, finish: (settings?: Plain) => void) {
    this.file = file;
    this.accept = button("Use this model", () => finish(this.settings)).addClass("loopwright-accept");
    const bar = $("<div>", { class: "loopwright-fit-bar" });
    bar.append(
      $("<b>").text(file.name),
      this.accept,
      button("Discard", () => finish()),
    );
    this.root.append(
      bar,
      this.form.main.prop("hidden", true),
      this.form.asked,
      this.notes,
      this.figures,
      this.form.folds,
    );
    this.root.on("remove", ({ target }) => {
      if (target === this.root[0]) this.pending?.abort();
    });
  }

  async fit(): Promise<void> {
    this.pending?.abort();
    const pending = new AbortController();
    this.pending = pending;
    this.accept.prop("disabled", true);
    this.root.attr("aria-busy", "true");
    // The charts stay where they are meanwhile.
    this.notes.css("min-height", this.notes.height() ?? 0);
    this.notes.empty().append($("<p>").text("Reading the file and fitting…"));
    const answer = await this.ask(pending.signal).catch((error: unknown) =>
      failure(`No fit: ${toError(error).message}`),
    );
    if (!pending.signal.aborted) this.show(answer);
  }

  private async ask(signal: AbortSignal): Promise<FitAnswer> {
    const { file, fileId } = this;
    if (file.size > MAX_BYTES) {
      return failure(`The file is larger than ${MAX_BYTES / 1e6} MB. Export fewer tags or a shorter time.`);
    }
    const action = `fit?${new URLSearchParams({ ...this.form.choices(), fileId }).toString()}`;
    const answer = this.isSent ? await request<FitAnswer>("model", action, {}, signal) : undefined;
    if (answer && !answer.needsFile) return answer;
    try {
      await file.slice(0, 1).arrayBuffer();
    } catch {
      return failure("The file cannot be read. It may be a folder, or have changed. Choose it again.");
    }
    signal.throwIfAborted();
    this.isSent = true;
    return request<FitAnswer>("model", `${action}&size=${file.size}`, file, signal);
  }

  private show(answer: FitAnswer): void {
    const { charts, notes, settings } = answer;
    this.settings = settings;
    for (const view of this.views) view.remove();
    this.views = charts.map((chart, place) => {
      const view = new ChartView(HEIGHTS[place]);
      this.figures.append(view.root);
      view.show(chart);
      return view;
    });
    const paragraphs = notes.map(({ text, isWarning = false }) =>
      $("<p>").text(text).toggleClass("loopwright-warning", isWarning),
    );
    this.notes.empty().append(settings ? $("<p>").append($("<b>").text(listed(settings))) : [], paragraphs);
    this.notes.css("min-height", "");
    this.form.show(answer);
    this.accept.prop("disabled", !settings);
    this.root.attr("aria-busy", "false");
  }
}
