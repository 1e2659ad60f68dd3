import { spread } from "../../lib/model/channels.ts";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import { parseEquations } from "../../lib/model/equations.ts";
import { parseTransferFunction } from "../../lib/model/expression.ts";
import { fromGainAndLags, type PlantModel } from "../../lib/model/plant-model.ts";
import { parseStateSpace } from "../../lib/model/state-space-text.ts";
import { NO_EFFECT } from "../../lib/model/transfer-function.ts";
import { readEntries } from "../../lib/model/transfer-matrix-text.ts";
import { asSingleLoop } from "../../lib/model/views.ts";
import { channelsFrom, kindOf, type ModelSettings } from "./declaration.ts";

export function buildModelOrEquations(settings: ModelSettings): PlantModel | EquationsModel {
  return kindOf(settings) === "equations" ? parseEquations(settings.equations) : buildModel(settings);
}

/** For the linear kinds. */
export function buildModel(settings: ModelSettings): PlantModel {
  if (kindOf(settings) === "state-space") {
    const system = parseStateSpace(settings);
    const { stateStart } = settings;
    const start =
      stateStart === null ? null : spread("stateStart", stateStart, system.a.length, "state").map((x) => x ?? 0);
    return { kind: "state-space", system, start, ...channelsFrom(settings, system.delays.length, system.c.length) };
  }
  const { gain, lag, lag2, lag3, delay, integrating } = settings;
  const transfers =
    kindOf(settings) === "expression"
      ? readEntries(settings.expression, parseTransferFunction).map((row) => row.map((entry) => entry ?? NO_EFFECT))
      : [[fromGainAndLags({ gain, lags: [lag ?? 0, lag2 ?? 0, lag3 ?? 0], delay: delay ?? 0, integrating })]];
  const model: PlantModel = {
    kind: "transfer-matrix",
    transfers,
    ...channelsFrom(settings, transfers[0].length, transfers.length),
  };
  return transfers.flat().length === 1 ? asSingleLoop(model) : model;
}
