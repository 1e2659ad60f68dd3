import { chosenModel, onChangeOrModelEdit } from "../shared/editor/chosen-model.ts";
import type { Dialog } from "../shared/editor/extension.ts";
import type { LivePreview } from "../shared/editor/live-preview.ts";
import { request } from "../shared/editor/request.ts";
import { type Plain, toError } from "../shared/plain.ts";
import { addLoopPreview } from "../shared/preview/editor/loop-preview.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import { inspectSettings } from "../shared/settings/declaration.ts";
import type { Field, Fields } from "../shared/settings/fields.ts";
import { SuggestionTable } from "./editor-suggestions.ts";
import { type Suggestions, stepTestFields, tuningChoices, wishFields } from "./tuning-choices.ts";

const TYPING_PAUSE_MS = 300;
const NO_MODEL =
  "With a model of the plant, this panel shows how the loop will respond, and tunings are suggested.\n\n" +
  "Choose one under Model. To make one, press + there and drop a CSV file of a step test on its dialog, or let a tuner node test the running loop. " +
  "Or type a slope and a dead time under Tune from a step test.\n\nThe controller runs just the same without a model.";

const fields: Fields = tuningChoices.fields;

function inputFor(name: string): JQuery {
  const { control, placeholder, default: initial } = fields[name];
  const input =
    control.kind === "choice"
      ? $("<select>").append(
          Object.entries(control.options).map(([value, words]) => $("<option>").val(value).text(words)),
        )
      : $('<input type="text" class="loopwright-number" autocomplete="off">').attr("placeholder", placeholder ?? null);
  return input.attr("id", `loopwright-tune-${name}`).val(String(initial));
}

function formRow(input: JQuery, { label, unit = "", hint }: Field): JQuery {
  return $('<div class="form-row">').append(
    $("<label>", { for: input.attr("id") }).text(label),
    input,
    $('<span class="loopwright-unit">').text(unit),
    hint ? $('<div class="loopwright-hint">').text(hint) : [],
    $('<div class="loopwright-problem" role="alert">'),
  );
}

/** The suggestions stay within sight of the curves: among the fields beside them, or else right under them. */
function keepNearCurves(dialog: Dialog, { panel }: LivePreview<unknown>, section: JQuery): void {
  let wasBeside: boolean | undefined;
  const sizes = new ResizeObserver(() => {
    if (!dialog.root[0].isConnected) return sizes.disconnect();
    const isBeside = panel.root[0].offsetWidth < 0.9 * dialog.root[0].offsetWidth;
    if (isBeside === wasBeside) return;
    wasBeside = isBeside;
    if (isBeside) section.insertBefore(dialog.row("sp"));
    else section.insertAfter(panel.root.find(".loopwright-preview-charts"));
  });
  sizes.observe(dialog.root[0]);
}

/** Asks for suggestions whenever `question` gives a new one. */
function suggester(table: SuggestionTable, section: JQuery, question: () => PreviewQuestion | undefined): () => void {
  let asked = "";
  let pause: number | undefined;
  let pending: AbortController | undefined;
  const ask = async (body: PreviewQuestion, { signal }: AbortController): Promise<void> => {
    try {
      const answer = await request<Suggestions>("pid", "suggest", body, signal);
      if (!signal.aborted) table.show(answer);
    } catch (error) {
      if (!signal.aborted) table.explain(`No suggestions: ${toError(error).message}.`, true);
    }
    if (!signal.aborted) section.attr("aria-busy", "false");
  };
  section.on("remove", () => {
    clearTimeout(pause);
    pending?.abort();
  });
  return () => {
    const body = question();
    const key = JSON.stringify(body ?? null);
    if (key === asked) return;
    asked = key;
    clearTimeout(pause);
    pending?.abort();
    section.toggle(body !== undefined).attr("aria-busy", String(body !== undefined));
    table.wait();
    const own = new AbortController();
    pending = own;
    if (body) pause = window.setTimeout(() => void ask(body, own), TYPING_PAUSE_MS);
  };
}

/** The preview, the suggested tunings, and the step test that can stand in for a model. */
export function addTuning(dialog: Dialog): void {
  const inputs = Object.fromEntries(Object.keys(fields).map((name) => [name, inputFor(name)]));
  const typed = (names: string[]): Plain => Object.fromEntries(names.map((name) => [name, inputs[name].val()]));
  const labelled = (name: string): JQuery => $("<label>").append($("<span>").text(fields[name].label), inputs[name]);
  const hasModel = (): boolean => chosenModel(dialog) !== undefined;
  const hasPlant = (): boolean => hasModel() || (inputs.slope.val() !== "" && inputs.delay.val() !== "");
  const readings = (): Plain => (hasModel() ? {} : typed(["slope", "delay"]));

  const rows = Object.keys(stepTestFields).map((name) => ({ name, row: formRow(inputs[name], fields[name]) }));
  const summary = $("<summary>");
  const fold = $("<details>").append(summary, ...rows.map(({ row }) => row));
  fold.insertAfter(dialog.row("form").closest("details"));

  const table = new SuggestionTable(dialog, () => preview.refresh());
  const preview = addLoopPreview(dialog, {
    excuse: () => (hasPlant() ? undefined : NO_MODEL),
    options: () => ({ ...readings(), ...typed(["scheduleAt"]), candidate: table.candidate }),
  });
  const schedule = $('<div class="loopwright-trial">').append(labelled("scheduleAt")).appendTo(preview.panel.controls);
  const wishes = $('<div class="loopwright-trial">').append(
    $("<b>").text("Suggested tunings"),
    Object.keys(wishFields).map(labelled),
  );
  const section = $('<section class="loopwright-suggestions" aria-label="Suggested tunings">').append(
    wishes,
    table.root,
  );
  keepNearCurves(dialog, preview, section.appendTo(preview.panel.footer));

  const suggest = suggester(table, section, () => {
    if (!hasPlant()) return undefined;
    const { values, models, options } = preview.question();
    const choices = typed([...Object.keys(wishFields), "filterDelay", "resetShare"]);
    return {
      values: { id: values.id, pvFilter: values.pvFilter },
      models,
      options: { ...readings(), ...choices, period: options.period },
    };
  });
  const update = (): void => {
    const { problems } = inspectSettings(tuningChoices, typed(Object.keys(fields)));
    summary.text(hasModel() ? "Series tuning rules" : "Tune from a step test");
    for (const { name, row } of rows) {
      const problem = problems.find(({ field }) => field === name)?.message ?? "";
      row.toggleClass("loopwright-unused", fields[name].when?.({ hasModel: hasModel() }) === false);
      row.children(".loopwright-problem").text(problem.replace(name, fields[name].label));
    }
    schedule.toggle(hasPlant() && dialog.values().scheduleOn === "signal");
    preview.refresh();
    suggest();
  };
  onChangeOrModelEdit(dialog, update);
  fold.add(wishes).add(preview.panel.controls).on("input change", update);
}
