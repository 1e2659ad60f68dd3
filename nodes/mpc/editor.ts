import { shortNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { sizeChannelTables } from "../shared/editor/channel-tables.ts";
import { chosenModel, onChangeOrModelEdit } from "../shared/editor/chosen-model.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { declaration, MODEL_FIELDS, type MpcSettings, type Review } from "./declaration.ts";

const TYPING_PAUSE_MS = 200;
const short = (value: number): string => shortNumber(value, 3);

function note(text: string, style = ""): JQuery {
  return $("<div>", { class: `loopwright-note ${style}` })
    .css("padding-left", 0)
    .text(text);
}

function reviewNotes(review: Review): JQuery[] {
  const { period, horizon, controlHorizon, terminalCost, estimator, errorWeights, moveWeights } = review;
  const timing =
    `Moves every ${short(period)} s. Looks ${short(horizon * period)} s ahead (${horizon} periods) ` +
    `and plans ${controlHorizon} ${controlHorizon === 1 ? "move" : "moves"}${terminalCost ? ", with a terminal cost" : ""}.`;
  const method =
    `Weights: ${errorWeights.map(short).join(", ")} on errors; ${moveWeights.map(short).join(", ")} on moves. ` +
    `What the model misses is estimated by ${estimator === "kalman" ? "a Kalman filter" : "a bias"}.` +
    (review.isLarge ? " It is large, so it is solved in a worker." : "");
  return [note(timing), note(method), ...review.warnings.map((text) => note(text, "loopwright-warning"))];
}

/** Puts what a blank field stands for into it, in grey. */
function showDerived(dialog: Dialog<MpcSettings>, review?: Review): void {
  const show = (input: JQuery, value?: number): void =>
    void input.attr("placeholder", value === undefined ? "automatic" : `auto: ${short(value)}`);
  show(dialog.input("period"), review?.period);
  for (const name of ["horizon", "controlHorizon", "biasTime"] as const) show(dialog.input(name), review?.[name]);
  for (const column of ["acceptableError", "acceptableMove", "errorWeight", "moveWeight", "limitWeight"] as const) {
    for (const input of dialog.root.find(`[data-column="${column}"]`)) {
      const row = Number($(input).closest("[data-row]").attr("data-row")) - 1;
      show($(input), review?.[`${column}s`][row]);
    }
  }
}

/** A measurement with limits only has no use for a setpoint. */
function markUnusedSetpoints({ root }: Dialog<MpcSettings>): void {
  for (const element of root.find('[data-column="sp"]')) {
    const input = $(element);
    const isUnused = input.closest("[data-row]").find('[data-column="limitsOnly"]').is(":checked");
    input.data("usual", input.data("usual") ?? input.attr("placeholder"));
    input.prop("disabled", isUnused).attr("placeholder", isUnused ? "limits only" : input.data("usual"));
  }
}

function refusalNote({ field = "", message }: Refusal): JQuery {
  const label = Object.entries(declaration.fields).find(([name]) => name === field)?.[1].label;
  const worded = label && message.startsWith(field) ? message.replace(field, label) : message;
  return note(`${field ? "It cannot run" : "Not checked"}: ${worded}.`, field ? "loopwright-problem" : "");
}

function showReview(dialog: Dialog<MpcSettings>): void {
  const row = $("<div>", { class: "form-row", "data-part": "review", "aria-live": "polite" });
  dialog.row("actuators").after(row);
  let edits = 0;
  let latest: Review | undefined;

  function show(notes: JQuery[], review?: Review): void {
    latest = review;
    row.empty().append(notes);
    showDerived(dialog, review);
    markUnusedSetpoints(dialog);
  }

  async function ask(body: unknown, edit: number): Promise<void> {
    try {
      const review = await request<Review>("mpc", "review", body);
      if (edit === edits) show(reviewNotes(review), review);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (edit === edits) show([refusalNote(error)]);
    }
  }

  function refresh(): void {
    markUnusedSetpoints(dialog);
    const edit = ++edits;
    const settings = dialog.values();
    const models = Object.fromEntries(MODEL_FIELDS.map((field) => [field, chosenModel(dialog, field)]));
    if (!models.model) show([note("Choose a model, and each of its measurements and actuators gets a row.")]);
    else if (!dialog.settings() || Object.values(settings).some(isEnvironmentVariable)) show([]);
    else setTimeout(() => edit === edits && void ask({ settings, ...models }, edit), TYPING_PAUSE_MS);
  }
  onChangeOrModelEdit(dialog, refresh, MODEL_FIELDS);
  // A row's further inputs are made only when it is unfolded.
  dialog.root.on("click", ".loopwright-more", () => showDerived(dialog, latest));
}

export const extension: DialogExtension<MpcSettings> = {
  prepare(dialog) {
    sizeChannelTables(dialog, "mpc");
    showReview(dialog);
  },
};
