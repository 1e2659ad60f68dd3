import { pointAt, tokenise } from "../../lib/model/expression-tokens.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { isEnvironmentVariable } from "../shared/editor/problems.ts";
import { request } from "../shared/editor/request.ts";
import { declaration, kindOf, type ModelSettings, type Reading } from "./declaration.ts";

const TYPING_PAUSE_MS = 200;

/** What the runtime has refused, by expression. It outlives the dialog, so that the node stays marked. */
const refused = new Map<string, string>();

/** Slips of spelling show at once. The rest need mathjs, which only the runtime has. */
function mistakeIn(expression: string): string | undefined {
  try {
    tokenise(expression);
    return refused.get(expression);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return pointAt(expression, error).message;
  }
}

function showReading(dialog: Dialog<ModelSettings>): void {
  const formula = $("<div>", { class: "loopwright-note" }).css("font-family", "var(--red-ui-monospace-font)");
  const description = $("<div>", { class: "loopwright-note" });
  const row = $("<div>", { class: "form-row", "data-part": "reading", "aria-live": "polite" });
  dialog.row("integrating").after(row.append(formula, description));
  let edits = 0;

  async function ask(settings: ModelSettings, edit: number): Promise<void> {
    try {
      const reading = await request<Reading>("model", "check", settings);
      if (edit !== edits) return;
      formula.text(`G(s) = ${reading.formula}`);
      description.text(reading.description);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.field === "expression") refused.set(settings.expression, error.message);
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
    showReading(dialog);
    dialog.set("kind", kindOf(dialog.values()));
    dialog.input("kind").find('option[value=""]').remove();
  },
  validate(settings) {
    if (kindOf(settings) !== "expression" || isEnvironmentVariable(settings.expression)) return undefined;
    const message = mistakeIn(settings.expression);
    return message ? { expression: message.replace("expression", declaration.fields.expression.label) } : undefined;
  },
};
