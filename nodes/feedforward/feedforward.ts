import type { NodeAPI } from "node-red";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { Shaper, type ShaperLoop } from "../shared/shaper/shaper.ts";
import { type Actions, declaration, type Settings } from "./declaration.ts";
import { inversion } from "./methods/inversion.ts";
import { minimumTimeMethods } from "./methods/minimum-time/method.ts";
import { previewMethods } from "./methods/preview/method.ts";
import { regimes } from "./methods/regimes/method.ts";
import { supervisoryMethods } from "./methods/supervisory/method.ts";

const ADVICE_SECONDS = 60;

const METHODS = {
  inversion,
  regimes,
  ...previewMethods,
  ...minimumTimeMethods,
  ...supervisoryMethods,
};

export default function register(RED: NodeAPI): void {
  registerLoopNode(RED, declaration, (loop: ShaperLoop<Settings>) => new Shaper<Settings, Actions>(loop, METHODS));
  const job = require.resolve("./preview-job.js");
  addPreviewRoute(RED, "feedforward", job);
  addPreviewRoute(RED, "feedforward", job, { action: "advise", timeLimit: ADVICE_SECONDS });
}
