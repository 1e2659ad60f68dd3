import type { NodeAPI } from "node-red";

export const supervisoryMethods = {};

export function addSupervisoryRoutes(_RED: NodeAPI): void {}
