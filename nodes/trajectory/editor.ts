import { toNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { durationOf, type Profile, valueAt } from "../../lib/trajectory/profile.ts";
import { listAsText } from "../model/list-fields.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { type Cost, costOf } from "./cost.ts";
import type { Settings } from "./declaration.ts";

const COLOURS = ["#1f77b4", "#d9730d", "#2c9c3c", "#c62f2f", "#8a5fc0", "#777777"];
const SAMPLES = 300;

function tryCost(settings: Settings, distance: number): Cost | Refusal {
  try {
    return costOf(settings, distance);
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

/** The setpoints against time, on one scale. */
function sketch(axes: readonly Profile[]): string {
  const duration = Math.max(0, ...axes.map(durationOf));
  if (duration === 0) return "";
  const curves = axes.map((axis) =>
    Array.from({ length: SAMPLES + 1 }, (_, i) => valueAt(axis, (duration * i) / SAMPLES)),
  );
  const top = Math.max(...curves.flat());
  const span = top - Math.min(...curves.flat()) || 1;
  const lines = curves.map((values, axis) => {
    const points = values.map((value, i) => `${i},${((100 * (top - value)) / span).toFixed(1)}`).join(" ");
    return `<polyline points="${points}" fill="none" stroke="${COLOURS[axis]}" stroke-width="2" vector-effect="non-scaling-stroke"/>`;
  });
  return `<svg role="img" aria-label="The setpoint against time" viewBox="0 -4 ${SAMPLES} 108" preserveAspectRatio="none" width="100%" height="70">${lines.join("")}</svg>`;
}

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
    const distance = $('<input type="text" class="loopwright-number" id="loopwright-trial-move">').val(10);
    const trial = $('<div class="form-row">').append(
      $('<label for="loopwright-trial-move">').text("Try a move of"),
      distance,
    );
    const words = $('<div class="loopwright-note" data-part="cost">').css("white-space", "pre-line");
    const picture = $('<div class="loopwright-note">');
    dialog.row("autoStart").after(trial, $('<div class="form-row">').append(words, picture));
    const show = (): void => {
      const { method } = dialog.values();
      trial.toggleClass("loopwright-unused", method === "recipe" || method === "waypoints");
      const settings = dialog.settings();
      const cost = settings && tryCost(settings, toNumber(distance.val()) ?? 10);
      const isPlanned = cost !== undefined && !(cost instanceof Refusal);
      words.text(isPlanned ? cost.lines.join("\n") : "");
      picture.html(isPlanned ? sketch(cost.axes) : "");
    };
    distance.on("input", show);
    dialog.onChange(show);
    for (const name of ["waypoints", "recipe"]) showRowsAsText(dialog, name);
  },
  validate(settings) {
    const { method } = settings;
    const cost = method === "waypoints" || method === "recipe" ? tryCost(settings, 0) : undefined;
    return cost instanceof Refusal ? { [method]: cost.message } : undefined;
  },
};
