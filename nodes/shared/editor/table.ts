import { isPlain, type Plain } from "../plain.ts";
import { titled } from "../preview/words.ts";
import type { Field, Fields } from "../settings/fields.ts";
import { fillInput, typed } from "./inputs.ts";
import { Pager } from "./pager.ts";

/** A list of rows in a dialog. */
export interface Table {
  read(): Plain[];
  write(rows: unknown): void;
  label(labels: string[]): void;
}

type EditableList = (method: string | Plain, ...args: unknown[]) => JQuery;

const WIDTHS: Record<string, string> = { flag: "0 0 64px", number: "1 1 0", choice: "2 1 0", text: "2 1 0" };

/** A fold with more columns than this shows only those in use, until it is opened. */
const LONG_FOLD = 6;

function titleOf({ label, unit }: Field): string {
  return titled(label, unit);
}

/** A row as it is saved. Advanced columns are left out until they are used, which keeps a long list small. */
function tidy(columns: Fields, row: Plain): Plain {
  const cells: Plain = {};
  for (const [key, column] of Object.entries(columns)) {
    const value = typed(column, row[key] === undefined ? column.default : row[key]);
    if (!column.advanced || value !== typed(column, column.default)) cells[key] = value;
  }
  return cells;
}

function cell(key: string, column: Field, value: unknown): JQuery {
  const { control } = column;
  const input = $(control.kind === "choice" ? "<select>" : "<input>").attr({
    "data-column": key,
    "aria-label": titleOf(column),
    title: column.hint ?? null,
  });
  if (control.kind === "flag") {
    input.attr("type", "checkbox");
  } else if (control.kind === "choice") {
    for (const [choice, words] of Object.entries(control.options))
      $("<option>").val(choice).text(words).appendTo(input);
  } else {
    input.attr({ type: "text", placeholder: column.placeholder ?? null });
  }
  return fillInput(input, column, value);
}

function line(columns: Fields, content: (key: string, column: Field) => JQuery): JQuery {
  const cells = Object.entries(columns)
    .filter(([, column]) => !column.advanced)
    .map(([key, column]) =>
      $("<div>").attr("data-cell", key).css("flex", WIDTHS[column.control.kind]).append(content(key, column)),
    );
  return $('<div class="loopwright-cells">').append(cells);
}

/** Fills a row's container: its line, and under it a fold for the advanced columns, which shows any that the row uses. */
function drawRow(container: JQuery, columns: Fields, row: Plain): void {
  const input = (key: string, column: Field): JQuery => cell(key, column, row[key] ?? column.default);
  const main = line(columns, input).appendTo(container);
  const advanced = Object.entries(columns).filter(([, column]) => column.advanced);
  if (advanced.length === 0) return;
  const fold = $('<div class="loopwright-advanced">').appendTo(container);
  const title = `More: ${advanced.map(([, { label }]) => label).join(", ")}`;
  const toggle = $('<button type="button" class="red-ui-button red-ui-button-small loopwright-more">')
    .attr({ title, "aria-label": title })
    .append('<i class="fa fa-sliders"></i>')
    .appendTo(main);
  const isLong = advanced.length > LONG_FOLD;
  const isUsed = (key: string): boolean => key in row;
  const show = (open: boolean): void => {
    const shown = advanced.map(([key]) => open || (isLong && isUsed(key)));
    if (shown.includes(true) && fold.is(":empty")) {
      fold.append(advanced.map(([key, column]) => $("<label>").text(titleOf(column)).append(input(key, column))));
    }
    for (const [index, label] of fold.children().toArray().entries()) label.hidden = !shown[index];
    fold.prop("hidden", !shown.includes(true));
    toggle.attr("aria-expanded", String(open));
  };
  toggle.on("click", () => show(toggle.attr("aria-expanded") !== "true"));
  show(!isLong && advanced.some(([key]) => isUsed(key)));
}

/**
 * Turns an `<ol>` into one of the editor's own editable lists, with an input for each column. Only one page of a long
 * list has inputs, since thousands of them would freeze the editor. The rows of a table that `isFixed` have labels,
 * and the user cannot add, remove or move them.
 */
export function createTable(list: JQuery, columns: Fields, onChange: () => void, isFixed = false): Table {
  const widget = (list as JQuery & { editableList: EditableList }).editableList.bind(list);
  // An answer from the runtime may come after the dialog has closed and the list is gone.
  const editableList: EditableList = (method, ...args) =>
    typeof method === "string" && !widget("instance") ? $() : widget(method, ...args);
  let rows: Plain[] = [];
  let labels: string[] = [];
  let isFilling = false;
  const items = (): JQuery[] =>
    editableList("items")
      .toArray()
      .map((item) => $(item));

  /** Takes what has been typed into the rows in view. */
  const collect = (): void => {
    for (const item of items()) {
      const row: Plain = item.data("data");
      for (const input of item.find<HTMLInputElement>("[data-column]")) {
        row[input.dataset.column as string] = input.type === "checkbox" ? input.checked : input.value;
      }
      const kept = tidy(columns, row);
      for (const key of Object.keys(row)) if (!(key in kept)) delete row[key];
    }
  };
  const number = (): void => {
    for (const item of items()) {
      const index = rows.indexOf(item.data("data"));
      const label = labels[index] ?? String(index + 1);
      item.attr("data-row", index + 1);
      if (isFixed) item.children(".loopwright-cells").attr({ "data-label": label, role: "group", "aria-label": label });
    }
  };
  const draw = (): void => {
    collect();
    isFilling = true;
    editableList("empty");
    editableList("addItems", pager.select(rows));
    isFilling = false;
    number();
  };
  const pager = new Pager(draw);
  const rearranged = (): void => {
    number();
    onChange();
  };

  const heads = line(columns, (_key, column) => $("<span>").text(titleOf(column))).addClass("loopwright-heads");
  if (Object.values(columns).some(({ advanced }) => advanced)) heads.append('<span class="loopwright-more">');
  editableList({
    header: heads,
    addButton: !isFixed,
    removable: !isFixed,
    sortable: !isFixed,
    scrollOnAdd: false,
    height: "auto",
    addItem(container: JQuery, _index: number, row: Plain) {
      if (isFilling) return drawRow(container, columns, row);
      rows.push(Object.assign(row, tidy(columns, row)));
      pager.turnToEnd();
      draw();
      items().at(-1)?.find("input, select").first().trigger("focus");
      onChange();
    },
    removeItem(row: Plain) {
      rows = rows.filter((other) => other !== row);
      if (pager.isInUse) draw();
      rearranged();
    },
    sortItems() {
      const order = items().map((item): Plain => item.data("data"));
      const shown = new Set(order);
      rows = rows.map((row) => (shown.has(row) ? (order.shift() as Plain) : row));
      rearranged();
    },
  });
  // The list copies its own height limit, none, over the style sheet's.
  const viewport = list.parent().css("max-height", "");
  list.closest(".red-ui-editableList").toggleClass("loopwright-fixed", isFixed).prepend(pager.root);
  return {
    read() {
      collect();
      return rows.map((row) => ({ ...row }));
    },
    label(given) {
      labels = given;
      number();
    },
    write(given) {
      const before = rows.length;
      rows = Array.isArray(given) ? given.filter(isPlain).map((row) => tidy(columns, row)) : [];
      const hasGrown = !isFixed && before > 0 && rows.length > before;
      if (hasGrown) pager.turnToEnd();
      draw();
      if (hasGrown) viewport.scrollTop(list[0].scrollHeight);
    },
  };
}
