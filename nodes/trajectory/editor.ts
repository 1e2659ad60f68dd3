import { Refusal } from "../../lib/refusal.ts";
import { listAsText } from "../model/list-fields.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { LivePreview } from "../shared/editor/live-preview.ts";
import { PreviewControls } from "../shared/editor/preview-controls.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import type { SampledPreview } from "../shared/preview/moves.ts";
import type { Settings } from "./declaration.ts";
import { isProgramme, samplePlan, usualStart } from "./sample-plan.ts";

/** A hand-written flow may hold JSON lists and plain seconds, which the table has to show as they would be typed. */
function showRowsAsText(dialog: Dialog<Settings>, name: string): void {
  const rows = dialog.node[name];
  if (!Array.isArray(rows)) return;
  const asText = (key: string, value: unknown): unknown => {
    if (Array.isArray(value)) return listAsText(value);
    return typeof value === "number" && ["ramp", "soak", "wait"].includes(key) ? `${value} s` : value;
  };
  const shown = rows.map((row): Plain => {
    const cells = Object.entries(isPlain(row) ? row : { position: row });
    return Object.fromEntries(cells.map(([key, value]) => [key, asText(key, value)]));
  });
  if (JSON.stringify(shown) !== JSON.stringify(rows)) dialog.set(name, shown);
}

export const extension: DialogExtension<Settings> = {
  prepare(dialog) {
    const boxes = new PreviewControls({ start: "Move from", target: "Move to" });
    const { panel } = new LivePreview<Settings, SampledPreview>(dialog, {
      options: () => boxes.values(),
      onAnswer: (answer) => boxes.suggest(answer?.sample),
    });
    panel.controls.append(boxes.root);
    dialog.onChange(() => boxes.toggle("target", !isProgramme(dialog.values().method)));
    for (const name of ["waypoints", "recipe"]) showRowsAsText(dialog, name);
  },
  validate(settings) {
    const { method } = settings;
    try {
      if (isProgramme(method)) samplePlan(settings, usualStart(settings));
      return undefined;
    } catch (error) {
      if (error instanceof Refusal) return { [method]: error.message };
      throw error;
    }
  },
};
