import { parseTransferFunction } from "../../lib/model/expression.ts";
import { fromGainAndLags, type PlantModel } from "../../lib/model/plant-model.ts";
import { kindOf, type ModelSettings } from "./declaration.ts";

export function buildModel(settings: ModelSettings): PlantModel {
  const { gain, lag, lag2, lag3, delay, integrating, opRest, pvRest, opUnit, pvUnit } = settings;
  const transfer =
    kindOf(settings) === "expression"
      ? parseTransferFunction(settings.expression)
      : fromGainAndLags({ gain, lags: [lag ?? 0, lag2 ?? 0, lag3 ?? 0], delay: delay ?? 0, integrating });
  return { kind: "transfer-function", transfer, opRest, pvRest, opUnit, pvUnit };
}
