import type { Dialog } from "../../../shared/editor/extension.ts";

export function prepareSupervisory(_dialog: Dialog): void {}
