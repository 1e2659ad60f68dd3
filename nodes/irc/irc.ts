import type { NodeAPI } from "node-red";
import { registerController } from "../shared/controller/controller-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { declaration } from "./declaration.ts";

export default function (RED: NodeAPI): void {
  registerController(RED, declaration, (loop) => {
    const { startIrc } = require("./start.js") as typeof import("./start.ts");
    return startIrc(RED, loop);
  });
  addPreviewRoute(RED, "irc", require.resolve("./preview-job.js"));
}
