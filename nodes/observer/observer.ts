import type { NodeAPI } from "node-red";
import { lookupModelOrEquations } from "../model/lookup.ts";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { declaration } from "./declaration.ts";
import type { SavedObserver } from "./running-observer.ts";

export default function (RED: NodeAPI): void {
  registerLoopNode<typeof declaration.fields, typeof declaration.actions, SavedObserver>(RED, declaration, (loop) => {
    const { RunningObserver } = require("./running-observer.js") as typeof import("./running-observer.ts");
    return new RunningObserver(loop, lookupModelOrEquations(RED, loop.settings.model));
  });
  for (const action of ["names", "review"]) {
    addPreviewRoute(RED, "observer", require.resolve("./review-job.js"), { action });
  }
}
