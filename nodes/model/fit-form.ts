import type { Field } from "../shared/settings/fields.ts";
import type { FitAnswer } from "./answers.ts";
import { fitFields } from "./fit-fields.ts";

function controlFor(name: string, { control, placeholder }: Field): JQuery {
  if (name === "opColumn" || name === "pvColumn") return $("<select>");
  if (control.kind !== "choice")
    return $('<input type="text" autocomplete="off">').attr("placeholder", placeholder ?? "");
  return $("<select>").append(Object.entries(control.options).map(([value, words]) => new Option(words, value)));
}

/** The controls for `fitFields`. */
export class FitForm {
  readonly main = $("<div>", { class: "loopwright-fit-form" });
  /** Takes a choice out of its fold once the file needs it. */
  readonly asked = $("<div>", { class: "loopwright-fit-form" });
  readonly folds = $("<div>", { class: "loopwright-fit-form" });

  private readonly controls = new Map<string, JQuery>();
  /** Once the user has picked a column, the other one is no longer guessed either. */
  private hasPicked = false;

  constructor(changed: () => void) {
    const sections = new Map<string | undefined, JQuery>([[undefined, this.main]]);
    for (const [name, field] of Object.entries<Field>(fitFields)) {
      const { section, label, unit, hint = "" } = field;
      const parent = sections.get(section) ?? $("<details>").append($("<summary>").text(String(section)));
      if (!sections.has(section)) sections.set(section, parent.appendTo(this.folds));
      const control = controlFor(name, field).attr("data-choice", name);
      control.on("change", () => {
        this.hasPicked ||= name === "opColumn" || name === "pvColumn";
        changed();
      });
      this.controls.set(name, control);
      parent.append(
        $("<label>", { title: hint }).append($("<span>").text(unit ? `${label} (${unit})` : label), control),
      );
    }
  }

  choices(): Record<string, string> {
    const all = [...this.controls].map(([name, control]) => [name, String(control.val() ?? "")]);
    return { ...Object.fromEntries(all), ...(!this.hasPicked && { opColumn: "", pvColumn: "" }) };
  }

  show({ columns, open }: FitAnswer): void {
    this.main.prop("hidden", !columns);
    for (const signal of ["op", "pv"] as const) {
      if (!columns) break;
      const options = columns.names.map((name) => new Option(name, name));
      this.controls.get(`${signal}Column`)?.empty().append(options).val(columns[signal]);
    }
    for (const [name, control] of this.controls) {
      control.toggleClass("input-error", name === open).attr("aria-invalid", String(name === open));
      if (name === open && control.closest("details").length > 0) this.asked.append(control.parent());
    }
  }
}
