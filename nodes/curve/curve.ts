import type { NodeAPI } from "node-red";
import { runJob } from "../shared/jobs/run-job.ts";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import type { Plain } from "../shared/plain.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { inspectSettings, readSettings } from "../shared/settings/declaration.ts";
import { declaration, USUAL_SIGNALS } from "./declaration.ts";
import { fitTable } from "./fit-job.ts";
import { type CurveState, RunningCurve } from "./running-curve.ts";

const FIT_SECONDS = 60;

/** What the node would have converted. With `use` itself at fault, that could be any of the usual signals. */
function convertedKeys(config: Plain): string[] {
  const { settings, problems } = inspectSettings(declaration, config);
  const isUseKnown = problems.every(({ field }) => field !== "use");
  // Another node's ff is left to play on.
  if (settings.use === "feedforward") return [];
  const signals = isUseKnown ? [settings.outputSignal || USUAL_SIGNALS[settings.use].output] : ["pv", "op", "applied"];
  return signals.map((signal) => settings.signals[signal] ?? signal);
}

export default function (RED: NodeAPI): void {
  registerLoopNode<typeof declaration.fields, typeof declaration.actions, CurveState>(
    RED,
    declaration,
    (loop) => new RunningCurve(loop),
    { withholds: convertedKeys },
  );
  addRoute(RED, "curve", "fit", (body) =>
    runJob(require.resolve("./fit-job.js"), fitTable, readSettings(declaration, body), { timeLimit: FIT_SECONDS }),
  );
}
