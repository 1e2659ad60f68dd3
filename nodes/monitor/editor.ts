import type { DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { toError } from "../shared/plain.ts";
import type { MonitorSettings } from "./declaration.ts";

const KEEP_MS = 60_000;

async function download(id: string): Promise<void> {
  const { page } = await request<{ page: string }>("monitor", "page", { id });
  const href = URL.createObjectURL(new Blob([page], { type: "text/html" }));
  $("<a>", { href, download: "loop-performance.html" })[0].click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}

export const extension: DialogExtension<MonitorSettings> = {
  prepare(dialog) {
    const problem = $("<div>", { class: "loopwright-note loopwright-problem", "aria-live": "polite" });
    const button = $('<button type="button" class="red-ui-button">')
      .text("Download the present report")
      .on("click", () => {
        problem.text("");
        download(dialog.node.id).catch((error: unknown) => problem.text(toError(error).message));
      });
    const note = $("<div>", { class: "loopwright-note" }).append(button);
    dialog.row("listed").after($("<div>", { class: "form-row", "data-part": "report" }).append(note, problem));
  },
};
