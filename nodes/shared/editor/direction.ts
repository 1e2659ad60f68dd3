import { toNumber } from "../../../lib/numerics/number-text.ts";
import type { Dialog } from "./extension.ts";

/** Shows the sign of a controller's gains as a direction, in a row above the first of them. */
export function addDirection(dialog: Dialog, gains: string[], label = "Direction"): void {
  const id = `loopwright-direction-${gains[0]}`;
  const select = $("<select>")
    .attr("id", id)
    .append($("<option>").val("1").text("More output raises the measurement (heating)"))
    .append($("<option>").val("-1").text("More output lowers the measurement (cooling)"));
  $('<div class="form-row">')
    .append($("<label>").attr("for", id).text(label), select)
    .insertBefore(dialog.row(gains[0]));
  const textOf = (gain: string): string => String(dialog.input(gain).val()).trim();
  select.on("change", () => {
    const sign = select.val() === "-1" ? "-" : "";
    for (const gain of gains) if (toNumber(textOf(gain))) dialog.set(gain, sign + textOf(gain).replace(/^[-+−]/, ""));
  });
  dialog.onChange(() => {
    const first = gains.map((gain) => toNumber(textOf(gain))).find(Boolean);
    if (first) select.val(String(Math.sign(first)));
  });
}

/** The direction of one of a node's several gains, in words for a positive and a negative one. It hides with its gain. */
export function addWordedDirection(dialog: Dialog, gain: string, label: string, words: [string, string]): void {
  addDirection(dialog, [gain], label);
  const row = dialog.row(gain).prev();
  row.find("option").text((index) => words[index]);
  dialog.onChange(() => void row.toggleClass("loopwright-unused", dialog.row(gain).hasClass("loopwright-unused")));
}
