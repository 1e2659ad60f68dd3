import type { SeriesAdvice } from "../../lib/control/pid-series-design.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import type { Dialog } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { type Plain, toError } from "../shared/plain.ts";
import type { Field, Fields } from "../shared/settings/fields.ts";
import { stepTest } from "./step-test.ts";

const fields: Fields = stepTest.fields;

function rowFor(name: string, { label, unit = "", hint, placeholder, control, default: initial }: Field): JQuery {
  const id = `loopwright-tune-${name}`;
  const row = $('<div class="form-row">').append($("<label>").attr("for", id).text(label));
  if (control.kind === "choice") {
    const options = Object.entries(control.options).map(([value, words]) => $("<option>").val(value).text(words));
    return row.append($("<select>").attr("id", id).append(options).val(String(initial)));
  }
  const input = $('<input type="text" class="loopwright-number" autocomplete="off">').attr({
    id,
    placeholder: placeholder ?? null,
  });
  row.append(input.val(String(initial)), $('<span class="loopwright-unit">').text(unit));
  return hint ? row.append($('<div class="loopwright-hint">').text(hint)) : row;
}

function describe({ tuning, ms, lowestReal, passesCircle, longestPeriod }: SeriesAdvice): string {
  const figures = (["kp", "ti", "td", "ta2"] as const).filter((name) => tuning[name] !== 0);
  return [
    `Series form with ${figures.map((name) => `${name} ${shortNumber(tuning[name], 3)}`).join(", ")}.`,
    ms === null ? "" : `Sensitivity peak ${shortNumber(ms, 2)}.`,
    `Circle check ${passesCircle ? "passed" : "failed"} (${shortNumber(lowestReal, 2)}; it must be above -1).`,
    `Scan at least every ${shortNumber(longestPeriod, 2)} s.`,
  ].join(" ");
}

/** A fold that works out series settings from a step test, shows their checks, and fills them in on request. */
export function addTuningRule(dialog: Dialog): void {
  const rows = Object.entries(fields).map(([name, field]) => ({ name, field, row: rowFor(name, field) }));
  const result = $('<div class="loopwright-note" id="loopwright-tune-result" role="status">');
  const warning = $('<div class="loopwright-note loopwright-warning" id="loopwright-tune-warning">');
  const use = $('<button type="button" class="red-ui-button" id="loopwright-tune-use" disabled>').text(
    "Use these settings",
  );
  const fold = $("<details>")
    .append($("<summary>").text("Tune from a step test"), ...rows.map(({ row }) => row))
    .append($('<div class="form-row">').append($("<label>"), use, result, warning))
    .insertAfter(dialog.row("form").closest("details"));
  let advice: SeriesAdvice | undefined;
  let asked = 0;

  const update = async (): Promise<void> => {
    const values: Plain = Object.fromEntries(rows.map(({ name, row }) => [name, row.find("input, select").val()]));
    for (const { field, row } of rows) row.toggleClass("loopwright-unused", field.when?.(values) === false);
    const question = ++asked;
    use.prop("disabled", true);
    result.add(warning).text("");
    if (values.slope === "" || values.delay === "") return;
    try {
      const answer = await request<SeriesAdvice>("pid", "tune", values);
      if (question !== asked) return;
      advice = answer;
      result.text(describe(answer));
      warning.text(answer.warnings.join(" "));
      use.prop("disabled", !answer.stable);
    } catch (error) {
      if (question === asked)
        warning.text(toError(error).message.replace(/^\w+/, (name) => fields[name]?.label ?? name));
    }
  };
  fold.on("input", () => void update());
  use.on("click", () => {
    for (const [name, value] of Object.entries({ ...advice?.tuning, prefilterLead: 0, scheduleOn: "none" })) {
      dialog.set(name, typeof value === "number" ? shortNumber(value, 6) : value);
    }
  });
}
