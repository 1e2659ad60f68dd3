import type { NodeAPI } from "node-red";
import { describeModel, formatTransferFunction } from "../../lib/model/describe.ts";
import { parseTransferFunction } from "../../lib/model/expression.ts";
import { fromGainAndLags, type PlantModel } from "../../lib/model/plant-model.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration, kindOf, type ModelSettings, type Reading } from "./declaration.ts";

function buildModel(settings: ModelSettings): PlantModel {
  const { gain, lag, lag2, lag3, delay, integrating, opRest, pvRest, opUnit, pvUnit } = settings;
  const transfer =
    kindOf(settings) === "expression"
      ? parseTransferFunction(settings.expression)
      : fromGainAndLags({ gain, lags: [lag ?? 0, lag2 ?? 0, lag3 ?? 0], delay: delay ?? 0, integrating });
  return { kind: "transfer-function", transfer, opRest, pvRest, opUnit, pvUnit };
}

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host) => ({ service: buildModel(host.settings) }));
  addRoute(RED, "model", "check", (body): Reading => {
    const { transfer, opUnit, pvUnit } = buildModel(readSettings(declaration, body));
    return { formula: formatTransferFunction(transfer), description: describeModel(transfer, opUnit, pvUnit) };
  });
}
