/**
 * Takes a file that is dropped anywhere in the window while `root` is shown. The events are captured, so that neither
 * Node-RED's import nor the browser gets the file.
 */
export function onFileDrop(root: JQuery, take: (files: File[]) => void): void {
  const closed = new AbortController();
  const listener = (event: DragEvent): void => {
    if (!root.is(":visible") || !event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    root.toggleClass("loopwright-dragged-over", event.type === "dragenter" || event.type === "dragover");
    event.dataTransfer.dropEffect = "copy";
    if (event.type === "drop") take([...event.dataTransfer.files]);
  };
  for (const type of ["dragenter", "dragover", "dragleave", "drop"] as const) {
    window.addEventListener(type, listener, { capture: true, signal: closed.signal });
  }
  // jQuery UI sends this when the dialog is closed.
  root.on("remove", ({ target }) => {
    if (target === root[0]) closed.abort();
  });
}
