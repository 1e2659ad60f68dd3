import { pointAt, tokenise } from "../../lib/model/expression-tokens.ts";
import { readEntries } from "../../lib/model/transfer-matrix-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { showListsAsText } from "../shared/editor/lists.ts";
import { LivePreview } from "../shared/editor/live-preview.ts";
import { PreviewControls } from "../shared/editor/preview-controls.ts";
import type { PreviewPanel } from "../shared/editor/preview-panel.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import type { ModelPreview } from "./answers.ts";
import { channelsFrom, declaration, kindOf, type ModelSettings } from "./declaration.ts";
import { offerFit } from "./offer-fit.ts";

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

function showPreview(dialog: Dialog<ModelSettings>): PreviewPanel {
  const formula = $("<div>", { class: "loopwright-note" }).css("font-family", "var(--red-ui-monospace-font)");
  const description = $("<div>", { class: "loopwright-note" });
  dialog
    .row("integrating")
    .after($("<div>", { class: "form-row", "data-part": "reading" }).append(formula, description));
  formula.add(description).css({ "white-space": "pre-line", "max-height": "14em", "overflow-y": "auto" });
  const controls = new PreviewControls();
  controls.add("input", "Input", $("<select>"));
  controls.add("size", "Step");
  controls.suggest({ size: ["automatic"] });
  controls.toggle("input", false);
  let offered: string[] = [];
  const chosenInput = (): string => offered[Number(controls.values().input)] ?? "";

  const { panel } = new LivePreview<ModelSettings, ModelPreview>(dialog, {
    options: () => ({ ...controls.values(), input: chosenInput() }),
    onAnswer(answer) {
      formula.text(answer?.reading?.formula ?? "");
      description.text(answer?.reading?.description ?? "");
      if (answer?.mistake) {
        const { field, text, message } = answer.mistake;
        refused.set(text, new Refusal("invalid-value", message, { field }));
        dialog.revalidate();
      } else if (answer && answer.inputs.join() !== offered.join()) {
        const chosen = answer.inputs.indexOf(chosenInput());
        offered = answer.inputs;
        controls.offer("input", offered, Math.max(0, chosen));
      }
    },
  });
  panel.controls.append(controls.root);
  return panel;
}

export const extension: DialogExtension<ModelSettings> = {
  prepare(dialog) {
    showListsAsText(dialog);
    dialog.input("equations").attr("wrap", "off");
    offerFit(dialog, showPreview(dialog));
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
