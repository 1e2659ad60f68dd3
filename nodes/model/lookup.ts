import type { NodeAPI } from "node-red";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel, SingleLoopModel } from "../../lib/model/plant-model.ts";
import { asLinear, asSingleLoop } from "../../lib/model/views.ts";
import { Refusal } from "../../lib/refusal.ts";
import { findService } from "../shared/runtime/register.ts";

/** The model of the config node with this id, with one input and one output. Refuses one that is missing, faulty or larger. */
export function lookupModel(RED: NodeAPI, id: string, field = "model"): SingleLoopModel {
  const model = lookupAnyModel(RED, id, field);
  return blaming(field, () => asSingleLoop(model));
}

/** As `lookupModel`, for a node that takes a linear model with any number of inputs and outputs. */
export function lookupAnyModel(RED: NodeAPI, id: string, field = "model"): PlantModel {
  const model = lookupModelOrEquations(RED, id, field);
  return blaming(field, () => asLinear(model));
}

/** As `lookupAnyModel`, for a node that takes equations too. */
export function lookupModelOrEquations(RED: NodeAPI, id: string, field = "model"): PlantModel | EquationsModel {
  return findService<PlantModel | EquationsModel>(RED, "model", id, field);
}

export function blaming<Model>(field: string, build: () => Model): Model {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const cause = error.message.replace(/^model cannot be used: /, "");
    throw new Refusal("faulty-config", `${field} cannot be used: ${cause}`, { field });
  }
}
