import type { NodeAPI } from "node-red";
import { addSidebarRoutes } from "./sidebar/routes.ts";

/** Node-RED loads a plugin's editor file before any node's, so the script that all dialogs share is fetched once. */
export default function (RED: NodeAPI): void {
  RED.plugins.registerPlugin("loopwright-editor", { type: "loopwright" });
  addSidebarRoutes(RED);
}
