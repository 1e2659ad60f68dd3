import type { NodeAPI } from "node-red";
import { lookupModel } from "../model/lookup.ts";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { declaration } from "./declaration.ts";
import { RunningDisturbance, type SavedDisturbance } from "./running-disturbance.ts";

export default function (RED: NodeAPI): void {
  registerLoopNode<typeof declaration.fields, typeof declaration.actions, SavedDisturbance>(
    RED,
    declaration,
    (loop) => new RunningDisturbance(loop, (field) => lookupModel(RED, loop.settings[field], field).transfer),
  );
  addPreviewRoute(RED, "disturbance", require.resolve("./preview-job.js"));
}
