import type { Dialog } from "../../../shared/editor/extension.ts";

export function preparePreview(_dialog: Dialog): void {}
