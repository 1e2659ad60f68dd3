import type { NodeAPI } from "node-red";
import { registerLoopNode } from "../shared/loop/loop-node.ts";
import type { Plain } from "../shared/plain.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { inspectSettings } from "../shared/settings/declaration.ts";
import { declaration, USUAL_SIGNALS } from "./declaration.ts";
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
  addPreviewRoute(RED, "curve", require.resolve("./preview-job.js"));
  addPreviewRoute(RED, "curve", require.resolve("./fit-job.js"), { action: "fit", timeLimit: FIT_SECONDS });
}
