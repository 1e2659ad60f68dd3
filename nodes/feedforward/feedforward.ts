import type { NodeAPI } from "node-red";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { Shaper, type ShaperLoop } from "../shared/shaper/shaper.ts";
import { type Actions, declaration, type Settings } from "./declaration.ts";
import { inversion } from "./methods/inversion.ts";
import { addMinimumTimeRoutes, minimumTimeMethods } from "./methods/minimum-time/method.ts";
import { addPreviewRoutes, previewMethods } from "./methods/preview/method.ts";
import { addSupervisoryRoutes, supervisoryMethods } from "./methods/supervisory/method.ts";

const METHODS = {
  inversion,
  ...previewMethods,
  ...minimumTimeMethods,
  ...supervisoryMethods,
};

export default function register(RED: NodeAPI): void {
  registerLoopNode(RED, declaration, (loop: ShaperLoop<Settings>) => new Shaper<Settings, Actions>(loop, METHODS));
  addPreviewRoutes(RED);
  addMinimumTimeRoutes(RED);
  addSupervisoryRoutes(RED);
}
