import type { NodeAPI } from "node-red";
import type { PlantModel, SingleLoopModel } from "../../lib/model/plant-model.ts";
import { Refusal } from "../../lib/refusal.ts";
import { isEnvironmentVariable } from "../shared/editor/problems.ts";
import { isPlain } from "../shared/plain.ts";
import { findService } from "../shared/runtime/register.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { buildModel } from "./build.ts";
import { declaration } from "./declaration.ts";

/** The checked model of the config node with this id. Refuses if that node is missing or faulty. */
export function lookupModel(RED: NodeAPI, id: string, field = "model"): SingleLoopModel {
  return findService<PlantModel>(RED, "model", id, field);
}

/** For an admin route: the checked model from the settings that `chosenModel` gathered in the editor. */
export function modelFromDialog(RED: NodeAPI, sent: unknown, field = "model"): SingleLoopModel {
  if (!isPlain(sent)) throw new Refusal("missing-config", `${field} is not chosen`, { field });
  // Only a deployed node knows what its environment variables hold.
  if (Object.values(sent).some(isEnvironmentVariable)) {
    if (RED.nodes.getNode(String(sent.id))) return lookupModel(RED, String(sent.id), field);
    throw new Refusal("missing-config", `${field} uses an environment variable, so deploy it first`, { field });
  }
  try {
    return buildModel(readSettings(declaration, sent));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal("faulty-config", `${field} cannot be used: ${error.message}`, { field });
  }
}
