import type { NodeAPI } from "node-red";

/** Node-RED loads a plugin's editor file before any node's, so the script that all dialogs share is fetched once. */
export default function (RED: NodeAPI): void {
  RED.plugins.registerPlugin("loopwright-editor", { type: "loopwright" });
}
