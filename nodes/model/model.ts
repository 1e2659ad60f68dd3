import type { NodeAPI } from "node-red";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { declaration } from "./declaration.ts";
import { addFitRoute } from "./fit-route.ts";

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host) => {
    const { buildModelOrEquations } = require("./build.js") as typeof import("./build.ts");
    return { service: buildModelOrEquations(host.settings) };
  });
  addPreviewRoute(RED, "model", require.resolve("./preview-job.js"));
  addFitRoute(RED);
}
