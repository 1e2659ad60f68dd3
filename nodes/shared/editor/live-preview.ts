import { Refusal } from "../../../lib/refusal.ts";
import { type Plain, toError } from "../plain.ts";
import type { Preview, PreviewQuestion } from "../preview/preview.ts";
import { withLabel } from "../settings/labelled.ts";
import { chosenModel, onChangeOrModelEdit } from "./chosen-model.ts";
import type { Dialog } from "./extension.ts";
import { PreviewPanel } from "./preview-panel.ts";
import { request } from "./request.ts";

const TYPING_PAUSE_MS = 200;
/** Stopping a calculation costs a new worker, so an outdated one gets this long to finish. */
const PATIENCE_MS = 1000;

export interface LivePreviewOptions<Settings, Answer> {
  /** The fields that name models. */
  models?: string[];
  /** Why there is nothing to ask about yet, if so. */
  excuse?(settings: Settings): string | undefined;
  /** What the preview's own controls hold. */
  options?(): Plain;
  /** Called with each answer that is shown, and with undefined when there is none. */
  onAnswer?(answer: Answer | undefined): void;
}

/** Keeps a dialog's preview up with its settings. The runtime works it out: see `addPreviewRoute`. */
export class LivePreview<Settings, Answer extends Preview = Preview> {
  readonly panel: PreviewPanel;

  private readonly dialog: Dialog<Settings>;
  private readonly setup: LivePreviewOptions<Settings, Answer>;
  private asked = "";
  private pause?: number;
  private pending?: AbortController;
  private isClosed = false;

  constructor(dialog: Dialog<Settings>, setup: LivePreviewOptions<Settings, Answer> = {}) {
    this.dialog = dialog;
    this.setup = setup;
    this.panel = new PreviewPanel(dialog);
    onChangeOrModelEdit(dialog, () => this.refresh(), setup.models ?? []);
    this.panel.controls.on("input change", () => this.refresh());
    // jQuery UI sends this when the dialog is closed.
    dialog.root.on("remove", () => {
      this.isClosed = true;
      this.pending?.abort();
    });
  }

  /** What the runtime is asked, for other routes that take the same question. */
  question(): PreviewQuestion {
    const { dialog, setup } = this;
    const models = (setup.models ?? []).map((field) => [field, chosenModel(dialog, field)]);
    return {
      values: { ...dialog.values(), id: dialog.node.id, name: "" },
      models: Object.fromEntries(models.filter(([, model]) => model)),
      options: setup.options?.() ?? {},
    };
  }

  refresh(): void {
    const settings = this.dialog.settings();
    const excuse = settings
      ? this.setup.excuse?.(settings)
      : "Fill in or correct the marked settings to see a preview.";
    const question = this.question();
    const key = excuse ?? JSON.stringify(question);
    if (key === this.asked) return;
    this.asked = key;
    const { pending } = this;
    if (pending) setTimeout(() => pending.abort(), PATIENCE_MS);
    this.pending = undefined;
    clearTimeout(this.pause);
    this.panel.wait();
    this.pause = window.setTimeout(
      () => (excuse === undefined ? void this.ask(question) : this.explain(excuse)),
      TYPING_PAUSE_MS,
    );
  }

  private explain(text: string, isWarning = false): void {
    this.panel.explain(text, isWarning);
    this.setup.onAnswer?.(undefined);
  }

  /** A refusal names a setting or one of the preview's controls, which the user knows by its label. */
  private worded(error: unknown): string {
    if (!(error instanceof Refusal) || error.field === undefined) return toError(error).message;
    const name = CSS.escape(error.field);
    const control = this.panel.root.find(`[data-trial="${name}"]`).prev();
    const label = control.text() || this.dialog.row(name).children("label").text();
    return withLabel(error.message, error.field, label || error.field);
  }

  private async ask(question: PreviewQuestion): Promise<void> {
    const { root } = this.dialog;
    if (this.isClosed) return;
    const pending = new AbortController();
    const isWanted = (): boolean => pending === this.pending && !this.isClosed;
    this.pending = pending;
    try {
      const answer = await request<Answer>(String(root.data("kind")), "preview", question, pending.signal);
      // A dialog is out of the page while a model's dialog covers it, and a chart cannot be drawn there.
      while (isWanted() && !root[0].isConnected) await new Promise((resume) => setTimeout(resume, TYPING_PAUSE_MS));
      if (!isWanted()) return;
      this.panel.show(answer);
      this.setup.onAnswer?.(answer);
    } catch (error) {
      if (isWanted()) this.explain(`No preview: ${this.worded(error)}`, true);
    }
  }
}
