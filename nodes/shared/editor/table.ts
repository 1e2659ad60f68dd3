import { isPlain, type Plain } from "../plain.ts";
import type { Field, Fields } from "../settings/fields.ts";

/** A list of rows in a dialog. */
export interface Table {
  read(): Plain[];
  write(rows: unknown): void;
}

type EditableList = (method: string | Plain, ...args: unknown[]) => JQuery;

const WIDTHS: Record<string, string> = { flag: "0 0 64px", number: "1 1 0", choice: "2 1 0", text: "2 1 0" };

function titleOf({ label, unit }: Field): string {
  return unit ? `${label} (${unit})` : label;
}

function cell(key: string, column: Field, value: unknown): JQuery {
  const { control } = column;
  const input = $(control.kind === "choice" ? "<select>" : "<input>").attr({
    "data-column": key,
    "aria-label": titleOf(column),
    title: column.hint ?? null,
  });
  if (control.kind === "flag") return input.attr("type", "checkbox").prop("checked", value === true);
  if (control.kind === "choice") {
    for (const [choice, words] of Object.entries(control.options))
      $("<option>").val(choice).text(words).appendTo(input);
  } else {
    input.attr({ type: "text", placeholder: column.placeholder ?? null });
  }
  return input.val(typeof value === "string" || typeof value === "number" ? value : "");
}

function line(columns: Fields, content: (key: string, column: Field) => JQuery): JQuery {
  const cells = Object.entries(columns).map(([key, column]) =>
    $("<div>").css("flex", WIDTHS[column.control.kind]).append(content(key, column)),
  );
  return $('<div class="loopwright-cells">').append(cells);
}

/** Turns an `<ol>` into one of the editor's own editable lists, with an input for each column. */
export function createTable(list: JQuery, columns: Fields, onChange: () => void): Table {
  const editableList = (list as JQuery & { editableList: EditableList }).editableList.bind(list);
  let isFilling = false;
  const changed = (): void => {
    if (!isFilling) onChange();
  };
  editableList({
    header: line(columns, (_key, column) => $("<span>").text(titleOf(column))).addClass("loopwright-heads"),
    removable: true,
    sortable: true,
    scrollOnAdd: false,
    height: "auto",
    addItem(container: JQuery, _index: number, row: Plain) {
      container.append(
        line(columns, (key, column) => cell(key, column, row[key] === undefined ? column.default : row[key])),
      );
      if (!isFilling) container.find("input, select").first().trigger("focus");
      changed();
    },
    removeItem: changed,
    sortItems: changed,
  });
  return {
    read: () =>
      editableList("items")
        .toArray()
        .map((item) => {
          const inputs = $(item).find<HTMLInputElement>("[data-column]").toArray();
          return Object.fromEntries(
            inputs.map((input) => [input.dataset.column, input.type === "checkbox" ? input.checked : input.value]),
          );
        }),
    write(rows) {
      isFilling = true;
      editableList("empty");
      if (Array.isArray(rows)) editableList("addItems", structuredClone(rows.filter(isPlain)));
      isFilling = false;
    },
  };
}
