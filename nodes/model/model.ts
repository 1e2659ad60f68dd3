import type { NodeAPI } from "node-red";
import { readBack } from "../../lib/model/describe.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { buildModel } from "./build.ts";
import { declaration } from "./declaration.ts";

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host) => ({ service: buildModel(host.settings) }));
  addRoute(RED, "model", "check", (body) => readBack(buildModel(readSettings(declaration, body))));
}
