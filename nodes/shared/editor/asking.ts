import { toError } from "../plain.ts";
import { button } from "./button.ts";
import type { Dialog } from "./extension.ts";
import { request } from "./request.ts";

export function line(text: string): JQuery {
  return $("<div>").css("margin", "4px 0").text(text);
}

export function warning(text: string): JQuery {
  return line(text).addClass("loopwright-warning");
}

/** A button that puts a question to the runtime. The answer shows only while the dialog would ask the same. */
export function asking<Answer>(
  dialog: Dialog,
  text: string,
  [kind, action]: [string, string],
  question: () => unknown,
  draw: (answer: Answer) => JQuery[],
): JQuery {
  const result = $('<div role="status">');
  const now = (): string => JSON.stringify(question());
  let shown: { asked: string; draw(): JQuery[] } | undefined;
  // An answer about one address must never be offered for trust under another.
  const redraw = (): void => void result.empty().append(shown?.asked === now() ? shown.draw() : []);
  const ask = (): void => {
    const asked = now();
    const show = (lines: () => JQuery[]): void => {
      if (asked !== now()) return;
      shown = { asked, draw: lines };
      redraw();
      // The end of an answer holds its warnings, and would otherwise lie below the dialog's edge.
      result[0].scrollIntoView({ block: "nearest" });
    };
    show(() => [line("Asking the server…")]);
    request<Answer>(kind, action, question()).then(
      (answer) => show(() => draw(answer)),
      (error: unknown) => show(() => [warning(toError(error).message)]),
    );
  };
  dialog.onChange(redraw);
  // Credentials are no settings, so `onChange` misses them.
  dialog.root.on("input", redraw);
  return $('<div class="loopwright-note">').append(button(text, ask), result);
}
