import type { NodeAPI } from "node-red";
import { lookupModelOrEquations } from "../model/lookup.ts";
import { registerController } from "../shared/controller/controller-node.ts";
import { addChannelRoute } from "../shared/controller/multivariable.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { declaration } from "./declaration.ts";

const PREVIEW_TIME_LIMIT = 60;

export default function (RED: NodeAPI): void {
  registerController(RED, declaration, (loop) => {
    const { startLq } = require("./start.js") as typeof import("./start.ts");
    return startLq(loop, (field, id) => lookupModelOrEquations(RED, id, field));
  });

  addChannelRoute(RED, "lq");
  addPreviewRoute(RED, "lq", require.resolve("./preview-job.js"), { timeLimit: PREVIEW_TIME_LIMIT });
}
