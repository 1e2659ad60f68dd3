import { button } from "../shared/editor/button.ts";
import type { Dialog } from "../shared/editor/extension.ts";
import type { PreviewPanel } from "../shared/editor/preview-panel.ts";
import type { Plain } from "../shared/plain.ts";
import type { ModelSettings } from "./declaration.ts";
import { onFileDrop } from "./file-drop.ts";
import { FitView } from "./fit-view.ts";

const INVITATION = "or drop one here, to fit the model to a recorded step test (CSV).";

/** Lets the user give the dialog a file. Its fit takes the preview's place until it is accepted or discarded. */
export function offerFit(dialog: Dialog<ModelSettings>, panel: PreviewPanel): void {
  const picker = $<HTMLInputElement>('<input type="file" hidden>');
  const choose = button("Choose a file", () => picker[0].click());
  const words = $("<span>", { "aria-live": "polite" }).text(INVITATION);
  dialog.row("name").after($("<div>", { class: "loopwright-drop" }).append(choose, words, picker));
  let view: FitView | undefined;

  function finish(settings?: Plain): void {
    view?.root.remove();
    words.text(INVITATION);
    panel.root.removeClass("loopwright-fitting");
    for (const [name, value] of Object.entries(settings ?? {})) dialog.set(name, value);
    if (settings) dialog.row("opRest").closest("details").prop("open", true);
    choose.trigger("focus");
  }

  function take(files: File[]): void {
    if (files.length > 1) words.text("Drop one file at a time.");
    if (files.length !== 1) return;
    words.text('Check the fit, then press "Use this model" to fill in the fields.');
    view?.root.remove();
    view = new FitView(files[0], finish);
    panel.root.addClass("loopwright-fitting").append(view.root);
    const { root } = view;
    // In a narrow tray it lies under the fields.
    root.trigger("focus");
    void view.fit().then(() => root[0].scrollIntoView({ block: "nearest" }));
  }

  picker.on("change", () => {
    take([...(picker[0].files ?? [])]);
    picker.val("");
  });
  onFileDrop(dialog.root, take);
}
