import type { NodeAPI } from "node-red";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import type { ShaperLoop } from "../shared/shaper/shaper.ts";
import { declaration, type Settings } from "./declaration.ts";

export default function register(RED: NodeAPI): void {
  registerLoopNode(RED, declaration, (loop: ShaperLoop<Settings>) => {
    const { startShaper } = require("./start.js") as typeof import("./start.ts");
    return startShaper(loop);
  });
  addPreviewRoute(RED, "trajectory", require.resolve("./preview-job.js"));
}
