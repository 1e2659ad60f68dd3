import type { NodeAPI } from "node-red";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { Shaper, type ShaperLoop } from "../shared/shaper/shaper.ts";
import { addAdviceRoutes } from "./advice/routes.ts";
import { type Actions, declaration, type Settings } from "./declaration.ts";
import { inversion } from "./methods/inversion.ts";
import { addMinimumTimeRoutes, minimumTimeMethods } from "./methods/minimum-time/method.ts";
import { addPreviewRoutes, previewMethods } from "./methods/preview/method.ts";
import { regimes } from "./methods/regimes/method.ts";
import { addSupervisoryRoutes, supervisoryMethods } from "./methods/supervisory/method.ts";

const METHODS = {
  inversion,
  regimes,
  ...previewMethods,
  ...minimumTimeMethods,
  ...supervisoryMethods,
};

export default function register(RED: NodeAPI): void {
  registerLoopNode(RED, declaration, (loop: ShaperLoop<Settings>) => new Shaper<Settings, Actions>(loop, METHODS));
  addAdviceRoutes(RED);
  addPreviewRoutes(RED);
  addMinimumTimeRoutes(RED);
  addSupervisoryRoutes(RED);
}
