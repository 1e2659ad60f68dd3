import type { PidForm } from "../../lib/control/pid-forms.ts";
import { SPELLINGS, type SpelledSetting, type Spelling, toSpelling } from "../../lib/control/pid-spellings.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { unlessRefused } from "../../lib/refusal.ts";
import { inForm } from "../../lib/tuning/in-form.ts";
import type { Suggestion } from "../../lib/tuning/suggestions.ts";
import type { Dialog } from "../shared/editor/extension.ts";
import type { Plain } from "../shared/plain.ts";
import { spellingOf } from "./editor-spellings.ts";
import type { Suggestions } from "./tuning-choices.ts";

const FIRST_ROWS = 5;
const TAKEN_DIGITS = 4;
/** Errors closer than this to the best PI's count as equal. */
const NEAR_TIE = 0.03;
const HEADINGS = { kp: "Gain", ti: "Integral", td: "Deriv.", ki: "Integral", kd: "Deriv." };

/** "12 % more", "20 % less" or "the same". */
function errorWords(ratio: number | null): string {
  if (ratio === null) return "–";
  if (Math.abs(ratio - 1) < NEAR_TIE) return "the same";
  if (ratio >= 2) return `${shortNumber(ratio, 2)} times`;
  return `${Math.round(100 * Math.abs(ratio - 1))} % ${ratio > 1 ? "more" : "less"}`;
}

function comparison(ratio: number | null): string {
  if (ratio === null) return "There is no best PI to compare it with.";
  const amount = `${errorWords(ratio)} ${ratio >= 2 ? "the error of" : "error than"}`;
  return `It makes ${Math.abs(ratio - 1) < NEAR_TIE ? "as little error as" : amount} the best possible plain PI that is as robust.`;
}

/** A figure as the dialog spells it, or undefined where that spelling lacks its range. */
function figure(name: SpelledSetting, value: number | null, spelling: Spelling): string | undefined {
  if (!value) return "–";
  // PLCs keep the direction apart from the gain.
  const size = spelling.kpUnit === "plain" ? value : Math.abs(value);
  return unlessRefused(() => shortNumber(toSpelling(name, size, spelling) ?? 0, 3));
}

/** The suggested tunings. Pointing at a row or focusing it tries it, and a click takes it. */
export class SuggestionTable {
  readonly root = $("<div>");
  /** The changes that the row under trial would make. */
  candidate?: Plain;

  private readonly table = $("<table>").appendTo(this.root);
  private readonly more = $('<button type="button" class="red-ui-button red-ui-button-small">').appendTo(this.root);
  private readonly words = $('<p role="status">').appendTo(this.root);
  private readonly dialog: Dialog;
  private readonly onTrial: () => void;
  private answer?: Suggestions;
  private showsAll = false;
  private layout = "";

  constructor(dialog: Dialog, onTrial: () => void) {
    this.dialog = dialog;
    this.onTrial = onTrial;
    this.more.hide().on("click", () => {
      this.showsAll = !this.showsAll;
      this.foldRows();
    });
    this.table.on("mouseleave focusout", () => this.try(undefined));
    dialog.onChange(() => {
      // A row left under the pointer must not hide what is being typed.
      this.try(undefined);
      this.draw();
    });
  }

  show(answer: Suggestions): void {
    this.answer = answer;
    this.layout = "";
    this.table.prop("inert", false);
    this.try(undefined);
    this.draw();
    this.say(answer.remarks);
  }

  /** Locks the rows, so that none can be taken for a model that it was not made for. */
  wait(): void {
    this.try(undefined);
    this.table.prop("inert", true);
    this.say(["Working them out…"]);
  }

  explain(text: string, isWarning = false): void {
    this.answer = undefined;
    this.try(undefined);
    this.table.empty();
    this.more.hide();
    this.say([text], isWarning);
  }

  private say(sentences: string[], isWarning = false): void {
    this.words.text(sentences.join(" ")).toggleClass("loopwright-warning", isWarning);
  }

  private get form(): PidForm {
    return this.dialog.input("form").val() as PidForm;
  }

