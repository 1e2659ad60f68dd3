import type { NodeAPI } from "node-red";

export const minimumTimeMethods = {};

export function addMinimumTimeRoutes(_RED: NodeAPI): void {}
