import type { NodeAPI } from "node-red";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import type { ShaperLoop } from "../shared/shaper/shaper.ts";
import { declaration, type Settings } from "./declaration.ts";

const ADVICE_SECONDS = 60;

export default function register(RED: NodeAPI): void {
  registerLoopNode(RED, declaration, (loop: ShaperLoop<Settings>) => {
    const { startShaper } = require("./start.js") as typeof import("./start.ts");
    return startShaper(loop);
  });
  const job = require.resolve("./preview-job.js");
  addPreviewRoute(RED, "feedforward", job);
  addPreviewRoute(RED, "feedforward", job, { action: "advise", timeLimit: ADVICE_SECONDS });
}