  private changesFor({ settings }: Suggestion): Plain {
    const changes = Object.entries({ ...inForm(settings, this.form), scheduleOn: "none" });
    return Object.fromEntries(
      changes.map(([name, value]) => [
        name,
        typeof value === "number" ? shortNumber(value, TAKEN_DIGITS) : (value ?? ""),
      ]),
    );
  }

  private try(suggestion: Suggestion | undefined): void {
    if (!suggestion && !this.candidate) return;
    this.candidate = suggestion && this.changesFor(suggestion);
    if (suggestion) {
      const { suits, versusBestPi, warnings } = suggestion;
      const { form } = inForm(suggestion.settings, this.form);
      const effects = [
        ...(form === this.form ? [] : [`Taking it changes the form to ${form}.`]),
        ...(this.dialog.values().scheduleOn === "none" ? [] : ["Taking it turns the gain schedule off."]),
      ];
      this.say([`Suits ${suits[0].toLowerCase()}${suits.slice(1)}`, comparison(versusBestPi), ...warnings, ...effects]);
    } else if (this.answer) this.say(this.answer.remarks);
    this.onTrial();
  }

  private take(suggestion: Suggestion): void {
    const changes = this.changesFor(suggestion);
    this.try(undefined);
    for (const [name, value] of Object.entries(changes)) this.dialog.set(name, value);
    this.say([`${suggestion.label} is now in the fields.`, ...suggestion.warnings]);
  }

  private foldRows(): void {
    const rows = this.table.find("tbody tr");
    rows.slice(FIRST_ROWS).toggle(this.showsAll);
    this.more.text(this.showsAll ? "Show fewer" : `Show all ${rows.length}`).toggle(rows.length > FIRST_ROWS);
  }

  private draw(): void {
    if (!this.answer) return;
    const { form } = this;
    const spelling = spellingOf(this.dialog);
    const names = form === "parallel" ? (["kp", "ki", "kd"] as const) : (["kp", "ti", "td"] as const);
    const cells = this.answer.suggestions.map(({ settings, analysis, versusBestPi }) => {
      const own = inForm(settings, form);
      const figures =
        own.form === form
          ? names.map((name) => figure(name, own[name] ?? null, spelling) ?? "?")
          : [`${own.form} form`];
      return [...figures, analysis.ms.toFixed(2), errorWords(versusBestPi)];
    });
    const units = names.map((name) => {
      const unit = spelling[`${name}Unit`] ?? "";
      return name === "kp"
        ? { band: "% band", percent: "% per %" }[unit as string]
        : (SPELLINGS[name] as Record<string, string>)[unit];
    });
    const layout = JSON.stringify([cells, units]);
    if (layout === this.layout) return;
    this.layout = layout;
    const heading = (text: string, unit = ""): JQuery =>
      $('<th scope="col">').text(text).append($("<small>").text(unit));
    const head = $("<tr>").append(
      heading("Rule", "point to try, click to take"),
      ...names.map((name, index) => heading(HEADINGS[name], units[index])),
      heading("Ms"),
      heading("Error", "against best PI"),
    );
    const focused = this.table.find("button:focus").closest("tr").index();
    const rows = this.answer.suggestions.map((suggestion, index) => this.rowFor(suggestion, cells[index], index === 0));
    this.table.empty().append($("<thead>").append(head), $("<tbody>").append(rows));
    this.foldRows();
    rows[focused]?.find("button").trigger("focus");
  }

  private rowFor(suggestion: Suggestion, texts: string[], isRecommended: boolean): JQuery {
    const button = $('<button type="button">').text(suggestion.label + (isRecommended ? " (recommended)" : ""));
    const cells = texts.map((text) => $("<td>").text(text));
    if (cells.length === 3) cells[0].attr("colspan", 3);
    cells[cells.length - 2].toggleClass("loopwright-warning", !suggestion.meetsMs);
    return $("<tr>")
      .attr("data-rule", suggestion.rule)
      .append($('<th scope="row">').append(button), cells)
      .on("mouseenter focusin", () => this.try(suggestion))
      .on("click", () => this.take(suggestion));
  }
}
