import { shortNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { chosenModel, onChangeOrModelEdit } from "../shared/editor/chosen-model.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { addWordedDirection } from "../shared/editor/worded-direction.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { declaration, type IrcSettings, type Review } from "./declaration.ts";

const TYPING_PAUSE_MS = 200;
const MODELS = ["model1", "model2"];
const short = (value: number): string => shortNumber(value, 3);

function note(text: string, style = ""): JQuery {
  return $("<div>", { class: `loopwright-note ${style}` }).text(text);
}

function verdictNote({ verdict, ms, times }: Review): JQuery {
  const peak = ms === null ? "" : short(ms);
  if (verdict === "unchecked") return note("Stability is not checked, since a model does not settle by itself.");
  if (verdict === "sound") return note(`Stable, with room for model errors (Ms ${peak}; up to 2 is sound).`);
  if (verdict === "fragile") {
    return note(`Fragile: a small model error could make it oscillate (Ms ${peak}, above 2).`, "loopwright-warning");
  }
  const outcome = times ? "The node will not run this design." : "Check both directions, and lower the gains.";
  return note(`Unstable on these models. ${outcome}`, "loopwright-problem");
}

function reviewNotes(dialog: Dialog<IrcSettings>, review: Review): JQuery[] {
  const { kp1, ti1, kp2, ti2, times, slower } = review;
  const gains = (loop: string, kp: number, ti: number, tauC: number): JQuery =>
    note(`${loop}: gain ${short(kp)}, integral time ${short(ti)} s, response ${short(tauC)} s.`);
  const notes = times ? [gains("Fast", kp2, ti2, times.tauC2), gains("Slow", kp1, ti1, times.tauC1)] : [];
  notes.push(verdictNote(review));
  if (!slower) return notes;
  const offer = $('<button type="button" class="red-ui-button">')
    .text(`Slow it down: fast ${short(slower.tauC2)} s, slow ${short(slower.tauC1)} s`)
    .on("click", () => {
      dialog.set("tauC2", slower.tauC2);
      dialog.set("tauC1", slower.tauC1);
    });
  return [...notes, note("").append(offer)];
}

function refusalNote({ field = "", message }: Refusal): JQuery {
  const label = Object.entries(declaration.fields).find(([name]) => name === field)?.[1].label;
  return label ? note(message.replace(field, label), "loopwright-problem") : note(`Not checked: ${message}`);
}

function showReview(dialog: Dialog<IrcSettings>): void {
  const row = $("<div>", { class: "form-row", "data-part": "review", "aria-live": "polite" });
  dialog.row("ti1").after(row);
  let edits = 0;

  async function ask(body: unknown, edit: number): Promise<void> {
    try {
      const review = await request<Review>("irc", "review", body);
      if (edit === edits) row.append(reviewNotes(dialog, review));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (edit === edits) row.append(refusalNote(error));
    }
  }

  function refresh(): void {
    const edit = ++edits;
    const settings = dialog.values();
    const [model1, model2] = MODELS.map((field) => chosenModel(dialog, field));
    row.empty();
    if (!dialog.settings() || Object.values(settings).some(isEnvironmentVariable)) return;
    if (!model1 || !model2)
      row.append(note("Models are optional here. With both, the gains are checked for stability."));
    else setTimeout(() => edit === edits && void ask({ settings, model1, model2 }, edit), TYPING_PAUSE_MS);
  }
  onChangeOrModelEdit(dialog, refresh, MODELS);
}

export const extension: DialogExtension<IrcSettings> = {
  prepare(dialog) {
    addWordedDirection(dialog, "kp2", "Fast direction", [
      "More op2 raises the measurement",
      "More op2 lowers the measurement",
    ]);
    addWordedDirection(dialog, "kp1", "Slow direction", [
      "More op1 does the opposite of more op2",
      "More op1 does the same as more op2",
    ]);
    showReview(dialog);
  },
};
