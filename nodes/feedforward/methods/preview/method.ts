import type { NodeAPI } from "node-red";

export const previewMethods = {};

export function addPreviewRoutes(_RED: NodeAPI): void {}
