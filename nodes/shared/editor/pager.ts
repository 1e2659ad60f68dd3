import type { Plain } from "../plain.ts";
import { button } from "./button.ts";

const PAGE_ROWS = 50;

/** The bar above a long table, which finds rows and turns its pages. It stays hidden while one page holds them all. */
export class Pager {
  readonly root = $('<div class="loopwright-bar loopwright-pager" hidden>');
  private readonly search = $('<input type="text" placeholder="Find text or a row number" aria-label="Find rows">');
  private readonly range = $('<span role="status">');
  private readonly previous: JQuery;
  private readonly next: JQuery;
  private page = 0;

  constructor(redraw: () => void) {
    const turnTo = (page: number): void => {
      this.page = page;
      redraw();
    };
    this.previous = button("‹", () => turnTo(this.page - 1)).attr("aria-label", "Previous page");
    this.next = button("›", () => turnTo(this.page + 1)).attr("aria-label", "Next page");
    this.search.on("input", () => turnTo(0));
    this.root.append(this.search, this.range, this.previous, this.next);
  }

  get isInUse(): boolean {
    return !this.root.prop("hidden");
  }

  turnToEnd(): void {
    this.search.val("");
    this.page = Infinity;
  }

  /** The rows to show now. */
  select(rows: Plain[]): Plain[] {
    const wanted = String(this.search.val()).trim().toLowerCase();
    const holdsText = (row: Plain): boolean =>
      Object.values(row).some((cell) => typeof cell === "string" && cell.toLowerCase().includes(wanted));
    const numbered = rows[Number(wanted) - 1];
    const matches = wanted === "" ? rows : rows.filter((row) => row !== numbered && holdsText(row));
    const found = numbered ? [numbered, ...matches] : matches;
    this.page = Math.max(0, Math.min(this.page, Math.ceil(found.length / PAGE_ROWS) - 1));
    const first = this.page * PAGE_ROWS;
    const shown = found.slice(first, first + PAGE_ROWS);
    this.root.prop("hidden", rows.length <= PAGE_ROWS && wanted === "");
    this.range.text(shown.length > 0 ? `${first + 1} to ${first + shown.length} of ${found.length}` : "none found");
    this.previous.prop("disabled", first === 0);
    this.next.prop("disabled", first + PAGE_ROWS >= found.length);
    return shown;
  }
}
