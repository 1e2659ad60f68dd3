import { join } from "node:path";
import type { NodeAPI } from "node-red";
import { channelsOf } from "../../lib/model/views.ts";
import { lookupModelOrEquations, modelOrEquationsFromDialog } from "../model/lookup.ts";
import type { ChannelUnits } from "../shared/controller/channel-tables.ts";
import { registerController } from "../shared/controller/controller-node.ts";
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

  addRoute(RED, "lq", "channels", (body): ChannelUnits => {
    const model = modelOrEquationsFromDialog(RED, body.model);
    if (model.kind === "equations")
      return { measurements: model.outputs.map(({ name }) => name), actuators: model.inputs.map(({ name }) => name) };
    const { inputs, outputs } = channelsOf(model);
    return { measurements: outputs.map(({ unit }) => unit), actuators: inputs.map(({ unit }) => unit) };
  });
  addRoute(RED, "lq", "review", ({ model, settings }) => {
    const { review } = require("./review.js") as typeof import("./review.ts");
    const question = { model: modelOrEquationsFromDialog(RED, model), settings: isPlain(settings) ? settings : {} };
    return runJob(join(__dirname, "review.js"), review, question, { timeLimit: REVIEW_TIME_LIMIT });
  });
}
