import type { NodeAPI } from "node-red";
import { Refusal } from "../../lib/refusal.ts";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { declaration, HOW_TO_START } from "./declaration.ts";
import type { RunningTuner, TunerState } from "./running-tuner.ts";

export default function (RED: NodeAPI): void {
  const running = new Map<string, RunningTuner>();
  registerLoopNode<typeof declaration.fields, typeof declaration.actions, TunerState>(RED, declaration, (loop) => {
    const { RunningTuner } = require("./running-tuner.js") as typeof import("./running-tuner.ts");
    const tuner = new RunningTuner(loop);
    const { id } = loop.host.node;
    running.set(id, tuner);
    loop.host.onClose(() => void running.delete(id));
    return tuner;
  });
  addRoute(RED, "tuner", "result", ({ id }) => {
    const tuner = running.get(String(id));
    if (!tuner) throw new Refusal("not-found", `Deploy this node, then ${HOW_TO_START}.`);
    return tuner.report();
  });
}
