import { button } from "../../editor/button.ts";
import { request } from "../../editor/request.ts";
import { type ListQuestion, PAGE_ROWS, type Page } from "../protocol.ts";
import { part, setText, type View } from "./parts.ts";

export interface ListKind<Row> {
  route: string;
  period: number;
  whenEmpty: string;
  /** Makes a row's element, and gives the function that keeps it up to date. */
  create(item: JQuery): (row: Row) => void;
}

/** A list that Node-RED filters and pages. A row keeps its element, and with that its focus, from one refresh to the next. */
export class PagedList<Row extends { id: string }> implements View {
  readonly root = part("view");
  readonly period: number;

  private readonly kind: ListKind<Row>;
  private readonly question: ListQuestion = { filter: "", page: 0, onlyTroubled: false };
  private readonly list = part("list", "ul");
  private readonly items = new Map<string, { item: JQuery; show: (row: Row) => void }>();
  private readonly troubled = $("<span>").text("Needing attention");
  private readonly range = $("<span>");
  private readonly empty = part("note", "p");
  private readonly previous: JQuery;
  private readonly next: JQuery;

  constructor(kind: ListKind<Row>, refreshNow: () => void) {
    this.kind = kind;
    this.period = kind.period;
    const ask = (changes: Partial<ListQuestion>): void => {
      Object.assign(this.question, { page: 0 }, changes);
      this.list.scrollTop(0);
      refreshNow();
    };
    const filter = $('<input type="text" placeholder="Filter" aria-label="Filter the loops" maxlength="200">');
    const only = $('<input type="checkbox">');
    filter.on("input", () => ask({ filter: String(filter.val()) }));
    only.on("change", () => ask({ onlyTroubled: only.is(":checked") }));
    this.previous = button("‹", () => ask({ page: this.question.page - 1 })).attr("aria-label", "Previous page");
    this.next = button("›", () => ask({ page: this.question.page + 1 })).attr("aria-label", "Next page");
    this.root.append(
      part("bar").append(filter, $("<label>").append(only, this.troubled)),
      this.empty,
      this.list,
      part("bar").append(this.range, this.previous, this.next).prop("hidden", true),
    );
  }

  async refresh(signal: AbortSignal): Promise<void> {
    const answer = await request<Page<Row>>("sidebar", this.kind.route, this.question, signal);
    const { rows, page, found, total, troubled } = answer;
    const first = page * PAGE_ROWS;
    this.question.page = page;
    this.showRows(rows);
    setText(this.troubled, `Needing attention (${troubled})`);
    setText(this.empty, total === 0 ? this.kind.whenEmpty : found === 0 ? "No loop matches." : "");
    setText(this.range, `${first + 1} to ${first + rows.length} of ${found}`);
    this.range.parent().prop("hidden", found <= PAGE_ROWS);
    this.previous.prop("disabled", page === 0);
    this.next.prop("disabled", first + PAGE_ROWS >= found);
  }

  private showRows(rows: Row[]): void {
    const wanted = new Set(rows.map(({ id }) => id));
    for (const [id, { item }] of this.items) {
      if (wanted.has(id)) continue;
      item.remove();
      this.items.delete(id);
    }
    const [list] = this.list;
    for (const [index, row] of rows.entries()) {
      const { item, show } = this.items.get(row.id) ?? this.add(row.id);
      show(row);
      if (list.children[index] !== item[0]) list.insertBefore(item[0], list.children[index] ?? null);
    }
  }

  private add(id: string): { item: JQuery; show: (row: Row) => void } {
    const item = $("<li>").attr("data-loop", id);
    const entry = { item, show: this.kind.create(item) };
    this.items.set(id, entry);
    return entry;
  }
}
