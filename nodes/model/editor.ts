import type { Reading } from "../../lib/model/describe.ts";
import { pointAt, tokenise } from "../../lib/model/expression-tokens.ts";
import { readEntries } from "../../lib/model/transfer-matrix-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { showListsAsText } from "../shared/editor/lists.ts";
import { request } from "../shared/editor/request.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { channelsFrom, declaration, kindOf, type ModelSettings } from "./declaration.ts";

const TYPING_PAUSE_MS = 200;

/** What the runtime has refused, by the typed text. It outlives the dialog, so that the node stays marked. */
const refused = new Map<string, Refusal>();

/** Slips of spelling show at once. The rest need mathjs, which only the runtime has. */
function checkExpression(settings: ModelSettings): void {
  const entries = readEntries(settings.expression, (text) => {
    try {
      return tokenise(text);
    } catch (error) {
      throw error instanceof Refusal ? pointAt(text, error) : error;
    }
  });
  channelsFrom(settings, entries[0].length, entries.length);
}

function showReading(dialog: Dialog<ModelSettings>): void {
  const formula = $("<div>", { class: "loopwright-note" }).css("font-family", "var(--red-ui-monospace-font)");
  const description = $("<div>", { class: "loopwright-note" });
  const row = $("<div>", { class: "form-row", "data-part": "reading", "aria-live": "polite" });
  dialog.row("integrating").after(row.append(formula, description));
  formula.add(description).css({ "white-space": "pre-line", "max-height": "14em", "overflow-y": "auto" });
  let edits = 0;

  async function ask(settings: ModelSettings, edit: number): Promise<void> {
    try {
      const reading = await request<Reading>("model", "check", settings);
      if (edit !== edits) return;
      formula.text(reading.formula);
      description.text(reading.description);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.field === "expression" || error.field === "equations") refused.set(settings[error.field], error);
      else if (edit === edits) description.text(`Not checked: ${error.message}`);
      if (edit === edits && dialog.root[0].isConnected) dialog.revalidate();
    }
  }

  dialog.onChange(() => {
    const edit = ++edits;
    formula.empty();
    description.empty();
    const settings = dialog.settings();
    if (!settings || Object.values(dialog.values()).some(isEnvironmentVariable)) return;
    setTimeout(() => edit === edits && void ask(settings, edit), TYPING_PAUSE_MS);
  });
}

export const extension: DialogExtension<ModelSettings> = {
  prepare(dialog) {
    showListsAsText(dialog);
    showReading(dialog);
    dialog.set("kind", kindOf(dialog.values()));
    dialog.input("kind").find('option[value=""]').remove();
  },
  validate(settings) {
    const kind = kindOf(settings);
    if ((kind !== "expression" && kind !== "equations") || isEnvironmentVariable(settings[kind])) return undefined;
    try {
      if (kind === "expression") checkExpression(settings);
      const known = refused.get(settings[kind]);
      if (known?.field === kind) throw known;
      return undefined;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const name = (error.field ?? "expression") as keyof ModelSettings;
      return { [name]: error.message.replace(name, declaration.fields[name].label) };
    }
  },
};
