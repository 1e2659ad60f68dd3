import type { NodeAPI } from "node-red";
import { describeModel, formatTransferFunction } from "../../lib/model/describe.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { buildModel } from "./build.ts";
import { declaration, type Reading } from "./declaration.ts";

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host) => ({ service: buildModel(host.settings) }));
  addRoute(RED, "model", "check", (body): Reading => {
    const { transfer, opUnit, pvUnit } = buildModel(readSettings(declaration, body));
    return { formula: formatTransferFunction(transfer), description: describeModel(transfer, opUnit, pvUnit) };
  });
}
