import type { NodeAPI } from "node-red";
import { lookupModelOrEquations } from "../model/lookup.ts";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { declaration } from "./declaration.ts";
import { RunningObserver, type SavedObserver } from "./running-observer.ts";

export default function (RED: NodeAPI): void {
  registerLoopNode<typeof declaration.fields, typeof declaration.actions, SavedObserver>(
    RED,
    declaration,
    (loop) => new RunningObserver(loop, lookupModelOrEquations(RED, loop.settings.model)),
  );
  for (const action of ["names", "review"]) {
    addPreviewRoute(RED, "observer", require.resolve("./review-job.js"), { action });
  }
}
