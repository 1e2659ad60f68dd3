import type { NodeAPI } from "node-red";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel, SingleLoopModel } from "../../lib/model/plant-model.ts";
import { asLinear, asSingleLoop } from "../../lib/model/views.ts";
import { Refusal } from "../../lib/refusal.ts";
import { isPlain } from "../shared/plain.ts";
import { findService } from "../shared/runtime/register.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { buildModelOrEquations } from "./build.ts";
import { declaration } from "./declaration.ts";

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

/** For an admin route: the model, with one input and one output, from what `chosenModel` gathered in the editor. */
export function modelFromDialog(RED: NodeAPI, sent: unknown, field = "model"): SingleLoopModel {
  const model = anyModelFromDialog(RED, sent, field);
  return blaming(field, () => asSingleLoop(model));
}

/** As `modelFromDialog`, for a node that takes any number of inputs and outputs. */
export function anyModelFromDialog(RED: NodeAPI, sent: unknown, field = "model"): PlantModel {
  const model = modelOrEquationsFromDialog(RED, sent, field);
  return blaming(field, () => asLinear(model));
}

/** As `anyModelFromDialog`, for a node that takes equations too. */
export function modelOrEquationsFromDialog(RED: NodeAPI, sent: unknown, field = "model"): PlantModel | EquationsModel {
  if (!isPlain(sent)) throw new Refusal("missing-config", `${field} is not chosen`, { field });
  // Only a deployed node knows what its environment variables hold.
  if (Object.values(sent).some(isEnvironmentVariable)) {
    if (RED.nodes.getNode(String(sent.id))) return lookupModelOrEquations(RED, String(sent.id), field);
    throw new Refusal("missing-config", `${field} uses an environment variable, so deploy it first`, { field });
  }
  return blaming(field, () => buildModelOrEquations(readSettings(declaration, sent)));
}

export function blaming<Model>(field: string, build: () => Model): Model {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal("faulty-config", `${field} cannot be used: ${error.message}`, { field });
  }
}
