import { Refusal } from "../../../../lib/refusal.ts";
import { button } from "../../editor/button.ts";
import { request } from "../../editor/request.ts";
import { toError } from "../../plain.ts";
import type { Change, ChangeAnswer } from "../protocol.ts";
import { part } from "./parts.ts";

const ANSWER_MS = 10_000;
const UNANSWERED = "Node-RED did not answer, so the change may or may not have been made.";

const capitalised = (text: string): string => text[0].toUpperCase() + text.slice(1);

/** The place under a control where a change is questioned, and then refused or done. */
export class Confirmation {
  readonly root = part("confirmation").attr("aria-live", "polite");

  private readonly onDone: (change: Change) => void;
  private origin?: JQuery;
  /** Tells an answer that is awaited from one that has been overtaken. */
  private turn = 0;

  constructor(onDone: Confirmation["onDone"]) {
    this.onDone = onDone;
    // Not through jQuery, which drops its handlers when the part that holds this one is drawn anew.
    this.root[0].addEventListener("keydown", (event) => {
      if (event.key !== "Escape") return;
      event.stopPropagation();
      this.clear();
    });
  }

  /** `origin` gets the focus back. */
  propose(change: Change, origin: JQuery): void {
    this.origin = origin;
    void this.send(change);
  }

  clear(): void {
    this.turn += 1;
    if (this.root[0].contains(document.activeElement)) this.origin?.trigger("focus");
    this.root.empty();
  }

  /** Takes back a question that has not been answered. */
  withdraw(): void {
    if (this.root.has("button").length > 0) this.clear();
  }

  say(text: string, kind: "refusal" | "note"): void {
    this.clear();
    this.root.append(part(kind, "p").text(text));
  }

  private async send(change: Change): Promise<void> {
    this.clear();
    const { turn } = this;
    const isFinal = change.confirmed !== undefined || change.control === "abort";
    try {
      const answer = await request<ChangeAnswer>("sidebar", "change", change, AbortSignal.timeout(ANSWER_MS));
      if (answer.isDone) this.onDone(change);
      else if (turn === this.turn) this.ask(change, answer.wording);
    } catch (error) {
      const isInDoubt = isFinal && error instanceof Refusal && error.code === "no-answer";
      if (isFinal || turn === this.turn) this.say(isInDoubt ? UNANSWERED : toError(error).message, "refusal");
    }
  }

  private ask(change: Change, wording: string): void {
    const cancel = button("Cancel", () => this.clear());
    const confirm = button("Confirm", () => void this.send({ ...change, confirmed: wording }));
    const question = `${capitalised(wording)}?`;
    const box = part("question").attr({ role: "alertdialog", "aria-label": question });
    this.root.append(box.append($("<p>").text(question), cancel, confirm));
    box[0].scrollIntoView({ block: "nearest" });
    // Not on Confirm, or a held Enter key would change the plant.
    cancel.trigger("focus");
  }
}
