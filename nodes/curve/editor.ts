import type { Table } from "../../lib/numerics/lookup-table.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { toError } from "../shared/plain.ts";
import type { Fields } from "../shared/settings/fields.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { declaration, type FitAnswer, type Settings, tableOf, USUAL_SIGNALS } from "./declaration.ts";

const MOST_LINES_DRAWN = 20;

/** A refusal's message, with the label that the user sees for the field. */
function worded(error: unknown): string {
  const { message } = toError(error);
  const field = error instanceof Refusal ? error.field : undefined;
  const label = field && (declaration.fields as Fields)[field]?.label;
  return label && message.startsWith(field)
    ? label + message.slice(field.length)
    : message.charAt(0).toUpperCase() + message.slice(1);
}

function hasOwnTable({ use, table }: Settings): boolean {
  return use !== "readback" && !isEnvironmentVariable(table);
}

function rangeOf(numbers: readonly number[]): [number, number] {
  return [numbers.reduce((a, b) => Math.min(a, b)), numbers.reduce((a, b) => Math.max(a, b))];
}

/** The table as it was understood, drawn and in words, so that a slip in pasting shows at once. */
function preview({ rows, columns, values }: Table, inverse: boolean): JQuery[] {
  const [left, right] = [rangeOf(rows), rangeOf(values.flat())];
  const share = (value: number, [low, high]: [number, number]): number =>
    high > low ? (value - low) / (high - low) : 0.5;
  const lines = values[0].slice(0, MOST_LINES_DRAWN).map((_, column) => {
    const points = rows.map((row, i) => {
      const pair = [share(row, left), share(values[i][column], right)];
      const [x, y] = inverse ? pair.reverse() : pair;
      return `${4 + 232 * x},${76 - 72 * y}`;
    });
    return `<polyline points="${points.join(" ")}" fill="none" stroke="currentColor" stroke-width="1.5"/>`;
  });
  const frame = '<rect x=".5" y=".5" width="239" height="79" fill="none" stroke="currentColor" opacity=".3"/>';
  const words = (range: number[]): string => range.map((value) => shortNumber(value, 6)).join(" to ");
  const [input, output] = (inverse ? [right, left] : [left, right]).map(words);
  const size = columns ? `${rows.length} by ${columns.length}` : rows.length;
  const second = columns ? `, second input ${words(rangeOf(columns))}` : "";
  return [
    $(`<svg width="240" height="80" aria-hidden="true">${frame}${lines.join("")}</svg>`),
    $("<div>").text(`${size} points. Input ${input}${second}, output ${output}.`),
  ];
}

function showTable(dialog: Dialog<Settings>): void {
  const note = $("<div>", { class: "loopwright-note", "data-part": "preview" }).appendTo(dialog.row("table"));
  dialog.input("table").css("tab-size", "12").attr("wrap", "off");
  dialog.onChange(() => {
    const usual = USUAL_SIGNALS[dialog.values().use as Settings["use"]] ?? USUAL_SIGNALS.signal;
    dialog.input("inputSignal").attr("placeholder", usual.input);
    dialog.input("outputSignal").attr("placeholder", usual.output);
    const settings = dialog.settings();
    note.empty();
    if (settings && hasOwnTable(settings)) note.append(preview(tableOf(settings), settings.inverse));
  });
}

function offerFit(dialog: Dialog<Settings>): void {
  const button = $("<button>", { type: "button", class: "red-ui-button", "data-part": "fit" }).text(
    "Fit and fill the table",
  );
  const outcome = $("<div>", { class: "loopwright-note", "data-part": "outcome", "aria-live": "polite" });
  dialog
    .row("pinEnds")
    .append($("<div>", { class: "loopwright-note" }).css("padding-top", "10px").append(button), outcome);

  async function fit(): Promise<void> {
    button.prop("disabled", true);
    outcome.removeClass("loopwright-warning").text("Fitting…");
    try {
      const { table, maxError, worstAt, rmsError } = await request<FitAnswer>("curve", "fit", dialog.values());
      if (!dialog.root[0].isConnected) return;
      dialog.set("table", table);
      const worst = `Worst error ${shortNumber(maxError, 3)}, at ${shortNumber(worstAt)}.`;
      outcome.text(`${worst} RMS error ${shortNumber(rmsError, 3)}.`);
    } catch (error) {
      outcome.addClass("loopwright-warning").text(worded(error));
    } finally {
      button.prop("disabled", false);
    }
  }
  button.on("click", () => void fit());
  for (const name of ["table", "expression", "points"]) dialog.input(name).on("input", () => outcome.empty());
}

export const extension: DialogExtension<Settings> = {
  prepare(dialog) {
    // A flow written by hand may hold a list of rows.
    const { table } = dialog.node;
    if (Array.isArray(table)) dialog.set("table", declaration.fields.table.parse(table, "table"));
    showTable(dialog);
    offerFit(dialog);
  },
  validate(settings) {
    try {
      if (hasOwnTable(settings)) tableOf(settings);
      return undefined;
    } catch (error) {
      return { table: worded(error) };
    }
  },
};
