import { Refusal } from "../../lib/refusal.ts";
import { sizeChannelTables } from "../shared/editor/channel-tables.ts";
import { chosenModel, onChangeOrModelEdit } from "../shared/editor/chosen-model.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import type { LqSettings, Review } from "./declaration.ts";

type LqDialog = Dialog<LqSettings>;

const TYPING_PAUSE_MS = 200;
const NO_REVIEW: Review = { summary: "", warning: "", assumptions: "", gains: "", placeholders: {} };

const note = (part: string): JQuery => $("<div>", { class: "loopwright-note", "data-part": part });

async function ask(dialog: LqDialog): Promise<Review> {
  const model = chosenModel(dialog);
  const settings = dialog.values();
  if (!model) return NO_REVIEW;
  if (Object.values(settings).some(isEnvironmentVariable))
    return { ...NO_REVIEW, summary: "A setting is an environment variable, so the design is checked on deploy." };
  // A faulty field shows its own problem.
  if (!dialog.settings()) return NO_REVIEW;
  try {
    return await request<Review>("lq", "review", { model, settings });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { ...NO_REVIEW, warning: `No design: ${error.message}.` };
  }
}

function showReview(dialog: LqDialog): void {
  const summary = note("summary").attr("aria-live", "polite");
  const warning = note("warning").addClass("loopwright-warning").attr("role", "alert");
  const assumptions = note("assumptions");
  const gains = note("gains").css("white-space", "pre-line");
  dialog.row("period").after($('<div class="form-row">').append(summary, warning));
  dialog.row("matrixQ").before($('<div class="form-row">').append(assumptions, gains));
  dialog.root.find(".loopwright-note").css("padding-left", 0);
  const usualPlaceholders = new Map<string, string>();
  let edits = 0;
  let answered = Promise.resolve();

  async function refresh(edit: number): Promise<void> {
    if (edit !== edits || !dialog.root[0].isConnected) return;
    const review = await ask(dialog);
    if (edit !== edits) return;
    summary.text(review.summary).css("opacity", "");
    warning.text(review.warning);
    assumptions.text(review.assumptions);
    gains.text(review.gains);
    for (const name of Object.keys(review.placeholders)) {
      if (!usualPlaceholders.has(name)) usualPlaceholders.set(name, dialog.input(name).attr("placeholder") ?? "");
    }
    for (const [name, usual] of usualPlaceholders)
      dialog.input(name).attr("placeholder", review.placeholders[name] ?? usual);
  }

  onChangeOrModelEdit(dialog, () => {
    const edit = ++edits;
    summary.css("opacity", 0.4);
    // One question at a time, since a large design keeps a worker busy for seconds.
    setTimeout(() => {
      answered = answered.then(() => refresh(edit));
    }, TYPING_PAUSE_MS);
  });
}

export const extension: DialogExtension<LqSettings> = {
  prepare(dialog) {
    sizeChannelTables(dialog, "lq");
    showReview(dialog);
  },
};
