import type { NodeAPI } from "node-red";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { Shaper, type ShaperLoop } from "../shared/shaper/shaper.ts";
import { type Actions, declaration, type Settings } from "./declaration.ts";
import { jerkLimited } from "./methods/jerk-limited.ts";
import { noOvershoot } from "./methods/no-overshoot.ts";
import { recipe } from "./methods/recipe.ts";
import { waypoints } from "./methods/waypoints.ts";

const METHODS = {
  "jerk-limited": jerkLimited,
  "no-overshoot": noOvershoot,
  waypoints,
  recipe,
};

export default function register(RED: NodeAPI): void {
  registerLoopNode(RED, declaration, (loop: ShaperLoop<Settings>) => new Shaper<Settings, Actions>(loop, METHODS));
  addPreviewRoute(RED, "trajectory", require.resolve("./preview-job.js"));
}
