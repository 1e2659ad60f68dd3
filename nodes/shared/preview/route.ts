import type { NodeAPI } from "node-red";
import { WorkerPool } from "../jobs/pool.ts";
import { isPlain, type Plain } from "../plain.ts";
import { withVariables } from "../runtime/environment.ts";
import { deployedConfig } from "../runtime/register.ts";
import { addRoute } from "../runtime/routes.ts";
import type { PreviewQuestion } from "./preview.ts";

const PREVIEW_SECONDS = 30;

/** A worker of their own, so that dialogs never keep a running loop's job waiting. */
const pool = new WorkerPool({ maxWorkers: 1, maxWaiting: 20, isLowPriority: true });

function plain(value: unknown): Plain {
  return isPlain(value) ? value : {};
}

function filledIn(RED: NodeAPI, sent: unknown): Plain {
  return withVariables(sent, deployedConfig(RED, String(plain(sent).id)));
}

/**
 * Answers a dialog's `PreviewQuestion` with the function that the compiled file `module` exports under the action's
 * name. Only the worker loads that file.
 */
export function addPreviewRoute(
  RED: NodeAPI,
  kind: string,
  module: string,
  { action = "preview", timeLimit = PREVIEW_SECONDS } = {},
): void {
  addRoute(RED, kind, action, (body, signal) => {
    const models = Object.entries(plain(body.models)).map(([field, sent]) => [field, filledIn(RED, sent)]);
    const input: PreviewQuestion = {
      values: filledIn(RED, body.values),
      models: Object.fromEntries(models),
      options: plain(body.options),
    };
    return pool.run({ module, name: action, input }, { timeLimit, signal });
  });
}
