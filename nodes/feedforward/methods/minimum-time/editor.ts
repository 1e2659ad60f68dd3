import type { Dialog } from "../../../shared/editor/extension.ts";

export function prepareMinimumTime(_dialog: Dialog): void {}
