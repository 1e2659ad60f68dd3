import { toNumber } from "../../../../lib/numerics/number-text.ts";
import { button } from "../../editor/button.ts";
import type { Change, Control } from "../protocol.ts";
import { Confirmation } from "./confirmation.ts";
import { figureText, part, setText } from "./parts.ts";

/** For so long after a change, it is pointed out if something else undoes it. */
const WATCH_MS = 60_000;

/** One mode, setpoint or output. The present value is the field's placeholder, so a refresh never touches what is typed. */
export class ControlRow {
  readonly root: JQuery;
  readonly confirmation: Confirmation;

  private readonly input = $('<input type="text" inputmode="decimal" autocomplete="off">');
  private readonly choices = part("choices", "span").attr("role", "group");
  private readonly lock = part("note", "p");
  private lastSet?: { value: unknown; until: number; wasSeen: boolean };

  constructor(id: string, { name, label, options }: Control, refreshNow: () => void) {
    this.confirmation = new Confirmation((change) => {
      this.input.val("");
      this.remember(change);
      refreshNow();
    });
    const propose = (value: unknown, origin: JQuery): void =>
      this.confirmation.propose({ id, control: name, value }, origin);
    const line = part("line").append(part("label", "span").text(label));
    if (options) {
      for (const option of options) {
        const choice = button(option, () => choice.attr("aria-pressed") === "true" || propose(option, choice));
        this.choices.append(choice);
      }
      line.append(this.choices.attr("aria-label", label));
    } else {
      const submit = (): void => {
        const typed = String(this.input.val()).trim();
        if (typed === "") this.confirmation.say("Type the new value first.", "refusal");
        else propose(typed, this.input);
      };
      this.input.attr("aria-label", label).on("input", () => this.confirmation.clear());
      this.input.on("keydown", ({ key }) => {
        if (key === "Enter") submit();
      });
      line.append(part("entry", "span").append(this.input, button("Set", submit).attr("aria-label", `Set ${label}`)));
    }
    this.root = part("control").attr("data-control", name).append(line, this.lock, this.confirmation.root);
  }

  show({ value, isMoving, lock = "" }: Control): void {
    const text = typeof value === "string" ? value : figureText(value);
    this.input.attr("placeholder", text);
    for (const choice of this.choices.children()) {
      $(choice).attr("aria-pressed", String(choice.textContent === value));
    }
    this.root
      .children()
      .first()
      .find("input, button")
      .prop("disabled", lock !== "");
    setText(this.lock, lock);
    if (lock) this.confirmation.withdraw();
    if (!isMoving) this.checkLastSet(value, text);
  }

  private remember({ value }: Change): void {
    this.lastSet = { value: toNumber(value) ?? value, until: performance.now() + WATCH_MS, wasSeen: false };
  }

  private checkLastSet(value: Control["value"], text: string): void {
    const { lastSet } = this;
    if (!lastSet || performance.now() > lastSet.until) return;
    // An output moves by itself once the loop leaves manual.
    if (this.input.prop("disabled")) {
      this.lastSet = undefined;
    } else if (value === lastSet.value) {
      if (!lastSet.wasSeen && this.confirmation.root.has(".loopwright-loops-note").length > 0)
        this.confirmation.clear();
      lastSet.wasSeen = true;
    } else if (this.confirmation.root.is(":empty")) {
      const why = lastSet.wasSeen ? `has since been changed to ${text}` : `is still ${text}`;
      this.confirmation.say(`It was set to ${String(lastSet.value)}, but ${why}.`, "note");
      if (lastSet.wasSeen) this.lastSet = undefined;
    }
  }
}
