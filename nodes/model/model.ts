import type { NodeAPI } from "node-red";
import { readBack } from "../../lib/model/describe.ts";
import { readBackEquations } from "../../lib/model/equations.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { buildModelOrEquations } from "./build.ts";
import { declaration } from "./declaration.ts";

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host) => ({ service: buildModelOrEquations(host.settings) }));
  addRoute(RED, "model", "check", (body) => {
    const model = buildModelOrEquations(readSettings(declaration, body));
    return model.kind === "equations" ? readBackEquations(model) : readBack(model);
  });
}
