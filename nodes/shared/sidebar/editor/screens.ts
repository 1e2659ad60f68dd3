import { button } from "../../editor/button.ts";
import { toError } from "../../plain.ts";
import { Faceplate } from "./faceplate.ts";
import { loopList, rankingList } from "./list-kinds.ts";
import { PagedList } from "./paged-list.ts";
import { part, setText, type View } from "./parts.ts";
import { Poller } from "./poller.ts";

/** The sidebar's content: two lists, and the faceplate that either may open. */
export class Screens {
  private readonly root: JQuery;
  private readonly trouble = part("refusal", "p").attr("role", "alert");
  private readonly tabs = part("choices").attr({ role: "group", "aria-label": "View" });
  private readonly poller = new Poller((error) => this.report(error));
  private readonly refreshNow = (): void => this.poller.now();
  private list: View;
  private faceplate?: Faceplate;
  private opener: Element | null = null;
  private answeredAt?: Date;

  constructor(root: JQuery) {
    const open = (id: string): void => this.open(id);
    const lists = {
      Loops: new PagedList(loopList(open), this.refreshNow),
      Ranking: new PagedList(rankingList(open), this.refreshNow),
    };
    this.root = root;
    this.list = lists.Loops;
    root.append(part("bar").append(this.tabs), this.trouble);
    for (const [label, list] of Object.entries(lists)) {
      const tab = button(label, () => {
        this.tabs.children().attr("aria-pressed", "false");
        tab.attr("aria-pressed", "true");
        this.list = list;
        this.resume();
      });
      this.tabs.append(tab.attr("aria-pressed", String(list === this.list)));
      root.append(list.root);
    }
  }

  /** What is on the screen counts as old until its first answer. */
  resume(): void {
    const view = this.faceplate ?? this.list;
    this.root.children(".loopwright-loops-view").prop("hidden", true);
    view.root.prop("hidden", false);
    this.tabs.parent().prop("hidden", view === this.faceplate);
    this.root.addClass("loopwright-loops-old");
    this.poller.follow(view);
  }

  pause(): void {
    this.poller.follow(undefined);
    this.faceplate?.withdrawQuestions();
  }

  private open(id: string): void {
    this.opener = document.activeElement;
    this.faceplate = new Faceplate(id, this.refreshNow, () => this.leave());
    this.root.append(this.faceplate.root);
    this.resume();
    this.faceplate.back.trigger("focus");
  }

  private leave(): void {
    this.faceplate?.remove();
    this.faceplate = undefined;
    this.resume();
    if (this.opener instanceof HTMLElement) this.opener.focus();
  }

  private report(error: unknown): void {
    this.root.toggleClass("loopwright-loops-old", error !== undefined);
    if (error === undefined) {
      this.answeredAt = new Date();
      setText(this.trouble, "");
      return;
    }
    const age = this.answeredAt ? ` Nothing here is newer than ${this.answeredAt.toLocaleTimeString()}.` : "";
    setText(this.trouble, `${toError(error).message}.${age}`);
    this.faceplate?.withdrawQuestions();
  }
}
