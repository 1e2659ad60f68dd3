import type { NodeAPI } from "node-red";
import { lookupModel } from "../model/lookup.ts";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { declaration } from "./declaration.ts";
import type { SavedDisturbance } from "./running-disturbance.ts";

export default function (RED: NodeAPI): void {
  registerLoopNode<typeof declaration.fields, typeof declaration.actions, SavedDisturbance>(
    RED,
    declaration,
    (loop) => {
      const { RunningDisturbance } = require("./running-disturbance.js") as typeof import("./running-disturbance.ts");
      return new RunningDisturbance(loop, (field) => lookupModel(RED, loop.settings[field], field).transfer);
    },
  );
  addPreviewRoute(RED, "disturbance", require.resolve("./preview-job.js"));
}
