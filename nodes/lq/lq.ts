import { join } from "node:path";
import type { NodeAPI } from "node-red";
import { lookupModelOrEquations, modelOrEquationsFromDialog } from "../model/lookup.ts";
import { registerController } from "../shared/controller/controller-node.ts";
import { addChannelRoute } from "../shared/controller/multivariable.ts";
import { runJob } from "../shared/jobs/run-job.ts";
import { isPlain } from "../shared/plain.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { declaration } from "./declaration.ts";

const REVIEW_TIME_LIMIT = 60;

export default function (RED: NodeAPI): void {
  // The mathematics loads on first use, which keeps it out of Node-RED's start.
  registerController(RED, declaration, (loop) => {
    const { startLq } = require("./start.js") as typeof import("./start.ts");
    return startLq(loop, lookupModelOrEquations(RED, loop.settings.model));
  });

  addChannelRoute(RED, "lq");
  addRoute(RED, "lq", "review", ({ model, settings }) => {
    const { review } = require("./review.js") as typeof import("./review.ts");
    const question = { model: modelOrEquationsFromDialog(RED, model), settings: isPlain(settings) ? settings : {} };
    return runJob(join(__dirname, "review.js"), review, question, { timeLimit: REVIEW_TIME_LIMIT });
  });
}
