import type { NodeAPI } from "node-red";
import { runJob } from "../shared/jobs/run-job.ts";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration } from "./declaration.ts";
import { fitTable } from "./fit-job.ts";
import { type CurveState, RunningCurve } from "./running-curve.ts";

const FIT_SECONDS = 60;

export default function (RED: NodeAPI): void {
  registerLoopNode<typeof declaration.fields, typeof declaration.actions, CurveState>(
    RED,
    declaration,
    (loop) => new RunningCurve(loop),
  );
  addRoute(RED, "curve", "fit", (body) =>
    runJob(require.resolve("./fit-job.js"), fitTable, readSettings(declaration, body), { timeLimit: FIT_SECONDS }),
  );
}
